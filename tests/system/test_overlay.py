# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""--inner on the kernel's own tunnel devices, with offloads on."""
import json
import os
import socket

import pytest

import ipfix
from collectors import Listener
from lab import ip, psamp, run, selects, sequences, veth, wait_for
from packets import UDP, ether, ipv4, udp, write_pcap
from test_devices import pair_with_vxlan
from test_inner import assert_tshark_agrees
from test_offloads import UDP_SEGMENT, Path, stop_and_read
from tunnels import vxlan

DIGEST = "digest bob init=7 offset=18 size=32"
GUESTS_DEVICES = {4: ["geneve id 7", "gre key 7 csum", "erspan seq key 7 erspan_ver 1 erspan 1",
                      "erspan seq key 7 erspan_ver 2", "ipip"],
                  6: ["ip6gretap key 7", "ip6tnl mode any encaplimit none"]}


def add_tunnel(path, kind):
    for number, (host, own, other) in enumerate(((path.lab.home, path.source, path.target),
                                                 (path.far, path.target, path.source)), 1):
        host.ip(f"link add t0 type {kind} remote {other}" + f" local {own}" * ("geneve" not in kind),
                "link set t0 mtu 1400 up", f"address add 10.9.0.{number}/24 dev t0")


def packets_of(stream):
    return sorted(report.numbers(but=(324, 152, 153, 10, 14, 61, 301, 312, 315, 313, 351, 296))
                  for report in stream.reports())


def compare_with_device(path, kind):
    """Returns the first frames that the wire has carried."""
    stages = selects(f"match dport=5001 | {DIGEST}", 'filter "ip[2:2] < 1000 and dst port 5001"')
    earlier = len(path.wire())
    path.before.frames().clear()
    add_tunnel(path, kind)
    samplers = {"device": path.lab.psamp("run", "t0", "-d", "out", *stages, "--ring-size", "32M", "-e",
                                         "file:device.ipfix"),
                "near": path.sample(*stages, "--inner"),
                "far": path.sample(*stages, "--inner", "--hook", "xdp", far=True)}
    path.transfer("tcp", "10.9.0.2")
    for host in (path.far, path.lab.home):
        host.ip("link del t0")
    device, near, far = (packets_of(stop_and_read(sampler, name)) for name, sampler in samplers.items())
    assert device == near == far and len(far) > 200, kind
    assert path.longest_before() > 10_000 or "seq" in kind or "csum" in kind, kind
    for name in samplers:
        os.unlink(f"{name}.ipfix")
    return path.wire()[earlier:][:20]


@pytest.mark.parametrize("version, kinds", [
    (4, ["vxlan id 7 dstport 4789"]), (6, ["vxlan id 7 dstport 8472 gbp"]),
    *(pytest.param(*case, marks=pytest.mark.vm, id=f"other_devices_{case[0]}") for case in GUESTS_DEVICES.items())])
def test_the_uplink_reports_what_the_tunnel_device_carries(lab, version, kinds):
    path = Path(lab, version)
    frames = [frame for kind in kinds for frame in compare_with_device(path, kind)]
    assert_tshark_agrees(write_pcap("wire.pcap", frames), 15 * len(kinds))


@pytest.mark.kernel
def test_each_segment_may_have_its_own_tunnel_header(lab):
    """A program in user space sends many VXLAN packets as one GSO packet of UDP."""
    path = Path(lab)
    near = path.sample("--inner", *selects("match dport=53", "match dport=4789"))
    segments = [vxlan(ether(ipv4(udp(bytes(99), dport=53 + number % 3), UDP)), 0x08000000 * (number != 6))[1][8:]
                for number in range(20)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(segments[0]))
        sender.sendto(b"".join(segments), (path.target, 4789))
    reports = stop_and_read(near, "near").reports()
    assert path.longest_before() > 3000
    assert [(report.domain, report.bytes(315)[42:]) for report in reports] == [
        *((1, segments[number]) for number in (0, 3, 9, 12, 15, 18)), (2, segments[6])]


@pytest.mark.kernel
def test_trace_follows_packets_from_pod_to_pod_across_a_lossy_underlay(lab):
    path, pods = Path(lab), [lab.host(), lab.host()]
    for number, (node, other, pod) in enumerate(zip((lab.home, path.far), (path.target, path.source), pods), 1):
        with node:
            veth("pod", "eth0", pod, mtu=1400)
            ip("link add overlay up type bridge mcast_snooping 0", "link set pod master overlay",
               f"link add vx mtu 1400 master overlay up type vxlan id 7 remote {other} dstport 4789")
        pod.address("eth0", f"10.9.0.{number}/24")
    with path.middle:
        run("nft", "add table netdev t; add chain netdev t c { type filter hook ingress device m0 priority 0; };"
            "add rule netdev t c meta length > 1000 numgen inc mod 20 == 3 drop")
    points = {}
    for name, node, netdev, way in (("a", lab.home, "pod", "in"), ("b", lab.home, "s0", "out"),
                                    ("c", path.far, "r0", "in"), ("d", path.far, "pod", "out")):
        with node:
            points[name] = lab.psamp("run", netdev, "-d", way, "--inner", "-s", f"match dport=5001 | {DIGEST}",
                                     "--ring-size", "32M", "--name", name, "-e", f"file:{name}")
    path.far = pods[1]
    with pods[0]:
        path.transfer("tcp", "10.9.0.2")
    sent = len(ipfix.read_file(points["a"].stop() and "a").reports())
    for name in "bcd":
        points[name].stop()
    arrived = sum(frame[62:64] == b"\x08\0" and frame[86:88] == (5001).to_bytes(2, "big") for frame in path.wire())
    pairs = {pair["from"][0] + pair["to"][0]: pair for pair in
             json.loads(psamp("trace", *"abcd", "--format", "json").stdout)["pairs"]}
    assert path.longest_before() > 2500 and 200 < arrived < sent, (path.longest_before(), arrived, sent)
    assert [(pairs[leg]["matched"], pairs[leg]["lost"]) for leg in ("ab", "bc", "cd")] == [
        (sent, 0), (arrived, sent - arrived), (arrived, 0)], pairs
    assert all(pairs[leg]["delay_us"]["min"] >= 0 for leg in ("ab", "bc", "cd"))


@pytest.mark.kernel
def test_the_export_and_its_acknowledgements_are_known_inside_a_tunnel(lab):
    far = pair_with_vxlan(lab)
    with far:
        collector = Listener(address="10.1.0.2")
    lab.psamp("run", "a0", "--inner", "-s", "match ipv=4", "-e", collector.url, "--max-delay", "0ms",
              "--stats-interval", "10ms")
    run("ping", "-c1", "10.1.0.2")
    found = wait_for(lambda: all(entry["lost_own_traffic"] >= 5 for entry in sequences()) and sequences())
    wait_for(lambda: len(collector.stream().reports()) >= 2)
    assert len(found) == 2 and [report[4] for report in collector.stream().reports()] == [1, 1]
    collector.close()
