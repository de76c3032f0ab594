# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""`psamp collect` on other exporters' IPFIX, and on messages made from the RFCs."""
import calendar
import csv
import gzip
import ipaddress
import json
import pathlib
import re
import struct
import time

import pytest

from lab import DATA, PLAIN_PSAMP, psamp, refusal, run
from messages import VARIABLE, a_set, collect, message, template
from packets import SCTP, TCP, ether, ipv4, ipv6, public, tcp, udp, write_pcap

PORTS = template(256, (7, 2))


def ports(*numbers, number=256):
    return a_set(number, struct.pack(f"!{len(numbers)}H", *numbers))


def ports_in(records):
    return [record["sourceTransportPort"] for record in records]


def same_value(key, ours, name, theirs):
    """ipfixDump shows unknown and oversized fields as little-endian, and times to the millisecond."""
    if name in ("_alienInformationElement", "forwardingStatus", "samplerId") and isinstance(ours, int):
        return theirs == "(len: 0)" or ours.to_bytes(8, "big").strip(b"\0") == int(theirs).to_bytes(
            8, "little").strip(b"\0")
    if name == "_alienInformationElement" and ":" in ours:
        return ipaddress.ip_address(ours).packed.hex() in theirs
    if found := re.fullmatch(r"(?:\(len: (\d+)\) ?(.*)|len: (\d+))", theirs, re.S):
        return len(ours) == 2 * int(found[3]) if found[3] else found[2].rstrip("\0") in (ours, "0x" + ours)
    if isinstance(ours, str) and ours.endswith("Z"):
        return theirs[:19] == ours[:19].replace("T", " ") and (len(ours) != 24 or theirs[19:] == ours[19:-1])
    if isinstance(ours, str) and re.fullmatch("[0-9a-f]+", ours):
        return int(theirs) == int.from_bytes(bytes.fromhex(ours), "little")
    if key.endswith(("v4Address", "v6Address", "Prefix")):
        return ipaddress.ip_address(ours) == ipaddress.ip_address(theirs)
    return str(ours) == theirs


@pytest.mark.parametrize("path", public("ipfix"))
def test_routers_exports_read_as_in_ipfixdump(here, path):
    with open(DATA / "specs/ipfix-information-elements.csv", encoding="utf-8-sig") as registry:
        numbers = {row["Name"].strip(): row["ElementID"] for row in csv.DictReader(registry)}
    numbers |= {f"reverse{name[:1].upper()}{name[1:]}": f"29305/{number}" for name, number in numbers.items()}
    plain = path
    if path.suffix == ".pcap":
        plain = here / "plain.ipfix"
        payloads = run("tshark", "-r", path, "-T", "fields", "-E", "occurrence=f", "-e", "udp.payload").stdout
        plain.write_bytes(bytes.fromhex(payloads))
    dump = run("ipfixDump", "-i", plain, "--data", "--hexdump=65535").stdout
    expected = []
    for text in re.split(r"--- data record \d+ ---", dump)[1:]:
        expected.append({})
        for number, name, value in re.findall(r"\t\(([\d/]+)\) +(?:\(S\) +)?(\S+) : (.*)", text):
            expected[-1].setdefault(number, []).append((name, value))
    records = [json.loads(line) for line in psamp("collect", path, "--format", "json").stdout.splitlines()]
    assert len(records) == len(expected) > 0
    for record, fields in zip(records, expected):
        assert [key.replace(".", "/") if "." in key else numbers[key] for key in record] == list(fields)
        for (key, ours), theirs in zip(record.items(), fields.values()):
            ours = ours if isinstance(ours, list) else [ours]
            assert len(ours) == len(theirs)
            assert all(same_value(key, value, *other) for value, other in zip(ours, theirs)), (key, ours, theirs)
    for options in (["--summary"], ["--format", "text"], ["--format", "pcap"]):
        psamp("collect", path, *options)


def test_types_sizes_and_repeats(here):
    ntp = (calendar.timegm(time.strptime("2040-02-03 04:05:06", "%Y-%m-%d %H:%M:%S")) + 2208988800) % 2**32
    fields = [((1, 3), b"\1\0\2", "octetDeltaCount", 65538), ((2, 8), b"\xff" * 8, "packetDeltaCount", 2**64 - 1),
              ((434, 1), b"\xfe", "mibObjectValueInteger", -2), ((333, 1), b"\2", "hashDigestOutput", False),
              ((311, 4), struct.pack("!f", 0.1), "samplingProbability", 0.1),
              ((320, 8), struct.pack("!d", float("nan")), "absoluteError", None),
              ((82, 8), b'\x1b"\xc3\xa9\0\0\0\0', "interfaceName", '\x1b"é'),
              ((83, VARIABLE), b"\xff\0\2\xff\xfe", "interfaceDescription", None),
              ((335, VARIABLE), b"\0", "selectorName", ""),
              ((56, 6), bytes(range(6)), "sourceMacAddress", "00:01:02:03:04:05"),
              ((8, 3), b"abc", "sourceIPv4Address", "616263"),
              ((27, 16), bytes(15) + b"\1", "sourceIPv6Address", "::1"),
              ((324, 8), struct.pack("!II", ntp,
                                     2**31 + 0x7ff), "observationTimeMicroseconds", "2040-02-03T04:05:06.500000Z"),
              ((325, 8), struct.pack("!II", ntp, 5), "observationTimeNanoseconds", "2040-02-03T04:05:06.000000001Z"),
              ((322, 4), struct.pack("!I", 86400), "observationTimeSeconds", "1970-01-02T00:00:00Z"),
              ((30000, 2), b"\1\2", "0.30000", "0102"), ((7, 1, 9), b"\x09", "9.7", "09"),
              ((7, 2), b"\0\1", "sourceTransportPort", [1, 2]), ((7, 2), b"\0\2", "sourceTransportPort", [1, 2])]
    records, said = collect(message(template(300, *(field[0] for field in fields), padding=3),
                                    a_set(300, *(field[1] for field in fields), b"pad")))
    assert records == [{name: value for _, _, name, value in fields}] and not said


def test_withdrawal_and_domains(here):
    records, said = collect(
        message(PORTS, template(257, (143, 1), (7, 2), scopes=1)), message(template(256, (11, 2)), domain=2),
        message(ports(1), template(256), ports(2), PORTS, ports(3), template(2), a_set(257, b"\0\0\4")),
        message(ports(5), domain=2), message(template(999), ports(6)))
    assert records == [{"sourceTransportPort": port} for port in (1, 2, 3)] + [
        {"meteringProcessId": 0, "sourceTransportPort": 4}, {"destinationTransportPort": 5}]
    assert "999 is withdrawn, but was not defined" in said and "template 256 of domain 1 has not come" in said


def test_data_before_its_template_and_gaps(here):
    records, said = collect(message(ports(1, 2)), message(PORTS, ports(3), sequence=2), message(ports(9), sequence=8),
                            message(ports(4), sequence=3), message(ports(10), sequence=9))
    assert ports_in(records) == [1, 2, 3, 9, 4, 10]
    assert "is 8, not 3: records are missing" in said and "late or repeated" in said and " 4 missing" in said


GOOD = message(ports(1))


@pytest.mark.parametrize("bad, reason", [
    (b"\0\x09" + GOOD[2:], "NetFlow"), (GOOD[:3] + b"\3" + GOOD[4:], "says 3 bytes"),
    (GOOD[:2] + b"\xf0\0" + GOOD[4:], "ends within it"), (GOOD[:3] + b"\x20" + GOOD[4:], "the Set at byte"),
    (message(ports(1), b"\1\0\0\0"), "has the length 0"), (message(ports(1), b"\1\0\0\x09"), "4 bytes are left"),
    (message(template(256, (11, 2)), template(5, (7, 2))), "5 cannot be"),
    (message(a_set(2, b"\1\1\0\2\0\7\0\2")), "runs past"), (message(a_set(3, b"\1\1\0\1\0\0\0\7\0\2")), "0 scopes"),
    (message(template(257, (7, 0))), "length 0"), (message(template(257, *[(7, 1)] * 513)), "limit is 512"),
    (message(ports(1), template(257, (82, VARIABLE)), a_set(257, b"\1a\5abc")), "variable-length"),
    (b"rubbish that is no message at all", "version")])
def test_a_malformed_message_is_dropped_whole_and_the_next_is_read(here, bad, reason):
    records, said = collect(message(PORTS, ports(7)), bad, message(ports(8), sequence=1), status=1)
    assert ports_in(records) == [7, 8] and reason in said and "1 malformed" in said


def test_files_gzip_stdin_and_what_is_not_ipfix(here):
    data = message(PORTS, ports(1, 2, 3))
    (here / "a.gz").write_bytes(gzip.compress(data))
    done = psamp("collect", "file:a.gz", "-", "--format", "json", "--with-origin", "-c", 4, input=data, text=False)
    assert [tuple(json.loads(line).values()) for line in done.stdout.splitlines()] == [
        ("a.gz", 1, 1), ("a.gz", 1, 2), ("a.gz", 1, 3), ("stdin", 1, 1)]
    (here / "empty").touch()
    assert "holds no IPFIX" in refusal("collect", "empty")
    assert "holds no IPFIX" in refusal("collect", write_pcap("other.pcap", [ether(ipv4(udp()))]))
    assert "No such file" in refusal("collect", "a.gz", "missing")
    assert "no source" in refusal("collect", status=2)


def test_ipfix_in_captured_traffic(here):
    first, second = message(PORTS, ports(1)), message(ports(*range(2, 1000)), sequence=1)
    whole, stream = udp(second, dport=77), first + second
    fragments = [ether(ipv4(whole[800:], ident=5, fragment=100)), ether(ipv4(whole[:800], ident=5, fragment=0x2000))]
    segments = [ether(ipv6(tcp(stream[start:end], sequence=(start - 50) % 2**32), TCP))
                for start, end in ((0, 40), (40, 700), (40, 700), (600, 9999))]
    chunks = [ether(ipv4(struct.pack("!HHQBBHIQ", 1, 2, 0, 0, 3, 16 + len(part), tsn, 0) + part, SCTP))
              for tsn, part in ((1, first), (2, second[:1000]), (2, second[:1000]), (3, second[1000:]))]
    for frames in ([ether(ipv4(udp(first, dport=77))), *fragments], segments, chunks):
        done = psamp("collect", write_pcap("in.pcap", [ether(ipv4(udp())), *frames]), "--format", "json")
        assert ports_in(map(json.loads, done.stdout.splitlines())) == list(range(1, 1000)) and not done.stderr


@pytest.mark.parametrize("seconds, expected", [(29, [1, 9]), (31, [2, 9])])
def test_a_leftover_fragment_is_forgotten_after_30_seconds(here, seconds, expected):
    old, new = (udp(message(PORTS, ports(*[first] * 20, *[9] * 20)), dport=77) for first in (1, 2))
    frames = [ether(ipv4(old[:80], ident=5, fragment=0x2000)), ether(ipv4(new[80:], ident=5, fragment=10)),
              ether(ipv4(new[:80], ident=5, fragment=0x2000))]
    path = write_pcap("in.pcap", frames, times=[(1000 + time) * 10**9 for time in (0, seconds, seconds)])
    printed = psamp("collect", path, "--format", "json").stdout.splitlines()
    assert sorted(set(ports_in(map(json.loads, printed)))) == expected


def test_the_figures_of_rfc_5473(here):
    one, two = "2001:db8:80ad:5800:58:800:2023:1d71", "2001:db8:80ad:5800:58:aa:b7:af2b"
    rows = [(101, 30, 6000), (101, 50, 9500), (102, 60, 8000), (101, 40, 6500), (101, 60, 9500), (102, 54, 7600)]
    figures = {
        9: template(257, (137, 8), (28, 16), (11, 2), scopes=1, padding=2), 10: template(258, (137, 8), (2, 4), (1, 4)),
        12: a_set(257, *(struct.pack("!Q16sH", number, ipaddress.ip_address(address).packed, port)
                         for number, address, port in ((101, one, 80), (102, two, 1932)))),
        14: a_set(258, struct.pack("!QII", *rows[0])),
        15: template(260, (137, 4), (8, 4), (12, 4), (5, 1), (4, 1), (7, 2), (11, 2), scopes=1),
        16: template(261, (137, 4), (323, 8), (326, 8), (224, 8)),
        17: template(259, (137, 8), scopes=1), 18: a_set(259, struct.pack("!Q", 101))}
    assert [len(figure) for figure in figures.values()] == [24, 20, 56, 20, 38, 24, 14, 12]
    records, said = collect(message(
        *(figures[number] for number in (9, 10, 12, 14)), a_set(258, *(struct.pack("!QII", *row) for row in rows[1:])),
        figures[17], figures[18], figures[14], figures[15], figures[16],
        a_set(260, struct.pack("!IIIBBHH", 1, 1, 2, 3, 4, 5, 6)), a_set(261, struct.pack("!IQQQ", 1, 7, 8, 9))))
    assert [list(record.values()) for record in records] == [
        [*((one, 80) if number == 101 else (two, 1932)), packets, octets] for number, packets, octets in rows
    ] + [["0.0.0.1", "0.0.0.2", 3, 4, 5, 6, "1970-01-01T00:00:00.007Z", 8, 9]]
    assert "101 has been withdrawn" in said


PLAIN, NESTED = template(300, (137, 1), (4, 1), scopes=1), template(301, (137, 1), (5, 1), (137, 1), (60, 1), scopes=1)
USER = template(302, (7, 1), (137, 1), (11, 1))


def test_cascades_cycles_and_late_definitions(here):
    records, said = collect(
        message(PLAIN, NESTED, USER, a_set(302, b"\1\2\3"), a_set(301, b"\2\x50\1\4", b"\3\0\4\0", b"\4\0\3\0")),
        message(a_set(302, b"\5\3\5", b"\6\x09\6"), a_set(300, b"\1\x11"), sequence=4))
    assert [list(record.items()) for record in records] == [
        [("sourceTransportPort", 1), ("ipClassOfService", 0x50), ("protocolIdentifier", 17), ("ipVersion", 4),
         ("destinationTransportPort", 3)],
        [("sourceTransportPort", 6), ("commonPropertiesId", 9), ("destinationTransportPort", 6)]]
    assert "circle" in said and "shown with the id" in said


@pytest.mark.parametrize("what, make", [
    ("templates", lambda n: message(*(template(256 + k, *[(7, 2)] * 500) for k in range(30)), domain=n)),
    ("Common Properties", lambda n: message(template(300, (137, 4), (
        82, 300), scopes=1), a_set(300, *(struct.pack("!I300x", n * 200 + k) for k in range(200))), sequence=n * 200)),
    ("has not come", lambda n: message(a_set(300, bytes(60_000)))),
    ("domains", lambda n: b"".join(message(domain=n * 1000 + k) for k in range(1000)))],
                         ids=lambda value: str(value)[:9])
def test_limits_hold_under_a_memory_cap(here, what, make):
    pathlib.Path("big.ipfix").write_bytes(b"".join(map(make, range(1500))))
    done = run("prlimit", f"--data={40 << 20}", PLAIN_PSAMP, "collect", "big.ipfix")
    assert what in done.stderr and len(done.stderr.splitlines()) < 15
