"""Reading captures."""
import gzip
import json
import struct
import subprocess

import pytest

import ipfix
from lab import PSAMP, psamp, refusal, run, wait_for
from packets import EPOCH, ether, ipv4, ipv6, numbered, pcap, tcp, udp, write_pcap
from replaying import replay, replay_file

pytestmark = pytest.mark.usefixtures("here")
ALL = ("-s", "count 1/1")
PACKETS = [ipv4(udp(), ident=7), ipv6(tcp(), 6)]


def sections(stream):
    return [report.fields[-1] for report in stream.reports()]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nanoseconds", [False, True])
def test_byte_orders_and_resolutions(order, nanoseconds):
    times = [EPOCH * 10**9 + 999_999_999, (2**31 + 5) * 10**9 + 1_000]
    stream = replay(numbered(2), *ALL, order=order, nanoseconds=nanoseconds, times=times)
    assert sections(stream) == [(315, frame) for frame in numbered(2)]
    for report, time in zip(stream.reports(), times):
        assert report[324] >> 32 == (time // 10**9 + 2208988800) % 2**32
        assert (report[324] & 0xffffffff) * 10**6 >> 32 == time % 10**9 // 1000
        assert report[152] == report[153] == time // 10**6


@pytest.mark.parametrize("link, header", [
    (101, lambda six: b""),
    (0, lambda six: struct.pack("<I", 30 if six else 2)),
    (108, lambda six: struct.pack(">I", 24 if six else 2)),
    (113, lambda six: struct.pack("!HHH8sH", 0, 1, 6, b"", 0x86dd if six else 0x800)),
    (276, lambda six: struct.pack("!HHIHBB8s", 0x86dd if six else 0x800, 0, 2, 1, 0, 6, b"")),
], ids=["raw", "null", "loop", "sll", "sll2"])
def test_links_without_ethernet_give_ip_sections(link, header):
    stream = replay([header(six) + packet for six, packet in enumerate(PACKETS)], *ALL, link=link)
    assert sections(stream) == [(313, packet) for packet in PACKETS]
    assert [(report[1], report[11]) for report in stream.reports()] == [(46, 9), (66, 443)]


def test_pcapng_gzip_stdin_and_several_files_read_alike(here):
    frames = numbered(3000)
    plain = write_pcap("plain.pcap", frames)
    run("editcap", "-F", "pcapng", plain, "next.pcapng")
    data = (here / plain).read_bytes()
    (here / "two-members.gz").write_bytes(gzip.compress(data[:999]) + gzip.compress(data[999:]))
    expected = [(315, frame) for frame in frames]
    for name in ("next.pcapng", "two-members.gz"):
        assert sections(replay_file(name, *ALL)) == expected
        piped = replay_file("-", *ALL, input=(here / name).read_bytes(), text=False)
        assert sections(piped) == expected
    assert sections(replay_file(plain, plain, *ALL)) == expected * 2


def test_a_cut_packet_keeps_its_true_length():
    frame = ether(ipv4(tcp(bytes(1000)), 6))
    stream = replay([frame], *ALL, "-s", "digest bob offset=40", snaplen=60)
    [report] = stream.reports()
    assert (report[312], report[1], report.bytes(315)) == (1054, 1040, frame[:60])
    assert "1 packets were cut" in stream.stderr


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 0)])
def test_a_capture_that_ends_within_a_packet(here, pack):
    (here / "cut").write_bytes(pack(pcap(numbered(10)))[:-30])
    stream = replay_file("cut", *ALL, status=1)
    assert sections(stream) == [(315, frame) for frame in numbered(9)]
    assert stream.statistics() == {1: (9, 9)}
    assert "cut ends within packet 10" in stream.stderr


@pytest.mark.parametrize("content, words", [
    (b"", "empty"), (b"this is not a capture at all, but text", "editcap"),
    (pcap([], link=187), "Bluetooth"), (b"\x1f\x8b" + bytes(99), "gzip")])
def test_a_refused_file_is_explained_and_nothing_is_written(here, content, words):
    (here / "bad").write_bytes(content)
    line = refusal("replay", write_pcap("good", numbered(1)), "bad", "-e", "file:out.ipfix")
    assert "bad" in line and words in line
    assert not (here / "out.ipfix").exists()


def test_interfaces_of_different_kinds_in_one_file():
    run("mergecap", "-a", "-w", "all.pcapng", write_pcap("a", numbered(1), snaplen=100),
        write_pcap("b", numbered(3), link=187), write_pcap("c", PACKETS, link=101))
    stream = replay_file("all.pcapng", *ALL)
    assert sections(stream) == [(315, numbered(1)[0])] + [(313, packet) for packet in PACKETS]
    assert "3 packets were left out" in stream.stderr


def test_a_pipe_is_reported_as_it_comes(lab):
    process = lab.start(PSAMP, "replay", "-", *ALL, stdin=subprocess.PIPE)
    process.popen.stdin.write(pcap(numbered(1)))
    process.popen.stdin.flush()
    wait_for(lambda: process.stdout)
    assert "1 packets observed" in process.stop().stderr


def test_the_seed_repeats_random_choices():
    def chosen(*options):
        return sections(replay(numbered(500), "-s", "random 1/2", *options))
    assert chosen("--seed", 1) == chosen("--seed", 1) != chosen("--seed", 2)
    assert chosen() != chosen()


def test_count_stops_after_so_many_reports():
    stream = replay(numbered(100), "-s", "count 1/10", "-c", 3)
    assert sections(stream) == [(315, frame) for frame in numbered(21)[::10]]


def test_text_is_a_line_a_packet():
    path = write_pcap("in", [ether(packet) for packet in PACKETS] + [ether(bytes(46), 0x88cc)])
    assert psamp("replay", path, *ALL).stdout.splitlines() == [
        "2023-11-14T22:13:20.000000Z if1 in seq 1 1/1 udp 192.0.2.1:1024 > 198.51.100.2:9 len 46",
        "2023-11-14T22:13:20.001000Z if1 in seq 1 1/1 tcp [2001:db8::1]:1024 > "
        "[2001:db8:1::2]:443 flags A len 66",
        "2023-11-14T22:13:20.002000Z if1 in seq 1 1/1 ether 02:00:00:00:00:01 > "
        "02:00:00:00:00:fe type 0x88cc len 60"]


def test_json_is_an_object_a_record():
    options = ("-s", "digest bob | digest crc")
    stream = replay(numbered(1), *options)
    lines = psamp("replay", "replayed.pcap", *options, "--format", "json").stdout.splitlines()
    objects = [json.loads(line) for line in lines]
    # A Transport Session also gets its own export statistics.
    assert len(objects) == sum(not {143, 144} & set(record.elements) for record in stream.records)
    [report] = [found for found in objects if "digestHashValue" in found]
    assert report["digestHashValue"] == stream.reports()[0].all(ipfix.DIGEST)
    assert report["sourceIPv4Address"] == "192.0.2.1"
    assert report["observationTimeMicroseconds"] == "2023-11-14T22:13:20.000000Z"
    assert report["dataLinkFrameSection"] == numbered(1)[0].hex()
