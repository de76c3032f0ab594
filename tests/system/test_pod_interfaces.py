# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What CNIs and kube-proxy do to a node: odd names, netkit, redirects to an ifb, and NAT."""
import os
import socket
import struct

import pytest

import ipfix
from cluster import make_pod
from collectors import Listener
from hooks import Foreign, has_tcx
from lab import ip, psamp, run, send, sequences, status, veth, wait_for
from packets import numbered
from scraping import scrape

METRICS = ("--metrics", "127.0.0.1:9739")


def test_pod_interfaces_are_found_whatever_their_names(wire):
    make_pod(wire, "3f9c0a1b2d4e5f6", "10.244.0.2")
    wire.psamp("run", "type:pod", "-d", "in")
    veth("made-here", "moved")
    pod = wire.host()
    ip(f"link set moved netns {pod.path}")
    pod.ip("link set moved up")
    wait_for(lambda: {found["interface"] for found in sequences()} == {"3f9c0a1b2d4e5f6", "made-here"})


def attribute(kind, data):
    return struct.pack("HH", 4 + len(data), kind) + data + bytes(-len(data) % 4)


def add_netkit(lab, drops):
    """Debian 12's iproute2 knows none of netkit's attributes. Returns the pod, whose end is eth0."""
    pod = lab.host()
    peer = bytes(16) + attribute(3, b"eth0\0") + attribute(28, struct.pack("I", pod.fd))
    details = attribute(1, peer) + attribute(4, struct.pack("I", 2 * drops))
    body = bytes(16) + attribute(3, b"nk0\0") + attribute(18, attribute(1, b"netkit\0") + attribute(2, details))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW) as netlink:
        netlink.send(struct.pack("IHHII", 16 + len(body), 16, 0x405, 1, 0) + body)
        error = struct.unpack_from("i", netlink.recv(4096), 16)[0]
    if error == -95:
        pytest.skip("this kernel has no netkit")
    assert not error, os.strerror(-error)
    ip("link set nk0 up")
    pod.ip("link set eth0 up")
    return pod


def hooks():
    return [(hook["mechanism"], hook["hidden"]) for hook in status()["hooks"]]


def send_from(pod, frames):
    with pod:
        send("eth0", frames)


@pytest.mark.vm
@pytest.mark.parametrize("drops", [False, True])
def test_netkit_is_sampled_before_the_program_that_redirects(wire, drops):
    pod, collector = add_netkit(wire, drops), ipfix.Collector()
    wire.psamp("run", "type:pod", "-d", "in", "-s", "all", "-e", collector.url)
    assert hooks() == [("tcx" if drops else "netkit", False)]
    cni = Foreign("redirects", "a0").attach("tcx", "nk0", "netkit")
    wait_for(lambda: hooks() == [("netkit", False)])
    send_from(pod, numbered(20))
    assert [report.bytes(315) for report in collector.await_reports(20)] == numbered(20) and cni.packets() == 20
    # Alone on the hook, psamp would keep the device's policy from dropping the pod's packets.
    del cni
    wait_for(lambda: hooks() == [("tcx" if drops else "netkit", False)])


@pytest.mark.vm
def test_a_pinned_instance_stays_off_a_netkit_hook_that_it_could_open(wire):
    add_netkit(wire, drops=True)
    cni = Foreign("redirects", "a0").attach("tcx", "nk0", "netkit")
    psamp("attach", "nk0", "-d", "in")
    assert hooks() == [("tcx", True)] and not cni.packets()


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp-generic"])
def test_a_pod_that_is_shaped_on_an_ifb_is_counted_once_or_said_to_be_hidden(wire, hook):
    ip("link add bwp1 up type ifb")
    run("tc", "-batch", "-", input="qdisc add dev a0 ingress\n"
        "filter add dev a0 ingress prio 1 u32 match u32 0 0 action mirred egress redirect dev bwp1\n")
    wire.psamp("run", "a0", "-d", "in", "--hook", hook, "-s", "all", *METRICS, "-e", "127.0.0.1")
    wire.psamp("run", "-i", "b0", "-Q", "in")
    send("b0", numbered(33))
    assert hooks() == [("tcx", False) if has_tcx() else ("clsact", True)]
    assert scrape()["psamp_hidden_hooks"] == [({}, not has_tcx())] and sequences()[0]["observed"] == 33 * has_tcx()
    assert ("HIDDEN" in psamp("status").stdout) == (not has_tcx())
    assert not status("--name", "run-1")["hooks"][0]["hidden"]


@pytest.mark.kernel
def test_a_collector_behind_a_service_is_own_traffic(wire):
    with make_pod(wire, "veth1", "10.244.0.2"):
        collector = Listener(address="10.244.0.2")
    ip("route add 10.96.0.0/24 dev veth1")
    run("nft", "add table ip kube; add chain ip kube out { type nat hook output priority -100; };"
        "add chain ip kube post { type nat hook postrouting priority 100; };"
        f"add rule ip kube out ip daddr 10.96.0.7 tcp dport 4739 dnat to 10.244.0.2:{collector.port};"
        "add rule ip kube post masquerade fully-random")
    wire.psamp("run", "veth1", "-d", "in", "-s", "match proto=tcp", "-e", "tcp://10.96.0.7", "--stats-interval", "20ms")
    early = wait_for(lambda: (found := sequences()[0])["lost_own_traffic"] > 2 and found)
    later = wait_for(lambda: (found := sequences()[0])["lost_own_traffic"] > early["lost_own_traffic"] + 10 and found)
    assert later["selected"][0] - later["lost_own_traffic"] == early["selected"][0] - early["lost_own_traffic"] < 9
    collector.close()
