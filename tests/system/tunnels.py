# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Tunnelled frames, made from the tunnels' specifications."""
import collections
import struct

from packets import UDP, ether, ipv4, ipv6, udp

BRIDGING = 0x6558
# `carries` is "frame" for an inner packet with an Ethernet header, and `element` has the identifier in reports.
Tunnel = collections.namedtuple("Tunnel", "name carries wrap id element", defaults=(None, None))


def type_of(packet):
    return 0x86dd if packet[0] >> 4 == 6 else 0x0800


def in_udp(port, payload):
    return UDP, udp(payload, 50000, port)


def vxlan(inner, flags=0x08000000, port=4789):
    return in_udp(port, struct.pack("!II", flags, 42 << 8) + inner)


def geneve(inner, ethertype, options=b"", version=0):
    return in_udp(6081, struct.pack("!BBHI", version << 6 | len(options) // 4, 0, ethertype, 43 << 8) + options + inner)


def gtpu(inner, flags=0x30, more=b"", kind=0xff):
    return in_udp(2152, struct.pack("!BBHI", flags, kind, len(more + inner), 0x81000044) + more + inner)


def gre(inner, ethertype, flags=0, fields=b""):
    return 47, struct.pack("!HH", flags, ethertype) + fields + inner


def segment_routing(inner, protocol):
    return 43, struct.pack("!BBBBBBH", protocol, 2, 4, 0, 0, 0, 0) + bytes(15) + b"\1" + inner


KEY, OPTION = struct.pack("!I", 0x82000045), struct.pack("!HBB", 0xffff, 1, 30) + bytes(120)
TUNNELS = [
    Tunnel("vxlan", "frame", vxlan, 42, 351),
    Tunnel("vxlan", "frame", lambda inner: vxlan(inner, 0x88400123, 8472), 42, 351),
    Tunnel("vxlan", "frame", lambda inner: vxlan(inner, 0x0c000003, 4790), 42, 351),
    Tunnel("vxlan", "packet", lambda inner: vxlan(inner, 0x0c000001 + (inner[0] >> 4 == 6), 4790), 42, 351),
    Tunnel("geneve", "frame", lambda inner: geneve(inner, BRIDGING), 43, 351),
    Tunnel("geneve", "frame", lambda inner: geneve(inner, BRIDGING, OPTION * 2), 43, 351),
    Tunnel("geneve", "packet", lambda inner: geneve(inner, type_of(inner)), 43, 351),
    Tunnel("gtpu", "packet", gtpu, 0x81000044, 507),
    Tunnel("gtpu", "packet", lambda inner: gtpu(inner, 0x32, b"\0\1\0\x85"), 0x81000044, 507),
    Tunnel("gtpu", "packet", lambda inner: gtpu(inner, 0x34, b"\0\0\0\x85\1\0\1\x40\1\x08\x68\0"), 0x81000044, 507),
    Tunnel("gre", "packet", lambda inner: gre(inner, type_of(inner))),
    Tunnel("gre", "packet", lambda inner: gre(inner, type_of(inner), 0xb000, bytes(4) + KEY + bytes(4)), 0x82000045,
           296),
    Tunnel("gre", "packet",
           lambda inner: gre(inner, type_of(inner), 0x4000, bytes(4) + b"\x08\0\0\4\1\2\3\4" + bytes(4))),
    Tunnel("gre", "frame", lambda inner: gre(inner, BRIDGING, 0x2000, KEY), 0x82000045, 296),
    Tunnel("erspan", "frame", lambda inner: gre(inner, 0x88be)),
    Tunnel("erspan", "frame", lambda inner: gre(inner, 0x88be, 0x1000, bytes(4) + b"\x10" + bytes(7))),
    Tunnel("erspan", "frame", lambda inner: gre(inner, 0x22eb, 0x1000, bytes(4) + b"\x20" + bytes(11))),
    Tunnel("erspan", "frame", lambda inner: gre(inner, 0x22eb, 0, b"\x20" + bytes(10) + b"\1\x0c" + bytes(7))),
    Tunnel("ipip", "packet", lambda inner: (41 if inner[0] >> 4 == 6 else 4, inner)),
    Tunnel("srv6", "packet", lambda inner: segment_routing(inner, 41 if inner[0] >> 4 == 6 else 4)),
    Tunnel("srv6", "frame", lambda inner: segment_routing(inner, 143)),
]


def outer(wrapped, version=4, tags=(), **options):
    protocol, payload = wrapped
    if version == 6 or protocol == 43:
        return ether(ipv6(payload, protocol, "fd00::1", "fd00::2"), tags=tags)
    return ether(ipv4(payload, protocol, "10.0.0.1", "10.0.0.2", **options), tags=tags)


def tunnelled(frames, chance):
    """Puts each frame into a tunnel that can carry it. Returns triples of the tunnel, the inner and the outer frame."""
    result = []
    for frame in frames:
        is_plain = frame[12:14] in (b"\x08\0", b"\x86\xdd")
        tunnel = chance.choice([tunnel for tunnel in TUNNELS if is_plain or tunnel.carries == "frame"])
        inner = frame if tunnel.carries == "frame" else frame[14:]
        tags = chance.choice([(), (), ((0x8100, 99),), ((0x88a8, 98), (0x8100, 99))])
        result.append((tunnel, inner,
                       outer(tunnel.wrap(inner), chance.choice([4, 6]), tags) + chance.choice([b"", b"", b"pad!"])))
    return result
