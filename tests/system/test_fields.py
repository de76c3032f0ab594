# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""--fields and --common."""
import ctypes
import os
import socket
import struct
import time

import pytest

import ipfix
from collectors import Listener
from lab import BUILD, ip, libc, psamp, refusal, selects, send, wait_for
from packets import EPOCH, TCP, ether, ipv4, ipv6, mixture, mpls, numbered, tcp, udp, write_pcap
from replaying import replay

ALL = ("-s", "count 1/1")
FLOW = ("sourceIPv4Address,destinationIPv4Address,ipClassOfService,protocolIdentifier,sourceTransportPort,"
        "destinationTransportPort")
NANOSECONDS = EPOCH * 10**9 + 123_456_789
NTP = (EPOCH + 2208988800) << 32


def flows(count, start=0):
    return [ether(ipv4(udp(sport=number & 0xffff, dport=number >> 16))) for number in range(start, start + count)]


def test_each_field_has_the_packets_value(here):
    segment = bytearray(tcp(bytes(4) + b"hello", sport=7, dport=8, flags=0x18, sequence=99))
    segment[12] = 0x60
    packet = ipv4(bytes(segment), TCP, ident=513, fragment=0x4000, tos=0xb9, ttl=61, options=bytes(4))
    frame = ether(mpls(packet, 1000, 17), 0x8847, ((0x88a8, 0x2064), (0x8100, 0xe007)))
    expected = {
        "octetDeltaCount": (1, 53), "packetDeltaCount": (2, 1), "protocolIdentifier": (4, 6),
        "ipClassOfService": (5, 0xb9), "tcpControlBits": (6, 0x18), "sourceTransportPort": (7, 7),
        "sourceIPv4Address": (8, 0xc0000201), "ingressInterface": (10, 1), "egressInterface": (14, 0),
        "samplingInterval": (34, 1), "fragmentIdentification": (54, 513), "vlanId": (58, 100),
        "sourceMacAddress": (56, 0x020000000001), "destinationMacAddress": (80, 0x0200000000fe),
        "ipVersion": (60, 4), "flowDirection": (61, 0), "mplsTopLabelStackSection": (70, 1000 << 4),
        "fragmentOffset": (88, 0), "observationPointId": (138, 1), "observationDomainId": (149, 1),
        "flowStartSeconds": (150, EPOCH), "tcpDestinationPort": (183, 8), "tcpSequenceNumber": (184, 99),
        "tcpAcknowledgementNumber": (185, 2), "tcpWindowSize": (186, 512), "tcpHeaderLength": (188, 24),
        "ipHeaderLength": (189, 24), "totalLengthIPv4": (190, 53), "ipTTL": (192, 61),
        "mplsPayloadLength": (194, 53), "ipDiffServCodePoint": (195, 46), "ipPrecedence": (196, 5),
        "fragmentFlags": (197, 0x40), "mplsTopLabelTTL": (200, 64), "mplsLabelStackLength": (201, 8),
        "mplsLabelStackDepth": (202, 2), "ipPayloadLength": (204, 29), "ipv4IHL": (207, 6),
        "ipTotalLength": (224, 53), "ethernetHeaderLength": (240, 22), "ethernetPayloadLength": (241, 61),
        "ethernetTotalLength": (242, 83), "dot1qPriority": (244, 1), "dot1qCustomerVlanId": (245, 7),
        "dot1qCustomerPriority": (246, 7), "ethernetType": (256, 0x8847), "dataLinkFrameSize": (312, 83),
        "samplingProbability": (311, 0x3ff0 << 48), "observationTimeSeconds": (322, EPOCH),
        "observationTimeMilliseconds": (323, NANOSECONDS // 10**6), "transportOctetDeltaCount": (401, 5),
        "observationTimeNanoseconds": (325, NTP + -(-123_456_789 * 2**32 // 10**9)),
        "dataLinkFrameType": (408, 1), "sectionExportedOctets": (410, 29),
        "ipPayloadPacketSection": (314, int.from_bytes(segment, "big"))}
    lacking = "sourceIPv6Address,udpMessageLength,icmpTypeIPv4,digestHashValue,payloadLengthIPv6"
    stream = replay([frame], *ALL, "--fields", lacking, "--fields", ",".join(expected).upper(),
                    nanoseconds=True, times=[NANOSECONDS])
    assert stream.reports()[0].numbers() == [(301, 1), *expected.values()]
    assert [(record[303], struct.unpack("!d", record.bytes(320))[0]) for record in stream.options(320)] == [
        (322, 1), (323, 1), (325, 1)]
    ipfix.assert_tools_read(stream)


def test_a_packet_goes_out_without_the_fields_that_it_lacks(here):
    frames = [ether(ipv4(tcp(), TCP)), ether(ipv6(udp())), ether(bytes(46), 0x0806),
              ether(ipv4(udp(), fragment=9))]
    stream = replay(frames, *ALL, "--fields", "sourceIPv4Address,sourceIPv6Address,sourceTransportPort,"
                    "tcpControlBits,mplsLabelStackSection,ethernetType")
    assert [report.elements for report in stream.reports()] == [
        [301, 8, 7, 6, 256], [301, 27, 7, 256], [301, 256], [301, 8, 256]]


@pytest.mark.parametrize("options, hint", [
    (["--fields", "sourceIpAddress"], "did you mean 'sourceIPv4Address'"), (["--fields", "ttl"], "'ipTTL'"),
    (["--fields", "bgpNextHopIPv4Address"], "cannot know"), (["--fields", "ipTTL,ipttl"], "twice"),
    (["--fields", "ipHeaderPacketSection,dataLinkFrameSection"], "one packet section"),
    (["--fields", "ipTTL", "--section", "ip"], "disagree"), (["--common", "ipTTL"], "add it to --fields"),
    (["--common", "ipClassOfService", "--common", "ipClassOfService,flowDirection"], "twice")])
def test_mistakes_in_lists(options, hint):
    assert hint in refusal("check", *options, status=2)


COUNTERS = ("--fields", "selectorIdTotalPktsObserved,selectorIdTotalPktsSelected")


def test_counters_in_a_replay(here):
    stream = replay(numbered(25), "-s", "count 1/2 | count 1/5", *COUNTERS)
    assert [report.numbers()[1:] for report in stream.reports()] == [
        [(318, 10 * n + 1), (319, 5 * n + 1), (319, n + 1)] for n in range(3)]


@pytest.mark.kernel
def test_counters_are_one_series_across_cpus_and_reloads(wire):
    stages = selects("count 1/100 | match proto=udp", "match proto=udp | nofn 1/100")
    psamp("attach", "a0", "-d", "in", *stages)
    send("b0", [ether(bytes(46), 0x0806)] * 7)
    exporter = wire.psamp("export", *COUNTERS, "-e", "file:out.ipfix")
    cpus = sorted(os.sched_getaffinity(0))
    for flood in [wire.start("taskset", "-c", cpu, BUILD / "flood", "b0", 10_000) for cpu in (cpus[0], cpus[-1])]:
        flood.wait()
    exporter.stop()
    counted, drawn = ([(report[318], *report.all(319)) for report in ipfix.read_file("out.ipfix").reports()
                       if report.domain == domain] for domain in (1, 2))
    assert sorted(row[0] for row in counted) == list(range(min(counted)[0], 20_008, 100))
    assert min(counted)[0] > 7 and sorted(row[2] for row in counted) == list(range(1, 201))
    assert sorted((row[1] - 1) // 100 for row in drawn) == list(range(200))


def data_bytes(stream):
    return sum(len(value) for record in stream.records if not record.scopes or 137 in record
               for _, value in record.fields)


def test_the_example_of_rfc_5473(here):
    options = ("-s", "digest bob", "--fields", f"{FLOW},observationTimeMilliseconds,digestHashValue,ipTotalLength")
    plain, common, more = (replay(numbered(1000), *options, *extra) for extra in (
        (), ("--common", FLOW), ("--common", f"selectionSequenceId,{FLOW}")))
    assert data_bytes(plain) == 1000 * (8 + 38)
    for measure in (data_bytes, lambda stream: sum(map(len, stream.messages))):
        assert measure(plain) - measure(common) >= 10 * 1000
        assert measure(more) <= 0.74 * measure(plain)
    assert len(common.options(137)) == 1
    ipfix.assert_tools_read(more)


def contents(reports):
    return [(report.domain, sorted(report.fields)) for report in reports]


def test_several_sets_expand_to_the_same_reports(here):
    frames, stages = mixture(1000), selects("digest bob", "count 1/3")
    common = replay(frames, *stages, "--common", "sourceIPv4Address,sourceIPv6Address,protocolIdentifier",
                    "--common", "destinationTransportPort,samplingInterval,ethernetType")
    assert contents(ipfix.expanded(common)) == contents(replay(frames, *stages).reports())
    assert {len(report.all(137)) for report in common.reports()} == {1, 2}


def test_a_full_table_withdraws_on_tcp_and_sends_whole_on_udp(lab):
    listener, collector = Listener(), ipfix.Collector()
    frames, options = flows(25_000) * 2, (*ALL, "--fields", FLOW)
    expected = contents(replay(frames, *options).reports())
    psamp("replay", "replayed.pcap", *options, "--common", FLOW, "-e", listener.url, "-e", collector.url)
    for stream, withdraws in ((listener.final_stream(), True), (collector.update(), False)):
        assert contents(ipfix.expanded(stream)) == expected and not stream.gaps
        assert any(len(record.fields) == 1 for record in stream.options(137)) == withdraws
        assert any(137 not in report for report in stream.reports()) != withdraws
        assert len({record[137] for record in stream.options(137)}) <= 16384


def test_on_udp_an_id_is_used_again_after_its_lifetime(lab):
    collector = ipfix.Collector()
    psamp("replay", write_pcap("in.pcap", flows(40_000)), *ALL, "--fields", FLOW, "--common", FLOW,
          "--template-interval", "20ms", "--rate-limit", 20_000, "-e", collector.url)
    assert [report[7] for report in ipfix.expanded(collector, udp=True)] == list(range(40_000))
    assert len({record[7] for record in collector.options(7)}) > 20_000


def test_definitions_are_resent_after_a_reconnect(wire):
    wire.psamp("run", "a0", *ALL, "--common", FLOW, "-e", "tcp://127.0.0.1", "--reconnect", "20ms")
    for _ in range(2):
        listener = Listener(port=4739)
        wait_for(lambda: listener.received)
        send("b0", flows(3) * 2)
        wait_for(lambda: len(listener.stream().reports()) == 6)
        assert [report[7] for report in ipfix.expanded(listener.stream())] == [0, 1, 2] * 2
        assert len(listener.stream().options(137)) == 3
        listener.close()


def test_the_interface_by_name(wire):
    ip("link set a0 down", "link set a0 name uplink", "link set uplink up")
    sampler = wire.psamp("run", "uplink", *ALL, "--fields", "interfaceName,ingressInterface", "--format", "json")
    wait_for(lambda: send("b0", numbered(1)) or '"selectionSequenceId":1,"interfaceName"' in sampler.stdout)
    assert sampler.records()[-1] == {"selectionSequenceId": 1, "interfaceName": "uplink",
                                     "ingressInterface": socket.if_nametoindex("uplink")}


@pytest.mark.vm
def test_a_step_of_the_clock_and_a_new_estimate_of_its_error(wire):
    """The clock is a guest's own."""
    collector = ipfix.Collector()
    wire.psamp("run", "a0", *ALL, "-e", collector.url, "--stats-interval", "100ms")
    for count, step in enumerate((-86400, 86400), 1):
        time.clock_settime(time.CLOCK_REALTIME, time.time() + step)
        before, statistics = time.time(), len(collector.options(42))
        send("b0", numbered(1))
        assert before <= collector.await_reports(count)[-1][152] / 1000 + 0.001 <= time.time() + 1
        wait_for(lambda: len(collector.options(42)) > statistics + 1)
    timex = ctypes.create_string_buffer(struct.pack("Illll", 0x8, 0, 0, 0, 250), 512)  # ADJ_ESTERROR
    assert libc.adjtimex(timex) >= 0
    wait_for(lambda: collector.options(320)[-1].bytes(320) == struct.pack("!d", 251))
