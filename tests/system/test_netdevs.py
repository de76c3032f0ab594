"""Globs follow netdevs as they come and go."""
import json
import os
import pathlib
import socket

import pytest

import ipfix
from hooks import on_link
from lab import (IN_VM, PLAIN_PSAMP, ip, own_memory, psamp, refusal, run, send, sequences, status, veth,
                 wait_for)
from packets import numbered

FOLLOW = ("pod*", "--exclude", "pod-x*", "-d", "in", "-s", "count 1/1")


def await_interfaces(*names):
    wait_for(lambda: sorted(found["interface"] for found in sequences()) == sorted(names), names)
    return {found["interface"]: found for found in sequences()}


def make_pods(count, start=0):
    ip(*(f"link add pod{number} group 7 type veth peer name host{number}"
         for number in range(start, start + count)))


@pytest.mark.kernel
@pytest.mark.parametrize("command", ["run", "export"])
def test_netdevs_come_are_renamed_move_and_go(wire, command):
    collector, elsewhere = ipfix.Collector(), wire.host()
    if command == "export":
        assert "while an exporter runs" in psamp("attach", *FOLLOW).stderr
    wire.psamp(command, *FOLLOW * (command == "run"), "-e", collector.url)
    veth("pod-x1", "x")
    veth("pod1", "host1")
    first = await_interfaces("pod1")["pod1"]["id"]
    send("host1", numbered(3))

    ip("link set pod1 down", "link set pod1 name pod2")
    renamed = await_interfaces("pod2")["pod2"]
    assert (renamed["id"], renamed["observed"]) == (first, 3)
    wait_for(lambda: [record.bytes(82) for record in collector.options(82)] == [b"pod1", b"pod2"])
    ip("link set pod2 name other")
    await_interfaces()
    assert not on_link("other")

    ip("link set other name pod3")
    await_interfaces("pod3")
    ip(f"link set pod3 netns {elsewhere.path}")
    await_interfaces()
    with elsewhere:
        assert not on_link("pod3")

    veth("pod4", "host4")
    last = await_interfaces("pod4")["pod4"]["id"]
    send("host4", numbered(5))
    ip("link del pod4")
    wait_for(lambda: collector.statistics().get(last) == (5, 5))
    assert collector.statistics()[first] == (3, 3) and len(collector.reports()) == 8


@pytest.mark.kernel
def test_an_index_that_is_used_again_is_another_netdev(wire):
    make = "link add pod1 index 77 type veth peer name host1"
    ip(make)
    sampler = wire.psamp("run", *FOLLOW)
    sampler.pause()
    ip("link del pod1", make)
    sampler.resume()
    wait_for(lambda: [found["id"] for found in sequences()] == [2])
    assert on_link("pod1") == ["psamp_tc"]


@pytest.mark.kernel
def test_indexes_that_share_a_place(wire):
    names = {"pod1": 77, "pod2": 77 + 8192, "pod3": 77 + 2**30}
    for name, index in names.items():
        ip(f"link add {name} index {index} up type veth peer name h{name}", f"link set h{name} up")
    wire.psamp("run", *FOLLOW)
    for count, name in enumerate(names, 1):
        send(f"h{name}", numbered(count))
    assert [found["observed"] for found in sequences()] == [1, 2, 3]
    ip("link del pod1")
    await_interfaces("pod2", "pod3")
    send("hpod2", numbered(2))
    assert [found["observed"] for found in sequences()] == [4, 3]


def test_lost_events_are_made_up_for(wire):
    make_pods(2)
    sampler = wire.psamp("run", *FOLLOW)
    sampler.pause()
    ip(*(f"link set a0 mtu {1000 + turn % 2}" for turn in range(3000)))
    ip("link del pod0")
    make_pods(1, 2)
    dropped = [int(line.split()[8]) for line in
               pathlib.Path(f"/proc/{sampler.pid}/net/netlink").read_text().splitlines()[1:]]
    assert max(dropped) > 0
    sampler.resume()
    await_interfaces("pod1", "pod2")


def test_a_netdev_that_refuses_is_named_once_and_the_rest_go_on(wire):
    sampler = wire.psamp("run", *FOLLOW, "--hook", "xdp")
    ip("link add pod-bridge type bridge")
    sampler.await_message("pod-bridge: its driver does not support XDP")
    for number in range(2):
        make_pods(1, number)
        await_interfaces(*(f"pod{made}" for made in range(number + 1)))
    assert sampler.stderr.count("pod-bridge") == 1
    assert sampler.reload()
    await_interfaces("pod0", "pod1")


def test_a_hostile_name_stays_text(wire):
    name = b'pod"\x1b[7m\\\xff'
    run("ip", "link", "add", name, "up", "type", "veth", "peer", "name", "host1")
    ip("link set host1 up")
    text = wire.psamp("run", *FOLLOW)
    objects = wire.psamp("run", *FOLLOW, "--format", "json", "--name", "json")
    send("host1", numbered(1))
    shown = 'pod"\\x1b[7m\\\\xff'
    assert sequences()[0]["interface"] == shown and shown in psamp("status").stdout
    assert shown in text.stop().stdout
    assert {"ingressInterface": socket.if_nametoindex(os.fsdecode(name)),
            "interfaceName": shown} in objects.stop().records()


def test_the_limit_of_interfaces(lab):
    ip(*(f"link add pod{number} group 7 type veth peer name podb{number}" for number in range(2049)))
    assert "at most 4096 interfaces" in refusal("run", "pod*")
    assert not on_link("pod0")
    ip("link del group 7")


def footprint(pid):
    maps = {name: json.loads(run("bpftool", "-j", "map", "show", "pinned",
                                 f"/sys/fs/bpf/psamp/default/{name}").stdout)["max_entries"]
            for name in ("counters", "ordered")}
    pins = sum(len(files) for _, _, files in os.walk("/sys/fs/bpf/psamp"))
    mappings = pathlib.Path(f"/proc/{pid}/maps").read_text().count("bpf-map")
    return len(os.listdir(f"/proc/{pid}/fd")), mappings, maps, pins, len(sequences())


def loaded_programs():
    return sum(program.get("name", "").startswith("psamp")
               for program in json.loads(run("bpftool", "-j", "prog").stdout))


def assert_returns(exporter, churn):
    churn(1)
    before, memory, programs = footprint(exporter.pid), own_memory(exporter.pid), loaded_programs()
    churn(None)
    # The first count of descriptors may include some that were open only for a moment.
    wait_for(lambda: (now := footprint(exporter.pid))[0] <= before[0] and now[1:] == before[1:],
             f"the footprint to be {before} again")
    wait_for(lambda: loaded_programs() <= programs)
    # The allocator keeps some pages of the busiest moment, but no more for a second such round.
    wait_for(lambda: own_memory(exporter.pid) <= memory + 512, f"memory to be near {memory} kB")
    memory = own_memory(exporter.pid)
    churn(None)
    wait_for(lambda: own_memory(exporter.pid) <= memory + 128, f"memory to stay near {memory} kB")
    exporter.stop()


@pytest.mark.kernel
def test_nothing_leaks_in_200_reloads(wire, tmp_path):
    def configure(number):
        (tmp_path / "psamp.yaml").write_text(
            f"interfaces: [a0, b0]\nselect: [count 1/2, random 1/{number}]\nexport: 127.0.0.1")

    def churn(count):
        for number in range(count or (3 if IN_VM else 200)):
            configure(3 + number)
            assert exporter.reload()

    configure(2)
    exporter = wire.psamp("run", "--config", "psamp.yaml", binary=PLAIN_PSAMP)
    assert_returns(exporter, churn)


@pytest.mark.kernel
def test_nothing_leaks_in_1000_veths(wire):
    def churn(count):
        batch = 10 if count or IN_VM else 250
        for _ in range(count or (1 if IN_VM else 4)):
            make_pods(batch)
            wait_for(lambda: len(status()["hooks"]) == 1 + batch)
            ip("link del group 7")
            await_interfaces("a0")

    psamp("attach", "a0", *FOLLOW)
    assert_returns(wire.psamp("export", "-e", "127.0.0.1", binary=PLAIN_PSAMP), churn)
