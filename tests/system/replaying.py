"""Runs `psamp replay` and reads what it wrote."""
import os

import ipfix
from lab import psamp, selects
from packets import write_pcap


def replay_file(path, *options, **how):
    if os.path.exists("replayed.ipfix"):
        os.unlink("replayed.ipfix")
    done = psamp("replay", path, "-e", "file:replayed.ipfix", *options, **how)
    stream = ipfix.read_file("replayed.ipfix")
    stream.stderr = done.stderr
    return stream


def replay(frames, *options, **capture):
    return replay_file(write_pcap("replayed.pcap", frames, **capture), *options)


def selected_by(frames, *sequences):
    """For each sequence, the indexes of the frames that it selects. Their times tell them."""
    chosen = []
    for at in range(0, len(sequences), 8):
        some = sequences[at:at + 8]
        reports = replay(frames, *selects(*some), "--section", "none").reports()
        chosen += [[report[152] % 10**8 for report in reports if report.domain == domain + 1]
                   for domain in range(len(some))]
    return chosen
