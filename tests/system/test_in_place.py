"""The kernel reads ordinary frames where they are, and gets the same results from a copy."""
import json
import os
import socket
import struct
import subprocess

import pytest

import ipfix
from lab import BUILD, ip, one_cpu, psamp, run, selects, send, sequences, status, veth, wait_for
from packets import TCP, ether, ipv4, ipv6, mpls, tcp, udp
from replaying import replay

SOL_PACKET, PACKET_VNET_HDR = 263, 15
DATA = bytes(range(100))
UDP4, TCP6 = ipv4(udp(DATA)), ipv6(tcp(DATA), TCP)
SNAP = bytes.fromhex("aaaa03000000")
ORDINARY = [
    ether(UDP4), ether(TCP6), ether(UDP4, tags=[(0x8100, 5)]), ether(TCP6, tags=[(0x88a8, 5), (0x8100, 6)]),
    ether(mpls(UDP4, 16, 17), 0x8847), ether(struct.pack("!4H", 0x1100, 1, len(UDP4) + 2, 0x21) + UDP4, 0x8864),
    ether(ipv4(tcp(DATA), TCP, options=b"\1" * 8)), ether(ipv6(bytes([TCP, 0, 1, 4, 0, 0, 0, 0]) + tcp(DATA), 60)),
    ether(ipv4(b"\x08" + DATA, 1)), ether(ipv4(b"\0\0\x08\0" + UDP4, 47)), ether(bytes(46), 0x806),
]
UNUSUAL = [
    ether(SNAP + b"\x08\0" + UDP4, 8 + len(UDP4)), ether(SNAP + b"\x86\xdd" + TCP6, 8 + len(TCP6), tags=[(0x8100, 5)]),
    ether(UDP4, tags=[(0x8100, 30), (0x8100, 20), (0x8100, 10)]), ether(TCP6, tags=[(0x88a8, 1)] + [(0x8100, 2)] * 7),
    ether(ipv6(bytes([TCP, 255]) + bytes(2046) + tcp(DATA), 60)),
]


def scratch_areas():
    """The map into which the program copies a packet that it cannot read in place."""
    program = status()["hooks"][0]["program"]
    for number in json.loads(run("bpftool", "-j", "prog", "show", "id", program).stdout)["map_ids"]:
        if json.loads(run("bpftool", "-j", "map", "show", "id", number).stdout).get("name") == "psamp_scratch":
            return run("bpftool", "-j", "map", "lookup", "id", number, "key", *struct.pack("I", sending_cpu())).stdout


def sending_cpu():
    with one_cpu():
        return min(os.sched_getaffinity(0))


def send_in_pieces(netdev, frames, linear=14):
    """With a virtio header, a packet socket puts only so many bytes of a long frame in the linear part."""
    with one_cpu(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        sender.bind((netdev, 0))
        for frame in frames:
            sender.send(struct.pack("BBHHHH", 0, 0, linear, 0, 0, 0) + frame)


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_ordinary_frames_are_not_copied(wire, hook):
    ip("link set a0 mtu 9000", "link set b0 mtu 9000")
    psamp("attach", "a0", "-d", "out" if hook == "tc" else "in", "--hook", hook,
          *selects("match flags=rst or vlan=99", "hash bob 1/1000000 init=1 size=32", "mask payload=ff:77",
                   "size threshold=4000000000", "hold 1/1000000000", "count 1/1"))

    netdev, before = "a0" if hook == "tc" else "b0", scratch_areas()
    send(netdev, ORDINARY)
    assert sequences()[-1]["selected"] == [len(ORDINARY)] and scratch_areas() == before
    send_in_pieces(netdev, [ether(ipv4(udp(bytes(8000))))])
    wait_for(lambda: scratch_areas() != before, "a frame in several buffers to be copied")


@pytest.mark.kernel
@pytest.mark.parametrize("linear", [14, 20, 40, 60, 3000])
def test_a_frame_gives_the_same_reports_however_little_of_it_is_linear(wire, linear):
    ip("link set a0 mtu 9000", "link set b0 mtu 9000")
    frames = [frame + bytes(5000) for frame in ORDINARY + UNUSUAL]
    options = (*selects("match dport=9,443", "digest crc offset=20 size=30", "mask payload=00000000000000ff:0-7f",
                        "match ttl=64"), "--section", "ip-payload")
    sampler = wire.psamp("run", "a0", "-d", "out", *options, "-e", "file:out.ipfix")
    send_in_pieces("a0", frames, linear)
    sampler.stop()
    live, replayed = ([(report.domain, report.numbers(but=(324, 152, 153, 10, 14, 61))) for report in stream.reports()]
                      for stream in (ipfix.read_file("out.ipfix"), replay(frames, *options)))
    assert sorted(live) == sorted(replayed) and len(live) > 2 * len(frames)


def test_ip_is_found_behind_llc_and_many_tags(here):
    reports = replay(UNUSUAL, "-s", "match port=1024", "--fields",
                     "destinationTransportPort,ethernetType,vlanId,ethernetHeaderLength").reports()
    assert [dict(report.numbers(but=(301,))) for report in reports] == [
        {11: 9, 256: 0x0800, 240: 14}, {11: 443, 256: 0x86dd, 58: 5, 240: 18}, {11: 9, 256: 0x0800, 58: 30, 240: 26},
        {11: 443, 256: 0x86dd, 58: 1, 240: 46}, {11: 443, 256: 0x86dd, 240: 14}]


def test_another_organisations_snap_type_is_no_ethertype(here):
    assert not replay([ether(bytes.fromhex("aaaa0300000c0800") + UDP4, 8 + len(UDP4))], "-s", "match ipv=4").reports()


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_a_section_holds_a_jumbo_frame_and_short_ones_take_little_room(wire, hook):
    ip("link set a0 mtu 9202", "link set b0 mtu 9202")
    psamp("attach", "a0", "-d", "in", "--hook", hook, "-s", "count 1/1", "--snaplen", 9216)
    frames = [ether(ipv4(udp((bytes(range(251)) * 37)[:size - 42]))) for size in (60, 129, 577, 1514, 4000, 9216)]
    send("b0", frames[:1])
    assert wait_for(lambda: status()["ring"]["used"]) <= 128
    send("b0", frames[1:] + [ether(frames[-2][14:], tags=[(0x8100, 7)])])
    wait_for(lambda: sequences()[0]["observed"] == 7)
    wire.psamp("export", "-e", "file:out.ipfix").stop()
    assert [report.bytes(315) for report in ipfix.read_file("out.ipfix").reports()] == [
        *frames, ether(frames[-2][14:], tags=[(0x8100, 7)])]


@pytest.mark.kernel
def test_a_rename_takes_no_more_per_cpu_memory(wire):
    def counters():
        return json.loads(run("bpftool", "-j", "map", "show", "pinned", "/sys/fs/bpf/psamp/default/counters").stdout)

    veth("pod1", "peer1")
    wire.psamp("run", "pod*", "-d", "in", "-s", "count 1/1", "-e", "file:/dev/null")
    send("peer1", ORDINARY)
    before, cpus = counters(), os.sysconf("SC_NPROCESSORS_CONF")
    assert status()["per_cpu_bytes"] == before["bytes_value"] * before["max_entries"] * cpus
    ip("link set pod1 down", "link set pod1 name pod2")
    wait_for(lambda: sequences()[0]["interface"] == "pod2")
    assert counters()["id"] == before["id"] and sequences()[0]["observed"] == len(ORDINARY)
    copies = json.loads(run("bpftool", "map", "dump", "id", before["id"]).stdout)[0]["values"]
    assert [copy["value"]["interface"] for copy in copies] == ["pod2"] * cpus


@pytest.mark.realtime
@pytest.mark.parametrize("numbered_reports", [False, True], ids=["in-place", "copied"])
def test_a_program_that_preempts_another_mixes_nothing_up(wire, numbered_reports):
    """One sender floods. Another on the same CPU has a real-time priority, and wakes up again and again."""
    veth("a1", "b1")
    # A program copies every packet if the reports have its number.
    fields = "selectorIdTotalPktsObserved,digestHashValue,dataLinkFrameSection,ingressInterface"
    psamp("attach", "a0", "a1", "-d", "in", "-s", "digest bob size=16", "--ring-size", "64M",
          *("--fields", fields) * numbered_reports)
    frame, count = ether(ipv6(tcp(DATA), TCP)), 3000
    flood = subprocess.Popen(["taskset", "-c", "0", BUILD / "flood", "b0", "200000", "60"], stdout=subprocess.PIPE)
    run("chrt", "-f", 90, "taskset", "-c", 0, "/usr/bin/python3", "-c",
        f"import socket, time; s = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); s.bind(('b1', 0))\n"
        f"for _ in range({count}): s.send({frame!r}); time.sleep(0.001)")
    flood.terminate()
    flooded = int(flood.communicate()[0])
    assert [entry["observed"] for entry in sequences()] == [flooded, count] and flooded > count
    wire.psamp("export", "-e", "file:out.ipfix").stop()
    reports = ipfix.read_file("out.ipfix").reports()
    ours = [report for report in reports if report[10] == socket.if_nametoindex("a1")]
    digest = replay([frame], "-s", "digest bob size=16").reports()[0][326]
    assert [(report.bytes(315), report[326]) for report in ours] == [(frame[:128], digest)] * count
    assert len(reports) == flooded + count
    assert sum(len(report.bytes(315)) == 64 and report[326] != digest for report in reports) == flooded
