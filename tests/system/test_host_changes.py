# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Names, mounts, namespaces and offloads that are not what they were, or not as usual."""
import os
import pathlib
import socket

import pytest

import ipfix
from hooks import on_link
from lab import MS_BIND, PLAIN_PSAMP, PSAMP, ip, mount, psamp, refusal, run, send, sequences, status, veth, wait_for
from packets import numbered

ALL = ("-d", "in", "-s", "count 1/1")


def sampled():
    return sorted(found["interface"] for found in sequences())


def test_attach_under_ip_netns_exec_is_refused_with_a_remedy_that_works(wire):
    mount("tmpfs", "/run", "tmpfs")
    ip("netns add pod", "link set a0 netns pod")
    for export in ((), ("-e", "127.0.0.1")):
        said = run("ip", "netns", "exec", "pod", PSAMP, "attach", "a0", *export, status=1).stderr
        assert "nsenter --net=/run/netns/NAME" in said
    run("nsenter", "--net=/run/netns/pod", PSAMP, "attach", "a0", *ALL, "--name", "pod")
    assert [hook["attached"] for hook in status("--name", "pod")["hooks"]] == [True]
    run("nsenter", "--net=/run/netns/pod", PSAMP, "detach", "--name", "pod")


@pytest.mark.kernel
def test_new_netdevs_are_sampled_after_a_mount_has_covered_bpffs(wire):
    sampler = wire.psamp("run", "a*", *ALL)
    wire.mount_bpffs()
    veth("a1", "b1")
    wait_for(lambda: send("b1", numbered(1)) or sampler.stdout)
    assert " a1 in " in sampler.await_message("hidden").stop().stdout and not on_link("a1")


def test_a_reload_and_a_service_wait_for_a_netdev(wire):
    file = pathlib.Path("psamp.yaml")
    file.write_text("interfaces: [a0, ppp0]\ndirection: in")
    sampler = wire.psamp("run", "--config", file)
    file.write_text("interfaces: [a0, ppp0, ppp1]\ndirection: in\nselect: random 1/200")
    assert sampler.reload() and "no interface matches 'ppp1' yet" in sampler.stderr
    veth("ppp0", "ppp1")
    wait_for(lambda: sampled() == ["a0", "ppp0", "ppp1"])
    assert {found["select"] for found in sequences()} == {"random 1/200"}


def test_a_typing_error_at_a_terminal_is_an_error(wire):
    pathlib.Path("psamp.yaml").write_text("interfaces: [a0, c0]")
    _, terminal = os.openpty()
    assert "no interface 'c0'" in refusal("run", "--config", "psamp.yaml", stdin=terminal)
    assert "no interface 'c0'" in refusal("run", "a0", "c0")


@pytest.mark.kernel
def test_an_alternative_name_is_taken_wherever_a_name_is(wire):
    veth("a1", "b1")
    ip("link property add dev a0 altname enp0s5f1np1-is-long", "link property add dev a1 altname enp0s6")
    psamp("attach", "enp0s5f1np1-is-long", "-d", "in", "-s", "match iif=enp0s5f1np1-is-long")
    send("b0", numbered(3))
    assert [(found["interface"], found["selected"]) for found in sequences()] == [("a0", [3])]
    psamp("attach", "a*", "--exclude", "enp0s6", *ALL)
    assert sampled() == ["a0"]
    wire.psamp("export")
    ip("link property del dev a1 altname enp0s6")
    wait_for(lambda: sampled() == ["a0", "a1"])


def test_without_the_number_of_cpus_nothing_is_loaded(wire):
    pathlib.Path("empty").mkdir()
    mount("empty", "/sys/devices/system/cpu", flags=MS_BIND)
    assert "/sys/devices/system/cpu/possible" in run(PLAIN_PSAMP, "run", "a0", status=1).stderr and not on_link("a0")


def has_lro():
    return "large-receive-offload: on" in run("ethtool", "-k", "vmxnet0").stdout


@pytest.mark.vm
def test_what_xdp_does_to_a_real_driver(wire):
    if os.uname().release.startswith("6.1."):
        pytest.skip("vmxnet3 has XDP from Linux 6.6 on")
    run("nsenter", "-n/proc/1/ns/net", "ip", "link", "set", "vmxnet0", "netns", wire.home.path)
    try:
        assert has_lro()
        assert "LRO" in psamp("attach", "vmxnet0", "--hook", "xdp").stderr and not has_lro()
        psamp("detach")
        assert has_lro()
        ip("link set vmxnet0 mtu 9000")
        assert "vmxnet3: MTU 9000 too large" in refusal("attach", "vmxnet0", "--hook", "xdp")
    finally:
        ip("link set vmxnet0 mtu 1500 netns 1")


def test_statistics_leave_before_the_hooks_go_and_systemd_is_told_to_wait(wire, monkeypatch):
    ip(*(f"link add c{number} type veth peer name d{number}" for number in range(60)))
    manager, collector = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), ipfix.Collector()
    manager.bind("notify")
    manager.settimeout(30)
    monkeypatch.setenv("NOTIFY_SOCKET", os.path.abspath("notify"))
    trace = ("strace", "-D", "-o", "trace", "-e", "trace=bpf,sendmmsg,sendto")
    sampler = wire.start(*trace, PLAIN_PSAMP, "run", "[acd]*", *ALL, "-e", collector.url).await_message("ready")
    send("b0", numbered(3))
    sampler.stop()
    calls = wait_for(lambda: "exited" in (text := pathlib.Path("trace").read_text()) and text).split("STOPPING=1")[1]
    assert calls.rindex("sendmmsg") < calls.index("BPF_LINK_DETACH") and (3, 3) in collector.statistics().values()
    assert "EXTEND_TIMEOUT_USEC" in calls
