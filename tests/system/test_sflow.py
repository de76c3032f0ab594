# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The export of sFlow version 5."""
import csv
import itertools
import json
import pathlib
import random
import signal
import socket

import pytest

import ipfix
from collectors import export_stats_in_status, is_listening
from lab import ip, open_tun, psamp, refusal, run, selects, send, sequences, veth, wait_for
from packets import SENDER, ether, ipv4, ipv6, mixture, numbered, udp, write_pcap
from sflow import COUNTERS, DISCARD, THIS_HOST, UNKNOWN, Collector
from test_collectors import add_up, fastnetmon_totals, run_fastnetmon, udp_queues
from test_drops import HOST, frame as routed_frame, furnish

index = socket.if_nametoindex


def assert_pools_follow_rates(samples):
    for _, group in itertools.groupby(sorted(samples, key=source_of), source_of):
        group = list(group)
        assert [sample.pool for sample in group] == [total % 2**32
                                                     for total in itertools.accumulate(sample.rate for sample in group)]


def source_of(sample):
    return sample.sub_agent, sample.source


def tshark(collector, *options):
    write_pcap("sflow.pcap", [ether(ipv4(udp(data, dport=6343))) for data in collector.update().messages])
    return run("tshark", "-n", "-r", "sflow.pcap", "--disable-protocol", "ipv6", "-o", "sflow.enable_dissection:false",
               *options).stdout


@pytest.mark.parametrize("seed", range(12))
def test_any_export_decodes_to_the_packets_that_ipfix_reports(lab, seed):
    chance = random.Random(seed)
    collector, frames = Collector(chance.choice(["127.0.0.1", "::1"])), mixture(400, seed)
    snaplen, limit = chance.choice([0, 1, 42, 127, 128, 900]), chance.choice([None, 1200, 9000])
    stages = chance.sample(["all", "count 1/7", "filter udp | random 1/3", "match ipv=6 | nofn 1/4",
                            "hash crc 1/5 init=1",
                            "size threshold=700", "hold 1/9", "count 2/3"], 3)
    psamp("replay", write_pcap("in.pcap", frames), *selects(*stages), "--snaplen", snaplen, "-e", collector.url,
          "-e", "file:out.ipfix", *("--message-size", limit) * bool(limit))
    samples, reports = collector.samples(), ipfix.read_file("out.ipfix").reports()
    assert max(map(len, collector.messages)) <= (limit or 1400) and {sample.agent for sample in samples} == {
        collector.socket.getsockname()[0]}
    expected = [(report.domain, report[34], 1, len(frame) + 4, 4, frame[:snaplen])
                for report in reports for frame in [frames[report[152] % 10**8]]]
    assert sorted((sample.sub_agent, sample.rate, sample.protocol, sample.length, sample.stripped, sample.header)
                  for sample in samples) == sorted(expected) != []
    assert_pools_follow_rates(samples)
    assert not any(sample.drops for sample in samples)


def test_whole_rates_add_up_to_the_true_ones_and_the_pool_wraps(lab):
    collector = Collector()
    frames = [ether(ipv4(udp(bytes(672))))] * 5000
    psamp("replay", write_pcap("in.pcap", frames), "-s", "size threshold=1000", "--seed", 1, "-e", collector.url)
    samples = collector.samples()
    assert abs(sum(sample.rate for sample in samples) - len(samples) / 0.7) < 1
    collector = Collector()
    psamp("replay", write_pcap("same.pcap", frames[:2000], times=[10**18] * 2000), "-s",
          "time interval=1ms space=2999999ms",
          "-e", collector.url)
    assert collector.samples()[-1].pool == 2000 * 3_000_000 - 2**32


@pytest.mark.kernel
def test_a_router_gives_interfaces_and_the_switch_router_and_gateway_records(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    pathlib.Path("as.txt").write_text("192.0.2.0/24 64500\n10.0.0.0/8 64501\n")
    ip("route add 10.7.0.0/16 via 10.0.1.2")
    collector = Collector()
    with open_tun("tun0") as tun:
        sampler = lab.psamp("run", "a0", "out0", "tun0", "-s", "match dport=7", "--as-table", "as.txt", "-e",
                            collector.url, "--agent-address", "2001:db8::99")
        send("b0", [routed_frame("10.7.0.1", 7), routed_frame(dport=7),
                    ether(ipv4(udp(dport=7), src="1.1.1.1"), tags=[(0x8100, 0x6005)])])
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"", ("10.0.1.2", 7))
        tun.write(packet := ipv6(udp(dport=7)))
        sampler.stop()
    forwarded, left, local, tagged, own, raw = collector.samples()
    a0, out0 = index("a0"), index("out0")
    assert [(sample.source, sample.input, sample.output) for sample in (forwarded, left, local, tagged, own)] == [
        (a0, a0, out0), (out0, a0, out0), (a0, a0, THIS_HOST), (a0, a0, 0), (out0, THIS_HOST, out0)]
    assert (forwarded.next_hop, forwarded.gateway) == ("10.0.1.2", ("10.0.1.2", 0, 64500, 0, [(2, [64501])], [], 0))
    assert tagged.switch == (5, 3, 0, 0) and not {"next_hop", "gateway"} & set(vars(tagged))
    assert (raw.protocol, raw.length, raw.stripped, raw.header, raw.agent) == (12, len(packet), 0, packet,
                                                                               "2001:db8::99")
    assert forwarded.header[:12] == HOST + SENDER


def test_tshark_decodes_every_field(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    pathlib.Path("as.txt").write_text("192.0.2.0/24 64500\n10.0.0.0/8 64501\n")
    collector = Collector()
    sampler = lab.psamp("run", "a0", "-d", "in", "-s", "match dport=7 | count 1/2", "--as-table", "as.txt", "-e",
                        collector.url)
    send("b0", [ether(routed_frame("10.0.1.2", 7)[14:], tags=[(0x8100, 0)], destination=HOST)] * 2)
    sampler.stop()
    text = tshark(collector, "-V")
    # Wireshark 4.0 does not know the record with the interface's name, and skips it.
    assert "Malformed" not in text and "Expert Info" not in text, text
    assert text.count("Format: Unknown") == text.count("Format: Unknown (1005)"), text
    for line in ("Sampling rate: 1 out of 2 packets", "Sample pool: 2 total packets", "Frame Length: 80",
                 "Next hop: 10.0.1.2",
                 "AS Source: 64500", "AS Destination: 64501", "Extended switch data", "Interface Speed: 10000000000",
                 "Input Packets: 2", "Next hop destination mask: 24"):
        assert line in text, text


@pytest.mark.kernel
def test_counter_samples_equal_ip_link_and_are_staggered(wire):
    ip("link add far index 16777300 up type veth peer name near", "link set near up", "link set a0 promisc on")
    collector = Collector()
    sampler = wire.psamp("run", "a0", "b0", "far", *selects("all", "random 1/9"), "-e", collector.url,
                         "--stats-interval", "400ms")
    wait_for(lambda: "state UP" in ip("link show near"))
    wait_for(lambda: sum(sample.number == 2 for sample in collector.samples(COUNTERS)) == 3)
    assert len({sample.datagram for sample in collector.samples(COUNTERS)[:3]}) > 1
    send("b0", mixture(50))
    send("near", numbered(3))
    sampler.stop()
    assert {(sample.source, sample.input) for sample in collector.samples()} >= {(16777300, 16777300)}
    for name in ("a0", "b0", "far"):
        [link] = json.loads(run("ip", "-s", "-j", "link", "show", name).stdout)
        rx, tx = link["stats64"]["rx"], link["stats64"]["tx"]
        last = vars([sample for sample in collector.samples(COUNTERS) if sample.source == link["ifindex"]][-1])
        assert last == last | dict(
            name=name, sub_agent=1, index=link["ifindex"], type=6, speed=10**10, direction=1, status=3,
            promiscuous=name == "a0",
            in_octets=rx["bytes"], in_unicast=rx["packets"] - rx["multicast"], in_multicast=rx["multicast"],
            in_discards=rx["dropped"], in_errors=rx["errors"], out_octets=tx["bytes"], out_unicast=tx["packets"],
            out_discards=tx["dropped"], out_errors=tx["errors"],
            **dict.fromkeys(["in_broadcast", "in_unknown", "out_multicast", "out_broadcast"], UNKNOWN))


def test_the_pool_and_the_drops_count_what_is_lost_and_go_on_across_a_reload(wire):
    collector, config = Collector(), pathlib.Path("psamp.yaml")
    config.write_text("select: filter udp | count 1/2\n")
    sampler = wire.psamp("run", "a0", "--config", config, "--ring-size", "16K", "-e", collector.url, "--rate-limit", 50)
    sampler.pause()
    send("b0", numbered(1000) + [ether(bytes(46), 0x806)] * 500)
    sampler.resume()
    wait_for(lambda: len(collector.samples()) >= 50)
    config.write_text("select: filter udp | count 1/5\nrate-limit: 1000\n")
    assert sampler.reload()
    wait_for(lambda: send("a0", numbered(5)) or collector.samples()[-1].rate == 5)
    counted = wait_for(lambda: (found := export_stats_in_status(collector.url))["delivered"] == len(collector.samples())
                       and found["selected"] == sum(found.values()) - found["selected"] and found)
    last = collector.samples()[-1]
    assert counted["lost_ring_full"] > 300 and counted["lost_rate_limit"] > 10
    assert last.drops + last.number <= counted["selected"] and last.drops >= counted["lost_ring_full"]
    assert last.pool == 1000 + 5 * (last.drops + last.number - 500)


@pytest.mark.kernel
def test_the_drop_hook_sends_notifications_in_datagrams_of_their_own(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    pathlib.Path("psamp.yaml").write_text("direction: in\nobserve:\n- {interfaces: a0, select: all}\n"
                                          "- {interfaces: a0, select: all, hook: drop}\n")
    collector = Collector()
    sampler = lab.psamp("run", "--config", "psamp.yaml", "-e", collector.url)
    frames = [routed_frame(), routed_frame(dport=8), routed_frame("10.0.1.2", ttl=1)]
    send("b0", frames)
    sampler.stop()
    assert [(sample.header, sample.reason, sample.linux_reason, sample.input, sample.drops)
            for sample in collector.samples(DISCARD) if sample.header in frames] == [
        (frame, reason, name, index("a0"), 0)
        for frame, reason, name in zip(frames, (258, 3, 257), ("NETFILTER_DROP", "NO_SOCKET", "IP_INHDR"))]
    assert [sample.header for sample in collector.samples()] == frames


def test_a_background_export_is_not_reported_itself_waits_for_a_route_and_keeps_its_agent_address(wire):
    far = wire.host()
    veth("up0", "up1", far)
    far.ip("address add 10.0.0.2/24 dev up1")
    with far:
        collector = Collector("10.0.0.2", 6343)
    psamp("attach", "a0", "up0", "-s", "match proto=udp", "-e", "sflow://10.0.0.2", "--max-delay", "1h", "--reconnect",
          "100ms")
    for source in ("10.0.0.1", "10.0.0.3"):
        ip("address flush dev up0", f"address add {source}/24 dev up0")
        collector.numbers, collector.follows, before = {}, lambda *_: None, len(collector.samples())
        wait_for(lambda: send("b0", numbered(1)) or len(collector.samples()) > before)
    assert {(sample.agent, sample.source) for sample in collector.samples()} == {("10.0.0.1", index("a0"))}
    assert wait_for(lambda: sum(entry["lost_own_traffic"] for entry in sequences()))


@pytest.mark.parametrize("option", [("--fields", "ipTTL"), ("--profile", "strict"), ("--section", "ip"),
                                    ("--template-interval", "1s"),
                                    ("--common", "protocolIdentifier"), ("--max-delay", "5s")],
                         ids=lambda option: option[0])
def test_an_option_that_means_nothing_in_sflow_says_so(option):
    assert f"{option[0]} has no effect" in (warning := psamp("check", "lo", "-e", "sflow://127.0.0.1", *option).stderr)
    assert "sFlow" in warning


def test_misuse():
    assert "not an address" in refusal("check", "--agent-address", "host", status=2)
    assert "does not collect" in refusal("collect", "sflow://127.0.0.1", status=2)
    assert "lower --snaplen" in refusal("check", "-e", "sflow://127.0.0.1", "--snaplen", 1400)


SOURCES = {"192.0.2.1": 10, "2001:db8::1": 10, "192.0.2.2": 100}
TWO_RATES = selects("match src=192.0.2.1,2001:db8::1 | random 1/10", "match src=192.0.2.2 | count 1/100")
TRAFFIC = [ether((ipv6 if ":" in source else ipv4)(udp(bytes(18 + number % 700)), src=source))
           for number in range(2000) for source in SOURCES]


def sfacctd_totals():
    text = pathlib.Path("pm.csv").read_text() if pathlib.Path("pm.csv").exists() else ""
    return add_up((row["SRC_IP"], row["PACKETS"], row["BYTES"])
                  for row in csv.DictReader(text[:text.rfind("\n")].splitlines())
                  if row["SRC_IP"] in SOURCES)


def expected_totals():
    return add_up((source, rate, rate * (report[312] + 4)) for report in ipfix.read_file("out.ipfix").reports()
                  for source, rate in SOURCES.items()
                  if socket.inet_pton(socket.AF_INET6 if ":" in source
                                      else socket.AF_INET, source) in report.bytes(315))


def test_fastnetmon_scales_by_two_rates(lab):
    log = run_fastnetmon(lab, "sflow = on\nsflow_host = 127.0.0.1\nsflow_port = 6343\n", 6343)
    psamp("replay", write_pcap("in.pcap", TRAFFIC), *TWO_RATES, "-e", "sflow://127.0.0.1", "-e", "file:out.ipfix")
    wait_for(lambda: fastnetmon_totals(log) == expected_totals(), "FastNetMon's totals")


def test_sfcapd_and_sfacctd_scale_by_two_rates(wire, tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "pm.conf").write_text(
        "daemonize: false\nsfacctd_ip: 127.0.0.1\nsfacctd_port: 6344\nsfacctd_renormalize: true\nplugins: print\n"
        "aggregate: src_host\nprint_output: csv\nprint_output_file: pm.csv\nprint_output_file_append: true\n"
        "print_refresh_time: 1\n")
    sfcapd = wire.start("sfcapd", "-b", "127.0.0.1", "-p", 6343, "-w", "flows")
    sfacctd = wire.start("sfacctd", "-f", "pm.conf").await_message("waiting for sFlow")
    try:
        wait_for(lambda: is_listening(6343))
        sampler = wire.psamp("run", "a0", "-d", "in", *TWO_RATES, "-e", "sflow://127.0.0.1", "-e",
                             "sflow://127.0.0.1:6344",
                             "-e", "file:out.ipfix", "--stats-interval", "100ms")
        send("b0", TRAFFIC)
        sampler.stop()
        write_pcap("nudge.pcap", [ether(ipv4(udp(), src="203.0.113.1"))])
        wait_for(lambda: psamp("replay", "nudge.pcap", "-s", "all", "--domain", 99, "-e", "sflow://127.0.0.1:6344")
                 and sfacctd_totals() == expected_totals(), "sfacctd's totals")
        wait_for(lambda: not udp_queues()[6343])
    finally:
        sfacctd.stop(signal.SIGINT, None)
    sfcapd.stop(signal.SIGINT, None)
    rows = run("nfdump", "-R", "flows", "-q", "-N", "-6", "-o", "fmt:%sa,%pkt,%byt").stdout.splitlines()
    assert add_up(row.split(",") for row in rows) == expected_totals() and len(expected_totals()) == 3
