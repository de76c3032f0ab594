# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""--inner on frames that the tests make, and on public captures."""
import ipaddress
import pathlib
import random

import pytest

import ipfix
from expressions import ETHERNET, RAW, judge, random_expressions
from lab import ip, open_tun, psamp, refusal, run, selects, send, sequences, veth, wait_for
from packets import TCP, ether, ipv4, ipv6, mixture, public, tcp, udp, write_pcap
from replaying import replay, replay_file
from test_in_place import send_in_pieces
from tunnels import BRIDGING, TUNNELS, geneve, gre, gtpu, in_udp, outer, tunnelled, vxlan

FRAMES = mixture(250, seed=5)
CASES = tunnelled(FRAMES, random.Random(6))
WIRE = [frame for *_, frame in CASES]
PACKET = ipv4(tcp(bytes(40)), TCP)
OF_THE_WIRE = (312, 352, 315, 313, 351, 296, 507, 324, 152, 153, 10, 14, 61, 301)
STAGES = ["match proto=tcp dport=443 or vlan=7 ttl=1", "hash bob 1/2 init=1 offset=3 size=20 digest",
          "mask payload=0000ffff:0009", "digest crc ipv4=ff ipv6=00ff payload=ffff", "match vni=42,0x82000045"]


def described(reports):
    return sorted((report.domain, report[152], report.numbers(but=OF_THE_WIRE)) for report in reports)


def addresses(report):
    return [str(ipaddress.ip_address(report.bytes(element))) for element in (8, 12, 27, 28) if report.all(element)]


def assert_tshark_agrees(path, least):
    """psamp's packet is the second IP packet that tshark finds in the frame, or the first outside a tunnel."""
    fields = ["frame.protocols", "ip.src", "ip.dst", "ip.len", "ipv6.src", "ipv6.dst", "ipv6.plen", "ip.flags.mf"]
    lines = run("tshark", "-r", path, "-o", "ip.defragment:false", "-d", "udp.port==8472,vxlan", "-T", "fields",
                *(f"-e{field}" for field in fields)).stdout.splitlines()
    reports, entered = replay_file(path, "--inner", "-s", "all").reports(), 0
    for line, report in zip(lines, reports, strict=True):
        layers, *columns, more = [column.split(",") for column in line.split("\t")]
        layers = layers[0].split(":")
        values = {"ip": zip(*columns[:3]), "ipv6": zip(*columns[3:])}
        cut = min([layers.index(name) for name in ("icmp", "icmpv6", "ppp") if name in layers
                   and (name != "ppp" or "pppoes" not in layers)] + [len(layers)])
        packets = [(name, *next(values[name])) for name in layers[:cut] if name in values]
        if not addresses(report):
            assert len(packets) < 2 and "arp" in layers, line
            continue
        name, source, destination, length = packets[:2][-1]
        assert addresses(report) == [source, destination], line
        assert report[1] == int(length) + 40 * (name == "ipv6") or more[0] == "1", line
        entered += len(packets) > 1
    assert entered >= least


def test_tshark_finds_the_same_packets(here):
    assert {tunnel for tunnel, *_ in CASES} == set(TUNNELS)
    assert_tshark_agrees(write_pcap("in.pcap", WIRE), 200)


@pytest.mark.parametrize("path", public("tunnels"))
def test_tshark_finds_the_same_packets_in_public_captures(here, path):
    assert_tshark_agrees(path, 1)


def test_every_stage_treats_a_packet_in_a_tunnel_as_it_does_outside(here):
    options = (*selects(*STAGES[:4], "match ipv=4,6 | size threshold=500", "hold 1/9"), "--seed", 1)
    assert described(replay(WIRE, "--inner", *options).reports()) == described(replay(FRAMES, *options).reports())


def test_reports_keep_the_frame_and_carry_the_identifier(here):
    for (tunnel, _, frame), report in zip(CASES, replay(WIRE, "--inner", "-s", "all").reports(), strict=True):
        assert (report.bytes(315), report[312]) == (frame[:128], len(frame))
        assert {element: report[element] for element in (351, 296, 507) if report.all(element)} == (
            {tunnel.element: tunnel.id | (tunnel.name == "vxlan") << 56} if tunnel.id else {})
    [report] = replay([outer(vxlan(ether(PACKET)))], "--inner", "-s", "match vni=42", "--fields",
                      "layer2SegmentId,greKey,ethernetTotalLength,ipHeaderPacketSection").reports()
    assert (report[351], report.all(296), report[242], report.bytes(313)) == (1 << 56 | 42, [], 14 + len(PACKET),
                                                                              PACKET)


def test_the_text_line_shows_the_tunnel_in_replay_and_in_collect(here):
    frames = [outer(tunnel.wrap(ether(PACKET) if tunnel.carries == "frame" else PACKET)) for tunnel in TUNNELS]
    lines = psamp("replay", write_pcap("in.pcap", frames), "--inner", "-s", "all").stdout.splitlines()
    for tunnel, line in zip(TUNNELS, lines, strict=True):
        ends = "fd00::1 > fd00::2" if tunnel.name == "srv6" else "10.0.0.1 > 10.0.0.2"
        number = f" {dict(gre='key', gtpu='teid').get(tunnel.name, 'vni')} {tunnel.id}" if tunnel.id else ""
        assert line.endswith(f"1/1 {tunnel.name}{number} {ends}: tcp 192.0.2.1:1024 > 198.51.100.2:443 flags A len 80")
    replay(frames, "--inner", "-s", "all")
    assert psamp("collect", "replayed.ipfix").stdout.splitlines() == lines
    replay(frames, "-s", "all")
    assert "192.0.2.1" not in psamp("collect", "replayed.ipfix").stdout


NOT_TUNNELS = [outer(wrapped) for wrapped in [
    vxlan(ether(PACKET), 0), vxlan(ether(PACKET), 0x08010000), vxlan(PACKET, 0x0c000004), vxlan(PACKET, 0x1c000001),
    vxlan(ether(PACKET[:-1])), vxlan(ether(b"\x55" + PACKET[1:], 0x0800)), vxlan(bytes(13)),
    vxlan(ether(PACKET), port=4788),
    geneve(PACKET, 0x0800, version=1), geneve(PACKET, 0x86dd), geneve(PACKET, 0x1234),
    in_udp(6081, b"\x3f\0\x65\x58" + PACKET),
    gtpu(PACKET, 0x50), gtpu(PACKET, 0x20), gtpu(PACKET, kind=1), gtpu(PACKET, 0x34, b"\0\0\0\x85\0\0\0\0"),
    in_udp(2152, gtpu(PACKET)[1][8:] + bytes(4)), gre(PACKET, 0x0800, 0x0001), gre(PACKET, 0x0800, 0x2000),
    gre(ether(PACKET), 0x22eb, 0, b"\x10" + bytes(11)), gre(b"", BRIDGING), (41, PACKET), (4, ipv6(udp())),
    (143, ether(PACKET)),
    (17, vxlan(ether(PACKET))[1] + bytes(4)), (6, tcp(vxlan(ether(PACKET))[1][8:], dport=4789))]
] + [outer(wrapped, fragment=185) for wrapped in (vxlan(ether(PACKET)), (4, PACKET), gre(PACKET, 0x0800))]


def test_a_packet_in_no_tunnel_or_a_malformed_one_is_treated_as_without_inner(here):
    frames = NOT_TUNNELS + FRAMES
    with_inner, without = (replay(frames, *options, *selects("all", *STAGES[:4])).reports()
                           for options in (["--inner"], []))
    assert [report.numbers() for report in with_inner] == [report.numbers() for report in without]


@pytest.mark.parametrize("tunnel", TUNNELS, ids=lambda tunnel: tunnel.name)
def test_a_capture_that_is_cut_anywhere_gives_no_invented_address(here, tunnel):
    frame = outer(tunnel.wrap(ether(PACKET) if tunnel.carries == "frame" else PACKET), 6)
    pathlib.Path("in.pcap").write_bytes(pathlib.Path(write_pcap("in.pcap", [])).read_bytes() + b"".join(
        pathlib.Path(write_pcap("one.pcap", [frame], snaplen=end)).read_bytes()[24:] for end in range(54, len(frame))))
    whole = len(frame) - len(PACKET) + 20
    assert list(map(addresses, replay_file("in.pcap", "--inner", "-s", "all").reports())) == [
        ["fd00::1", "fd00::2"]] * (whole - 54) + [["192.0.2.1", "198.51.100.2"]] * (len(frame) - whole)


def test_one_level_is_entered_and_further_ports_can_be_given(here):
    twice, other = outer(vxlan(outer((4, PACKET), ttl=9))), outer(vxlan(ether(PACKET), port=6081))
    reports = replay([twice, other], "--inner", "--tunnel-port", "gtpu=99,VXLAN=6081", "-s", "all").reports()
    assert [(report[4], report[351] & 0xff) for report in reports] == [(4, 42), (6, 42)]


@pytest.mark.parametrize("arguments, reason", [
    (["-s", "match vni=1"], "add --inner"), (["--inner", "--tunnel-port", "gre=1"], "vxlan, geneve or gtpu"),
    (["--tunnel-port", "4789"], "KIND=PORT"), (["--tunnel-port", "vxlan=0"], "1 to 65535"),
    (["--tunnel-port", "vxlan=1", "--tunnel-port", "gtpu=1"], "twice")])
def test_misuse(arguments, reason):
    assert reason in refusal("check", "eth0", *arguments, status=2)


@pytest.mark.kernel
@pytest.mark.parametrize("way", ["tc in", "xdp", "tc out in pieces", "drop"])
def test_the_kernel_agrees_with_replay(wire, way):
    ip("link set a0 mtu 9000", "link set b0 mtu 9000")
    frames = [frame + bytes(5000 * ("pieces" in way)) for frame in WIRE + NOT_TUNNELS + FRAMES[:40]]
    options = ("--inner", *selects(*STAGES[way == "xdp":], "all"), "--section", "ip")
    if way == "drop":
        run("nft",
            "add table netdev t; add chain netdev t c { type filter hook ingress device a0 priority 0; policy drop; }")
    sampler = wire.psamp("run", "a0", "-d", "out" if "out" in way else "in", "--hook", way.split()[0], *options,
                         "-e", "file:out.ipfix")
    (send_in_pieces if "pieces" in way else send)("a0" if "out" in way else "b0", frames)
    wait_for(lambda: sequences()[-1]["observed"] == len(frames), "all frames")
    sampler.stop()
    live, replayed = ([(report.domain, report.numbers(but=(324, 152, 153, 10, 14, 61, 89, 340)))
                       for report in stream.reports()]
                      for stream in (ipfix.read_file("out.ipfix"), replay(frames, *options)))
    assert sorted(live) == sorted(replayed) and len(live) > 2 * len(frames)


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_a_filter_sees_the_inner_frame(wire, hook):
    expressions = random_expressions(6, FRAMES, hook) + ["greater 100 and ether[len - 1] > 99", "ether[len] >= 0"]
    sampler = wire.psamp("run", "a0", "-d", "in", "--hook", hook, "--inner", "-e", "file:out.ipfix",
                         *selects(*(f'filter "{expression}"' for expression in expressions)))
    ip("link set a0 mtu 2000", "link set b0 mtu 2000")
    send("b0", WIRE)
    wait_for(lambda: sequences()[-1]["observed"] == len(WIRE), "all frames")
    sampler.stop()
    for domain, expression in enumerate(expressions, 1):
        judges = {"frame": judge(expression, ETHERNET), "packet": judge(expression, RAW) or (lambda _: False)}
        assert [report.bytes(315) for report in ipfix.read_file("out.ipfix").reports() if report.domain == domain] == [
            frame[:128] for tunnel, inner, frame in CASES if judges[tunnel.carries](inner)], expression


@pytest.mark.kernel
def test_groups_with_and_without_inner_share_an_interface(wire):
    veth("a1", "b1")
    pathlib.Path("as.txt").write_text("10.0.0.0/8 1\n192.0.2.0/24 2\n")
    pathlib.Path("psamp.yaml").write_text(
        "direction: in\nas-table: as.txt\nselect: match srcas=1,2\nfields: bgpSourceAsNumber,ingressInterface\n"
        "observe:\n"
        "- {interfaces: [a0, tun0], inner: true}\n- {interfaces: [a0, a1]}\n")
    with open_tun("tun0") as tun:
        psamp("attach", "--config", "psamp.yaml")
        assert sorted((entry["interface"], entry["inner"]) for entry in sequences()) == [
            ("a0", False), ("a0", True), ("a1", False), ("tun0", True)]
        frame = outer(vxlan(ether(PACKET)))
        send("b0", [frame])
        send("b1", [frame])
        tun.write(frame[14:])
        wire.psamp("export", "-e", "file:out.ipfix").stop()
    assert sorted((report.domain, report[16]) for report in ipfix.read_file("out.ipfix").reports()) == [
        (1, 2), (1, 2), (2, 1), (2, 1)]


@pytest.mark.kernel
def test_a_route_is_looked_up_for_the_outer_packet(wire):
    veth("out0", "out1")
    wire.home.sysctl("ipv4/ip_forward", 1)
    ip("address add 10.7.0.1/24 dev out0", "route add 10.0.0.2 via 10.7.0.9", "route add blackhole 198.51.100.0/24")
    psamp("attach", "a0", "-d", "in", "--inner", "-s", "match dport=443 nexthop=10.7.0.9")
    send("b0", [outer(vxlan(ether(PACKET)))])
    assert sequences()[0]["selected"] == [1]
