"""Real captures: the kernel against the replay, and the replay against tshark."""
import ipaddress
import json
import re
import struct

import pytest

import ipfix
from lab import run, selects, send, sequences, veth, wait_for
from packets import ether, ipv4, ipv6, mixture, public, read_pcap, udp, write_pcap
from replaying import replay, replay_file

MTU = 9000
DETERMINISTIC = selects("count 1/1", "digest bob", "hash crc 1/4 init=7 offset=4 size=32 digest",
                        "hash ipsx 1/2", "match proto=tcp or port=53 | hash bob 1/3 init=9 digest",
                        "match vlan=1-99 or dot1qCustomerVlanId=0-4095")
LINK_LAYERS = {"eth", "ethertype", "vlan", "ieee8021ad", "mpls", "pppoes", "ppp", "raw", "sll",
               "null", "llc"}
FIELDS = ("frame.protocols ip.src ip.dst ip.proto ip.dsfield ip.len ip.cur_rt "
          "ipv6.src ipv6.dst ipv6.tclass ipv6.plen tcp.srcport tcp.dstport tcp.flags udp.srcport "
          "udp.dstport sctp.srcport sctp.dstport icmp.type icmp.code icmpv6.type icmpv6.code "
          "eth.src eth.dst").split()


def ethernet_frames(path):
    if path.suffix == ".pcap":
        link, frames = read_pcap(path.read_bytes())
        return [frame for _, _, frame in frames if link & 0xffff == 1]
    packets = run("tshark", "-r", path, "-Y", "frame.encap_type == 1", "-T", "jsonraw").stdout
    return [bytes.fromhex(packet["_source"]["layers"]["frame_raw"][0])
            for packet in json.loads(packets)]


def essence(stream):
    """All but the time and the place."""
    return [(report.domain, report.numbers(but=(324, 152, 153, 10)))
            for report in sorted(stream.reports(), key=lambda report: report.domain)]


def assert_hooks_agree(lab, frames):
    expected = essence(replay(frames, *DETERMINISTIC))
    veth("a0", "b0", mtu=MTU)
    lab.mount_bpffs()
    for hook in ("tc", "xdp", "xdp-generic"):
        sampler = lab.psamp("run", "a0", "-d", "in", "--hook", hook, *DETERMINISTIC,
                            "--ring-size", "64M", "-e", f"file:{hook}.ipfix")
        send("b0", frames)
        wait_for(lambda: sequences()[0]["observed"] == len(frames))
        sampler.stop()
        stream = ipfix.read_file(f"{hook}.ipfix")
        assert essence(stream) == expected, hook
        assert [(report.bytes(315), report[312]) for report in stream.reports() if report.domain == 1] == [
            (frame[:128], len(frame)) for frame in frames], hook


@pytest.mark.kernel
def test_hooks_and_replay_agree_on_a_mixture(lab):
    assert_hooks_agree(lab, mixture(300))


def fitting_frames(path):
    return [frame for frame in ethernet_frames(path) if 14 <= len(frame) <= MTU + 14]


@pytest.mark.parametrize("path", public(
    "captures", lambda path: path.suffix == ".pcapng" or fitting_frames(path)))
def test_hooks_and_replay_agree(lab, path):
    assert_hooks_agree(lab, fitting_frames(path))


def expected_fields(row):
    """What a report should say, by tshark's dissection of the outermost IP packet."""
    layers = row["frame.protocols"].split(":")
    while layers and layers[0] in LINK_LAYERS:
        layers.pop(0)
    if layers[:2] == ["ip", "ipv6"] and not row["ip.src"]:
        layers.pop(0)

    def number(name):
        return int(row[name], 0)

    if layers[:1] == ["ip"] and row["ip.src"]:
        fields = {8: row["ip.src"], 12: row["ip.cur_rt"] or row["ip.dst"]}
        fields = {key: int(ipaddress.ip_address(value)) for key, value in fields.items()}
        fields.update({4: number("ip.proto"), 5: number("ip.dsfield"), 1: number("ip.len")})
    elif layers[:1] == ["ipv6"] and row["ipv6.src"]:
        fields = {27: row["ipv6.src"], 28: row["ipv6.dst"]}
        fields = {key: int(ipaddress.ip_address(value)) for key, value in fields.items()}
        fields.update({5: number("ipv6.tclass"), 1: number("ipv6.plen") + 40})
    else:
        return {56: int(row["eth.src"].replace(":", ""), 16),
                80: int(row["eth.dst"].replace(":", ""), 16)} if row["eth.src"] else {}

    above = next((layer for layer in layers[1:] if not re.match(r"ah$|ipv6\.", layer)), "")
    fields.update({7: 0, 11: 0})
    if above in ("tcp", "udp", "sctp") and row[f"{above}.dstport"]:
        fields.update({7: number(f"{above}.srcport"), 11: number(f"{above}.dstport")})
    if above == "tcp" and row["tcp.flags"]:
        fields[6] = number("tcp.flags")
    if above in ("icmp", "icmpv6") and row[f"{above}.code"]:
        fields[32 if above == "icmp" else 139] = (number(f"{above}.type") << 8
                                                  | number(f"{above}.code"))
    return fields


def assert_tshark_agrees(path):
    lines = run("tshark", "-n", "-r", path, "-T", "fields", "-E", "occurrence=f",
                "-o", "ip.defragment:false", "-o", "ipv6.defragment:false",
                *(word for field in FIELDS for word in ("-e", field))).stdout.splitlines()
    reports = replay_file(path, "-s", "count 1/1").reports()
    assert len(reports) == len(lines)
    for index, (report, line) in enumerate(zip(reports, lines)):
        expected = expected_fields(dict(zip(FIELDS, line.split("\t"))))
        assert {key: dict(report.numbers()).get(key) for key in expected} == expected, index + 1


def test_fields_of_a_mixture_are_tsharks(here):
    assert_tshark_agrees(write_pcap("mixture.pcap", mixture(500)))


@pytest.mark.parametrize("protocol, packet, source", [(0x0021, ipv4(udp()), 8), (0x0057, ipv6(udp()), 27)],
                         ids=["ipv4", "ipv6"])
def test_ip_in_pppoe_is_parsed(here, protocol, packet, source):
    """The session header is that of RFC 2516, and the PPP protocol numbers are from RFC 1332 and RFC 5072."""
    frame = ether(struct.pack("!BBHHH", 0x11, 0, 1, len(packet) + 2, protocol) + packet, 0x8864)
    (report,) = replay([frame], "-s", "count 1/1").reports()
    assert source in report and report[11] == 9
    assert_tshark_agrees("replayed.pcap")


@pytest.mark.parametrize("path", public("captures"))
def test_fields_are_tsharks(here, path):
    assert_tshark_agrees(path)
