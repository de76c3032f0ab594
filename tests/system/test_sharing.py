"""Living beside other programs on the same hooks."""
import contextlib
import fcntl
import os
import socket
import struct

import pytest

from hooks import Foreign, has_tcx, on_hook, on_link, on_xdp
from lab import Sniffer, ip, mount, psamp, refusal, run, send, sequences, status, veth, wait_for
from packets import numbered

pytestmark = pytest.mark.kernel
ATTACH = ("attach", "a0", "-d", "in", "-s", "count 1/1")


def mechanisms():
    return ["clsact", "tcx"] if has_tcx() else ["clsact"]


@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("name", ["counts", "drops"])
def test_foreign_programs_still_run_and_survive(wire, name, ours_first):
    for mechanism in mechanisms():
        stack, foreign = Sniffer("a0"), Foreign(name)
        if not ours_first:
            foreign.attach(mechanism, "a0")
        psamp(*ATTACH)
        if ours_first:
            foreign.attach(mechanism, "a0", place="prio 2 handle 1")
        send("b0", numbered(10))
        assert sequences()[0]["observed"] == foreign.packets() == 10
        assert len(stack.frames()) == (10 if name == "counts" else 0)
        psamp("detach")
        assert on_hook("a0", "ingress") == [name]
        ip("link del a0")
        veth("a0", "b0")


@pytest.mark.parametrize("direction", ["ingress", "egress"])
def test_a_redirect_hides_nothing(wire, direction):
    veth("c0", "d0")
    for mechanism in mechanisms():
        elsewhere = Sniffer("d0")
        foreign = Foreign("redirects", "c0").attach(mechanism, "a0", direction)
        psamp("attach", "a0")
        send("b0" if direction == "ingress" else "a0", numbered(100))
        assert sum(found["observed"] for found in sequences()) == 100
        assert foreign.packets() == len(elsewhere.frames()) == 100
        psamp("detach")


def test_a_filter_that_took_our_place_is_left_alone(wire):
    psamp(*ATTACH)
    program = status()["hooks"][0]["program"]
    place = f"prio 1 handle {0x70000000 | program:#x}"
    Foreign("counts").attach("clsact", "a0", place=place)
    assert status()["hooks"][0]["attached"] == has_tcx()
    psamp(*ATTACH, "-s", "random 1/2")
    assert on_hook("a0", "ingress") == ["psamp_tc", "counts"]
    psamp("detach")
    assert on_hook("a0", "ingress") == ["counts"]


@pytest.mark.vm
def test_a_run_without_pins_needs_the_lock_on_its_filters(lab):
    if has_tcx():
        pytest.skip("this kernel needs no filters")
    # Program ids count up, so the next program will have one of these.
    psamp("attach", "lo")
    program = status()["hooks"][0]["program"]
    psamp("detach")
    mount("tmpfs", "/sys/fs/bpf", "tmpfs")
    with contextlib.ExitStack() as names:
        for number in range(program, program + 200):
            names.enter_context(socket.socket(socket.AF_UNIX)).bind(
                f"\0psamp/filter/{0x60000000 | number:x}".ljust(108, "\0"))
        assert "cannot reserve" in psamp("run", "lo", status=1).stderr
    assert not on_link("lo")


def test_an_exporter_puts_back_a_filter_that_was_cleared_away(wire):
    run("tc", "qdisc", "add", "dev", "a0", "clsact")
    wire.psamp("run", *ATTACH[1:])
    run("tc", "qdisc", "del", "dev", "a0", "clsact")
    wait_for(lambda: on_hook("a0", "ingress") == ["psamp_tc"])


@pytest.mark.parametrize("theirs", ["xdpdrv", "xdpgeneric"])
def test_xdp_held_by_another(wire, theirs):
    Foreign("holds_xdp").attach(theirs, "a0")
    for hook in ("xdp", "xdp-generic"):
        line = refusal("attach", "b0", "a0", "--hook", hook)
        assert "a0: XDP is held" in line and "holds_xdp" in line and "--hook tc" in line
    assert on_xdp("a0") == on_link("a0") == ["holds_xdp"] and not on_link("b0")
    assert not os.path.exists("/sys/fs/bpf/psamp")


def test_xdp_refused_by_the_driver(wire):
    line = refusal("run", "lo", "--hook", "xdp")
    assert "lo: its driver does not support XDP" in line and "xdp-generic" in line
    with open("/dev/net/tun", "r+b", buffering=0) as tun:
        fcntl.ioctl(tun, 0x400454ca, struct.pack("16sH22x", b"tun0", 0x1001))  # TUNSETIFF
        assert "Ethernet header" in refusal("run", "tun0", "--hook", "xdp-generic")
    assert not on_link("lo")


@pytest.mark.vm
def test_xdp_refused_for_the_mtu(wire):
    """A veth takes any MTU. The guest has an unplugged NIC whose driver does not."""
    nic = "virtio0" if not has_tcx() else "vmxnet0"
    run("nsenter", "--net=/proc/1/ns/net", "ip", "link", "set", nic, "netns", wire.home.path)
    psamp("attach", nic, "--hook", "xdp")
    psamp("detach")
    ip(f"link set {nic} mtu 9000")
    line = refusal("attach", nic, "--hook", "xdp")
    assert nic in line and "MTU (9000" in line and "--hook tc" in line and not on_link(nic)
