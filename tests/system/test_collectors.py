"""Stock collectors must show 100 times what was reported at 1 in 100."""
import collections
import csv
import ipaddress
import pathlib
import re
import signal

import pytest

import ipfix
from lab import psamp, run, send, sequences, wait_for
from packets import ether, ipv4, ipv6, udp, write_pcap

SOURCES = ["192.0.2.1", "2001:db8::1"]
FRAMES = [ether(make(udp(bytes(18 + number % 700)), src=source))
          for make, source in zip((ipv4, ipv6), SOURCES) for number in range(10_000)]


def udp_queues():
    """{port: bytes waiting}"""
    rows = [line.split() for line in pathlib.Path("/proc/thread-self/net/udp").read_text()
            .splitlines()[1:]]
    return {int(row[1].split(":")[1], 16): int(row[4].split(":")[1], 16) for row in rows}


def add_up(rows):
    totals = collections.defaultdict(lambda: (0, 0))
    for source, packets, octets in rows:
        known = totals[source.strip()]
        totals[source.strip()] = (known[0] + int(packets), known[1] + int(octets))
    return dict(totals)


def run_fastnetmon(lab, settings, port):
    """Returns the process, which logs each packet that it is told of."""
    pathlib.Path("networks").write_text("198.51.100.0/24\n")
    pathlib.Path("fastnetmon.conf").write_text(
        "dump_all_traffic = on\nenable_ban = off\nenable_api = off\nprometheus = off\nnetworks_list_path = networks\n"
        "cli_stats_file_path = stats\ncli_stats_ipv6_file_path = stats6\nmonitor_local_ip_addresses = off\n" + settings)
    process = lab.start("fastnetmon", "--configuration_file", "fastnetmon.conf", "--log_to_console",
                        "--disable_pid_logic",
                        "--log_file", "fastnetmon.log")
    wait_for(lambda: port in udp_queues(), "FastNetMon to listen")
    return process


def fastnetmon_totals(process):
    rows = re.findall(r" (\S+):\d+ > \S+ protocol: .* packets: (\d+) size: (\d+) bytes .*sample ratio: (\d+)",
                      process.stdout)
    return add_up((str(ipaddress.ip_address(source)), int(packets) * int(rate), int(size) * int(rate))
                  for source, packets, size, rate in rows)


def nfacctd_totals():
    path = pathlib.Path("pm.csv")
    text = path.read_text() if path.exists() else ""
    return add_up((row["SRC_IP"], row["PACKETS"], row["BYTES"])
                  for row in csv.DictReader(text[:text.rfind("\n")].splitlines())
                  if row["SRC_IP"] in SOURCES)


def nfacctd_shows(expected):
    """Its core may hold the last record back until another comes."""
    psamp("replay", write_pcap("nudge.pcap", [ether(ipv4(udp(), src="203.0.113.1"))]),
          "-s", "count 1/1", "--domain", 99, "-e", "127.0.0.1:2100")
    return nfacctd_totals() == expected


@pytest.mark.parametrize("sequence", [
    "count 1/100", "nofn 1/100", "random 1/100", "match proto=udp | count 1/10 | random 1/10",
    "hash bob 1/100 init=5 size=32 digest"])
def test_nfdump_and_nfacctd_scale_by_100(wire, tmp_path, sequence):
    (tmp_path / "flows").mkdir()
    (tmp_path / "pm.conf").write_text(
        "daemonize: false\nnfacctd_ip: 127.0.0.1\nnfacctd_port: 2100\nnfacctd_renormalize: true\n"
        "plugins: print\naggregate: src_host\nprint_output: csv\nprint_output_file: pm.csv\n"
        "print_output_file_append: true\nprint_refresh_time: 1\n")
    nfcapd = wire.start("nfcapd", "-b", "127.0.0.1", "-p", 2055, "-w", "flows")
    nfacctd = wire.start("nfacctd", "-f", "pm.conf").await_message("waiting for NetFlow")
    try:
        wait_for(lambda: {2055, 2100} <= set(udp_queues()))
        own = ipfix.Collector()
        sampler = wire.psamp("run", "a0", "-d", "in", "-s", sequence, "-e", "127.0.0.1:2055",
                             "-e", "127.0.0.1:2100", "-e", own.url, "--template-interval", "50ms")
        send("b0", FRAMES)
        assert sequences()[0]["observed"] == len(FRAMES)
        sampler.stop()
        expected = add_up((str(ipaddress.ip_address(report.bytes(8 if 8 in report else 27))), 100,
                           100 * report[1]) for report in own.reports())
        assert sorted(expected) == SOURCES
        if sequence == "count 1/100":
            assert [packets for packets, _ in expected.values()] == [10_000, 10_000]
        wait_for(lambda: nfacctd_shows(expected), f"nfacctd to show {expected}")
    finally:
        nfacctd.stop(signal.SIGINT, None)
    assert "malformed" not in nfacctd.stderr

    wait_for(lambda: not udp_queues()[2055])
    nfcapd.stop()
    shown = run("nfdump", "-R", "flows", "-q", "-N", "-6", "-o", "fmt:%sa|%pkt|%byt").stdout
    assert add_up(line.split("|") for line in shown.splitlines()) == expected
    ipfix.assert_tools_read(own)
