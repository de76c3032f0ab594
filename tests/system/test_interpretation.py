"""The reports and options records, against RFC 5476's figures and what collectors need."""
import json
import pathlib
import struct

import pytest

import ipfix
from ipfix import ALGORITHM, NAME, RATE, SELECTOR, SEQUENCE
from lab import psamp, refusal, selects
from messages import a_set, message, template
from packets import ether, ipv4, ipv6, mixture, mpls, numbered, tcp, udp, write_pcap
from replaying import replay

pytestmark = pytest.mark.usefixtures("here")
HEAD = [(301, 8), (324, 8), (152, 8), (153, 8), (10, 4), (14, 4), (61, 1), (34, 4), (312, 2), (2, 4)]
PORTS = [(4, 1), (5, 1), (7, 2), (11, 2), (6, 2)]


def as_float(value):
    return int.from_bytes(struct.pack("!d", value), "big")


@pytest.mark.parametrize("stage, expected", [
    ("count interval=1 space=9", [(304, 1), (305, 1), (306, 9)]),
    ("time interval=100us space=900us", [(304, 2), (307, 100), (308, 900)]),
    ("nofn 1/10", [(304, 3), (309, 1), (310, 10)]),
    ("random 0.15", [(304, 4), (311, as_float(0.15))]),
    ("hash bob range=400-500,100-200 size=16 init=0x9A3F9A3F export-init",
     [(304, 6), (327, 0), (328, 16), (334, 0x9a3f9a3f), (329, 0), (330, 0xffffffff), (331, 100),
      (332, 200), (331, 400), (332, 500), (333, 2)]),
    ("match src=192.0.2.1 proto=tcp", [(304, 5), (8, 0xc0000201), (4, 6)]),
    ("match src=192.0.2.0/24 proto=tcp", [(304, 5), (44, 0xc0000200), (9, 24), (4, 6)]),
    ("match dport=1 or proto=tcp", [(304, 5)]),
], ids=["H", "I", "J", "K", "M", "equalities", "prefix", "or"])
def test_selector_records(stage, expected):
    stream = replay(numbered(1), "-s", stage, "--profile", "strict")
    [record] = stream.options(ALGORITHM)
    assert (record.scopes, record.elements[0]) == (1, SELECTOR)
    assert record.numbers(but=(SELECTOR, NAME)) == expected
    assert record.bytes(NAME).decode() == stage.replace(" init=0x9A3F9A3F", "")
    ipfix.assert_tools_read(stream)


def test_figure_g_two_orders_of_the_same_selectors():
    filter, sampler = "match src=192.0.2.1", "random 1/10"
    stream = replay(numbered(1), *selects(f"{filter} | {sampler}", f"{sampler} | {filter}"),
                    "--profile", "strict")
    algorithms = {record[SELECTOR]: record[ALGORITHM] for record in stream.options(ALGORITHM)}
    first, second = stream.options(ipfix.POINT)
    assert first.elements == [SEQUENCE, ipfix.POINT, SELECTOR, SELECTOR]
    assert [algorithms[selector] for selector in first.all(SELECTOR)] == [5, 4]
    assert first.all(SELECTOR) == second.all(SELECTOR)[::-1]
    assert first[SEQUENCE] != second[SEQUENCE] and first.domain == second.domain


def test_figure_n_statistics():
    sources = [1] * 30 + [2] * 50 + [1] * 20
    stream = replay([ether(ipv4(udp(), src=f"192.0.2.{host}")) for host in sources],
                    *selects("match src=192.0.2.1 | count 1/9", "count 1/10 | match src=192.0.2.1 "
                             "| count interval=3 space=7"))
    assert stream.statistics() == {1: (100, 50, 6), 2: (100, 10, 5, 3)}
    sources = [1] * 30 + [2] * 70
    stream = replay([ether(ipv4(udp(), src=f"192.0.2.{host}")) for host in sources],
                    "-s", "count 1/10 | match src=192.0.2.1")
    assert stream.statistics() == {1: (100, 10, 3)}


def test_the_initialiser_stays_private():
    stream = replay(numbered(9), "-s", "hash bob 1/2 init=0x9a3f9a3f")
    assert not stream.options(334)
    assert b"9a3f9a3f" not in b"".join(stream.messages) + stream.stderr.encode()
    assert "predict" in replay(numbered(1), "-s", "hash bob 1/2").stderr


def test_compat_templates():
    frames = [ether(ipv4(udp())), ether(ipv6(udp())), ether(bytes(46), 0x0806)]
    four, six, other = replay(frames, "-s", "count 1/1").reports()
    assert four.template == HEAD + [(1, 4), (8, 4), (12, 4), *PORTS, (32, 2), (315, 65535)]
    assert six.template == HEAD + [(1, 4), (27, 16), (28, 16), *PORTS, (139, 2), (315, 65535)]
    assert other.template == HEAD + [(352, 8), (56, 6), (80, 6), (256, 2), (315, 65535)]
    assert four[2] == 1 and four[10] and (four[1], six[1], other[352]) == (46, 66, 60)


def test_compat_options_come_first_and_keep_collectors_rules():
    stream = replay(mixture(2000), *selects("count 1/10 | random 1/5", "match proto=tcp | nofn 1/4"),
                    "--domain", 7, "--message-size", 1400)
    for domain, rate in ((7, 50), (8, 4)):
        records = [record for record in stream.records if record.domain == domain]
        scopes = [record.elements[0] for record in records[:[r.scopes for r in records].index(0)]]
        assert scopes == [149, 301, 149, 302, 149, 149, 302, 149, 301, 303]
        assert {record[RATE] for record in records if RATE in record} == {rate}
    for sent, records in zip(stream.messages, stream.by_message):
        assert len(sent) <= 1400
        if any(not record.scopes for record in records):
            assert int.from_bytes(sent[18:20], "big") == len(sent) - 16
        if any(ALGORITHM in record for record in records):
            assert any(149 in record for record in records)
    ipfix.assert_tools_read(stream)


def test_strict_is_the_basic_report():
    stream = replay(numbered(1), "-s", "digest bob", "--profile", "strict")
    assert stream.reports()[0].elements == [301, 324, 326, 315]
    assert not stream.options(RATE)
    assert stream.options(303)[0].numbers() == [(303, 324), (320, as_float(1))]


def test_a_rate_that_collectors_cannot_hold_is_warned_of():
    assert "off by 5%" in replay(numbered(1), "-s", "random 0.15").stderr
    assert "off by" not in replay(numbered(1), "-s", "hash bob 1/1000 init=1").stderr


SEGMENT = tcp(bytes(range(200)) * 3)
PACKET = ipv4(SEGMENT, 6)
STACKED = mpls(PACKET, 16, 17)


@pytest.mark.parametrize("section, element, whole, headers", [
    ("frame", 315, ether(STACKED, 0x8847) + b"trailer", 62), ("ip", 313, PACKET, 40),
    ("ip-payload", 314, SEGMENT, 20), ("mpls", 316, STACKED + b"trailer", 48),
    ("mpls-payload", 317, PACKET + b"trailer", 40)], ids=lambda value: str(value)[:12])
def test_sections(section, element, whole, headers):
    frames = [ether(STACKED, 0x8847) + b"trailer"]
    for options, length in (((), 128), (("--snaplen", 512), 512), (("--snaplen", 255), 255),
                            (("--headers-only",), headers)):
        [report] = replay(frames, "-s", "count 1/1", "--section", section, *options).reports()
        assert report.fields[-1] == (element, whole[:length])


def test_a_section_is_never_padded_or_empty():
    frames = [ether(ipv4(b"abc", 253)) + bytes(23), ether(ipv4(b"", 253)), ether(bytes(46), 0x806)]
    reports = replay(frames, "-s", "count 1/1", "--section", "ip-payload").reports()
    assert reports[0].bytes(314) == b"abc" and [314 in report for report in reports[1:]] == [0, 0]


def test_files_are_private_may_be_gzipped_and_are_never_overwritten(here):
    capture = write_pcap("in", numbered(50))
    psamp("replay", capture, "-s", "count 1/2", "-e", "file:a.ipfix", "-e", "file:b.ipfix.gz")
    for name in ("a.ipfix", "b.ipfix.gz"):
        assert len(ipfix.read_file(name).reports()) == 25
        assert (here / name).stat().st_mode & 0o777 == 0o600
    before = (here / "a.ipfix").read_bytes()
    assert "exists" in refusal("replay", capture, "-e", "file:c.ipfix", "-e", "file:a.ipfix")
    assert (here / "a.ipfix").read_bytes() == before and not (here / "c.ipfix").exists()


@pytest.mark.parametrize("terms, parameters", [
    ("src=10.0.0.0/8 dst=192.0.2.0-192.0.2.127", {44: 0x0a000000, 9: 8, 45: 0xc0000200, 13: 25}),
    ("src=2001:db8::/32 dst=::/0", {170: 0x20010db8 << 96, 29: 32, 169: 0, 30: 0}),
    ("proto=icmp icmp=8", {4: 1, 176: 8}), ("icmp=1/4 ipv=6", {139: 0x104, 60: 6}),
    ("icmp=3 dst=192.0.2.1", {176: 3, 12: 0xc0000201}), ("drop=acl", {89: 129}), ("drop=route", {89: 131}),
    ("drop=ttl", {89: 137}), ("drop=ip_csum", {89: 134}), ("icmp=8", {}), ("proto=icmp icmp=3/1-2", {}),
    ("drop=queue", {}),
    ("drop=ip_innoroutes", {}), ("src=10.0.0.1-10.0.0.2", {}), ("host=10.0.0.0/8", {}),
    ("src=10.0.0.0/8 src=10.0.0.0/9", {})])
def test_prefixes_icmp_types_and_drop_classes_are_parameters_where_that_is_exact(wire, terms, parameters):
    wire.psamp("run", "a0", "-d", "in", "-s", f"match {terms}", "-e", "file:out.ipfix",
               *["--hook", "drop"] * ("drop" in terms)).stop()
    stream = ipfix.read_file("out.ipfix")
    [selector] = stream.options(304)
    assert {element: selector[element] for element in selector.elements[2:-1]} == parameters
    if 170 in parameters:
        ipfix.assert_tools_read(stream)


def test_the_collector_keeps_the_latest_accuracy(here):
    pathlib.Path("made.ipfix").write_bytes(message(
        template(256, (303, 2), (320, 8), scopes=1), template(257, (145, 2), (303, 2), (320, 4), (321, 8), scopes=2),
        template(258, (301, 8)), a_set(256, struct.pack("!Hd", 324, 9)),
        a_set(257, struct.pack("!HHfd", 300, 1, 40, 0.05)),
        a_set(256, struct.pack("!Hd", 324, 2.5)), a_set(258, bytes(8))))
    summary = json.loads(psamp("collect", "made.ipfix", "--summary", "--format", "json").stdout)
    assert [list(found.values())[2:] for found in summary["accuracy"]] == [
        ["octetDeltaCount", 300, 40, 0.05], ["observationTimeMicroseconds", None, 2.5, None]]
    assert "accuracy  octetDeltaCount in template 300 +-40 or +-5%\n" in psamp("collect", "made.ipfix",
                                                                               "--summary").stdout
