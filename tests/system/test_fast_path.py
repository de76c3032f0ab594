# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A packet that the first stages pass over is not parsed."""
import json

import pytest

from lab import psamp, run, send, sequences, status
from packets import TCP, ether, ipv4, ipv6, tcp, udp

pytestmark = pytest.mark.kernel

FRAMES = [ether(ipv4(udp(bytes(100)))), ether(ipv6(udp(bytes(100)))), ether(ipv4(tcp(bytes(100)), TCP))]


def scratch():
    """The per-CPU map in which the program keeps the packet that it is parsing."""
    program = status()["hooks"][0]["program"]
    for number in json.loads(run("bpftool", "-j", "prog", "show", "id", program).stdout)["map_ids"]:
        if json.loads(run("bpftool", "-j", "map", "show", "id", number).stdout).get("name") == "psamp_packet":
            return run("bpftool", "map", "dump", "id", number).stdout


@pytest.mark.parametrize("hook", ["tc", "xdp"])
@pytest.mark.parametrize("sequence", ["random 1/1000000000", "match dport=53", "hash bob 1/1000000 init=1",
                                      "match proto=udp,tcp | random 1/1000000000"])
def test_it_leaves_the_parsers_scratch_map_alone(wire, hook, sequence):
    psamp("attach", "a0", "-d", "in", "--hook", hook, "-s", sequence)
    send("b0", [ether(ipv4(udp(bytes(200)), options=b"\1\1\1\0"))])  # This one is parsed, and starts the samplers.
    before = scratch()
    send("b0", FRAMES)
    assert sequences()[0]["observed"] == 4 and scratch() == before and set(before.split()) > {"00", "key:"}
