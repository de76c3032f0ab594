# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""IPFIX files: who may read them, and rotation."""
import pathlib

import pytest

import ipfix
from lab import psamp, refusal, send, wait_for
from packets import number_of, numbered, write_pcap


def read_all(pattern):
    """The numbers of the reports, after checking that each file can be read alone."""
    numbers = []
    for path in sorted(pathlib.Path().glob(pattern)):
        stream = ipfix.read_file(path)
        assert stream.options(ipfix.ALGORITHM) and stream.options(ipfix.POINT)
        assert path.stat().st_mode & 0o777 == 0o600
        numbers += [number_of(report.bytes(315)) for report in ipfix.expanded(stream)]
    return numbers


@pytest.mark.parametrize("suffix", ["ipfix", "ipfix.gz"])
def test_rotation_by_size(here, suffix):
    psamp("replay", write_pcap("in.pcap", numbered(3000)), "-s", "count 1/1", "-e", f"file:out.{suffix}",
          "--rotate-size", "64K", "--common", "sourceIPv4Address,destinationIPv4Address")
    assert read_all(f"out-2*Z-*.{suffix}") == list(range(3000))
    sizes = [sum(map(len, ipfix.read_file(path).messages)) for path in sorted(here.glob("out-*"))]
    assert len(sizes) > 4 and all(65536 <= size < 65536 + 200 for size in sizes[:-1])


def test_rotation_by_time(wire, tmp_path):
    sampler = wire.psamp("run", "a0", "-s", "count 1/1", "-e", "file:out.ipfix", "--rotate-interval", "100ms")
    for turn in range(3):
        send("b0", numbered(10, 10 * turn))
        known = len(list(tmp_path.glob("out-*")))
        wait_for(lambda: len(list(tmp_path.glob("out-*"))) > known)
    sampler.stop()
    assert read_all("out-*.ipfix") == list(range(30))


def test_an_empty_file_is_made_private_and_a_full_one_kept(here):
    replay = ("replay", write_pcap("in.pcap", numbered(3)), "-s", "count 1/1", "-e", "file:out.ipfix")
    (here / "out.ipfix").touch(0o644)
    psamp(*replay)
    assert "not overwritten" in refusal(*replay) and read_all("out.ipfix") == [0, 1, 2]
    assert "plain file" in refusal(*replay[:-1], "file:-", "--rotate-size", "1M")
