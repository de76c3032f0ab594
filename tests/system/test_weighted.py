# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""size and hold: each report's probability, and estimates from them."""
import collections
import json
import math
import random
import statistics
import struct

import pytest

import ipfix
from lab import DATA, PLAIN_PSAMP, psamp, run, send, sequences
from packets import EPOCH, ether, ipv4, numbered, udp, write_pcap
from replaying import replay

FIELDS = ("--fields",
          "sourceIPv4Address,sourceIPv6Address,destinationIPv4Address,destinationIPv6Address,protocolIdentifier,"
          "sourceTransportPort,destinationTransportPort,ipTotalLength,samplingProbability")


def probability(report):
    return struct.unpack("!d", report.bytes(311))[0]


def flows(ports):
    return [ether(ipv4(udp(sport=port))) for port in ports]


def test_size_reports_each_packets_probability(here):
    stream = replay(numbered(4000, size=114) + numbered(2000, size=414) + numbered(10, size=1514),
                    "-s", "count 1/2 | size threshold=1000", "--seed", 1)
    counts = collections.Counter((report[1], probability(report), report[34]) for report in stream.reports())
    assert counts == {
        (100, 0.05, 20): pytest.approx(200, abs=45),
        (400, 0.2, 5): pytest.approx(400, abs=50),
        (1500, 0.5, 2): 5}
    assert not stream.options(ipfix.RATE) and stream.options(ipfix.ALGORITHM)[1].numbers(but=(302, 335)) == [
        (304, 65534)]
    found = json.loads(psamp("collect", "replayed.ipfix", "--summary", "--format", "json").stdout)["sequences"][0]
    assert found["bytes"]["estimate"] == round(sum(report[1] / probability(report) for report in stream.reports()))
    assert found["configured_fraction"] is None
    ipfix.assert_tools_read(stream)


@pytest.mark.parametrize("octets", [130, 700, 999])
def test_size_at_a_rate_that_is_no_whole_number(here, octets):
    reports = replay(numbered(6000, size=octets + 14), "-s", "size threshold=1000", "--seed", 1).reports()
    assert {probability(report) for report in reports} == {octets / 1000}
    assert len(reports) == pytest.approx(6 * octets, abs=4 * math.sqrt(6 * octets * (1 - octets / 1000)))
    found = json.loads(psamp("collect", "replayed.ipfix", "--summary", "--format", "json").stdout)["sequences"][0]
    assert found["packets"]["estimate"] == round(len(reports) * 1000 / octets)


def test_hold_keeps_a_flow_until_it_pauses(here):
    times = [EPOCH * 10**9 + 10**6 * (index + 2000 * (index >= 5000)) for index in range(10_000)]
    reports = replay(flows(list(range(100)) * 100), "-s", "hold 1/10 timeout=1s", "--seed", 1, times=times).reports()
    for port in range(100):
        for half, end in ((0, 4900), (1, 11900)):
            own = [(report[152] % 10**8, probability(report)) for report in reports
                   if report[7] == port and (report[152] % 10**8 > 6000) == half]
            assert not own or own == [
                (time, 1 if time > own[0][0] else 0.1) for time in range(own[0][0], end + port + 1, 100)]
    assert len(reports) > 7500


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_hold_counts_evictions(wire, hook):
    psamp("attach", "a0", "-d", "in", "--hook", hook, "-s", "hold 1/1 flows=8", "-s", "hold 1/1", "-s",
          "size threshold=46")
    send("b0", flows(range(500)))
    assert [(found["selected"], found["evictions"]) for found in sequences()] == [([500], 492), ([500], 0), ([500], 0)]


def estimates(path, stage, seed):
    """{flow: [packets, bytes]}, and the number of reports."""
    stream, sums = ipfix.Stream(), collections.defaultdict(lambda: [0, 0])
    stream.add_bytes(run(PLAIN_PSAMP, "replay", path, "-s", f"match ipv=4,6 | {stage}", "--seed", seed, *FIELDS,
                         "-e", "file:-", text=False).stdout)
    for report in stream.reports():
        flow = sums[tuple(report.fields[1:-2])]
        flow[0] += 1 / probability(report)
        flow[1] += report[224] / probability(report)
    return sums, len(stream.reports())


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True], ids=["made", "real"])
@pytest.mark.parametrize("stage", ["size threshold=10000", "hold 1/100"])
def test_estimates_are_unbiased_and_as_good_as_theory_says(here, stage, real):
    path, chance, seeds = DATA / "captures/large-example.pcap", random.Random(1), range(100)
    if real and not path.exists():
        pytest.skip("the public test data is not there")
    if not real:
        path = write_pcap("made.pcap", [ether(ipv4(udp(bytes(chance.choice([20, 20, 20, 1400])), sport=int(
            2000 ** chance.random())))) for _ in range(2000)])
    truth = estimates(path, "count 1/1", 0)[0]
    largest = sorted(truth, key=lambda flow: -truth[flow][0])[:5]
    runs = [estimates(path, stage, seed) for seed in seeds]
    fraction = statistics.mean(count for _, count in runs) / sum(packets for packets, _ in truth.values())
    uniform = [estimates(path, f"random {fraction:.6f}", seed) for seed in seeds]

    def total_errors(results, index):
        return [
            sum(flow[index] for flow in sums.values()) / sum(flow[index] for flow in truth.values()) - 1
            for sums, _ in results]

    def error(results):
        errors = total_errors(results, 1) if stage.startswith("size") else [
            sums[flow][0] / truth[flow][0] - 1 for sums, _ in results for flow in largest]
        return math.sqrt(statistics.mean(value**2 for value in errors))

    for errors in (total_errors(runs, 0), total_errors(runs, 1)):
        assert abs(statistics.mean(errors)) < 3.5 * statistics.stdev(errors) / math.sqrt(len(errors))
    print(f"{stage}: 1 in {1 / fraction:.1f}, error {error(runs):.4f}, random's {error(uniform):.4f}")
    # hold misses a geometric number of a flow's packets, whose deviation is 1/p.
    bound = error(uniform) if stage.startswith("size") else 1.2 * math.sqrt(
        statistics.mean((100 / truth[flow][0])**2 for flow in largest))
    assert error(runs) < bound
