"""Frames and capture files, made from their specifications."""
import ipaddress
import random
import struct

import pytest

from lab import DATA, IN_VM

NOBODY, SENDER = bytes.fromhex("0200000000fe"), bytes.fromhex("020000000001")
TCP, UDP, ICMP, ICMPV6, ESP, AH, SCTP = 6, 17, 1, 58, 50, 51, 132
EPOCH = 1_700_000_000


def checksum(data):
    data += bytes(len(data) % 2)
    return 0xffff - (sum(struct.unpack(f"!{len(data) // 2}H", data)) % 0xffff or 0xffff)


def ether(payload, ethertype=None, tags=(), source=SENDER, destination=NOBODY):
    ethertype = ethertype or (0x86dd if payload[0] >> 4 == 6 else 0x0800)
    return (destination + source + b"".join(struct.pack("!HH", *tag) for tag in tags)
            + struct.pack("!H", ethertype) + payload)


def ipv4(payload, protocol=UDP, src="192.0.2.1", dst="198.51.100.2", ident=0, fragment=0, tos=0,
         ttl=64, options=b""):
    header = struct.pack("!BBHHHBBH4s4s", 0x45 + len(options) // 4, tos,
                         20 + len(options) + len(payload), ident, fragment, ttl, protocol, 0,
                         ipaddress.ip_address(src).packed, ipaddress.ip_address(dst).packed)
    header += options
    return header[:10] + struct.pack("!H", checksum(header)) + header[12:] + payload


def ipv6(payload, protocol=UDP, src="2001:db8::1", dst="2001:db8:1::2", tos=0, ttl=64):
    return struct.pack("!IHBB16s16s", 6 << 28 | tos << 20, len(payload), protocol, ttl,
                       ipaddress.ip_address(src).packed, ipaddress.ip_address(dst).packed) + payload


def udp(payload=bytes(18), sport=1024, dport=9):
    return struct.pack("!HHHH", sport, dport, 8 + len(payload), 0) + payload


def tcp(payload=bytes(6), sport=1024, dport=443, flags=0x10, sequence=1):
    return struct.pack("!HHIIHHHH", sport, dport, sequence, 2, 0x5000 | flags, 512, 0, 0) + payload


def mpls(payload, *labels):
    stack = [label << 12 | 64 for label in labels]
    stack[-1] |= 0x100
    return struct.pack(f"!{len(stack)}I", *stack) + payload


def numbered(count, start=0, size=60):
    """UDP frames that differ, with their number in the last four bytes."""
    return [ether(ipv4(udp(number.to_bytes(size - 42, "big")), ident=number & 0xffff))
            for number in range(start, start + count)]


def number_of(section):
    return int.from_bytes(section[-4:], "big")


def mixture(count, seed=1):
    """Well-formed frames of the kinds that the parser knows."""
    chance = random.Random(seed)
    frames = []
    for _ in range(count):
        six = chance.random() < 0.4
        data = chance.randbytes(chance.choice([18, 30, 200, 1200]))
        ports = dict(sport=chance.randrange(30000, 30010), dport=chance.choice([9, 443, 31000]))
        protocol, payload = chance.choice([
            (TCP, tcp(data, flags=chance.choice([0x02, 0x12, 0x10, 0x18, 0x11]), **ports)),
            (UDP, udp(data, **ports)),
            (ICMPV6, b"\x80\0" + data) if six else (ICMP, b"\x08\0" + data),
            (ESP, data)])
        common = dict(tos=chance.choice([0, 0xb8, 0x2a]), ttl=chance.choice([1, 64, 255]))
        host = chance.randrange(1, 9)
        if six:
            for kind in chance.choice([(), (), (60,), (60, 0)]):
                protocol, payload = kind, bytes([protocol, 0, 1, 4, 0, 0, 0, 0]) + payload
            packet = ipv6(payload, protocol, src=f"2001:db8::{host}:{host}", **common)
        else:
            packet = ipv4(payload, protocol, src=f"192.0.2.{host}", ident=chance.randrange(65536),
                          options=chance.choice([b"", b"", b"\1\1\1\0"]), **common)
        tags = chance.choice([(), (), (), ((0x8100, 7),), ((0x88a8, 0x2064), (0x8100, 7))])
        frames.append(chance.choices([
            ether(packet, tags=tags),
            ether(mpls(packet, 1000, 17), 0x8847, tags),
            ether(struct.pack("!BBHHH", 0x11, 0, 1, len(packet) + 2, 0x57 if six else 0x21)
                  + packet, 0x8864, tags),
            ether(bytes.fromhex("0001080006040001") + bytes(38), 0x0806, tags)], [8, 1, 1, 1])[0])
    return frames


def pcap(frames, link=1, order="<", nanoseconds=False, snaplen=262144, times=None):
    """Without times, in nanoseconds, the frames are a millisecond apart."""
    parts = [struct.pack(order + "IHHIIII", 0xa1b23c4d if nanoseconds else 0xa1b2c3d4, 2, 4, 0, 0,
                         snaplen, link)]
    for index, frame in enumerate(frames):
        seconds, rest = divmod(times[index] if times else EPOCH * 10**9 + index * 10**6, 10**9)
        parts += [struct.pack(order + "IIII", seconds, rest if nanoseconds else rest // 1000,
                              len(frame[:snaplen]), len(frame)), frame[:snaplen]]
    return b"".join(parts)


def write_pcap(path, frames, **options):
    with open(path, "wb") as file:
        file.write(pcap(frames, **options))
    return path


def read_pcap(data):
    """The link type, and each frame as (time in ns, length on the wire, bytes)."""
    order = "<" if data[3] == 0xa1 else ">"
    magic, *_, link = struct.unpack_from(order + "IHHIIII", data)
    at, frames = 24, []
    while at < len(data):
        seconds, rest, captured, length = struct.unpack_from(order + "IIII", data, at)
        frames.append((seconds * 10**9 + rest * (1 if magic == 0xa1b23c4d else 1000), length,
                       data[at + 16:at + 16 + captured]))
        at += 16 + captured
    return link, frames


def public(folder, wanted=lambda path: True):
    """Parameters for the public files, or one that is skipped. The guests have no use for them."""
    paths = [] if IN_VM else filter(wanted, sorted((DATA / folder).glob("*")))
    return [pytest.param(path, id=path.name) for path in paths] or [
        pytest.param(None, marks=pytest.mark.skip(reason="the public test data is not there"))]
