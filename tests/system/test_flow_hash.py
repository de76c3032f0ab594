# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""`hash ... flow` keeps both directions of a connection."""
import ipaddress
import random
import struct
import zlib

import pytest

import ipfix
from hashes import bob
from lab import refusal, selects, send
from packets import ICMP, TCP, UDP, ether, ipv4, ipv6, tcp, udp
from replaying import replay

STAGES = ["hash bob 1/4 flow init=7 digest", "digest crc flow init=9"]


def conversations(count):
    """The frames of both directions, each with the key that docs/selection.md describes."""
    chance = random.Random(count)
    for _ in range(count):
        size, protocol = chance.choice([4, 16]), chance.choice([TCP, UDP, ICMP])
        first = chance.randbytes(size)
        same = chance.randrange(size + 1)
        ends = [(address, chance.randrange(65536) * (protocol != ICMP))
                for address in (first, first[:same] + chance.randbytes(size - same))]
        low, high = sorted(ends)
        key = struct.pack("!HHB3x", low[1], high[1], protocol) + low[0] + high[0]
        for (src, sport), (dst, dport) in (ends, ends[::-1]):
            payload = {TCP: tcp, UDP: udp}.get(protocol, lambda data, *_: data)(chance.randbytes(30), sport, dport)
            addresses = dict(src=ipaddress.ip_address(src), dst=ipaddress.ip_address(dst))
            if size == 4:
                packet = ipv4(payload, protocol, options=chance.choice([b"", b"\1\1\1\0"]), **addresses)
            else:
                packet = ipv6(*chance.choice([(payload, protocol), (bytes([protocol]) + bytes(7) + payload, 60)]),
                              **addresses)
            yield ether(packet, tags=chance.choice([(), ((0x8100, 5),)])), key


def assert_digests(stream, cases):
    found = [[report[326] for report in stream.reports() if report.domain == domain] for domain in (1, 2)]
    assert found == [[bob(key, 7) for _, key in cases if bob(key, 7) < 2**30], [zlib.crc32(key, 9) for _, key in cases]]


def test_a_replay_hashes_the_documented_key(here):
    cases = list(conversations(1000))
    stream = replay([frame for frame, _ in cases], *selects(*STAGES))
    assert_digests(stream, cases)
    assert not stream.options(328) and "warning" not in stream.stderr
    for words in ("ipsx 1/4 flow", "bob flow size=4", "crc flow ipv4=ff"):
        assert "flow replaces the key" in refusal("check", "-s", f"hash {words}", status=2)


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_the_hooks_hash_the_same_key(wire, hook):
    cases, collector = list(conversations(100)), ipfix.Collector()
    wire.psamp("run", "a0", "-d", "in", "--hook", hook, *selects(*STAGES), "-e", collector.url)
    send("b0", [frame for frame, _ in cases])
    collector.await_reports(len(cases) + sum(bob(key, 7) < 2**30 for _, key in cases))
    assert_digests(collector, cases)
