# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Packets that Linux takes through a hook twice, or that no netdev carries."""
import ipaddress
import socket
import struct

import pytest

import ipfix
from lab import ROOT, Sniffer, ip, one_cpu, psamp, run, selects, send, sequences, veth, wait_for
from packets import NOBODY, SENDER, ether, ipv4, ipv6, numbered, udp

ALL = ("-s", "count 1/1")
RARE = ("-s", "random 1/1000000")


def observed():
    return [found["observed"] for found in sequences()]


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp-generic"])
def test_the_hosts_own_broadcasts_and_multicasts_do_not_come_in(wire, hook):
    wire.home.address("a0", "10.0.0.1/24 brd +", "fd00::1/64")
    index = socket.if_nametoindex("a0")
    sampler = wire.psamp("run", "a0", "-d", "in", "--hook", hook, *ALL)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as four, \
            socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as six:
        four.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        four.setsockopt(socket.SOL_IP, socket.IP_MULTICAST_IF, socket.inet_aton("10.0.0.1"))
        for sender, port, targets in ((four, 9, [("10.0.0.255", 9), ("224.0.0.1", 9)]),
                                      (six, 10, [("ff02::1", 10, 0, index)])):
            sender.bind(("", port))
            for target in targets:
                sender.sendto(b"hello" * 8, target)
                assert hook != "tc" or sender.recv(99) == b"hello" * 8
    send("b0", numbered(1))
    assert observed() == [1]
    assert sampler.stop().stdout.count("\n") == 1 and "192.0.2.1:1024 > 198.51.100.2:9" in sampler.stdout


@pytest.mark.parametrize("direction, copies", [((), 1), (("-d", "out"), 1), (("-d", "both"), 2)])
def test_a_packet_on_lo_is_one_packet_unless_both_ways_are_asked_for(wire, direction, copies):
    psamp("attach", "lo", "-s", "match dport=7", *direction)
    exporter = wire.psamp("export")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 7))
        for _ in range(10):
            server.sendto(b"x", ("127.0.0.1", 7))
    assert exporter.stop().stdout.count("\n") == 10 * copies


@pytest.mark.parametrize("file", ["deploy/psamp.yaml", "deploy/kubernetes/psamp.yaml"])
def test_the_shipped_configurations_count_a_routed_packet_once(wire, file):
    veth("eth0", "far0")
    veth("eth1", "far1")
    ip(f"link set eth0 address {NOBODY.hex(':')}", "address add 192.0.2.9/24 dev eth0",
       "address add 198.51.100.9/24 dev eth1", f"neighbor add 198.51.100.2 lladdr {SENDER.hex(':')} dev eth1")
    wire.home.sysctl("ipv4/ip_forward", 1)
    collector, routed = ipfix.Collector(), Sniffer("far1")
    sampler = wire.psamp("run", "--config", ROOT / file, "-s", "match dport=9", "-e", collector.url)
    send("far0", numbered(20))
    sampler.stop()
    assert len(routed.frames()) == len(collector.reports()) == 20


@pytest.mark.kernel
@pytest.mark.parametrize("sequence", [ALL, RARE], ids=["selected", "passed over"])
def test_a_packet_that_is_shaped_on_an_ifb_leaves_once(wire, sequence):
    ip("link add ifb9 up type ifb")
    run("tc", "-batch", "-", input="qdisc add dev a0 clsact\n"
        "filter add dev a0 egress prio 9 u32 match u32 0 0 action mirred egress redirect dev ifb9\n")
    wire.psamp("run", "a0", "-d", "out", *sequence)
    arrivals = Sniffer("b0")
    send("a0", numbered(10))
    wait_for(lambda: len(arrivals.frames()) == 10)
    assert observed() == [10]


@pytest.mark.vm
@pytest.mark.parametrize("sequence", [ALL, RARE], ids=["selected", "passed over"])
def test_a_packet_that_srv6_decapsulates_comes_in_once(wire, sequence):
    ip(f"link set a0 address {NOBODY.hex(':')}")
    wire.home.address("a0", "fd00::1/64")
    for netdev in ("all", "a0"):
        wire.home.sysctl(f"ipv6/conf/{netdev}/seg6_enabled", 1)
    wire.psamp("run", "a0", "-d", "in", *sequence)
    header = struct.pack("!BBBBBBH", 41, 2, 4, 0, 0, 0, 0) + ipaddress.ip_address("fd00::1").packed
    inner = ipv6(struct.pack("!BBHHH", 128, 0, 0, 1, 1) + bytes(40), 58, dst="fd00::1")
    passes = Sniffer("a0", 0x86dd)
    with one_cpu():
        send("b0", [ether(ipv6(header + inner, 43, dst="fd00::1"))] * 10)
    wait_for(lambda: len(passes.frames()) == 20)
    assert observed() == [10]


@pytest.mark.vm
def test_a_vrf_is_warned_of_with_its_members(wire):
    ip("link add blue up type vrf table 10", "link set a0 master blue")
    assert "blue is a VRF" in (said := psamp("attach", "blue", *ALL).stderr) and "(a0)" in said


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_no_report_has_more_octets_than_its_frame(wire, hook):
    plain = ether(ipv4(udp(bytes(22))))
    pseudowires = [ether(bytes.fromhex("00064140" + mac) + plain[6:], 0x8847)
                   for mac in ("48df37112233", "45df37112233", "6c3b6b112233")]
    overstated = [plain[:16] + b"\xff\xff" + plain[18:], (six := ether(ipv6(udp())))[:18] + b"\x40\0" + six[20:]]
    sampler = wire.psamp("run", "a0", "-d", "in", "--hook", hook, *selects("count 1/1"), "-e", "file:out.ipfix")
    send("b0", pseudowires + overstated)
    sampler.stop()
    reports = ipfix.read_file("out.ipfix").reports()
    assert [(report[352], 8 in report or 27 in report) for report in reports[:3]] == [(82, False)] * 3
    assert [report[1] for report in reports[3:]] == [len(frame) - 14 for frame in overstated]
