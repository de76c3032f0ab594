# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Reports of GSO packets are compared with a capture taken after the kernel has cut them into segments."""
import concurrent.futures
import random
import socket
import struct

import pytest

import ipfix
from lab import IN_VM, PATIENCE, Sniffer, ip, one_cpu, open_tun, psamp, run, selects, sequences, veth, wait_for
from packets import NOBODY, SENDER, TCP, checksum, ether, ipv4, ipv6, tcp, udp

ADDRESSES = {4: ("10.0.0.1", "10.0.0.2", 24), 6: ("fd00::1", "fd00::2", 64)}
BULK = random.Random(1).randbytes(400_000 if IN_VM else 3_000_000)
UDP_SEGMENT, PACKET_VNET_HDR, SOL_PACKET = 103, 15, 263
IFLA_GSO_MAX_SIZE, IFLA_GSO_IPV4_MAX_SIZE = 41, 63
EXPORT = ("--snaplen", 512, "--ring-size", "32M")


class Path:
    """s0 (here) - m0 [bridge] m1 - r0. m1 has no offloads, so the kernel segments there."""

    def __init__(self, lab, version=4):
        lab.mount_bpffs()
        self.lab, self.middle, self.far = lab, lab.host(), lab.host()
        self.source, self.target, prefix = ADDRESSES[version]
        # TCP sizes its GSO packets by its rate, which is low in an emulated guest.
        lab.home.sysctl("ipv4/tcp_min_tso_segs", 16)
        veth("s0", "m0", self.middle)
        ip(f"link set s0 address {SENDER.hex(':')}")
        with self.middle:
            veth("m1", "r0", self.far)
            ip("link add bridge up type bridge mcast_snooping 0", "link set m0 master bridge",
               "link set m1 master bridge")
            run("ethtool", "-K", "m1", "tx", "off", "sg", "off", "tx-gso-list", "off",
                "tx-udp-segmentation", "off", "txvlan", "off", "tx-vlan-stag-hw-insert", "off")
            self.before, self.after = Sniffer("m0", every=True), Sniffer("m1", every=True)
        self.far.ip(f"link set r0 address {NOBODY.hex(':')}")
        for host, netdev, own, other, mac in ((lab.home, "s0", self.source, self.target, NOBODY),
                                              (self.far, "r0", self.target, self.source, SENDER)):
            host.ip(f"link set {netdev} multicast off arp off")
            host.address(netdev, f"{own}/{prefix}")
            host.ip(f"neighbor replace {other} lladdr {mac.hex(':')} dev {netdev} nud permanent")

    def sample(self, *options, far=False):
        name = "far" if far else "near"
        with self.far if far else self.lab.home:
            return self.lab.psamp("run", "r0" if far else "s0", "-d", "in" if far else "out", *options,
                                  *EXPORT, "--name", name, "-e", f"file:{name}.ipfix")

    def wire(self):
        return [frame for frame in self.after.frames() if frame[6:12] == SENDER and frame[0] == 2]

    def longest_before(self):
        return max(map(len, self.before.frames()))

    def transfer(self, protocol, target=None):
        target = target or self.target
        family = socket.AF_INET6 if ":" in target else socket.AF_INET
        if protocol == "udp":
            with self.far:
                receiver = socket.socket(family, socket.SOCK_DGRAM)
            with receiver, socket.socket(family, socket.SOCK_DGRAM) as sender:
                receiver.setsockopt(socket.SOL_UDP, 104, 1)  # UDP_GRO
                receiver.bind((target, 5001))
                receiver.settimeout(PATIENCE)
                for number in range(40):
                    sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000 + number)
                    left = sender.sendto(BULK[number * 5000:][:40_000 + 77 * number], (target, 5001))
                    # A veth with GRO or XDP queues only 256 frames, so the sender must not run ahead.
                    while left:
                        left -= len(receiver.recv(left))
            return
        with self.far:
            listener = socket.create_server((target, 5001), family=family)
        with listener, socket.create_connection((target, 5001)) as sender:
            with listener.accept()[0] as receiver, concurrent.futures.ThreadPoolExecutor() as pool:
                arrived = pool.submit(receiver.recv, len(BULK), socket.MSG_WAITALL)
                sender.sendall(BULK)
                assert arrived.result() == BULK
                sender.shutdown(socket.SHUT_WR)
                assert not receiver.recv(1)
            assert not sender.recv(1)


def blank(frame, *checksums):
    frame = bytearray(frame)
    for at in checksums:
        frame[at:at + 2] = bytes(2)
    return bytes(frame)


def checksum_offset(version, protocol):
    return (34 if version == 4 else 54) + (16 if protocol == "tcp" else 6)


def stop_and_read(sampler, name):
    sampler.stop()
    return ipfix.read_file(f"{name}.ipfix")


def unicast(stream, domain=1):
    """IPv6 hosts also say something of their own accord, to multicast addresses."""
    return [report for report in stream.reports() if report.domain == domain and report.bytes(315)[0] == 2]


def assert_reports_are(reports, frames, *checksums):
    """Two CPUs may send for one socket, so the order is free."""
    assert len(reports) == len(frames)
    assert sorted((blank(report.bytes(315), *checksums), report[312]) for report in reports) == sorted(
        (blank(frame[:512], *checksums), len(frame)) for frame in frames)


def digests(stream, domain):
    return sorted(report[ipfix.DIGEST] for report in unicast(stream, domain))


@pytest.mark.kernel
@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_a_bulk_transfer_is_reported_as_on_the_wire(lab, protocol, version):
    path = Path(lab, version)
    hashed = "hash bob 1/16 init=7 digest" + " offset=18 size=32" * (protocol == "udp")
    mine = f"match dst={path.target}"
    stages = selects("count 1/1", hashed, f"{mine} | random 1/1000", f"{mine} len=0-1037",
                     f"{mine} flags=psh", "count 1/1000")
    near, far = path.sample(*stages), path.sample(*stages, "--hook", "xdp", far=True)
    path.transfer(protocol)
    near, far, frames = stop_and_read(near, "near"), stop_and_read(far, "far"), path.wire()

    assert path.longest_before() > 10_000 and max(map(len, frames)) <= 1514
    assert_reports_are(unicast(near), frames, checksum_offset(version, protocol))
    assert sorted(report[1] for report in unicast(near)) == sorted(len(frame) - 14 for frame in frames)
    assert digests(near, 2) == digests(far, 2) != []
    counts = near.statistics()
    others = len(near.reports()) - sum(len(unicast(near, domain)) for domain in range(1, 7))
    assert len(frames) <= counts[6][0] == counts[1][0] <= len(frames) + others
    assert counts[3][1] == len(frames)
    assert counts[4][1] == sum(len(frame) - 14 <= 1037 for frame in frames)
    assert counts[5][1] == sum(protocol == "tcp" and bool(frame[checksum_offset(version, "tcp") - 3] & 8)
                               for frame in frames)


@pytest.mark.kernel
@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_gro_at_the_receiver(lab, protocol, version):
    path = Path(lab, version)
    with path.far:
        run("ethtool", "-K", "r0", "gro", "on")
        merged = Sniffer("r0", every=True)
    far = path.sample(*selects("count 1/1", f"match dst={path.target} | nofn 1/100"), far=True)
    path.transfer(protocol)
    wait_for(lambda: sequences("--name", "far")[1]["selected"][0] >= len(path.wire()))
    far = stop_and_read(far, "far")
    assert max(map(len, merged.frames())) > 3000
    assert far.statistics()[2][1] == len(path.wire())
    assert_reports_are(unicast(far), path.wire(), checksum_offset(version, protocol))


def set_netdev_attribute(netdev, attribute, value):
    """Debian 12's iproute2 does not know them all."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW) as netlink:
        netlink.send(struct.pack("IHHIIBxHiIIHHI", 40, 19, 5, 0, 0, 0, 0, socket.if_nametoindex(netdev), 0, 0,
                                 8, attribute, value))
        assert netlink.recv(4096)[16:20] == bytes(4)


@pytest.mark.parametrize("version", [4, 6])
def test_big_tcp(lab, version):
    path = Path(lab, version)
    lab.home.ip(f"route replace {path.target} dev s0 initcwnd 200")
    path.far.ip(f"route replace {path.source} dev r0 initrwnd 200")
    path.far.sysctl("ipv4/tcp_rmem", "4096 4000000 6000000")
    lab.home.sysctl("ipv4/tcp_min_tso_segs", 120)
    for attribute in (IFLA_GSO_MAX_SIZE, IFLA_GSO_IPV4_MAX_SIZE):
        set_netdev_attribute("s0", attribute, 185_000)
    near = path.sample("-s", "count 1/1")
    path.transfer("tcp")
    near = stop_and_read(near, "near")
    if path.longest_before() <= 66_000:
        pytest.skip(f"this kernel made no BIG TCP packet for IPv{version}")
    assert_reports_are(unicast(near), path.wire(), checksum_offset(version, "tcp"))


@pytest.mark.kernel
@pytest.mark.parametrize("outer, inner", [(4, 4), (4, 6), (6, 4)])
def test_vxlan(lab, outer, inner):
    path = Path(lab, outer)
    ends = {4: ("10.9.0.1", "10.9.0.2", 24), 6: ("fd09::1", "fd09::2", 64)}[inner]
    near = path.sample("-s", "count 1/1")
    for host, remote, own in ((lab.home, path.target, ends[0]), (path.far, path.source, ends[1])):
        host.ip(f"link add vx mtu 1400 up type vxlan id 7 remote {remote} dstport 8472")
        host.address("vx", f"{own}/{ends[2]}")
    path.transfer("tcp", ends[1])
    # The far end goes first, or what it still sends is answered after psamp has stopped.
    for host in (path.far, lab.home):
        host.ip("link del vx")
    near = stop_and_read(near, "near")
    outer_checksum = checksum_offset(outer, "udp")
    assert path.longest_before() > 10_000
    assert_reports_are(unicast(near), path.wire(), outer_checksum,
                       outer_checksum + 10 + checksum_offset(inner, "tcp"))


def guest_packet(chance):
    """Returns a TCP GSO packet as a virtual machine hands it over, with a segment size but no segment count."""
    version, size = chance.choice([4, 6]), chance.choice([88, 536, 1400])
    tags = chance.choice([(), ((0x8100, 5),)])
    segment = tcp(chance.randbytes(chance.randrange(size + 1, 40 * size)), sequence=2**32 - 3000,
                  flags=chance.choice([0x10, 0x18, 0x99]))
    packet = (ipv4(segment, TCP, ident=chance.choice([1, 65530]), options=chance.choice([b"", b"\1" * 8]))
              if version == 4 else ipv6(segment, TCP))
    frame = ether(packet, tags=tags)
    start = len(frame) - len(segment)
    kind = (1 if version == 4 else 4) | (segment[13] & 0x80)
    return struct.pack("BBHHHH", 1, kind, start + 20, size, start, 16) + frame


def without_tcp_checksum(frame):
    network = 18 if frame[12] == 0x81 else 14
    start = network + (40 if frame[network] >> 4 == 6 else (frame[network] & 15) * 4)
    assert frame[network] >> 4 == 6 or checksum(frame[network:start]) in (0, 0xffff)
    return blank(frame[:512], start + 16)


@pytest.mark.kernel
@pytest.mark.parametrize("options", [(), ("--ordered",)], ids=["per-cpu", "ordered"])
def test_gso_packets_from_a_tap(lab, options):
    path, chance = Path(lab), random.Random(4)
    with path.middle, open_tun("tap0", ethernet=True, vnet=True) as tap:
        ip("link set tap0 master bridge")
        sampler = lab.psamp("run", "tap0", "-d", "in", *options, *EXPORT, "-e", "file:tap.ipfix",
                            *selects("count 1/1", "count interval=3 space=7", "match proto=tcp | nofn 2/10"))
        with one_cpu():
            for _ in range(60):
                tap.write(guest_packet(chance))
        stream, frames = stop_and_read(sampler, "tap"), path.wire()

    reports = [unicast(stream, domain) for domain in (1, 2, 3)]
    assert [(without_tcp_checksum(report.bytes(315)), report[312]) for report in reports[0]] == [
        (without_tcp_checksum(frame), len(frame)) for frame in frames]
    assert {counts[0] for counts in stream.statistics().values()} == {len(frames)}
    assert abs(len(reports[1]) - len(frames) * 0.3) < 3 and abs(len(reports[2]) - len(frames) * 0.2) < 2
    wire = {without_tcp_checksum(frame) for frame in frames}
    assert all(without_tcp_checksum(report.bytes(315)) in wire for report in reports[1] + reports[2])


@pytest.mark.kernel
def test_headers_outside_the_linear_part(wire):
    """With a virtio header, a packet socket puts only so many bytes in the linear part."""
    ip("link set a0 mtu 9000", "link set b0 mtu 9000")
    frame, stack = ether(ipv4(udp(BULK[:8000], dport=77))), Sniffer("a0")
    sampler = wire.psamp("run", "b0", "-s", "match dport=77", *EXPORT, "-e", "file:out.ipfix")
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        sender.bind(("b0", 0))
        sender.send(struct.pack("BBHHHH", 0, 0, 14, 0, 0, 0) + frame)
    assert wait_for(stack.frames) == [frame]
    assert_reports_are(stop_and_read(sampler, "out").reports(), [frame])


@pytest.mark.parametrize("sequence, direction, named", [
    ("hash bob 1/2 init=1", "out", "UDP,"), ("hash ipsx 1/2", "both", "UDP,"),
    ("digest crc offset=8 size=10", "out", "TCP, SCTP,"), ("hash bob 1/2 init=1", "in", None),
    ("match proto=tcp | digest bob", "out", None),
    ("match flags=syn or proto=udp | digest bob", "out", "UDP,"),
    ("match proto!=esp | digest bob offset=18 size=32", "out", None)])
def test_hashing_a_checksum_on_egress_is_warned_of(sequence, direction, named):
    said = psamp("check", "-s", sequence, "-d", direction).stderr
    assert f"checksum of {named} which" in said and "offset=18 size=32" in said if named else not said
