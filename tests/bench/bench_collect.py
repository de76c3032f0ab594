# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""How fast `collect` prints a file, and in how much memory."""
import ipaddress
import json
import os
import pathlib
import subprocess
import time

from cluster import Api
from lab import PLAIN_PSAMP, run
from measure import Table, interleave, psamp
from packets import ether, ipv4, mixture, udp, write_pcap


def measure(*command):
    """Seconds, and the peak of resident memory in MB."""
    start = time.monotonic()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          check=True)
    return time.monotonic() - start, int(done.stderr.split()[-1]) / 1000


def large_cluster():
    """Returns the environment for a mock of the largest cluster that Kubernetes supports."""
    api = Api("credentials")
    api.selector = None
    for number in range(150_000):
        owner = f"workload-{number // 10}-5d9f7c6b8"
        api.put(f"namespace-{number // 100}/{owner}-{number:06}", str(ipaddress.ip_address("10.0.0.0") + number),
                labels={"pod-template-hash": "5d9f7c6b8"}, annotations={"padding": "x" * 2000},
                ownerReferences=[{"kind": "ReplicaSet", "name": owner, "controller": True}])
    for number in range(10_000):
        api.put_other("services", f"namespace-{number // 10}/service-{number}",
                      spec={"clusterIPs": [str(ipaddress.ip_address("10.96.0.0") + number)]})
    for number in range(5_000):
        api.put_other("nodes", f"node-{number}",
                      status={"addresses": [{"address": str(ipaddress.ip_address("172.16.0.0") + number)}]})
    api.start()
    pathlib.Path("kubeconfig").write_text(json.dumps({
        "current-context": "mock", "contexts": [{"name": "mock", "context": {"cluster": "mock", "user": "mock"}}],
        "clusters": [{"name": "mock", "cluster": {"server": "https://127.0.0.1:6443",
                                                  "certificate-authority": "ca.pem"}}],
        "users": [{"name": "mock", "user": {"token": api.token}}]}))
    return "KUBECONFIG=kubeconfig"


def names():
    write_pcap("one.pcap", [ether(ipv4(udp(), src=str(ipaddress.ip_address("10.0.0.0") + 149_999)))],
               times=[time.time_ns()])
    psamp("replay", "one.pcap", "-s", "all", "-e", "file:one")
    collect = ("env", large_cluster(), PLAIN_PSAMP, "collect", "one", "--kubernetes")
    assert "-149999:" in run(*collect).stdout
    title = "150,000 pods, 10,000 Services and 5,000 nodes"
    Table("Memory of collect --kubernetes", "MB", interleave({title: lambda: measure(*collect)[1]}, 3)).row(title)


def bench(lab):
    names()
    write_pcap("in.pcap", mixture(10_000))
    for name, copies in (("small", 10), ("large", 100)):
        psamp("replay", *["in.pcap"] * copies, "-s", "count 1/1", "-e", f"file:{name}")
    os.sync()
    collect = (PLAIN_PSAMP, "collect", "--format", "json")
    table = Table("Printing 100,000 reports", "s", interleave({
        "psamp collect --format json": lambda: measure(*collect, "small")[0],
        "ipfixDump": lambda: measure("ipfixDump", "-i", "small")[0]}, 7))
    table.row("psamp collect --format json")
    table.row("ipfixDump", "psamp collect --format json", at_least=3)
    table = Table("Memory of collect", "MB", interleave({
        "100,000 reports": lambda: measure(*collect, "small")[1],
        "1,000,000 reports": lambda: measure(*collect, "large")[1]}, 3))
    table.row("100,000 reports")
    table.row("1,000,000 reports", "100,000 reports", at_most=1.1)
