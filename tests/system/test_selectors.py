"""match and hash, against the vectors, zlib and what the frames were made to be."""
import json
import random
import struct
import zlib

import pytest

import hashes
import ipfix
from lab import DATA, selects
from packets import AH, ESP, ICMP, SCTP, TCP, ether, ipv4, ipv6, mpls, tcp, udp
from replaying import replay, selected_by

pytestmark = pytest.mark.usefixtures("here")


def test_packet_vectors():
    if not DATA.exists():
        pytest.skip("the public test data is not there")
    for packet in json.loads((DATA / "specs/hash-vectors.json").read_text())["packets"]:
        frames, checks = [ether(bytes.fromhex(packet["ip"]))], []
        for case in packet["cases"]:
            settings = f"offset={case['offset']} size={case['size']} init=0x{case['init']}"
            checks += [(f"digest {name} {settings}", case[name]) for name in ("bob", "crc")]
        if "ipsx" in packet:
            checks.append(("hash ipsx digest", packet["ipsx"]))
        for at in range(0, len(checks), 8):
            stages, values = zip(*checks[at:at + 8])
            [report] = replay(frames, "-s", " | ".join(stages)).reports()
            assert report.all(ipfix.DIGEST) == [int(value, 16) for value in values], packet["name"]


def test_the_tests_own_hashes_give_the_public_vectors():
    if not DATA.exists():
        pytest.skip("the public test data is not there")
    vectors = json.loads((DATA / "specs/hash-vectors.json").read_text())
    for vector in vectors["raw"]:
        assert hashes.bob(bytes.fromhex(vector["key"]), int(vector["init"], 16)) == int(vector["bob"], 16)
    with_ipsx = [packet for packet in vectors["packets"] if "ipsx" in packet]
    assert with_ipsx and all(hashes.ipsx(bytes.fromhex(case["ip"])) == int(case["ipsx"], 16) for case in with_ipsx)


@pytest.mark.parametrize("packet, offset, size, init, bob, ipsx", [
    (ipv4(udp(bytes(range(64))), ident=0x1234), 0, 8, 0, 0xd0664a43, 0xce1c),
    (ipv4(udp(bytes(range(64))), ident=0xfedc, src="203.0.113.77"), 3, 23, 0xdeadbeef, 0x610fa5ce, 0x9c47),
    (ipv6(udp(bytes(range(64)))), 8, 64, 1, 0x48c431a4, None)], ids=["default", "slice", "ipv6"])
def test_vectors_from_the_tests_own_hashes(packet, offset, size, init, bob, ipsx):
    assert hashes.bob(hashes.key_of(packet, offset, size), init) == bob and ipsx in (None, hashes.ipsx(packet))
    stream = replay([ether(packet)], "-s", f"digest bob offset={offset} size={size} init={init}",
                    "-s", "hash ipsx digest")
    assert [report[ipfix.DIGEST] for report in stream.reports()] == [bob] + [ipsx] * bool(ipsx)


def test_bob_and_ipsx_at_every_length():
    chance = random.Random(1)
    packets = [ipv4(chance.randbytes(length), 253, src=chance.getrandbits(32), ident=chance.getrandbits(16))
               for length in range(8, 65)] + [ipv6(chance.randbytes(length), 253) for length in range(1, 65)]
    reports = replay([ether(packet) for packet in packets], *selects("digest bob size=64 init=77", "hash ipsx digest")
                     ).reports()
    assert [[report[ipfix.DIGEST] for report in reports if report.domain == domain] for domain in (1, 2)] == [
        [hashes.bob(hashes.key_of(packet, 0, 64), 77) for packet in packets], list(map(hashes.ipsx, packets[:57]))]


def test_the_key_is_the_designed_fields():
    payload = udp(bytes(range(100, 130)))
    four, six = ipv4(payload, ident=0x1234, options=b"\1\1\1\0"), ipv6(payload, src="1:2:3:4:5:6:7:8")
    picked = [bytes(address[index - 1] for index in (10, 11, 14, 15, 16))
              for address in (six[8:24], six[24:40])]
    heads = [four[4:8] + four[12:20], six[4:6] + b"".join(picked)]
    for offset, size in [(0, 8), (0, 0), (5, 17), (30, 64), (64, 64)]:
        stream = replay([ether(packet) + b"padding" for packet in (four, six)],
                        "-s", f"digest crc offset={offset} size={size} init=99")
        assert [report[ipfix.DIGEST] for report in stream.reports()] == [
            zlib.crc32(head + payload[offset:offset + size], 99) for head in heads]


def test_ranges_are_inclusive():
    frames = [ether(ipv4(udp(), ident=ident)) for ident in range(400)]
    values = [zlib.crc32(frame[18:22] + frame[26:42]) for frame in frames]
    low, high, lone = sorted(values)[50], sorted(values)[99], sorted(values)[300]
    assert selected_by(frames, f"hash crc range={lone},{low}-{high}", "hash crc 1/3") == [
        [at for at, value in enumerate(values) if low <= value <= high or value == lone],
        [at for at, value in enumerate(values) if value < 2**32 // 3]]


def test_what_a_hash_cannot_read_is_observed_and_not_selected():
    frames = [ether(bytes(46), 0x0806), ether(ipv6(udp())), ether(ipv4(bytes(40), ESP))]
    stages = ("hash ipsx", "digest bob", "digest bob size=9", "digest bob offset=4 size=4")
    assert selected_by(frames, *stages) == [[2], [1, 2], [1], [1, 2]]
    assert {counts[0] for counts in replay(frames, *selects(*stages)).statistics().values()} == {3}


def extension(kind, following, payload):
    return bytes([following, 1 if kind == AH else 0]) + bytes(10 if kind == AH else 6) + payload


FRAMES = {
    "syn": ether(ipv4(tcp(flags=0x02), TCP, tos=0xb8)),
    "synack": ether(ipv4(tcp(sport=443, dport=1024, flags=0x12), TCP, src="10.1.2.3", ttl=1)),
    "dns6": ether(ipv6(udp(bytes(100), dport=53))),
    "chain6": ether(ipv6(extension(0, 43, extension(43, AH, extension(AH, TCP, tcp()))), 0)),
    "first": ether(ipv4(udp(dport=53), fragment=0x2000)),
    "later": ether(ipv4(udp(dport=53), fragment=185)),
    "later6": ether(ipv6(struct.pack("!BBHI", 17, 0, 1480, 1) + udp(dport=53), 44)),
    "esp": ether(ipv4(udp(dport=53), ESP)),
    "sctp": ether(ipv4(udp(dport=2905), SCTP)),
    "ping": ether(ipv4(b"\x08\0" + bytes(30), ICMP)),
    "unreachable": ether(ipv4(b"\x03\x01" + bytes(30), ICMP)),
    "qinq": ether(ipv4(udp()), tags=[(0x88a8, 100), (0x8100, 7)]),
    "labels": ether(mpls(ipv6(udp()), *range(16, 24)), 0x8847),
    "deep": ether(mpls(ipv4(udp()), *range(30, 39)), 0x8847),
    "arp": ether(bytes(46), 0x0806, source=bytes.fromhex("02005e100001")),
    "tso": ether(b"\x45\0\0\0" + ipv4(tcp(bytes(3000), dport=22), TCP)[4:]),
}
MATCHES = {
    "proto=tcp dport=443": "syn chain6",
    "PROTO=TCP Port=443": "syn synack chain6",
    "dport=53": "dns6 first",
    "dport!=443,9 proto!=tcp": "dns6 first sctp",
    "dport=1000-3000": "synack sctp",
    "src=10.0.0.0/8 or dscp=ef": "syn synack",
    "host=2001:db8:1::/48": "dns6 chain6 later6 labels",
    "src!=192.0.2.0/24 ipv=4": "synack",
    "sourceIPv4Address=10.1.2.0-10.1.2.3": "synack",
    "flags=syn": "syn synack",
    "flags=syn/syn+ack": "syn",
    "ttl=0-1": "synack",
    "len=148": "dns6",
    "len=3040": "tso",
    "icmp=8": "ping",
    "icmp=3/1": "unreachable",
    "vlan=100": "qinq",
    "vlan!=7": "qinq",
    "dot1qCustomerVlanId=7 dport=9": "qinq",
    "mpls=16 dport=9": "labels",
    "mpls=30": "deep",
    "mpls=30 ipv=4": "",
    "ethertype=arp": "arp",
    "smac=02:00:5E:10:00:01 dmac=02-00-00-00-00-fe": "arp",
    "proto=esp": "esp",
}


def test_match():
    found = selected_by(list(FRAMES.values()), *(f"match {terms}" for terms in MATCHES))
    assert {terms: " ".join(list(FRAMES)[at] for at in indexes)
            for terms, indexes in zip(MATCHES, found)} == MATCHES


def test_dscp_names_have_the_values_of_the_rfcs():
    """RFC 2474 gives the class selectors, RFC 2597 assured forwarding and RFC 3246 expedited forwarding."""
    values = {f"cs{precedence}": precedence << 3 for precedence in range(8)}
    values |= {f"af{group}{drop}": group << 3 | drop << 1 for group in range(1, 5) for drop in range(1, 4)}
    values["ef"] = 0b101110
    frames = [ether(header(udp(), tos=dscp << 2)) for header in (ipv4, ipv6) for dscp in range(64)]
    found = selected_by(frames, *(f"match dscp={name}" for name in values))
    assert dict(zip(values, found)) == {name: [dscp, 64 + dscp] for name, dscp in values.items()}
