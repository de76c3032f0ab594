# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Values that are unknown, absent or too large are left out or said to be so, and never made up."""
import json
import pathlib
import signal
import socket
import struct

import pytest

import ipfix
from lab import psamp, refusal, run, send, status, wait_for
from messages import a_set, collect, message, template
from packets import AH, ESP, ICMP, TCP, ether, ipv4, ipv6, numbered, read_pcap, tcp, udp, write_pcap
from replaying import replay, selected_by
from test_trace import packet, point, trace

pytestmark = pytest.mark.usefixtures("here")
ALL = ("-s", "count 1/1")


def summary(path="replayed.ipfix"):
    return json.loads(psamp("collect", path, "--summary", "--format", "json").stdout)["sequences"][0]


def test_the_time_zero_is_1970():
    path = write_pcap("in.pcap", numbered(1), times=[0])
    assert psamp("replay", path, *ALL).stdout.startswith("1970-01-01T00:00:00.000000Z ")
    report = json.loads(psamp("replay", path, *ALL, "--format", "json").stdout.splitlines()[-2])
    assert report["flowStartMilliseconds"] == "1970-01-01T00:00:00.000Z"
    assert report["observationTimeMicroseconds"] == "1970-01-01T00:00:00.000000Z"
    assert read_pcap(psamp("replay", path, *ALL, "--format", "pcap", text=False).stdout)[1][0][0] == 0


@pytest.mark.parametrize("profile", ["compat", "strict"])
@pytest.mark.parametrize("version", [4, 6])
def test_a_big_tcp_packet_keeps_its_length(profile, version):
    header = ether((ipv4 if version == 4 else ipv6)(b"", TCP))
    header = header[:16] + bytes(2) + header[18:] if version == 4 else header
    frame = header + tcp(bytes(79980))
    replay([frame], *ALL, "--profile", profile)
    assert summary()["bytes"]["estimate"] == len(frame) - 14
    assert read_pcap(psamp("collect", "replayed.ipfix", "--format", "pcap", text=False).stdout)[1][0][1] == len(frame)


def test_what_a_record_lacks_is_not_printed():
    collect(message(template(256, (8, 4), (4, 1)), a_set(256, bytes([192, 0, 2, 1, ICMP]))))
    assert psamp("collect", "made.ipfix").stdout == "icmp 192.0.2.1 > ?\n"
    replay([ether(ipv4(bytes(40), ICMP, fragment=185)), ether(ipv4(bytes(40), ICMP))], *ALL)
    later, reply = psamp("collect", "replayed.ipfix").stdout.splitlines()
    assert "type" not in later and "type 0 code 0" in reply


def test_an_unknown_probability_is_not_one():
    frames = numbered(20000)
    replay(frames, "-s", "hash bob 1/16 outmask=f0 init=5", "--profile", "strict")
    packets = summary()["packets"]
    assert packets["low"] < packets["estimate"] == 20000 < packets["high"]
    collect(message(template(256, (301, 4), (312, 2)), a_set(256, struct.pack("!IH", 1, 60) * 5)))
    assert [summary("made.ipfix")[key] for key in ("reports", "packets", "bytes")] == [5, None, None]


def test_what_count_leaves_unreported_is_not_lost(wire):
    sampler = wire.psamp("run", "a0", "-d", "in", *ALL, "-c", 1, "-e", "file:out.ipfix")
    sampler.pause()
    send("b0", numbered(50))
    sampler.stop(signal.SIGCONT)
    assert [summary("out.ipfix")[key] for key in ("selected", "reports", "lost")] == [50, 1, 0]


def test_own_traffic_is_not_lost(wire):
    collector = ipfix.Collector()
    sampler = wire.psamp("run", "lo", *ALL, "-e", collector.url, "-e", "file:out.ipfix", "--stats-interval", "10ms")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 7))
        other.sendto(b"x", ("127.0.0.1", 7))
    wait_for(lambda: status()["totals"]["lost_own_traffic"] > 20)
    sampler.stop()
    found = summary("out.ipfix")
    assert (found["reports"], found["lost"], found["packets"]["estimate"]) == (1, 0, 1)


def test_a_digest_is_in_the_report_whatever_the_fields():
    [listed], [usual] = (replay(numbered(1), "-s", "digest bob", *fields).reports()
                         for fields in (("--fields", "sourceIPv4Address"), ()))
    assert listed.elements == [301, 8, ipfix.DIGEST] and listed[ipfix.DIGEST] == usual[ipfix.DIGEST]


def test_ciphertext_is_not_hashed():
    esp, ah = struct.pack("!II", 7, 1) + bytes(40), bytes([ESP, 1]) + bytes(10)
    frames = [ether(ipv4(udp(esp, 4500, 4500))), ether(ipv6(udp(esp, 1024, 4500))), ether(ipv4(ah + esp, AH)),
              ether(ipv6(ah + esp, AH)), ether(ipv4(esp, AH, fragment=100)),
              ether(ipv4(udp(bytes(4) + esp, 4500, 4500)))]  # The last is IKE.
    assert selected_by(frames, "digest bob size=16", "digest bob size=21", "digest crc payload=" + "ff" * 21) == [
        [0, 1, 2, 3, 5], [5], [5]]


@pytest.mark.parametrize("sequence, warning", [
    ("digest bob size=9", "never selects ESP"), ("match proto=tcp | digest bob size=9", None),
    ("hash ipsx 1/2", "never selects IPv6"), ("match ipv=4 | hash ipsx 1/2", None),
    ("digest bob ipv4=00000000ffff", "never selects IPv6"),
    ("match port=443 or port=80 and proto=tcp", "tcpdump"), ("match proto=tcp and port=443 or port=80", None)])
def test_what_a_sequence_may_not_mean_is_warned_of(sequence, warning):
    said = psamp("check", "-d", "in", "-s", sequence).stderr
    assert warning in said if warning else not said


def test_and_binds_more_tightly_than_or():
    frames = [ether(ipv4(udp(dport=443))), ether(ipv4(udp(dport=80))), ether(ipv4(tcp(dport=80), TCP))]
    assert selected_by(frames, "match port=443 or port=80 and proto=tcp") == [[0, 2]]


@pytest.mark.parametrize("row", ["10.9.0.0\t24\t64 500", "10.9.0.0/24 64,500", '10.9.0.0,24,"64,500"',
                                 "10.9.0.0/24;64\u00a0500", "10.9.0.0/24 64.500"])
def test_an_as_number_is_not_cut_at_a_separator(row):
    pathlib.Path("as.txt").write_text(row + "\n", encoding="utf-8")
    assert "as.txt:1: " in refusal("check", "-s", "match srcas=1", "--as-table", "as.txt")


def test_letters_within_an_as_number():
    assert "1as2" in refusal("check", "-s", "match srcas=1as2", status=2)


def test_a_path_that_is_too_long_is_said_to_be_cut():
    files = [point(f"p{hop}", [(hop * 1000, packet(1, 64 - hop))]) for hop in range(17)]
    assert not trace(*files[:16])["warnings"]
    assert "more than 16 times" in trace(*files)["warnings"][0]


def test_a_biflows_reverse_elements_have_names_and_types():
    [record], _ = collect(message(template(256, (1, 4), (1, 4, 29305), (152, 8, 29305), (8, 4, 29305)),
                                  a_set(256, struct.pack("!IIQ4B", 5, 700, 1500, 192, 0, 2, 1))))
    assert record == {"octetDeltaCount": 5, "reverseOctetDeltaCount": 700, "reverseSourceIPv4Address": "192.0.2.1",
                      "reverseFlowStartMilliseconds": "1970-01-01T00:00:01.500Z"}
    assert "reverseOctetDeltaCount" in run("ipfixDump", "-i", "made.ipfix").stdout
