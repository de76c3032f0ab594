# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Capture files that -w writes, as tcpdump and tshark read them."""
import os
import pathlib
import signal
import socket
import subprocess
import time

import pytest

import ipfix
from lab import PSAMP, ip, open_tun, psamp, refusal, run, selects, send, sequences, status, veth, wait_for
from packets import EPOCH, ether, ipv4, mixture, numbered, pcap, read_pcap, udp, write_pcap
from test_offloads import Path, blank


def read_by_tcpdump(path):
    return read_pcap(run("tcpdump", "--nano", "-r", path, "-w", "-", text=False).stdout)[1]


def frames_in(*paths):
    return [frame for path in paths for *_, frame in read_by_tcpdump(path)]


def columns(path, *fields):
    lines = run("tshark", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)).stdout.splitlines()
    return [line.split("\t") for line in lines]


@pytest.mark.kernel
@pytest.mark.parametrize("hook, name", [("tc", "out.pcap"), ("xdp", "out.pcapng")])
def test_whole_packets_are_written_with_their_lengths_and_times(wire, hook, name):
    ip("link set a0 mtu 16000", "link set b0 mtu 16000")
    frames = mixture(60) + [ether(ipv4(udp(bytes(range(250)) * 60)), tags=[(0x8100, 9)])]
    sampler = wire.psamp("run", "-i", "a0", "-Q", "in", "--hook", hook, "-s", "all", "-w", name, "-e", "file:out.ipfix")
    before = time.time_ns()
    send("b0", frames)
    wait_for(lambda: sequences()[0]["observed"] == len(frames))
    sampler.stop()
    written = read_by_tcpdump(name)
    assert [packet[1:] for packet in written] == [(len(frame), frame) for frame in frames]
    assert before <= written[0][0] <= written[-1][0] <= time.time_ns()
    assert [report.bytes(315) for report in ipfix.read_file("out.ipfix").reports()] == [frame[:128] for frame in frames]


@pytest.mark.kernel
def test_the_longest_packet_on_the_loopback_device_is_whole(wire):
    sampler = wire.psamp("run", "-i", "lo", "-c", 1, "-w", "out.pcap", "udp")
    data = (bytes(range(251)) * 300)[:65507]
    socket.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(data, ("127.0.0.1", 9))
    sampler.wait()
    assert [(length, frame[42:]) for _, length, frame in read_by_tcpdump("out.pcap")] == [(65549, data)]


@pytest.mark.kernel
def test_a_gso_packet_is_written_as_its_segments(lab):
    path = Path(lab)
    sampler = lab.psamp("run", "-i", "s0", "-Q", "out", "--ring-size", "32M", "-w", "out.pcap", "tcp")
    path.transfer("tcp")
    sampler.stop()
    assert path.longest_before() > 10_000
    assert sorted(blank(frame, 50) for frame in frames_in("out.pcap")) == sorted(blank(frame, 50)
                                                                                 for frame in path.wire())


def test_pcapng_has_the_interface_the_direction_and_the_rate(wire):
    with open_tun("tun0") as tun:
        sampler = wire.psamp("run", "-i", "any", *selects("filter greater 50", "match len=46 | count 1/4"), "-w",
                             "out.pcapng")
        send("a0", numbered(1, size=100))
        tun.write(ipv4(udp(bytes(50))))
        for _ in range(4):
            tun.write(ipv4(udp()))
        veth("late0", "late1")
        wait_for(lambda: "late1" in [entry["interface"] for entry in sequences()])
        send("late0", numbered(1, size=101))
        sampler.stop()
    rows = columns("out.pcapng", "frame.interface_name", "frame.packet_flags_direction", "frame.len", "ip.dst",
                   "frame.comment")
    assert [(name, int(way, 16), int(length), *rest) for name, way, length, *rest in rows] == [
        (*packet, "198.51.100.2", f"sampling rate 1/{rate}") for *packet, rate in [
            ("a0", 2, 100, 1), ("b0", 1, 100, 1), ("tun0", 1, 78, 1), ("tun0", 1, 46, 4), ("late0", 2, 101, 1),
            ("late1", 1, 101, 1)]]
    assert "'match len=46 | count 1/4'" in run("capinfos", "-k", "out.pcapng").stdout


@pytest.mark.parametrize("interfaces, link, added", [(["tun0"], 101, 0), (["tun0", "a0"], 1, 14)])
def test_a_pcap_has_the_link_type_that_suits_its_interfaces(wire, interfaces, link, added):
    with open_tun("tun0") as tun:
        sampler = wire.psamp("run", *interfaces, "-s", "all", "-c", 1, "-w", "out.pcap")
        tun.write(packet := ipv4(udp()))
        assert ("one link type" in sampler.wait().stderr) == bool(added)
    found, [(_, length, frame)] = read_pcap(pathlib.Path("out.pcap").read_bytes())
    assert (found, length, frame[added:]) == (link, len(packet) + added, packet)
    assert columns("out.pcap", "udp.dstport") == [["9"]]


def test_an_attached_instance_is_written_by_export_or_in_the_background(wire):
    frames = numbered(3, size=1400)
    psamp("attach", "-i", "a0", "-Q", "in", "udp")
    exporter = wire.psamp("export", "-w", "first.pcap", "-c", 3)
    send("b0", frames)
    exporter.wait()
    psamp("attach", "-i", "a0", "-Q", "in", "-w", "second.pcap", "--headers-only", "udp")
    send("b0", frames)
    psamp("detach")
    assert frames_in("first.pcap", "second.pcap") == frames + [frame[:42] for frame in frames]


@pytest.mark.parametrize("options, kept",
                         [((), 1000), (("--snaplen", 96), 96), (("--snaplen", 0), 1000), (("--snaplen", 65535), 1000),
                          (("--snaplen", 96, "--write-snaplen", 300), 300), (("--headers-only",), 42)])
@pytest.mark.parametrize("name", ["out.pcap", "out.PCAPNG"])
def test_the_length_can_be_limited(here, name, options, kept):
    frames = numbered(3, size=1000)
    psamp("replay", "-r", write_pcap("in.pcap", frames), "-w", name, *options, "udp")
    assert read_by_tcpdump(name) == [(EPOCH * 10**9 + at * 10**6, 1000, frame[:kept])
                                     for at, frame in enumerate(frames)]


@pytest.mark.parametrize("name", ["out.pcap", "out.pcapng", "out.pcapng.gz"])
def test_a_capture_without_packets_is_valid_and_is_not_overwritten(here, name):
    command = ("replay", "-r", write_pcap("in.pcap", numbered(3)), "-w", name, "tcp")
    psamp(*command)
    assert columns(name, "frame.len") == [] and (name.endswith("gz") or frames_in(name) == [])
    assert "is not overwritten" in refusal(*command)


@pytest.mark.parametrize("name", ["out.pcap", "out.pcapng", "out.ipfix"])
def test_rotate_keep_deletes_only_psamps_oldest_files(here, name):
    frames, suffix = numbered(2000, size=100), pathlib.Path(name).suffix
    others = [here / other for other in (f"out-notes{suffix}", f"other-20200101T000000Z-000001{suffix}",
                                         f"out-20200101T000000Z-000001{suffix}.bak")]
    for path in others + [here / f"out-20200101T000000Z-000009{suffix}"]:
        path.write_text("earlier")
    output = ("-e", f"file:{name}") if suffix == ".ipfix" else ("-w", name)
    psamp("replay", "-r", write_pcap("in.pcap", frames), "-s", "all", *output, "--rotate-size", "16K", "--rotate-keep",
          3,
          "--rotate-interval", "7d")
    files = sorted(here.glob(f"out-2*{suffix}"))
    kept = [report.bytes(315) for path in files for report in ipfix.read_file(path).reports()
            ] if suffix == ".ipfix" else frames_in(*files)
    assert len(files) == 3 and 100 < len(kept) < 500 and kept == frames[-len(kept):]
    assert all(path.exists() for path in others)


@pytest.mark.parametrize("way", ["{}", "./{}", "link.pcap"])
def test_rotate_keep_never_deletes_what_a_replay_is_to_read(here, way):
    name = write_pcap("out-20200101T000000Z-000001.pcap", numbered(3))
    os.symlink(name, "link.pcap")
    rotation = ("-s", "all", "--rotate-size", "1M", "--rotate-keep", 1)
    assert "would delete" in refusal("replay", way.format(name), "-w", here / "out.pcap", *rotation)
    os.mkdir("other")
    psamp("replay", way.format(name), "-w", "other/out.pcap", *rotation)
    assert frames_in(name) == frames_in(*here.glob("other/*")) == numbered(3)


def test_rotate_keep_spares_a_file_that_another_psamp_is_writing(wire, tmp_path):
    first = wire.psamp("run", "-i", "a0", "-s", "all", "-w", "out.pcap", "--rotate-interval", "1h")
    [path] = tmp_path.glob("out-*")
    psamp("replay", write_pcap("in.pcap", numbered(1)), "-w", "out.pcap", "--rotate-size", "1M", "--rotate-keep", 1)
    send("b0", numbered(5))
    first.stop()
    assert frames_in(path) == numbered(5)


def test_two_names_of_one_file_do_not_share_it(here):
    done = psamp("replay", write_pcap("in.pcap", numbered(9)), "-s", "all", "-w", "out.pcap", "-e", "pcap:./out.pcap")
    assert [frames_in(path) for path in here.glob("out*")] == [numbered(9)] * 2 and "goes to" in done.stderr


def test_a_capture_that_is_full_after_its_last_packet_is_the_last_file(here):
    frames = [ether(ipv4(udp(bytes(1000))))] * 16
    psamp("replay", write_pcap("in.pcap", frames), "-s", "all", "-w", "out.pcap", "--rotate-size", "16K",
          "--rotate-keep", 1)
    assert frames_in(*here.glob("out-*")) == frames


@pytest.mark.parametrize("name", ["out.pcap", "out.pcapng", "out.pcap.gz"])
def test_no_packet_is_lost_when_logrotate_empties_a_capture(wire, name):
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "all", "-w", name)
    for first in range(0, 30, 10):
        os.truncate(name, 0)
        send("b0", numbered(10, first))
        wait_for(lambda: status("--name", "run-1")["collectors"][0]["delivered"] == first + 10)
    assert "0 lost" in sampler.stop().stderr
    pathlib.Path("plain").write_bytes(run("zcat", "-f", name, text=False).stdout)
    assert frames_in("plain") == numbered(10, 20)


def test_a_capture_stays_whole_when_the_selection_changes_under_its_exporter(wire):
    frame = ether(ipv4(udp(bytes(500))))
    psamp("attach", "a0", "-d", "in", "-s", "all", "-w", "out.pcap")
    assert "no effect" not in psamp("attach", "a0", "-d", "in", "-f", "udp").stderr
    send("b0", [frame])
    pathlib.Path("psamp.yaml").write_text("interfaces: [a0]\ndirection: in\nfilter: ip\n")
    psamp("attach", "--config", "psamp.yaml")
    pathlib.Path("psamp.yaml").write_text("interfaces: [a0]\ndirection: in\nselect: count 1/1\n")
    os.kill(status()["exporter"]["pid"], signal.SIGHUP)
    wait_for(lambda: sequences()[0]["select"] == "count 1/1")
    send("b0", [frame])
    psamp("detach")
    assert frames_in("out.pcap") == [frame] * 2


def test_a_second_attach_changes_the_length_of_a_running_capture(wire):
    steps = [(("-w", "out.pcap", "--snaplen", 60), 60), (("-w", "out.pcap"), 542), (("--write-snaplen", 70), 70),
             (("--snaplen", 200), 200)]
    for count, (options, _) in enumerate(steps, 1):
        psamp("attach", "a0", "-d", "in", "-s", "all", *options)
        send("b0", [ether(ipv4(udp(bytes(500))))])
        wait_for(lambda: status()["collectors"][0]["delivered"] == count)
    psamp("detach")
    assert [len(frame) for frame in frames_in("out.pcap")] == [length for _, length in steps]


@pytest.mark.parametrize("option, kept", [(["--headers-only"], 42), (["--snaplen", 60], 60)])
def test_attach_leaves_a_running_export_its_limits(wire, option, kept):
    psamp("attach", "a0", "-d", "in", "-s", "all")
    exporter = wire.psamp("export", *option, "-e", "file:out.ipfix", "-w", "out.pcap")
    assert ("no effect" in psamp("attach", "a0", "-d", "in", "-f", "udp", "--snaplen", 99).stderr) == (kept == 60)
    send("b0", [ether(ipv4(udp(bytes(500))))])
    exporter.stop()
    assert [len(report.bytes(315)) for report in ipfix.read_file("out.ipfix").reports()] == [kept]
    assert [len(frame) for frame in frames_in("out.pcap")] == [kept]
    psamp("attach", "a0", "-d", "in", "-f", "udp", "-w", "later.pcap")
    send("b0", [ether(ipv4(udp(bytes(500))))])
    psamp("detach")
    assert [len(frame) for frame in frames_in("later.pcap")] == [542]


def test_packets_stay_in_order_when_a_rotated_capture_is_removed(lab, tmp_path):
    frames = numbered(600)
    data, start = pcap(frames), len(pcap(frames[:10]))
    process = lab.start(PSAMP, "replay", "-", "-s", "all", "-w", "out.pcap", "--rotate-size", "16K",
                        stdin=subprocess.PIPE)
    os.write(process.popen.stdin.fileno(), data[:start])
    wait_for(lambda: [path for path in tmp_path.glob("out-*") if path.stat().st_size == start])[0].unlink()
    os.write(process.popen.stdin.fileno(), data[start:])
    process.popen.stdin.close()
    process.wait()
    assert frames_in(*sorted(tmp_path.glob("out-*"))) == frames[10:]


def test_a_file_that_logrotate_has_created_is_made_private(wire):
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "all", "-w", "out.pcap")
    pathlib.Path("new").touch(0o644)
    os.rename("new", "out.pcap")
    wait_for(lambda: os.path.getsize("out.pcap"))
    sampler.stop()
    assert os.stat("out.pcap").st_mode & 0o777 == 0o600


def test_a_name_that_promises_zstd_gets_a_warning(here):
    assert "only gzip" in psamp("replay", write_pcap("in.pcap", numbered(1)), "-s", "all", "-w", "out.pcap.zst").stderr
