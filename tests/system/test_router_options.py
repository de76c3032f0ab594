# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What a router's operator sets and asks for: added fields, VRFs, mirror ports and the export's source."""
import json
import pathlib
import signal
import struct

import pytest

import ipfix
import test_router
from collectors import Listener
from lab import ip, psamp, refusal, run, selects, send, sequences, status, veth, wait_for
from packets import AH, ESP, ether, ipv4, ipv6, numbered, udp, write_pcap
from replaying import replay
from test_collectors import FRAMES, add_up, fastnetmon_totals, run_fastnetmon
from test_devices import pair
from test_docs import ROOT, blocks

router = test_router.router
PREFIXES = "sourceIPv4PrefixLength,destinationIPv4PrefixLength,sourceIPv6PrefixLength,destinationIPv6PrefixLength"


def values(report, *elements):
    return tuple(report[element] if element in report else None for element in elements)


@pytest.mark.parametrize("profile", ["compat", "strict"])
def test_a_plus_adds_fields_to_the_profile(here, profile):
    def elements(*options):
        return replay(numbered(1), "-s", "digest bob", "--profile", profile, *options).reports()[0].elements
    usual = elements()
    assert elements("--fields", "+ipTTL,observationTimeMicroseconds", "--fields", "+udpMessageLength") == [
        *usual[:-2], 192, 205, *usual[-2:]]
    assert set(elements("--fields", "+ipHeaderPacketSection")) == {*usual[:-1], 313}
    pathlib.Path("psamp.yaml").write_text(psamp("check", "--fields", "+ipttl").stdout)
    assert 192 in elements("--config", "psamp.yaml") and "no field" in refusal("check", "--fields", "+", status=2)


@pytest.mark.kernel
def test_default_reports_have_the_route_and_prefix_lengths_can_be_added(router):
    pathlib.Path("as.txt").write_text("172.16.0.0/12 64501\n")
    sampler = router.psamp("run", "in0", "-d", "in", "-s", "match dport=9", "--as-table", "as.txt", "-e",
                           "file:out.ipfix",
                           "--fields", f"+{PREFIXES},ingressVRFID,egressVRFID,VRFname")
    router.send(test_router.PACKETS[name] for name in ("gateway", "gateway6", "lost"))
    sampler.stop()
    stream, out0 = ipfix.read_file("out.ipfix"), json.loads(run("ip", "-j", "link", "show",
                                                                "out0").stdout)[0]["ifindex"]
    assert [values(report, 14, 15, 17, 9, 13, 29, 30, 234, 235, 236) for report in stream.reports()] == [
        (out0, 0xc0000281, 64501, 25, 12, None, None, 0, 0, None), (out0, None, None, None, None, 64, 16, 0, 0, None),
        (0, None, None, 24, None, None, None, 0, None, None)]
    ipfix.assert_tools_read(stream)


@pytest.mark.vm
def test_routes_and_fields_inside_a_vrf(router):
    ip("link add blue up type vrf table 1000", "link add red up type vrf table 7", "link set out1 master red",
       "route add unreachable default metric 9999 table 1000", "rule add pref 2000 lookup local", "rule del pref 0")
    sampler = router.psamp("run", "in0", "-d", "in", "-e", "file:out.ipfix", "--fields",
                           f"+{PREFIXES},ingressVRFID,VRFname",
                           *selects("match route=local dport=9", "match route=forward", "match route=none"))
    ip("link set in0 master blue", "route add 172.16.0.0/20 via 10.0.0.9 vrf blue", "address add 10.5.0.1/32 dev blue")
    router.home.address("in0", "fd00::1/64")
    wait_for(lambda: run("bpftool", "map", "lookup", "pinned", "/sys/fs/bpf/psamp/default/local", "key", "hex", *(
        struct.pack("II", 160, 256 + 6) + b"\xfd" + bytes(14) + b"\1").hex(" ").split(), status=None).returncode == 0)
    router.send([("10.0.0.2", to) for to in ("10.0.0.1", "10.5.0.1", "10.0.0.255", "172.16.0.5", "10.0.2.1")]
                + [("fd00::2", "fd00::1")])
    sampler.stop()
    reports = sorted((report for report in ipfix.read_file("out.ipfix").reports() if report[11] == 9),
                     key=lambda report: report[7])
    found = [report.domain for report in reports]
    assert found == [1, 1, 1, 2, 3, 1], found
    assert values(reports[3], 9, 13, 234) == (24, 20, 1000) and reports[3].bytes(236) == b"blue"


def extension(following, rest=bytes(6)):
    return bytes([following, 0]) + rest


def test_the_spi_and_the_extension_headers(here):
    esp, ah = struct.pack("!II", 0x1234, 1) + bytes(16), struct.pack("!BBHII", ESP, 1, 0, 0x77, 1)
    cases = [
        (ipv4(esp, ESP), 0x1234, None), (ipv4(ah + esp, AH), 0x77, None), (ipv4(udp(esp, 4500, 4500)), 0x1234, None),
        (ipv4(udp(bytes(4) + esp, 4500, 4500)), None, None), (ipv4(esp, ESP, fragment=9), None, None),
        (ipv6(udp()), None, 0),
        (ipv6(extension(43) + extension(60) + extension(17) + udp(), 0), None, 0b100011),
        (ipv6(extension(AH, b"\0\1\0\0\0\1") + ah + esp, 44), 0x77, 0x6010),
        (ipv6(extension(ESP, b"\0\x08\0\0\0\1") + esp, 44), None, 0x40), (ipv6(extension(59), 60), None, 0b101)]
    frames = [ether(packet) for packet, *_ in cases]
    stream = replay(frames, "-s", "all", "--fields",
                    f"IPSecSPI,ipv6ExtensionHeaders,ipv6ExtensionHeadersFull,{PREFIXES}")
    assert [values(report, 295, 64, 515, 9) for report in stream.reports()] == [(spi, bits, bits, None)
                                                                                for _, spi, bits in cases]
    shown = run("tshark", "-r", write_pcap("in.pcap", frames[:3]), "-T", "fields", "-e", "ah.spi", "-e",
                "esp.spi").stdout
    assert [int(line.split()[0], 16) for line in shown.splitlines()] == [spi for _, spi, _ in cases[:3]]


def promiscuity(netdev):
    return json.loads(run("ip", "-d", "-j", "link", "show", netdev).stdout)[0]["promiscuity"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_promiscuous_mode_holds_while_the_exporter_runs(wire, number):
    config = pathlib.Path("psamp.yaml")
    config.write_text("promiscuous: true\n")
    sampler = wire.psamp("run", "a*", "--config", config)
    veth("a1", "b1")
    wait_for(lambda: [promiscuity(name) for name in ("a0", "a1", "b1")] == [1, 1, 0])
    for wanted in (False, True):
        config.write_text(f"promiscuous: {wanted}\n")
        wait_for(lambda: sampler.reload() and promiscuity("a0") == wanted)
    sampler.stop(number, None)
    assert promiscuity("a0") == promiscuity("a1") == 0


def test_the_export_leaves_from_the_chosen_address_and_interface(lab):
    far = pair(lab)
    veth("a1", "b1", far)
    ip("address add 10.7.0.1/32 dev lo", "address add 10.8.0.1/24 dev a1",
       "route add 10.0.0.2/32 dev a1 metric 9 table main",
       "route add 10.0.0.2/32 dev a0 metric 1")
    far.ip("address add 10.8.0.2/24 dev b1", "route add 10.7.0.1 via 10.0.0.1")
    with far:
        collector = Listener(address="10.0.0.2")
    config = pathlib.Path("psamp.yaml")
    config.write_text("source-address: 10.7.0.1\n")
    sampler = lab.psamp("run", "lo", "--config", config, "-e", collector.url, "--reconnect", "50ms")
    wait_for(lambda: collector.connection)
    assert collector.connection.getpeername()[0] == "10.7.0.1"
    for text, words in (("source-address: 10.7.0.9", "not an address of this host"),
                        ("source-interface: x", "no interface")):
        config.write_text(text)
        assert sampler.reload()
        wait_for(lambda: words in (status()["collectors"][0]["problem"] or ""), words)
    config.write_text("source-interface: a1\n")
    assert sampler.reload()
    wait_for(lambda: len(collector.received) == 2)
    assert collector.connection.getpeername()[0] == "10.8.0.1"
    assert "other IP version" in refusal("check", "-e", "udp://[::1]", "--source-address", "10.7.0.1", status=2)
    collector.close()


@pytest.mark.vm
def test_the_export_leaves_through_a_vrf_and_is_known_as_own_traffic(lab):
    far = pair(lab)
    ip("link add management up type vrf table 9", "link set a0 master management")
    with far:
        collector = ipfix.Collector("10.0.0.2")
    lab.psamp("run", "a0", "-d", "out", "-s", "match proto=udp", "-e", collector.url, "--source-interface",
              "management",
              "--stats-interval", "100ms")
    wait_for(lambda: collector.statistics() and sequences()[0]["lost_own_traffic"] > 2)
    assert not collector.reports()


def test_the_manuals_recipe_for_fastnetmon(wire):
    page = [ROOT / "docs/collectors.md"]
    [settings] = [block for block in blocks("ini", page) if "netflow = on" in block]
    [command] = [line for block in blocks("sh", page) for line in block.splitlines() if "fastnetmon" in line]
    log = run_fastnetmon(wire, settings, 2055)
    assert "--section none" in command and command.endswith("udp://fastnetmon:2055")
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "random 1/100", "--section", "none", "-e", "127.0.0.1:2055",
                         "-e", "file:out.ipfix")
    send("b0", FRAMES[:10_000])
    sampler.stop()
    expected = add_up(("192.0.2.1", 100, 100 * report[1]) for report in ipfix.read_file("out.ipfix").reports())
    wait_for(lambda: fastnetmon_totals(log) == expected, "FastNetMon's totals")
