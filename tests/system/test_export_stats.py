# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Every selected packet is delivered or counted under a named loss, for each collector."""
import os
import pathlib
import signal
import socket
import time

import pytest

import ipfix
from collectors import Listener, export_stats_at_exit, export_stats_in_band, export_stats_in_status
from lab import (BUILD, PLAIN_PSAMP, PSAMP, mount, own_memory, psamp, run, send, sequences, status,
                 wait_for)
from packets import number_of, numbered, write_pcap

ALL = ("-d", "in", "-s", "count 1/1")


def await_empty_queue(index=0):
    wait_for(lambda: (found := status())["collectors"][index]["selected"] == found["totals"]["selected"]
             and not found["collectors"][index]["queued"])


def balanced(exporter, url, read, sent):
    """Stops the exporter and returns its statistics. Status, the log and the export must agree with what arrived."""
    await_empty_queue()
    running = export_stats_in_status(url)
    exporter.stop(status=None)
    stream = read()
    assert running == export_stats_at_exit(exporter.stderr, url)
    assert running == export_stats_in_band(stream) == export_stats_in_status(url)
    assert running["selected"] == sent == sequences()[0]["selected"][0]
    assert running["delivered"] == len(stream.reports())
    assert sum(running.values()) == 2 * sent
    assert stream.options(165)[-1][165] == 46 * running.get("lost_ring_full", 0)
    return running


@pytest.mark.kernel
def test_a_full_ring(wire):
    collector = ipfix.Collector()
    psamp("attach", "a0", *ALL, "--ring-size", "64K")
    send("b0", numbered(1000))
    exporter = wire.psamp("export", "-e", collector.url)
    assert set(balanced(exporter, collector.url, collector.update, 1000)) == {
        "selected", "delivered", "lost_ring_full"}
    # The next exporter's statistics start again from zero.
    exporter = wire.psamp("export", "-e", "file:next.ipfix")
    send("b0", numbered(7))
    assert export_stats_at_exit(exporter.stop().stderr, "file:next.ipfix") == {"selected": 7, "delivered": 7}


@pytest.mark.parametrize("options, loss", [
    (("--queue-size", "64K", "--max-queue-delay", "1h"), "lost_queue_full"),
    (("--max-queue-delay", "50ms"), "lost_too_late")])
def test_a_stalled_tcp_reader(wire, options, loss):
    listener = Listener(reading=False)
    psamp("attach", "a0", *ALL, "--ring-size", "16M")
    exporter = wire.psamp("export", "-e", listener.url, *options)
    send("b0", numbered(15_000))
    wait_for(lambda: loss in export_stats_in_status(listener.url))
    listener.reading.set()
    stats = balanced(exporter, listener.url, listener.final_stream, 15_000)
    assert set(stats) == {"selected", "delivered", loss}
    assert listener.stream().options(168)[-1][168] == 46 * stats[loss] and not listener.stream().gaps


@pytest.mark.vm
def test_sctp_abandons_reports_and_no_templates(wire):
    listener = Listener("sctp")
    psamp("attach", "a0", *ALL)
    exporter = wire.psamp("export", "-e", listener.url, "--max-queue-delay", "200ms")
    wait_for(lambda: listener.stream().options(320))
    run("nft", "add table ip t; add chain ip t c { type filter hook input priority 0; };"
        "add rule ip t c sctp dport", listener.port, "drop")
    send("b0", numbered(50))
    wait_for(lambda: export_stats_in_status(listener.url).get("selected") == 50)
    wait_for(lambda: "Retrans" in (text := pathlib.Path("/proc/thread-self/net/sctp/snmp").read_text())
             and int(text.split("SctpT3RtxExpireds")[1].split()[0]))
    run("nft", "delete table ip t")
    wait_for(lambda: send("b0", numbered(1, 50)) or listener.stream().reports())
    exporter.stop()
    assert {number_of(report.bytes(315)) for report in listener.final_stream().reports()} == {50}
    assert listener.stream().gaps == sequences()[0]["selected"][0] - len(listener.stream().reports())


@pytest.mark.vm
def test_sctp_counts_what_it_abandons_unsent(wire):
    listener = Listener("sctp", reading=False)
    psamp("attach", "a0", *ALL)
    exporter = wire.psamp("export", "-e", listener.url, "--max-queue-delay", "500ms")
    send("b0", numbered(3000))
    seen = []
    wait_for(lambda: seen.append(export_stats_in_status(listener.url)) or seen[-1].get("lost_too_late", 0) > 1000)
    listener.reading.set()
    await_empty_queue()
    seen.append(export_stats_in_status(listener.url))
    assert (delivered := [stats.get("delivered", 0) for stats in seen]) == sorted(delivered)
    stats, stream = export_stats_at_exit(exporter.stop().stderr, listener.url), listener.final_stream()
    assert stats == export_stats_in_band(stream) and stats["delivered"] + stats["lost_too_late"] == 3000
    # The message that probes a closed window was sent, so the kernel does not tell its fate.
    assert 0 <= stats["delivered"] - len(stream.reports()) <= 20
    assert stream.gaps == 3000 - len(stream.reports())


def test_a_rate_limit(wire):
    collector = ipfix.Collector()
    psamp("attach", "a0", *ALL)
    send("b0", numbered(3000))
    exporter = wire.psamp("export", "-e", collector.url, "--rate-limit", 2)
    stats = balanced(exporter, collector.url, collector.update, 3000)
    assert set(stats) == {"selected", "delivered", "lost_rate_limit"}
    assert [number_of(report.bytes(315)) for report in collector.reports()[:2]] == [0, 1]


def test_the_burst_of_a_rate_limit_is_one_seconds_worth(wire):
    rate, collector = 20, ipfix.Collector()
    exporter = wire.psamp("run", "a0", *ALL, "-e", collector.url, "--rate-limit", rate, "--stats-interval", "100ms")
    send("b0", numbered(1))
    collector.await_reports(1)
    # The bucket is nearly full, and must not grow while the statistics mark more than a second without reports.
    before = len(collector.options(ipfix.OBSERVED))
    wait_for(lambda: len(collector.options(ipfix.OBSERVED)) >= before + 13)
    start = time.monotonic()
    send("b0", numbered(5 * rate))
    await_empty_queue()
    refill = rate * (time.monotonic() - start)
    exporter.stop()
    assert rate <= len(collector.reports()) - 1 <= rate + refill


@pytest.mark.parametrize("name", ["disk/out.ipfix", "disk/out.ipfix.gz"])
@pytest.mark.parametrize("full_from_the_start", [False, True])
def test_a_full_disk(wire, name, full_from_the_start):
    def fill():
        run("dd", "if=/dev/zero", "of=disk/ballast", status=1)

    os.mkdir("disk")
    mount("tmpfs", "disk", "tmpfs", options="size=1m")
    psamp("attach", "a0", *ALL)
    if full_from_the_start:
        fill()
    exporter = wire.psamp("export", "-e", f"file:{name}")
    send("b0", numbered(10))
    await_empty_queue()
    fill()
    send("b0", numbered(3000))
    await_empty_queue()
    os.unlink("disk/ballast")
    sent, before = 3010, status()["collectors"][0]["delivered"]
    while status()["collectors"][0]["delivered"] == before:
        send("b0", numbered(1))
        await_empty_queue()
        sent += 1
    stats = balanced(exporter, f"file:{name}", lambda: ipfix.read_file(name, gaps=True), sent)
    assert set(stats) == {"selected", "delivered", "lost_send_failed"}
    assert "No space left" in exporter.stderr and exporter.popen.returncode == 1


def test_own_traffic_over_tcp(wire):
    listener = Listener()
    psamp("attach", "lo", *ALL)
    exporter = wire.psamp("export", "-e", listener.url, "--max-delay", "0ms", "--stats-interval", "10ms")
    run("ping", "-c1", "127.0.0.1")
    wait_for(lambda: export_stats_in_status(listener.url).get("lost_own_traffic", 0) > 50)
    stats = export_stats_at_exit(exporter.stop().stderr, listener.url)
    assert stats == export_stats_in_band(listener.final_stream())
    assert stats["delivered"] == 2 == stats["selected"] - stats["lost_own_traffic"]


def test_a_stalled_collector_costs_no_memory_and_no_other_collector_anything(wire):
    stalled = Listener(reading=False)
    os.mkfifo("pipe")
    sampler = wire.psamp("run", "a0", *ALL, "--ring-size", "64M", "-e", stalled.url, "-e", "file:pipe",
                         "-e", "file:/dev/null", binary=PLAIN_PSAMP)
    memory = []
    for _ in range(5):
        run(BUILD / "flood", "b0", 150_000)
        wait_for(lambda: not status()["ring"]["used"])
        memory.append(own_memory(sampler.pid))
    assert max(memory) < 14_000 and max(memory[2:]) - memory[1] < 2500
    sampler.stop()
    assert export_stats_at_exit(sampler.stderr, "file:/dev/null") == {"selected": 750_000, "delivered": 750_000}
    for url in (stalled.url, "file:pipe"):
        stats = export_stats_at_exit(sampler.stderr, url)
        assert sum(stats.values()) == 1_500_000 and stats["lost_too_late"] and stats["lost_queue_full"]
    stalled.reading.set()
    assert len(stalled.final_stream().reports()) == export_stats_at_exit(sampler.stderr, stalled.url)["delivered"]


def test_a_replay_waits_for_a_slow_collector(lab):
    listener = Listener(reading=False)
    replay = lab.start(PSAMP, "replay", write_pcap("in.pcap", numbered(20_000)), "-s", "count 1/1",
                       "-e", listener.url, "--queue-size", "64K", "--max-queue-delay", "1ms")
    wait_for(lambda: any(int(line.split()[2]) > 100_000 for line in run("ss", "-Htn").stdout.splitlines()))
    listener.reading.set()
    replay.wait()
    assert len(listener.final_stream().reports()) == 20_000


def test_a_replay_is_paced_by_the_rate_limit_and_can_be_interrupted(lab):
    collector = ipfix.Collector()
    replay = lab.start(PSAMP, "replay", write_pcap("in.pcap", numbered(20_000)), "-s", "count 1/1",
                       "-e", collector.url, "--rate-limit", 100)
    collector.await_reports(130)
    replay.stop(signal.SIGINT)
    numbers = [number_of(report.bytes(315)) for report in collector.reports()]
    assert numbers == list(range(len(numbers))) and len(numbers) < 20_000


def test_a_reload_adds_and_removes_collectors(wire, tmp_path):
    first, second = ipfix.Collector(), Listener()
    configuration = tmp_path / "psamp.yaml"
    configuration.write_text(f"export: {first.url}")
    sampler = wire.psamp("run", "a0", *ALL, "--config", configuration)
    send("b0", numbered(3))
    configuration.write_text(f"export: {second.url}\nrate-limit: 1000")
    assert sampler.reload()
    send("b0", numbered(4))
    sampler.stop()
    assert [len(first.reports()), len(second.final_stream().reports())] == [3, 4]
    assert export_stats_at_exit(sampler.stderr, first.url) == {"selected": 3, "delivered": 3}
    assert socket.if_nametoindex("a0") == second.stream().options(82)[0][10]
