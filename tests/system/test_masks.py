# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""mask, the masks of hash, and match: against tcpdump, and against plain evaluators."""
import ipaddress
import pathlib
import random
import zlib

import pytest

import ipfix
from lab import refusal, run
from packets import EPOCH, ESP, TCP, ether, ipv4, ipv6, public, read_pcap, tcp, udp, write_pcap
from replaying import replay, selected_by

pytestmark = pytest.mark.usefixtures("here")

PAYLOAD = "(ip[0] & 15) * 4"
# Each is for untagged IPv4 and IPv6, as that is what tcpdump's `ip` and `ip6` mean.
FILTERS = {
    "mask ipv4=0000000000000000ff:01-3f,80-ff": "ip and (ip[8] >= 1 and ip[8] <= 63 or ip[8] >= 128)",
    "mask ipv4=0000ffff_0000_3fff:00280000_0000-05000000_0000": (
        "ip and ip[2:2] >= 40 and (ip[2:2] < 1280 or (ip[2:2] = 1280 and ip[6:2] & 0x3fff = 0))"),
    "mask ipv4=000000000000000000ff:11 ipv6=000000000000ff:11 payload=0000ffff:0035-01bb": (
        f"(ip and ip[9] = 17 and ip[{PAYLOAD} + 2:2] >= 53 and ip[{PAYLOAD} + 2:2] <= 443) or "
        "(ip6 and ip6[6] = 17 and ip6[42:2] >= 53 and ip6[42:2] <= 443)"),
    "mask ipv6=0000000000000000_e0:20": "ip6 and ip6[8] & 0xe0 = 0x20",
    "match proto=tcp port=80,443 ipv=4": "ip and tcp port (80 or 443)",
    "match src=192.168.0.0/16 or dst=2000::/3": "(ip and src net 192.168.0.0/16) or (ip6 and dst net 2000::/3)",
    "match ipv=4 flags=syn/syn+ack or ipv=4 icmp=8": "ip and (tcp[13] & 0x12 = 2 or icmp[0] = 8)",
    "match ipv=4 ttl!=64 len=100-600": "ip and ip[8] != 64 and ip[2:2] >= 100 and ip[2:2] <= 600",
}


def is_plain_ip(frame):
    """tcpdump does not look at the version, and not behind an AH."""
    return frame[12:14] == b"\x08\0" and len(frame) >= 34 and frame[14] >> 4 == 4 and frame[23] != 51 or (
        frame[12:14] == b"\x86\xdd" and len(frame) >= 54 and frame[14] >> 4 == 6)


def plain_frames(path):
    link, frames = read_pcap(path.read_bytes()) if path.suffix == ".pcap" else (0, [])
    return [frame for _, length, frame in frames if link == 1 and length == len(frame) and is_plain_ip(frame)]


@pytest.mark.parametrize("path", public("captures", plain_frames))
def test_filters_agree_with_tcpdump(path):
    frames = plain_frames(path)
    write_pcap("in.pcap", frames)
    expected = [[(time - EPOCH * 10**9) // 10**6 for time, _, _ in
                 read_pcap(run("tcpdump", "-r", "-", "-w", "-", expression, text=False,
                               input=pathlib.Path("in.pcap").read_bytes()).stdout)[1]]
                for expression in FILTERS.values()]
    assert dict(zip(FILTERS, selected_by(frames, *FILTERS))) == dict(zip(FILTERS, expected))


def random_packets(chance, count=300):
    """(header, payload, frame), with few different bytes so that wide masks find equal ones."""
    for _ in range(count):
        payload = bytes(chance.choices([0, 1, 0x80, 0xff], [5, 1, 1, 1], k=chance.choice([1, 3, 9, 17, 70])))
        common = dict(protocol=chance.choice([200, 201]), ttl=chance.choice([0, 1, 255]))
        if chance.random() < 0.5:
            packet = ipv4(payload, options=chance.choice([b"", b"\1" * 4]), ident=chance.randrange(3), **common)
        else:
            packet = ipv6(payload, src=f"2001:db8::{chance.randrange(3)}", **common)
        yield packet[:20 if packet[0] >> 4 == 4 else 40], payload, ether(packet) + b"pad"


def masked(data, mask):
    return bytes(a & b for a, b in zip(data, mask))


def random_masks(chance):
    sizes = {"ipv4": 20, "ipv6": 40, "payload": chance.choice([3, 17, 64])}
    return {key: bytes(chance.choices([0, 0x81, 0xff], [4, 1, 1], k=chance.randint(0, sizes[key] - 1))) + b"\xff"
            for key in chance.sample(list(sizes), chance.randint(1, 3))}


def parts_of(masks, header, payload):
    """{key: masked bytes}, or None if the masks do not apply to the packet."""
    family = "ipv4" if len(header) == 20 else "ipv6"
    if masks.keys() & {"ipv4", "ipv6"} and family not in masks or len(payload) < len(masks.get("payload", b"")):
        return None
    return {key: masked(data, masks[key]) for key, data in ((family, header), ("payload", payload)) if key in masks}


def test_random_masks_agree_with_a_plain_evaluator():
    chance = random.Random(5)
    packets, stages, expected = list(random_packets(chance)), [], []
    for _ in range(120):
        masks = random_masks(chance)
        seen = [parts_of(masks, header, payload) for header, payload, _ in packets]
        intervals = {}
        for key, mask in masks.items():
            values = [parts[key] for parts in seen if parts and key in parts] or [bytes(len(mask))]
            intervals[key] = [sorted(chance.choices(values, k=2)) for _ in range(chance.randint(1, 2))]
        stages.append("mask " + " ".join(f"{key}={mask.hex()}:" + ",".join(
            f"{low.hex()}-{high.hex()}" for low, high in intervals[key]) for key, mask in masks.items()))
        expected.append([at for at, parts in enumerate(seen) if parts is not None and all(
            any(low <= value <= high for low, high in intervals[key]) for key, value in parts.items())])
    assert selected_by([frame for _, _, frame in packets], *stages) == expected and sum(map(bool, expected)) > 80


def test_random_matches_agree_with_a_plain_evaluator():
    chance, packets = random.Random(6), []
    hosts = [ipaddress.ip_address(text) for text in (
        "10.0.0.1 10.0.1.0 192.0.2.255 ::1 2001:db8:: 2001:db8::ffff:ffff:ffff:ffff 2001:db8:0:1:: ff02::1").split()]
    for _ in range(300):
        src = chance.choice(hosts)
        values = dict(src=src, dst=chance.choice([host for host in hosts if host.version == src.version]),
                      ttl=chance.randrange(4), proto=chance.choice([6, 17, ESP]))
        port = chance.randrange(4)
        payload = (tcp if values["proto"] == TCP else udp)(dport=port)
        frame = ether((ipv4 if src.version == 4 else ipv6)(payload, values["proto"], str(src), str(values["dst"]),
                                                           ttl=values["ttl"]))
        packets.append(({**values, "dport": None if values["proto"] == ESP else port}, frame))

    def term():
        key = chance.choice(["src", "dst", "ttl", "proto", "dport"])
        pools = [hosts[:3], hosts[3:]] if key in ("src", "dst") else [[6, 17, ESP] if key == "proto" else range(4)]
        return key, chance.random() < 0.3, [
            sorted(chance.choices(chance.choice(pools), k=2)) for _ in range(chance.randint(1, 2))]

    def holds(values, key, negated, ranges):
        value = values[key]
        return value is not None and negated != any(
            type(low) is type(value) and low <= value <= high for low, high in ranges)

    expressions = [[[term() for _ in range(chance.randint(1, 3))] for _ in range(chance.randint(1, 3))]
                   for _ in range(160)]
    stages = [
        "match " + " or ".join(" ".join(key + "!" * negated + "=" + ",".join(f"{low}-{high}" for low, high in ranges)
                                        for key, negated, ranges in group) for group in groups)
        for groups in expressions]
    assert selected_by([frame for _, frame in packets], *stages) == [[
        at for at, (values, _) in enumerate(packets) if any(
            all(holds(values, *one) for one in group) for group in groups)] for groups in expressions]


def test_masked_keys_and_outputs_are_zlibs():
    chance = random.Random(7)
    packets = list(random_packets(chance, 100))
    for _ in range(25):
        masks, outmask = random_masks(chance), chance.choice([0xffffffff, 0xffff, 0x0f0f0f0f])
        stream = replay([frame for _, _, frame in packets], "-s", f"digest crc init=3 outmask={outmask:x} " + " ".join(
            f"{key}={mask.hex()}" for key, mask in masks.items()))
        assert [report[ipfix.DIGEST] for report in stream.reports()] == [
            zlib.crc32(bytes(byte for key, part in parts.items()
                             for byte, bits in zip(part, masks[key]) if bits), 3) & outmask
            for parts in (parts_of(masks, header, payload) for header, payload, _ in packets) if parts is not None]
        selector = stream.options(ipfix.ALGORITHM)[0]
        assert 327 not in selector and selector.all(330) == [outmask] * (outmask != 0x0f0f0f0f)


@pytest.mark.parametrize("outmask", ["ffffffff", "ff", "f00f00"])
def test_a_masked_hash_keeps_whole_flows(outmask):
    frames = [ether(ipv4(udp(bytes([turn] * 18), sport=port), ident=turn)) for turn in range(3) for port in range(2000)]
    stage = f"hash bob 1/4 init=1 outmask={outmask} ipv4=000000000000000000ff0000ffffffffffffffff payload=ffffffff"
    reports = replay(frames, "-s", stage).reports()
    ports = [report[7] for report in reports]
    assert ports == ports[:len(ports) // 3] * 3 and 420 < len(ports) / 3 < 580 and reports[0][34] == 4


@pytest.mark.parametrize("stage, hint", [("mask", "missing"), ("mask ipv4=ff", "no values"),
                                         ("mask ipv4=fff:1", "within a byte"), ("mask ipv4=ff:100", "over 1 bytes"),
                                         ("mask ipv4=" + "ff" * 21 + ":0", "over 20 bytes"),
                                         ("mask payload=ff00:35", "outside its mask"),
                                         ("mask payload=ff:9-1", "backwards"), ("mask payload=zz:1", "hexadecimal"),
                                         ("hash bob payload=ff size=4", "replace the key"),
                                         ("hash bob payload=00", "no byte"), ("hash ipsx outmask=fffff", "ffff"),
                                         ("hash bob 1/32 outmask=f", "1/16"), ("size 100", "threshold="),
                                         ("hold 1/2 flows=1", "from 4"), ("match drop=acll", "'acl'"),
                                         ("match route=no", "none")])
def test_mistakes(stage, hint):
    assert hint in refusal("check", "-s", stage, status=2)
