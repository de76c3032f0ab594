# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Bulk TCP over a veth pair with offloads on, sampled in both directions at the sender."""
import json
import socket

from collectors import is_listening
from hooks import TCX, libbpf
from lab import PLAIN_PSAMP, ip, run, veth, wait_for
from measure import Table, baselines, interleave, status

BYTES, ROUNDS = 256 << 20, 101
STAGES = {
    "without psamp": None,
    "an empty tcx program": None,
    "random 1/1000": "random 1/1000",
    "hash bob 1/1000": "hash bob 1/1000 offset=18 size=32"
}


def bench(lab):
    far = lab.host()
    for number, stage in enumerate(STAGES.values()):
        veth(f"near{number}", f"far{number}", far)
        ip(f"address add 10.0.{number}.1/24 dev near{number}")
        far.ip(f"address add 10.0.{number}.2/24 dev far{number}")
        if stage:
            lab.psamp("run", f"near{number}", "-s", stage, "--name", number, "-e", "file:/dev/null", binary=PLAIN_PSAMP)
    empty = baselines()("empty_tc")
    assert all(libbpf.bpf_link_create(empty, socket.if_nametoindex("near1"), hook, None) >= 0 for hook in TCX.values())
    with far:
        lab.start("iperf3", "-s", "-A", 1)
        wait_for(lambda: is_listening(5201))

    def transfer(number):
        with far:
            wait_for(lambda: is_listening(5201) and not run("ss", "-Hnt", "state", "established").stdout)
        client = ("iperf3", "-c", f"10.0.{number}.2", "-A", 0, "-n", BYTES, "-J")
        done = wait_for(lambda: "error" not in json.loads((done := run(*client, status=None)).stdout) and done)
        return json.loads(done.stdout)["end"]["sum_sent"]["bits_per_second"] / 1e9

    table = Table("iperf3", "Gbit/s", interleave({name: lambda number=number: transfer(number)
                                                  for number, name in enumerate(STAGES)}, ROUNDS))
    assert all(status("--name", number)["totals"]["observed"] > ROUNDS * 0.95 * BYTES / 1448 for number in (2, 3))
    table.row("without psamp")
    table.row("an empty tcx program", "without psamp")
    table.row("random 1/1000", "without psamp", at_least=0.98)
    table.row("hash bob 1/1000", "without psamp", at_least=0.85)
