# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Random filter expressions, and libpcap's own verdict on them."""
import ctypes
import random
import struct

libpcap = ctypes.CDLL("libpcap.so.0.8")
libpcap.pcap_open_dead.restype = ctypes.c_void_p
ETHERNET, RAW = 1, 12

PRIMITIVES = [
    "tcp", "udp", "icmp", "icmp6", "ip", "ip6", "arp", "esp", "port 443", "dst port 9", "src portrange 30000-30004",
    "tcp port 443", "host 192.0.2.3", "src net 192.0.2.4/30", "net 2001:db8::/101", "less 100", "greater 300",
    "tcp[tcpflags] & tcp-syn != 0", "icmp[icmptype] = icmp-echo", "ip[6:2] & 0x1fff = 0", "ip6[6] = 60",
    "tcp[((tcp[12] & 0xf0) >> 2):4] > 0x80000000", "ip[2:2] - ((ip[0] & 0xf) << 2) - ((tcp[12] & 0xf0) >> 2) > 30",
]
LINK_PRIMITIVES = [
    "vlan", "vlan 7", "vlan 100 and vlan", "mpls", "mpls 1000 and mpls 17", "pppoes", "ether src 02:00:00:00:00:01",
    "ether[14:2] & 0xe000 != 0", "ether[12:4] = 0x81000007", "ether[10:4] = 0x00018100", "ether[15:2] = 0x0708",
    "ether[ether[5] & 15:2] > 0x4000", "ether[(ether[18] & 3) + 12] = 7", "multicast",
]


def judge(expression, link=ETHERNET):
    """Returns pcap_offline_filter() as a function of a frame, or None if libpcap refuses the expression."""
    handle, program = ctypes.c_void_p(libpcap.pcap_open_dead(link, 262144)), ctypes.create_string_buffer(16)
    failed = libpcap.pcap_compile(handle, program, expression.encode(), 1, 0xffffffff)
    libpcap.pcap_close(handle)
    return None if failed else lambda frame: bool(
        libpcap.pcap_offline_filter(program, struct.pack("qqII", 0, 0, len(frame), len(frame)), frame))


def number(chance, depth):
    if not depth or chance.random() < 0.3:
        protocol = chance.choice(["ip", "ip", "ip6", "tcp", "udp", "ether"])
        offset = chance.choice([chance.randrange(24), chance.randrange(70), 1100, 5010])
        return chance.choices([f"{protocol}[{offset}:{chance.choice([1, 2, 4])}]", "len",
                               str(chance.choice([1, 2, 7, 31, 0x80000000]))], [5, 1, 3])[0]
    if chance.random() < 0.15:
        return chance.choice(["(-{})", "ip[{} & 63]", "ether[{}:2]"]).format(number(chance, depth - 1))
    operator = chance.choice(["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"])
    return f"({number(chance, depth - 1)} {operator} {number(chance, depth - 1)})"


def condition(chance, primitives, depth):
    if depth and chance.random() < 0.6:
        left, right = (condition(chance, primitives, depth - 1) for _ in range(2))
        return f"{chance.choice(['', '', 'not '])}({left} {chance.choice(['and', 'or', 'or'])} {right})"
    if chance.random() < 0.5:
        return chance.choice(primitives)
    return f"{number(chance, 3)} {chance.choice(['=', '!=', '<', '<=', '>', '>='])} {number(chance, 1)}"


def random_expressions(count, frames, seed, link=ETHERNET):
    """Returns expressions that select some of the frames and not all."""
    chance, found = random.Random(seed), []
    while len(found) < count:
        expression = condition(chance, PRIMITIVES + LINK_PRIMITIVES * (link == ETHERNET), 2)
        selects = judge(expression, link)
        if selects and len(set(map(selects, frames))) == 2:
            found.append(expression)
    return found
