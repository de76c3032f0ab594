# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The drop hook."""
import collections
import json
import socket

import pytest

import ipfix
from lab import PLAIN_PSAMP, ip, psamp, refusal, run, selects, send, sequences, status, veth, wait_for
from packets import SENDER, TCP, ether, ipv4, ipv6, tcp, udp

pytestmark = pytest.mark.kernel

HOST = bytes.fromhex("020000000009")
DROP = ("--hook", "drop")


def furnish(host, chain="input"):
    """b0 sends to a0, where port 9 is dropped by a rule. out0 leads on."""
    with host:
        # This comes first, or netdevs that are up would send MLD reports and drop them for lack of IPv6.
        for setting in ("ipv4/ip_forward", "ipv6/conf/all/forwarding", "ipv4/conf/all/rp_filter"):
            host.sysctl(setting, 1)
        veth("a0", "b0")
        veth("out0", "out1")
        host.address("a0", "192.0.2.9/24", "fd00::9/64")
        ip(f"link set a0 address {HOST.hex(':')}", "address add 10.0.1.1/24 dev out0",
           f"neighbor add 10.0.1.2 lladdr {SENDER.hex(':')} dev out0", "route add fd01::/64 dev a0")
        run("nft", f"add table inet t; add chain inet t c {{ type filter hook {chain} priority 0; }};"
            "add rule inet t c udp dport 9 drop")


def frame(dst="192.0.2.9", dport=9, number=0, **options):
    return ether((ipv6 if ":" in dst else ipv4)(udp(bytes(30), 1000 + number, dport), dst=dst, **options),
                 destination=HOST)


def drop_programs():
    return sum(program.get("name") == "psamp_drop" for program in json.loads(run("bpftool", "-j", "prog").stdout))


def test_what_a_rule_drops_here_is_reported_and_nothing_from_elsewhere(lab):
    lab.mount_bpffs()
    other = lab.host()
    for host in (lab.home, other):
        furnish(host)
    sampler = lab.psamp("run", "a0", *DROP, "-s", "match drop=acl", "-e", "file:out.ipfix")
    frames = [frame(number=number) for number in range(100)]
    with other:
        assert socket.if_nametoindex("a0") == sequences()[0]["ifindex"]
        send("b0", frames)
    send("b0", frames + [frame(dport=10)])
    assert [(found["direction"], found["hook"]) for found in sequences()] == [("in", "drop")]
    sampler.stop()
    assert [(report.bytes(315), report[89], report.bytes(340), report[10], report[61])
            for report in ipfix.read_file("out.ipfix").reports()] == [
        (sent, 129, b"NETFILTER_DROP", socket.if_nametoindex("a0"), 0) for sent in frames]


def test_each_kind_and_the_kernels_own_names(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    cases = {
        "drop=route": [frame("8.8.8.8", 1), frame("2001:db9::1", 2, src="fd00::1")],
        "drop=rpf": [frame(dport=3, src="10.0.1.7")],
        "drop=ttl": [frame("10.0.1.2", 4, ttl=1), frame("fd01::2", 5, ttl=1, src="fd00::1")],
        "drop=NO_SOCKET": [frame(dport=6)],
        "drop=skb_drop_reason_ip_csum,acl": [frame(dport=7)[:24] + b"\0\1" + frame(dport=7)[26:], frame()],
        "drop!=route,rpf,ttl,acl,no_socket,ip_csum": [frame(dport=8)[:14] + b"\x55" + frame(dport=8)[15:]],
    }
    sampler = lab.psamp("run", "a0", *DROP, "-e", "file:out.ipfix",
                        *selects(*(f"match {terms} smac={SENDER.hex(':')}" for terms in cases)))
    send("b0", sum(cases.values(), []))
    sampler.stop()
    reports = sorted(ipfix.read_file("out.ipfix").reports(), key=lambda report: report.domain)
    assert [[report.bytes(315) for report in reports if report.domain == domain + 1]
            for domain in range(len(cases))] == list(cases.values())
    assert [report[89] for report in reports][:8] == [131, 131, 140, 137, 137, 128, 134, 129]


@pytest.mark.parametrize("direction", [(), ("-d", "out"), ("-d", "both")], ids=["default", "out", "both"])
def test_a_full_queue(lab, direction):
    lab.mount_bpffs()
    furnish(lab.home)
    run("tc", *"qdisc add dev out0 root tbf rate 1kbit burst 2000 limit 2000".split())
    sampler = lab.psamp("run", "out0", *DROP, *direction, "-s", "match drop=queue", "-e", "file:out.ipfix")
    send("b0", [frame("10.0.1.2", 1, number) for number in range(200)])
    dropped = json.loads(run("tc", "-j", "-s", "qdisc", "show", "dev", "out0").stdout)[0]["drops"]
    assert sequences()[-1]["selected"] == [dropped] and dropped > 100
    sampler.stop()
    assert all(report.bytes(340).startswith(b"QDISC_") for report in ipfix.read_file("out.ipfix").reports())
    assert {(report[10], report[14], report[61], report[89], report[12])
            for report in ipfix.read_file("out.ipfix").reports()} == {
                (socket.if_nametoindex("a0"), socket.if_nametoindex("out0"), 1, 128, 0x0a000102)}


def test_this_hosts_own_packets_and_any_sequence(lab):
    lab.mount_bpffs()
    furnish(lab.home, "output")
    sampler = lab.psamp("run", "out0", *DROP, "--ordered",
                        *selects("match drop=acl | count 1/2", "hash crc 1/1 digest | hold 1/1"))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for _ in range(10):
            with pytest.raises(PermissionError):
                sender.sendto(b"barred", ("10.0.1.2", 9))
    assert [found["selected"] for found in sequences()] == [[10, 5], [10, 10]]
    assert sampler.stop().stdout.count("> 10.0.1.2:9 len 34 dropped NETFILTER_DROP") == 15


def test_the_life_cycle(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    others = drop_programs()
    for turn, netdevs in enumerate((["a0"], ["a0", "out0"], ["a*"]), 1):
        psamp("attach", *netdevs, *DROP, "-s", "match drop=acl", "-s", f"random 1/{turn}")
        send("b0", [frame()] * 10)
        assert sequences()[0]["selected"] == [10 * turn]
        wait_for(lambda: drop_programs() <= others + 1)
    exporter = lab.psamp("export", "-e", "file:out.ipfix")
    veth("a1", "b1")
    wait_for(lambda: len(sequences()) == 4)
    send("b1", [frame()])
    assert [found["observed"] for found in sequences()] == [30, 10, 1, 1]
    exporter.stop()
    psamp("attach", "a0")
    wait_for(lambda: drop_programs() <= others)
    assert "--hook drop" in refusal("attach", "a0", "-s", "match drop=acl", status=2)
    assert "drop=route" in refusal("attach", "a0", *DROP, "-s", "match route=none", status=2)
    run("setpriv", "--inh-caps=-all", "--bounding-set=-all,+bpf,+net_admin,+perfmon", PLAIN_PSAMP, "attach", "a0",
        *DROP)
    psamp("detach")
    wait_for(lambda: drop_programs() <= others)


def reasons(sampler):
    return collections.Counter(report["informationElementDescription"] for report in sampler.stop().reports())


def test_drops_by_sockets_and_fragment_queues_which_have_no_device(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    lab.home.sysctl("ipv4/ipfrag_time", 1)
    sampler = lab.psamp("run", "a0", *DROP, "-s", f"match smac={SENDER.hex(':')}", "--format", "json")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as small, socket.create_server(("", 80)):
        small.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        small.bind(("", 5))
        send("b0", [frame(dport=5)] * 20)
        send("b0", [ether(ipv4(bytes(32), dst="192.0.2.9", ident=ident, fragment=0x2008), destination=HOST)
                    for ident in range(7)])
        send("b0", [ether(ipv4(tcp(dport=80), TCP, dst="192.0.2.9"), destination=HOST)] * 3)
        kernel = json.loads(run("nstat", "-asjz", "UdpRcvbufErrors").stdout)["kernel"]["UdpRcvbufErrors"]
        wait_for(lambda: sequences()[0]["selected"][0] >= kernel + 7 + 3)
        found = reasons(sampler)
    assert kernel > 5 and (found["SOCKET_RCVBUFF"], found["TCP_CSUM"], sum(found.values())) == (kernel, 3, kernel + 10)


@pytest.mark.vm
def test_drops_for_want_of_udp_memory(lab):
    limit = "/proc/sys/net/ipv4/udp_mem"
    lab.mount_bpffs()
    furnish(lab.home)
    sampler = lab.psamp("run", "a0", *DROP, "-s", "match drop=proto_mem", "--format", "json")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, 33, 1 << 26)  # SO_RCVBUFFORCE
        receiver.bind(("", 5))
        run("nsenter", "-n/proc/1/ns/net", "sh", "-c", f"cat {limit} >before; echo 1 1 1 >{limit}")
        send("b0", [ether(ipv4(udp(bytes(1400), dport=5), dst="192.0.2.9"), destination=HOST)] * 700)
        run("nsenter", "-n/proc/1/ns/net", "sh", "-c", f"cat before >{limit}")
    kernel = json.loads(run("nstat", "-asjz", "UdpMemErrors").stdout)["kernel"]["UdpMemErrors"]
    assert kernel and reasons(sampler) == {"PROTO_MEM": kernel}


def test_a_drop_without_an_interface_is_counted(lab):
    lab.mount_bpffs()
    furnish(lab.home)
    psamp("attach", "a0", *DROP)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.connect(("10.0.1.2", 1))
        for _ in range(5):
            sender.send(b"held back", socket.MSG_MORE)
            with pytest.raises(OSError):
                sender.send(bytes(65500), socket.MSG_MORE)
    assert status()["drops_without_interface"] == 5 and sequences()[0]["observed"] == 0


def test_tcpdump_reads_a_pcapng_of_dropped_packets_that_have_no_link_header_yet(lab):
    lab.mount_bpffs()
    furnish(lab.home, "output")
    sampler = lab.psamp("run", "a0", *DROP, "-f", "udp port 9", "-w", "out.pcapng")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, pytest.raises(PermissionError):
        sender.sendto(b"x", ("192.0.2.1", 9))
    sampler.stop()
    assert "> 192.0.2.1.9: UDP" in run("tcpdump", "-nr", "out.pcapng").stdout
