"""`psamp run` on live traffic."""
import collections
import os
import re
import signal
import socket
import time

import pytest

import ipfix
from hooks import has_tcx, on_hook, on_link
from lab import (BUILD, PLAIN_PSAMP, Sniffer, ip, mount, psamp, run, selects, send, sequences, status, veth,
                 wait_for)
from packets import ether, ipv4, mixture, number_of, numbered, udp

ALL = ("-s", "count 1/1")
PLACES = [("tc", "in"), ("tc", "out"), ("xdp", "in"), ("xdp-generic", "in")]
LARGEST = selects(*(f"match proto=tcp,udp or ipv=6 | hash bob 0.9 size=64 init={number} digest | "
                    "nofn 9/10 | hash crc 0.9 offset=8 size=64 init=1 digest | count 9/10 | "
                    "random 0.9 | time interval=1s space=1us | hash ipsx 0.9"
                    for number in range(8)))


def await_observed(count):
    wait_for(lambda: sequences()[0]["observed"] >= count, f"{count} packets")


@pytest.mark.kernel
@pytest.mark.parametrize("hook, direction", PLACES)
def test_each_hook_reports_the_frames(lab, hook, direction):
    lab.mount_bpffs()
    veth("a0", "b0", mtu=9000)
    collector, index = ipfix.Collector(), socket.if_nametoindex("a0")
    frames = numbered(20) + [ether(ipv4(udp(bytes(range(256)) * 35)))]
    sampler = lab.psamp("run", "a0", "--hook", hook, "-d", direction, *ALL, "--snaplen", 512,
                        "-e", collector.url)
    mechanism = hook if hook != "tc" else "tcx" if has_tcx() else "clsact"
    assert [found["mechanism"] for found in status()["hooks"]] == [mechanism]
    start = time.time_ns() // 1000
    send("b0" if direction == "in" else "a0", frames)
    reports = collector.await_reports(len(frames))
    sampler.stop(signal.SIGINT)

    assert [(report.bytes(315), report[312]) for report in reports] == [
        (frame[:512], len(frame)) for frame in frames]
    assert {(report[10], report[14], report[61]) for report in reports} == {
        (index, 0, 0) if direction == "in" else (0, index, 1)}
    assert start <= ipfix.unix_microseconds(reports[0][324]) <= time.time_ns() // 1000
    assert collector.statistics() == {1: (21, 21)} and not collector.gaps
    assert collector.options(82)[0].fields == [(10, index.to_bytes(4, "big")), (82, b"a0")]
    assert "21 packets observed, 21 selected" in sampler.stderr
    assert not on_link("a0") and not os.path.exists("/sys/fs/bpf/psamp")


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
@pytest.mark.parametrize("options", [LARGEST, [*LARGEST, "--ordered", "--snaplen", "512"]],
                         ids=["largest", "ordered"])
def test_traffic_passes_unchanged(wire, hook, options):
    frames = mixture(200)
    send_and_sniff = Sniffer("b0", every=True), Sniffer("a0", every=True)
    send("b0", frames)
    untouched = list(wait_for(lambda: len(send_and_sniff[1].frames()) == 200
                              and send_and_sniff[1].frames()))
    for sniffer in send_and_sniff:
        sniffer.frames().clear()
    stack = Sniffer("a0")
    wire.psamp("run", "a0", "b0", "--hook", hook, *options, "-e", "file:out.ipfix")
    send("b0", frames)
    wait_for(lambda: len(send_and_sniff[1].frames()) == 200)
    assert send_and_sniff[1].frames() == untouched
    assert stack.frames() == [frame for frame in untouched if frame[12:14] == b"\x08\0"]
    assert all(found["selected"][-1] for found in sequences() if found["observed"])


@pytest.mark.kernel
@pytest.mark.parametrize("options", [
    ("-s", "random 1/3", "--section", "none"), ("-s", "nofn 2/5", "--section", "ip"),
    ("-s", "time interval=1ms space=1ms", "--section", "ip-payload", "--headers-only"),
    ("-s", "match mark=0", "--section", "mpls", "--max-delay", "0ms"),
    ("-s", "hash ipsx 1/2", "--section", "mpls-payload", "--snaplen", "1")], ids=lambda o: o[1])
def test_the_verifier_takes_each_stage_alone(wire, options):
    psamp("attach", "a0", "--hook", "xdp", *options)
    stack = Sniffer("a0")
    send("b0", numbered(10))
    wait_for(lambda: len(stack.frames()) == 10)
    assert stack.frames() == numbered(10) and sequences()[0]["observed"] == 10


@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_count_and_nofn_are_exact_in_the_kernel(wire, hook):
    sampler = wire.psamp("run", "a0", "-d", "in", "--hook", hook, "-e", "file:out.ipfix",
                         *selects("count interval=2 space=8", "nofn 3/50"))
    send("b0", numbered(5000))
    await_observed(5000)
    sampler.stop()
    reports = ipfix.read_file("out.ipfix").reports()
    counted, drawn = ([number_of(report.bytes(315)) for report in reports if report.domain == domain]
                      for domain in (1, 2))
    assert len(counted) == 1000 and counted[2:] == [number + 10 for number in counted[:-2]]
    assert (counted[1] - counted[0]) in (1, 9)
    assert collections.Counter(number // 50 for number in drawn) == dict.fromkeys(range(100), 3)
    assert len({number % 50 for number in drawn}) > 40


def test_count_starts_at_a_random_place(wire):
    ip(*(f"link add v{n} up type veth peer name w{n}" for n in range(40)),
       *(f"link set w{n} up" for n in range(40)))
    psamp("attach", "v*", "-d", "out", "-s", "count 1/2")
    for number in range(40):
        send(f"v{number}", numbered(1))
    assert {tuple(found["selected"]) for found in sequences()} == {(0,), (1,)}


@pytest.mark.kernel
def test_ordered_is_exact_across_cpus(wire):
    psamp("attach", "a0", "-d", "in", "--ordered", *selects("count 1/1000", "nofn 7/1000"))
    cpus = sorted(os.sched_getaffinity(0))
    for flood in [wire.start("taskset", "-c", cpu, BUILD / "flood", "b0", count)
                  for cpu, count in ((cpus[0], 10_400), (cpus[-1], 9_600))]:
        flood.wait()
    assert [(found["observed"], found["selected"]) for found in sequences()] == [
        (20_000, [20]), (20_000, [140])]


def test_time_selects_by_the_reports_own_clock(wire):
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "time interval=100us space=900us",
                         "-e", "file:out.ipfix")
    run(BUILD / "flood", "b0", 50_000)
    sampler.stop()
    times = [ipfix.unix_microseconds(report[324]) for report in ipfix.read_file("out.ipfix").reports()]
    assert times and max(time % 1000 for time in times) < 100


def test_a_mark_is_matched_on_egress(wire):
    psamp("attach", "a0", "-d", "out", "-s", "match mark=7")
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind(("a0", 0))
        for mark in (0, 7, 8, 7):
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, mark)
            sender.send(numbered(1)[0])
    assert sequences()[0]["selected"] == [2]


@pytest.mark.parametrize("delay", ["0ms", "100ms"])
def test_a_lone_packet_is_exported_by_the_delay_alone(wire, delay):
    collector = ipfix.Collector()
    wire.psamp("run", "a0", *ALL, "-e", collector.url, "--max-delay", delay,
               "--stats-interval", "24h", "--template-interval", "24h")
    for count in (1, 2):
        send("b0", numbered(1))
        assert len(collector.await_reports(count)) == count


def test_stopping_drains_the_ring_and_a_full_ring_is_counted(wire):
    sampler = wire.psamp("run", "a0", "-d", "in", *ALL, "--ring-size", "64K", "--max-delay", "1h",
                         "-e", "file:out.ipfix")
    sampler.pause()
    send("b0", numbered(1000))
    lost = sequences()[0]["lost_ring_full"]
    sampler.send_signal(signal.SIGTERM)
    sampler.resume()
    sampler.wait()
    kept = [report.bytes(315) for report in ipfix.read_file("out.ipfix").reports()]
    assert 0 < lost < 1000 and kept == numbered(1000 - lost)
    assert f"{lost} selected packets were lost" in sampler.stderr


def test_templates_options_and_statistics_are_repeated(wire):
    collector = ipfix.Collector()
    wire.psamp("run", "a0", "-d", "in", *ALL, "-e", collector.url, "--stats-interval", "20ms",
               "--template-interval", "200ms")
    send("b0", numbered(5))
    collector.await_reports(5)
    wait_for(lambda: min(collector.update().template_sends.values()) >= 3)
    assert len(collector.options(ipfix.ALGORITHM)) >= 2
    assert len(collector.options(ipfix.OBSERVED)) > len(collector.options(ipfix.ALGORITHM))
    assert collector.statistics() == {1: (5, 5)} and not collector.gaps


def test_several_collectors_by_address_and_by_name(wire, tmp_path):
    (tmp_path / "hosts").write_text("127.0.0.9 collector.test\n")
    mount(tmp_path / "hosts", "/etc/hosts", flags=0x1000)
    collectors = [ipfix.Collector(address) for address in ("127.0.0.1", "::1")]
    named = ipfix.Collector("127.0.0.9", 4739)
    sampler = wire.psamp("run", "a0", *ALL, "-e", collectors[0].url, "-e", collectors[1].url,
                         "-e", "collector.test", "-e", "file:out.ipfix")
    send("b0", numbered(100))
    sampler.stop()
    for stream in (*collectors, named, ipfix.read_file("out.ipfix")):
        assert [report.bytes(315) for report in stream.reports()] == numbered(100)
        assert not stream.gaps
    assert 1300 < max(map(len, collectors[1].messages)) <= 1500 - 48


@pytest.mark.parametrize("ours, theirs, header", [("10.0.0.1/24", "10.0.0.2/24", 28),
                                                  ("fd00::1/64", "fd00::2/64", 48)])
def test_messages_fit_the_path(wire, ours, theirs, header):
    far = wire.host()
    veth("out0", "in0", far, mtu=1280)
    wire.home.address("out0", ours)
    far.address("in0", theirs)
    with far:
        collector, sniffer = ipfix.Collector(theirs.split("/")[0]), Sniffer("in0", every=True)
    sampler = wire.psamp("run", "a0", *ALL, "-e", collector.url)
    send("b0", mixture(300))
    collector.await_reports(300)
    sampler.stop()
    assert 1100 < max(map(len, collector.update().messages)) <= 1280 - header
    assert sum(frame.endswith(tuple(collector.messages)) for frame in sniffer.frames()) == len(
        collector.messages)


def test_under_load_datagrams_leave_as_gso_packets_and_arrive_whole(wire):
    far = wire.host()
    veth("out0", "in0", far)
    wire.home.address("out0", "10.0.0.1/24")
    far.address("in0", "10.0.0.2/24")
    with far:
        collector, sniffer = ipfix.Collector("10.0.0.2"), Sniffer("in0", every=True)
    psamp("attach", "a0", "-d", "in", *ALL)
    send("b0", numbered(20000))
    wire.psamp("export", "-e", collector.url)
    assert [number_of(report.bytes(315)) for report in collector.await_reports(20000)] == list(range(20000))
    assert max(map(len, collector.messages)) <= 1472 < max(map(len, sniffer.frames())) and not collector.gaps


def test_without_bpffs_it_runs_unpinned_and_prints(lab):
    veth("a0", "b0")
    sampler = lab.psamp("run", "a0", *ALL, "-c", 2)
    assert on_hook("a0", "ingress") == ["psamp_tc"] and not os.listdir("/sys/fs/bpf")
    send("b0", numbered(5))
    assert [line.split(" ", 1)[1] for line in sampler.wait().stdout.splitlines()] == [
        "a0 in seq 1 1/1 udp 192.0.2.1:1024 > 198.51.100.2:9 len 46"] * 2
    assert not on_link("a0")


def test_it_ends_when_its_reader_does(wire):
    reading, writing = os.pipe()
    sampler = wire.psamp("run", "a0", *ALL, stdout=writing)
    os.close(reading)
    os.close(writing)
    send("b0", numbered(1))
    sampler.wait()
    assert not on_link("a0")


def test_an_idle_exporter_sleeps_on_and_a_sample_wakes_it(wire):
    def long_waits():
        return re.findall(r", [45]\d\d\) += (\d)", tracer.stderr)

    collector = ipfix.Collector()
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "count 1/1", "-e", collector.url, binary=PLAIN_PSAMP)
    tracer = wire.start("strace", "-e", "trace=epoll_wait", "-p", sampler.pid)
    for count in (1, 2, 3):
        wait_for(lambda: long_waits()[-1:] == ["0"], "a long wait that times out")
        send("b0", numbered(1))
        collector.await_reports(count)
    assert "1" in long_waits()
