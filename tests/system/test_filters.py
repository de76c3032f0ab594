# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Filter expressions select what libpcap selects from a capture of the wire."""
import os
import pathlib
import socket
import threading

import pytest

import ipfix
from expressions import ETHERNET, RAW, judge, random_expressions
from lab import IN_VM, MS_BIND, ip, mount, open_tun, psamp, refusal, run, selects, send, sequences, wait_for
from packets import TCP, ether, ipv4, mixture, numbered, public, read_pcap, tcp, udp, write_pcap
from replaying import replay, selected_by
from test_in_place import send_in_pieces
from test_offloads import Path, assert_reports_are, checksum_offset, stop_and_read, unicast

ROUNDS = int(os.environ.get("PSAMP_TEST_ROUNDS", 1 if IN_VM else 6))
FRAMES = mixture(150, seed=3)
EVERYDAY = ["tcp port 80", "udp and not port 53", "ip6", "not ip", "vlan and ip", "greater 200", "icmp or arp",
            "tcp[tcpflags] & (tcp-syn|tcp-fin) != 0", "net 192.168.0.0/16", "ip[6:2] & 0x3fff != 0", "sctp",
            "mpls and ip"]


def stages(expressions):
    return [f'filter "{expression}"' for expression in expressions]


def assert_selected(stream, expressions, frames, link=ETHERNET, element=315):
    for domain, expression in enumerate(expressions, 1):
        assert [report.bytes(element) for report in stream.reports() if report.domain == domain] == [
            frame[:128] for frame in filter(judge(expression, link), frames)], expression


def test_replay_agrees_with_libpcap(here):
    expressions = random_expressions(50 * ROUNDS, FRAMES, seed=1)
    for expression, chosen in zip(expressions, selected_by(FRAMES, *stages(expressions))):
        assert chosen == [at for at, frame in enumerate(FRAMES) if judge(expression)(frame)], expression


@pytest.mark.kernel
@pytest.mark.parametrize("way", ["tc in", "tc out", "xdp", "tc out in pieces", "xdp in pieces", "drop", "tun"])
def test_the_kernel_agrees_with_libpcap(wire, way):
    """The first two filters of a plan are translated, and the others interpreted. tc ingress gets tags as metadata."""
    ip("link set a0 mtu 9000", "link set b0 mtu 9000")
    frames, link, netdev = FRAMES, ETHERNET, "a0"
    if "pieces" in way:
        frames = [frame + bytes(range(256)) * 20 for frame in FRAMES]
    if way == "tun":
        tun, netdev, link = open_tun("tun0"), "tun0", RAW
        frames = [frame[14:] for frame in FRAMES if frame[12:14] in (b"\x08\0", b"\x86\xdd")]
    if way == "drop":
        run("nft",
            "add table netdev t; add chain netdev t c { type filter hook ingress device a0 priority 0; policy drop; }")
    for turn in range(ROUNDS):
        expressions = random_expressions(8, frames, f"{way} {turn}", link)
        sampler = wire.psamp("run", netdev, "-d", "out" if "out" in way else "in", "--hook",
                             way.split()[0].replace("tun", "tc"), *selects(*stages(expressions)),
                             "-e", f"file:{turn}.ipfix")
        if way == "tun":
            assert all(map(tun.write, frames))
        else:
            (send_in_pieces if "pieces" in way else send)("a0" if "out" in way else "b0", frames)
        wait_for(lambda: sequences()[-1]["observed"] == len(frames), "all frames")
        sampler.stop()
        assert_selected(ipfix.read_file(f"{turn}.ipfix"), expressions, frames, link, 313 if link == RAW else 315)


@pytest.mark.kernel
@pytest.mark.parametrize("version, protocol", [(4, "tcp"), (6, "udp")] + [(6, "tcp"), (4, "udp")] * (not IN_VM))
def test_each_segment_of_a_gso_packet_is_filtered(lab, version, protocol):
    path, header = Path(lab, version), "ip" if version == 4 else "ip6"
    expressions = ["dst port 5001", "less 1100", f"{header}[700:4] % 3 = 0", f"{header}[5] & 1 = 1",
                   f"{header}[{33 if version == 4 else 53}] & 8 != 0", "ether[1050] > 99",
                   f"{header}[{26 if version == 4 and protocol == 'tcp' else 44}:2] % 5 < 2"]
    near = path.sample(*selects(*stages(expressions)))
    path.transfer(protocol)
    near, frames = stop_and_read(near, "near"), path.wire()
    assert path.longest_before() > 10_000
    for domain, expression in enumerate(expressions, 1):
        assert_reports_are(unicast(near, domain), list(filter(judge(expression), frames)),
                           checksum_offset(version, protocol))


@pytest.mark.parametrize("path", public("captures", lambda path: path.stat().st_size < 1 << 20) + public("links"))
def test_public_captures_give_what_tcpdump_gives(here, path):
    compared = 0
    for expression in EVERYDAY:
        theirs = run("tcpdump", "--nano", "-r", path, "-w", "-", expression, text=False, status=None)
        if theirs.returncode:
            continue
        ours = read_pcap(psamp("replay", "-r", path, "-w", "-", expression, text=False).stdout)
        assert ours[1] == read_pcap(theirs.stdout)[1], expression
        compared += 1
    if not compared:
        pytest.skip("tcpdump cannot filter this file")


def test_a_filter_stands_anywhere_and_collectors_get_its_name(here):
    stream = replay(FRAMES, "-s", 'count 1/1 | filter "tcp[13] & (2|1) != 0" | filter greater 80')
    assert [report.bytes(315) for report in stream.reports()] == [
        frame[:128] for frame in filter(judge("tcp[13] & 3 != 0 and greater 80"), FRAMES)] != []
    assert [(record[304], record.bytes(335)) for record in stream.options(304)][1:3] == [
        (5, b'filter "tcp[13] & (2|1) != 0"'), (5, b'filter "greater 80"')]


@pytest.mark.kernel
def test_a_reload_changes_the_filter_without_a_gap(wire):
    config, sent, done = pathlib.Path("psamp.yaml"), [], threading.Event()

    def flood(sender):
        while not done.wait(0.0002):
            sent.append(sender.send(numbered(1, len(sent))[0]))

    config.write_text("filter: udp port 9\n")
    sampler = wire.psamp("run", "a0", "-d", "in", "--config", config, "-w", "out.pcap")
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sender:
        sender.bind(("b0", 0))
        (thread := threading.Thread(target=flood, args=[sender])).start()
        config.write_text("filter: udp or tcp\n")
        reloaded = sampler.reload()
        done.set()
        thread.join()
    send("b0", last := [ether(ipv4(tcp(), TCP))])
    sampler.stop()
    assert reloaded and [frame
                         for *_, frame in read_pcap(open("out.pcap", "rb").read())[1]] == numbered(len(sent)) + last


@pytest.mark.kernel
def test_a_long_filter_is_interpreted(wire):
    expression = " or ".join(f"udp[8:4] * udp[9] = {number * 7}" for number in range(120))
    frames = [ether(ipv4(udp(bytes([0, 1, 0, 0] if number % 2 else [0, 0, number, 9]) + bytes(20))))
              for number in range(9)]
    psamp("attach", "-i", "a0", "-Q", "in", expression)
    send("b0", frames)
    assert sequences()[0]["selected"] == [sum(map(judge(expression), frames))] == [5]


@pytest.mark.parametrize("expression, reason", [
    ("tcp prot 80", "syntax error"), ("tcp and udp", "expression rejects all packets"), ("port nosuch", "unknown port"),
    ("ip6 protochain 6", "needs a loop"), ("outbound", "-Q out"), ("ifindex 3", "-i"), ("ip broadcast", "netmask"),
    ("ether[0xfffff000] = 1", "not in the packet"), ('host "a"', "no quotes"), ("tcp or " * 600 + "udp", "4096"),
    (" or ".join(f"tcp[{at}]*udp[1]=9" for at in range(180)), "2048 instructions")], ids=lambda text: text[:20])
def test_what_cannot_run_is_refused_with_the_reason(expression, reason):
    assert reason in refusal("check", "-f", expression, status=2)


def test_a_filter_about_ethernet_warns_on_a_link_without(wire):
    with open_tun("tun0"):
        assert "selects nothing on links without Ethernet headers, such as tun0" in psamp(
            "attach", "-i", "tun0", "-i", "a0", "vlan 5").stderr
    write_pcap("raw.pcap", [ipv4(udp())], link=101)
    assert "cannot compile" in psamp("replay", "-r", "raw.pcap", "vlan 5").stderr


def test_host_names_are_looked_up_once(wire):
    pathlib.Path("hosts").write_text("192.0.2.1 web\n2001:db8::1 web\n192.0.2.7 db.example http\n")
    mount("hosts", "/etc/hosts", flags=MS_BIND)
    psamp("attach", "-i", "a0", "-Q", "in", "(ip src WEB or db.example) and port http or ip6 host web")
    pathlib.Path("hosts").write_text("")
    assert sequences()[0]["select"] == 'filter "(ip src 192.0.2.1 or 192.0.2.7) and port http or ip6 host 2001:db8::1"'
    psamp("detach")
    assert "unknown host 'web'" in refusal("check", "-f", "host web", status=2)
