# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""These tests cover netdevs that are not plain Ethernet, forwarded packets, and psamp's own packets."""
import base64
import select
import socket
import struct

import pytest

import ipfix
from lab import Sniffer, ip, open_tun, psamp, run, send, sequences, status, veth, wait_for
from packets import ICMP, ICMPV6, SENDER, ether, ipv4, ipv6, udp

ALL = ("-s", "count 1/1")


def pair(lab):
    """a0 (10.0.0.1, here) and b0 (10.0.0.2, on the host that is returned)."""
    lab.mount_bpffs()
    far = lab.host()
    veth("a0", "b0", far)
    lab.home.address("a0", "10.0.0.1/24")
    far.address("b0", "10.0.0.2/24")
    return far


def pair_with_vxlan(lab):
    """A pair, with a tunnel from 10.1.0.1 to 10.1.0.2 over it."""
    far = pair(lab)
    for number, host in enumerate((lab.home, far), 1):
        host.ip(f"link add vx up type vxlan id 7 remote 10.0.0.{3 - number} dstport 4789",
                f"address add 10.1.0.{number}/24 dev vx")
    run("ping", "-c1", "10.1.0.2")
    return far


def exchange(far, address):
    """One datagram there, and one back."""
    with far:
        server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with server, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        server.bind((address, 7))
        client.sendto(b"question", (address, 7))
        server.sendto(b"an answer", server.recvfrom(99)[1])
        assert client.recv(99) == b"an answer"


@pytest.mark.kernel
def test_tun_gives_ip_sections(wire):
    packets = [ipv4(udp(b"four" * 50, dport=4)), ipv6(udp(b"six", dport=6))]
    with open_tun("tun0") as tun:
        wire.home.address("tun0", "10.1.0.1/24")
        sampler = wire.psamp("run", "tun0", *ALL, "-e", "file:out.ipfix")
        for packet in packets:
            tun.write(packet)
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"out", ("10.1.0.2", 8))
        packets.append(tun.read(2000))
        sampler.stop()
    assert [(report.bytes(313), report[312], report[1], report[11], report[61])
            for report in ipfix.read_file("out.ipfix").reports()] == [
        (packet[:128], len(packet), len(packet), port, port == 8) for packet, port in zip(packets, (4, 6, 8))]


def make_wireguard(hosts):
    keys = [base64.b64encode(bytes([8 * number]) * 32).decode() for number in (1, 2)]
    for number, host in enumerate(hosts):
        with host:
            ip("link add t0 type wireguard")
            run("wg", "set", "t0", "listen-port", 51820, "private-key", "/dev/fd/0", "peer",
                run("wg", "pubkey", input=keys[1 - number]).stdout.strip(), "allowed-ips", "10.1.0.0/24",
                "endpoint", f"10.0.0.{2 - number}:51820", input=keys[number])


@pytest.mark.vm
@pytest.mark.parametrize("kind", ["wireguard", "ipip", "gre", "gre key 5 csum seq", "sit mode any"])
def test_tunnel_devices_give_ip_sections(lab, kind):
    hosts = lab.home, pair(lab)
    if kind == "wireguard":
        make_wireguard(hosts)
    for number, host in enumerate(hosts, 1):
        if kind != "wireguard":
            host.ip(f"link add t0 type {kind} local 10.0.0.{number} remote 10.0.0.{3 - number}")
        host.ip(f"address add 10.1.0.{number}/24 dev t0", "link set t0 up")
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as capture:
        capture.bind(("t0", 3))
        sampler = lab.psamp("run", "t0", *ALL, "-e", "file:out.ipfix")
        exchange(hosts[1], "10.1.0.2")
        sampler.stop()
        packets = [capture.recv(99), capture.recv(99)]
    assert [packet[28:] for packet in packets] == [b"question", b"an answer"]
    assert [(report.bytes(313), report[312], report.bytes(8)) for report in
            ipfix.read_file("out.ipfix").reports()] == [(packet, len(packet), packet[12:16]) for packet in packets]


@pytest.mark.vm
@pytest.mark.parametrize("protocol, tpid", [("802.1Q", "8100"), ("802.1ad", "88a8")])
def test_the_tag_of_a_vlan_device_is_put_back(lab, protocol, tpid):
    far = pair(lab)
    for number, (host, netdev) in enumerate(((lab.home, "a0"), (far, "b0")), 1):
        host.ip(f"link add v0 link {netdev} up type vlan proto {protocol} id 100",
                f"address add 10.1.0.{number}/24 dev v0")
    above = Sniffer("v0", every=True)
    sampler = lab.psamp("run", "a0", "v0", "-s", "match vlan=100 proto=udp", "-s", "match proto=udp",
                        "-e", "file:out.ipfix")
    exchange(far, "10.1.0.2")
    sampler.stop()

    def frames(netdev, domain):
        return [(report.bytes(315), report[312]) for report in ipfix.read_file("out.ipfix").reports()
                if (report[14] or report[10], report.domain) == (socket.if_nametoindex(netdev), domain)]

    plain = [frame for frame in above.frames() if frame[12:14] == b"\x08\0"]
    assert len(plain) == 2 and not frames("v0", 1)
    assert frames("v0", 2) == [(frame, len(frame)) for frame in plain]
    assert frames("a0", 1) == frames("a0", 2) == [
        (frame[:12] + bytes.fromhex(tpid + "0064") + frame[12:], len(frame) + 4) for frame in plain]


@pytest.mark.vm
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_a_bond_and_its_member(lab, hook):
    far = pair(lab)
    ip("address flush a0", "link set a0 down", "link add bond7 up type bond mode active-backup",
       "link set a0 master bond7", "address add 10.0.0.1/24 dev bond7")
    wait_for(lambda: "state UP" in ip("link show bond7") and "state UP" in far.ip("link show b0"))
    capture = Sniffer("bond7", every=True)
    netdevs = ["bond7", "a0"] if hook == "tc" else ["a0"]
    assert "name its members" in psamp("attach", "bond7", "--hook", "xdp", status=1).stderr
    sampler = lab.psamp("run", *netdevs, "--hook", hook, "-s", "match proto=udp", "-e", "file:out.ipfix")
    exchange(far, "10.0.0.2")
    sampler.stop()
    for netdev in netdevs:
        assert [report.bytes(315) for report in ipfix.read_file("out.ipfix").reports()
                if (report[14] or report[10]) == socket.if_nametoindex(netdev)] == [
            frame for frame in capture.frames() if frame[12:14] == b"\x08\0"] != []


@pytest.mark.parametrize("tags", [((0x8100, 0xa007),), ((0x88a8, 100), (0x8100, 7)), ((0x8100, 0),)])
def test_a_bridged_tag_is_put_back_and_both_interfaces_are_named(wire, tags):
    veth("a1", "b1")
    ip("link add bridge up type bridge mcast_snooping 0", "link set a0 master bridge",
       "link set a1 master bridge")
    frame = ether(ipv4(udp()), tags=tags)
    sampler = wire.psamp("run", "a0", "a1", "-s", f"match vlan={tags[0][1] & 0xfff}", "-e", "file:out.ipfix")
    send("b0", [frame])
    sampler.stop()
    came, went = socket.if_nametoindex("a0"), socket.if_nametoindex("a1")
    assert [(report.bytes(315), report[312], report[10], report[14])
            for report in ipfix.read_file("out.ipfix").reports()] == [
        (frame, len(frame), came, 0), (frame, len(frame), came, went)]


def test_a_routed_packet_names_both_interfaces(lab):
    pair(lab)
    veth("a1", "b1")
    lab.home.sysctl("ipv4/ip_forward", 1)
    ip(f"link set a1 address {SENDER.hex(':')}", "address add 192.0.2.9/24 dev a1")
    collector = ipfix.Collector()
    lab.psamp("run", "a0", "-d", "out", "-s", "match proto=udp", "-e", collector.url)
    send("b1", [ether(ipv4(udp(), dst="10.0.0.2"), destination=SENDER)])
    assert [(report[10], report[14]) for report in collector.await_reports(1)] == [
        (socket.if_nametoindex("a1"), socket.if_nametoindex("a0"))]


def test_hidden_tags_are_warned_of_under_xdp(wire):
    assert "ethtool -K a0 rxvlan off" in psamp("attach", "a0", "--hook", "xdp").stderr
    run("ethtool", "-K", "a0", "rxvlan", "off")
    assert "VLAN" not in psamp("attach", "a0", "--hook", "xdp").stderr
    assert "VLAN" not in psamp("attach", "b0").stderr


def await_own_traffic():
    """Statistics go on being exported, so this is a wait for many of psamp's own packets."""
    before = status()["totals"]["lost_own_traffic"]
    wait_for(lambda: status()["totals"]["lost_own_traffic"] > before + 20)


@pytest.mark.kernel
@pytest.mark.parametrize("netdev, hook, address", [
    ("lo", "tc", "127.0.0.1"), ("lo", "tc", "::1"), ("a0", "tc", "10.0.0.2"), ("a0", "xdp", "10.0.0.2")])
def test_the_export_does_not_feed_itself(lab, netdev, hook, address):
    far = pair(lab)
    run("ping", "-c1", "10.0.0.2")
    with lab.home if netdev == "lo" else far:
        collector = ipfix.Collector(address)
        bystander = socket.socket(collector.socket.family, socket.SOCK_DGRAM)
        bystander.bind((address, 0))
    deaf = collector.url.rsplit(":", 1)[0] + ":9"
    sampler = lab.psamp("run", netdev, "--hook", hook, "-s", "match ipv=4,6", "-e", collector.url, "-e", deaf,
                        "--max-delay", "0ms", "--stats-interval", "10ms")
    run("ping", "-c1", address)
    with socket.socket(collector.socket.family, socket.SOCK_DGRAM) as other:
        other.sendto(b"not psamp", bystander.getsockname())
    await_own_traffic()
    sampler.stop()
    ping = 58 if ":" in address else 1
    assert sorted(report[4] for report in collector.reports()) == sorted([ping, ping, 17])
    assert "left out as own traffic" in sampler.stderr


@pytest.mark.kernel
@pytest.mark.parametrize("address, header, protocol, time_exceeded", [
    ("127.0.0.1", ipv4, ICMP, 11), ("::1", ipv6, ICMPV6, 3)], ids=["ipv4", "ipv6"])
def test_time_exceeded_about_the_export_is_own_traffic(wire, address, header, protocol, time_exceeded):
    """The errors are those of RFC 792 and RFC 4443. Only the first of the two quotes the export."""
    def error(port):
        quoted = header(udp(sport=port, dport=collector.port), src=address, dst=address, ttl=1)
        return ether(header(struct.pack("!BBHI", time_exceeded, 0, 0, 0) + quoted, protocol))

    collector = ipfix.Collector(address)
    sampler = wire.psamp("run", "a0", "-d", "in", *ALL, "-e", collector.url)
    wait_for(lambda: select.select([collector.socket], [], [], 0)[0], "the first message")
    port = collector.socket.recvfrom(1, socket.MSG_PEEK)[1][1]
    send("b0", [error(port), error(port ^ 1)])
    assert wait_for(lambda: (found := sequences()[0])["observed"] == 2 and found)["lost_own_traffic"] == 1
    sampler.stop()
    assert [report.bytes(315) for report in collector.reports()] == [error(port ^ 1)]


def test_the_export_is_known_inside_a_tunnel(lab):
    far = pair_with_vxlan(lab)
    with far:
        collector = ipfix.Collector("10.1.0.2")
    lab.psamp("run", "a0", "-d", "out", "-s", "match len=130-1500", "-e", collector.url,
              "--max-delay", "0ms", "--stats-interval", "10ms")
    run("ping", "-c1", "10.1.0.2")
    collector.await_reports(1)
    for _ in range(3):
        run("ping", "-c1", "10.1.0.2")
    found = wait_for(lambda: (found := sequences()[0])["lost_own_traffic"] >= 2 and found)
    assert found["selected"][0] - found["lost_own_traffic"] == len(collector.await_reports(4)) == 4
