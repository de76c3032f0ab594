# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""IPsec hosts: each ESP packet counts once, and no report holds what its netdev carries encrypted."""
import json
import socket

import pytest

import ipfix
from hooks import on_link
from lab import ip, run, selects, sequences, veth, wait_for

pytestmark = pytest.mark.vm

SECRET = b"SECRET!!"
KEY = "aead rfc4106(gcm(aes)) 0x0102030405060708090a0b0c0d0e0f1011121314 128"
EVERYTHING = ("-s", "count 1/1", "--snaplen", 512)
UDP_ENCAP, UDP_ENCAP_ESPINUDP = 100, 2


class Peers:
    """a0 here and b0 far. What the inner addresses send to each other is protected."""

    def __init__(self, lab, version=4, mode="tunnel"):
        lab.mount_bpffs()
        self.lab, self.far, self.mode, self.sockets = lab, lab.host(), mode, []
        self.outer = ["10.0.0.1", "10.0.0.2"] if version == 4 else ["fd00::1", "fd00::2"]
        self.inner = self.outer if mode == "transport" else ["192.168.1.1", "192.168.2.1"]
        veth("a0", "b0", self.far)
        for own, host, netdev in self.ends():
            host.ip(f"link set {netdev} address 02:00:00:00:00:0{own + 1} multicast off arp off")
            host.address(netdev, f"{self.outer[own]}/{24 if version == 4 else 64}")
            host.ip(f"neighbor replace {self.outer[1 - own]} lladdr 02:00:00:00:00:0{2 - own} dev {netdev}")
            if mode == "tunnel":
                host.ip(f"address add {self.inner[own]}/32 dev lo",
                        f"route add {self.inner[1 - own]}/24 dev {netdev} src {self.inner[own]}".replace(".1/", ".0/"))

    def ends(self):
        return (0, self.lab.home, "a0"), (1, self.far, "b0")

    def protect(self, in_udp=False, device=""):
        for own, host, _ in self.ends():
            for sender in (0, 1):
                template = f"src {self.outer[sender]} dst {self.outer[1 - sender]} proto esp reqid 1 mode {self.mode}"
                state = template.replace("esp", f"esp spi {sender + 1}")
                host.ip(f"xfrm state add {state} {KEY} {device * (not own)}"
                        + " flag af-unspec" * (self.mode == "tunnel") + " encap espinudp 4500 4500 0.0.0.0" * in_udp)
                prefix = "/24" * (self.mode == "tunnel")
                host.ip(*(f"xfrm policy add src {self.inner[sender]}{prefix} dst {self.inner[1 - sender]}{prefix} "
                          f"dir {way} {device * (not own)} tmpl {template}"
                          for way in (["out"] if sender == own else ["in", "fwd"])))
            if in_udp:
                with host:
                    self.sockets.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                self.sockets[-1].setsockopt(socket.SOL_UDP, UDP_ENCAP, UDP_ENCAP_ESPINUDP)
                self.sockets[-1].bind(("0.0.0.0", 4500))
        return self

    def socket(self, kind):
        return socket.socket(socket.AF_INET6 if ":" in self.inner[0] else socket.AF_INET, kind)

    def ping(self, target=None):
        with self.far:
            run("ping", "-qc5", "-i.01", "-p", SECRET.hex(), target or self.inner[0])

    def stream(self):
        """The secret goes both ways over TCP, in GSO packets."""
        with self.far:
            client = self.socket(socket.SOCK_STREAM)
        with client, self.socket(socket.SOCK_STREAM) as listener:
            listener.bind((self.inner[0], 7000))
            listener.listen()
            client.connect((self.inner[0], 7000))
            with listener.accept()[0] as server:
                for sender, receiver in ((client, server), (server, client)):
                    sender.sendall(SECRET * 3000)
                    assert receiver.recv(24000, socket.MSG_WAITALL) == SECRET * 3000


def netdev_counters():
    counters = json.loads(run("ip", "-j", "-s", "link", "show", "a0").stdout)[0]["stats64"]
    return {"in": counters["rx"]["packets"], "out": counters["tx"]["packets"]}


def sections(sampler, name="out.ipfix"):
    sampler.stop()
    return [report.bytes(315 if 315 in report else 313) for report in ipfix.read_file(name).reports()
            if 315 in report or 313 in report]


@pytest.mark.parametrize("version, mode, in_udp", [
    (4, "tunnel", False), (4, "transport", False), (6, "tunnel", False), (6, "transport", False), (4, "tunnel", True)])
def test_a_packet_counts_once_and_only_as_ciphertext(lab, version, mode, in_udp):
    peers = Peers(lab, version, mode).protect(in_udp)
    ours = "match smac=02:00:00:00:00:01,02:00:00:00:00:02 dmac=02:00:00:00:00:01,02:00:00:00:00:02"
    sampler = lab.psamp("run", "a0", "-s", ours, "--snaplen", 512, "-e", "file:out.ipfix")
    peers.ping()
    assert [found["selected"] for found in sequences()] == [[5], [5]]
    peers.stream()
    found = sections(sampler)
    assert len(found) > 40 and not any(SECRET in section for section in found)


@pytest.mark.parametrize("sequence", ["random 1/1000000", "match port=1"])
def test_packets_that_are_passed_over_count_once_too(lab, sequence):
    peers = Peers(lab).protect()
    lab.psamp("run", "a0", "-s", sequence)
    peers.ping()
    assert {found["direction"]: found["observed"] for found in sequences()} == netdev_counters() == {"in": 5, "out": 5}


@pytest.mark.parametrize("hook", ["tc", "xdp-generic"])
def test_ipsec_that_begins_after_psamp(lab, hook):
    peers = Peers(lab)
    sampler = lab.psamp("run", "a0", "-d", "in", "--hook", hook, *EVERYTHING, "-e", "file:out.ipfix")
    peers.protect()
    if hook != "tc":
        sampler.await_message("uses tc in its place")
    assert on_link("a0") == ["psamp_tc"]
    peers.ping()
    found = sections(sampler)
    assert [section[23] for section in found] == [50] * 5 and not any(SECRET in section for section in found)


@pytest.mark.parametrize("mode", ["tunnel", "transport"])
def test_with_esp_offload_the_hooks_meet_cleartext(lab, mode):
    run("modprobe", "esp4_offload")
    peers = Peers(lab, 4, mode).protect()
    run("ethtool", "-K", "a0", "gro", "on")
    with peers.far:
        run("ethtool", "-K", "b0", "tso", "off")
    sampler = lab.psamp("run", "a0", *EVERYTHING, "-e", "file:out.ipfix")
    peers.ping()
    assert [found["observed"] for found in sequences()] == [5, 5]
    peers.stream()
    found = sections(sampler)
    assert len(found) > 40 and not any(SECRET in section for section in found)


def test_an_xfrm_device_shows_its_cleartext(lab):
    peers = Peers(lab).protect(device="if_id 7")
    ip("link add inside up type xfrm dev a0 if_id 7", "route replace 192.168.2.0/24 dev inside src 192.168.1.1")
    outside = lab.psamp("run", "a0", *EVERYTHING, "-e", "file:out.ipfix")
    inside = lab.psamp("run", "inside", *EVERYTHING, "-e", "file:in.ipfix", "--name", "inside")
    peers.ping()
    assert [SECRET in section for section in sections(outside)] == [False] * 10
    assert [SECRET in section for section in sections(inside, "in.ipfix")] == [True] * 10


def test_the_netdev_that_a_decrypted_packet_is_forwarded_to_shows_it(lab):
    peers, behind = Peers(lab).protect(), lab.host()
    veth("lan0", "lan1", behind)
    lab.home.sysctl("ipv4/ip_forward", 1)
    ip("address add 192.168.1.254/24 dev lan0")
    behind.ip("address add 192.168.1.9/24 dev lan1", "route add default via 192.168.1.254")
    sampler = lab.psamp("run", "a0", "lan0", "-s", "match ipv=4", "-e", "file:out.ipfix")
    peers.ping("192.168.1.9")
    sampler.stop()
    assert sorted((report[14 if report[61] else 10], SECRET in report.bytes(315))
                  for report in ipfix.read_file("out.ipfix").reports()) == (
        [(socket.if_nametoindex("a0"), False)] * 10 + [(socket.if_nametoindex("lan0"), True)] * 10)


def test_the_drop_hook_does_not_show_it_either(lab):
    peers = Peers(lab).protect()
    sampler = lab.psamp("run", "a0", "--hook", "drop", *selects("match drop=no_socket"), "-e", "file:out.ipfix")
    with peers.far, peers.socket(socket.SOCK_DGRAM) as sender:
        sender.sendto(SECRET * 4, (peers.inner[0], 9))
        sender.sendto(b"in the clear", (peers.outer[0], 9))
    wait_for(lambda: sequences()[0]["selected"] == [2])
    found = b"".join(sections(sampler))
    assert SECRET not in found and b"in the clear" in found
