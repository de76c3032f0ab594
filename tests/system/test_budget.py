# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""`random` with budget=: the rate follows the traffic, and totals stay right."""
import collections
import json
import math
import pathlib
import random
import re
import signal
import struct

import pytest

import ipfix
from collectors import export_stats_at_exit, is_listening
from lab import BUILD, IN_VM, PLAIN_PSAMP, psamp, refusal, run, selects, send, sequences, veth, wait_for
from packets import EPOCH, ether, ipv4, numbered, udp, write_pcap
from replaying import replay_file
from scraping import scrape
from test_collectors import udp_queues


def write_phases(*phases, seed=1):
    """Each phase is (seconds, packets a second), with packets at random times."""
    chance, times, began = random.Random(seed), [], 0
    for seconds, rate in phases:
        times += sorted(began + chance.random() * seconds for _ in range(int(seconds * rate)))
        began += seconds
    write_pcap("in.pcap", numbered(1) * len(times), times=[EPOCH * 10**9 + int(time * 1e9) for time in times])
    return len(times)


def probability_of(report):
    return struct.unpack("!d", report.bytes(311))[0]


def seconds_of(report):
    return report[152] / 1000 - EPOCH


def assert_within_error(estimate, truth, reports):
    """Five standard deviations, which chance exceeds once in a million runs."""
    assert abs(estimate - truth) <= 5 * math.sqrt(sum(report[34] * (report[34] - 1) for report in reports))


def assert_each_report_follows_its_rate(stream):
    rates = {}
    for record in stream.records:
        if record.elements == [149, 34]:
            rates[record.domain] = record[34]
        elif not record.scopes:
            assert rates[record.domain] == record[34] == pytest.approx(1 / probability_of(record))


@pytest.mark.parametrize("stage, base, budget, calm, flood", [
    ("random 1/1", 1, 200, 120, 20_000), ("random 1/4", 4, 50, 100, 20_000), ("random 1/1", 1, 1000, 20, 1300),
    ("count 1/2 | nofn 1/1 | random 1/1", 2, 100, 100, 20_000)])
def test_a_replay_reacts_in_a_second_holds_its_rate_and_returns(here, stage, base, budget, calm, flood):
    truth = write_phases((5, calm), (20, flood), (40, calm))
    stream = replay_file("in.pcap", "-s", f"{stage} budget={budget}", "--seed", 1, "--section", "none")
    reports = stream.reports()
    each_second = collections.Counter(int(seconds_of(report)) for report in reports)
    assert {report[34] for report in reports if not 5 <= seconds_of(report) < 55} == {base}
    assert each_second[5] < 4 * budget and all(0.25 * budget < each_second[second] < 1.2 * budget
                                               for second in range(6, 25))
    during = [report[34] for report in reports if 6 <= seconds_of(report) < 25]
    assert during == sorted(during) and len(set(during)) <= 2
    assert_each_report_follows_its_rate(stream)
    assert_within_error(sum(report[34] for report in reports), truth, reports)
    [summary] = json.loads(psamp("collect", "replayed.ipfix", "--summary", "--format", "json").stdout)["sequences"]
    assert summary["packets"]["estimate"] == sum(report[34] for report in reports) and summary["lost"] == 0


def test_the_estimate_is_unbiased_through_many_changes(here):
    truth = write_phases(*[(0.3, 5000), (7, 3)] * 10)
    estimates = [json.loads(run(PLAIN_PSAMP, "top", "-r", "in.pcap", "-s", "random 1/1 budget=20", "--seed", seed,
                                "--format", "json").stdout)["total"]["packets"] for seed in range(200)]
    errors = [found["estimate"] - truth for found in estimates]
    assert abs(sum(errors)) < 4 * math.sqrt(sum(error**2 for error in errors))
    assert sum(found["low"] <= truth <= found["high"] for found in estimates) >= 175


def test_a_report_has_its_probability_whatever_its_fields_and_time_may_go_back(here):
    write_phases((2, 2000))
    for options in (["--fields", "octetDeltaCount"], ["--profile", "strict"]):
        reports = replay_file("in.pcap", "in.pcap", "-s", "random 1/1 budget=100", "--seed", 2, *options).reports()
        assert len(reports) < 800 and sum(1 / probability_of(report)
                                          for report in reports) == pytest.approx(8000, rel=0.25)


@pytest.mark.parametrize("sequence, words", [
    ("random 1/1 budget=0", "1 to"), ("random budget=5", "fraction"), ("random 0 budget=5", "nothing is selected"),
    ("random 1/2 budget=5 | random 1/2 budget=9", "one budget"), ("count 1/10 budget=5", "only random")])
def test_mistakes(sequence, words):
    assert words in refusal("check", "-s", sequence, status=2)


def rates():
    return {found["rate"] for found in sequences()}


def flood(netdev, seconds):
    return int(run(BUILD / "flood", netdev, 10**8, seconds).stdout)


@pytest.mark.kernel
@pytest.mark.parametrize("hook, stage", [("tc", "random 1/1"), ("xdp-generic", "match proto=udp | random 1/1")])
def test_live_all_interfaces_share_the_budget_and_a_quiet_link_is_exact_again(wire, hook, stage):
    veth("a1", "b1")
    budget = 20 if IN_VM else 500
    sampler = wire.psamp("run", "a0", "a1", "-d", "in", "--hook", hook, "-s", f"{stage} budget={budget}",
                         "-e", "file:out.ipfix", "--section", "none", "--ring-size", "16M",
                         "--metrics", "127.0.0.1:9739", binary=PLAIN_PSAMP)
    truth = flood("b0", 2)
    [rate] = rates()
    assert float(rate[2:]) > 50 and len(scrape()["psamp_sampling_probability"]) == 2
    wait_for(lambda: rates() == {"1/1"}, "the rate to return")
    assert {value for _, value in scrape()["psamp_sampling_probability"]} == {1}
    assert "RATE" in psamp("status").stdout
    for netdev in ("b0", "b1"):
        send(netdev, [ether(ipv4(udp(dport=7)))] * 5)
    sampler.stop()
    stream = ipfix.read_file("out.ipfix")
    assert [report[34] for report in stream.reports() if report[11] == 7] == [1] * 10
    assert_each_report_follows_its_rate(stream)
    assert_within_error(sum(report[34] for report in stream.reports()), truth + 10, stream.reports())
    assert len(stream.reports()) < truth / 4
    assert "0 lost as the ring" in sampler.stderr and "too little" not in sampler.stderr


def test_without_an_exporter_the_rate_stays_and_the_next_one_takes_it_from_there(wire):
    psamp("attach", "a0", "-d", "in", "-s", "random 1/2 budget=100")
    send("b0", numbered(1000))
    assert rates() == {"1/2"}
    exporter = wire.psamp("export", "-e", "file:first.ipfix", binary=PLAIN_PSAMP)
    flood("b0", 1)
    exporter.kill()
    [rate] = rates()
    assert sequences()[0]["probability"] == 1 / float(rate[2:]) < 0.01
    wire.psamp("export", "-e", "file:second.ipfix")
    assert rates() == {rate}
    wait_for(lambda: rates() == {"1/2"}, "the rate to return")


def test_a_rate_that_could_not_be_set_is_set_later(wire):
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "random 1/2 budget=100", "-e", "file:/dev/null",
                         "--stats-interval", "1h", binary=PLAIN_PSAMP)
    flood("b0", 1)
    assert rates() != {"1/2"}
    tracer = wire.start("strace", "-p", sampler.pid, "-o", "/dev/null", "-e", "inject=bpf:error=ENOMEM")
    tracer.await_message("attached")
    sampler.await_message("within its budget")
    tracer.stop(status=None)
    wait_for(lambda: rates() == {"1/2"}, "the rate to return")


def test_stock_collectors_are_right_through_a_flood(wire):
    for name in ("flows", "samples"):
        pathlib.Path(name).mkdir()
    pathlib.Path("pm.conf").write_text(
        "daemonize: false\nnfacctd_ip: 127.0.0.1\nnfacctd_port: 2100\nnfacctd_renormalize: true\n"
        "nfacctd_pipe_size: 8000000\n"
        "plugin_pipe_size: 32000000\nplugins: print\naggregate: src_host\nprint_output: csv\n"
        "print_output_file: pm.csv\n"
        "print_output_file_append: true\nprint_refresh_time: 1\n")
    collectors = [wire.start(name, "-b", "127.0.0.1", "-p", port, "-B", 8_000_000, "-w", folder)
                  for name, port, folder in (("nfcapd", 4739, "flows"), ("sfcapd", 6343, "samples"))]
    nfacctd = wire.start("nfacctd", "-f", "pm.conf").await_message("waiting for NetFlow")
    try:
        wait_for(lambda: is_listening(4739) and is_listening(6343))
        urls = ["udp://127.0.0.1:4739", "sflow://127.0.0.1:6343", "udp://127.0.0.1:2100", "file:out.ipfix"]
        sampler = wire.psamp("run", "a0", "-d", "in", "-s", "random 1/100 budget=40", binary=PLAIN_PSAMP,
                             *(word for url in urls for word in ("-e", url)))
        truth = flood("b0", 3)
        sampler.stop()
        reports = ipfix.read_file("out.ipfix").reports()
        total = sum(report[34] for report in reports)
        assert_within_error(total, truth, reports)
        assert max(report[34] for report in reports) > 1000
        assert all(export_stats_at_exit(sampler.stderr, url) == dict(selected=len(reports), delivered=len(reports))
                   for url in urls)
        write_pcap("nudge.pcap", numbered(1))
        pathlib.Path("pm.csv").touch()
        wait_for(lambda: psamp("replay", "nudge.pcap", "-s", "all", "--domain", 99, "-e", "127.0.0.1:2100")
                 and total == sum(
            map(int, re.findall(r"^198.51.100.1,(\d+),", pathlib.Path("pm.csv").read_text(), re.M))), "nfacctd's total")
    finally:
        nfacctd.stop(signal.SIGINT, None)
    wait_for(lambda: not udp_queues()[4739] and not udp_queues()[6343])
    for collector, folder in zip(collectors, ("flows", "samples")):
        collector.stop(signal.SIGINT, None)
        assert sum(map(int, run("nfdump", "-R", folder, "-q", "-N", "-o", "fmt:%pkt").stdout.split())) == total


@pytest.mark.parametrize("stage", ["size threshold=66", "hold 7/10", "random 7/10", "count 2/3"])
def test_totals_scaled_by_the_whole_interval_are_unbiased(here, stage):
    frames = [ether(ipv4(udp(sport=number % 15_000))) for number in range(20_000)]
    reports = replay_file(write_pcap("in.pcap", frames), "-s", stage, "--seed", 1, "--section", "none").reports()
    assert sum(report[34] for report in reports) == pytest.approx(20_000, rel=0.02) and len(reports) < 16_000


@pytest.mark.parametrize("options", [["--rate-limit", 10], ["--ring-size", "4K"]])
def test_lost_reports_are_warned_of_once(wire, options):
    sampler = wire.psamp("run", "a0", *selects("all"), "-e", "file:out.ipfix", "--stats-interval", "50ms", *options)
    for _ in range(2):
        sampler.pause()
        send("b0", numbered(200))
        sampler.resume()
        sampler.await_message("too little")
    assert len(re.findall("collectors now count too little.*budget=", sampler.stop().stderr)) == 1
