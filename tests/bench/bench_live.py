# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""CPU that each tool adds to a packet on a veth, in the kernel and in its own processes."""
import os
import pathlib
import select
import signal
import socket
import statistics
import subprocess

from hooks import TCX, libbpf
from lab import BUILD, PLAIN_PSAMP, veth, wait_for
from measure import Table, baselines, cpu_seconds, datagrams_sent, interleave, settle, status

PACKETS, ROUNDS = 500_000, 9
BURST, BURSTS = 10_000, 41
SINK = "127.0.0.1:9995"


def flood(link, packets=PACKETS):
    """The sender's CPU seconds. A veth receives in the sender's time, so they hold the hook's."""
    sender = subprocess.Popen(["taskset", "-c", "0", BUILD / "flood", link, str(packets)], stdout=subprocess.DEVNULL)
    usage = os.wait4(sender.pid, 0)[2]
    sender.returncode = 0
    return usage.ru_utime + usage.ru_stime


def start_tools(lab, rate):
    """{name: (link to send into, process)}"""
    links = {name: f"{name[:4]}{rate}" for name in ("psamp", "softflowd", "pmacctd")}
    for link in links.values():
        veth(link, f"to-{link}")
    pathlib.Path(f"pm{rate}.conf").write_text(
        f"pcap_interface: {links['pmacctd']}\nplugins: sfprobe\nsfprobe_receiver: {SINK}\nsampling_rate: {rate}\n")
    processes = {
        "psamp": lab.psamp("run", links["psamp"], "-d", "in", "-s", f"random 1/{rate}", "-e", SINK, "--name", rate,
                           binary=PLAIN_PSAMP),
        "softflowd": lab.start("softflowd", "-d", "-i", links["softflowd"], "-s", rate, "-v", "psamp", "-n", SINK,
                               "-c", f"sf{rate}.ctl", "-p", f"sf{rate}.pid"),
        "pmacctd": lab.start("pmacctd", "-f", f"pm{rate}.conf").await_message("link type")}
    wait_for(lambda: os.path.exists(f"sf{rate}.ctl"))
    return {name: (f"to-{link}", processes[name]) for name, link in links.items()}


def drain(sink):
    while select.select([sink], [], [], 0)[0]:
        sink.recv(1)


def at_1_in_1000(lab):
    tools, program = start_tools(lab, 1000), baselines()
    for link, name in (("bare", None), ("empty", "empty_tc"), ("usual", "usual_tc")):
        veth(link, f"to-{link}")
        assert not name or libbpf.bpf_link_create(program(name), socket.if_nametoindex(link), TCX["ingress"], None) >= 0

    links = {"nothing": "to-bare", "an empty tcx program": "to-empty", "hash map and prandom": "to-usual",
             **{name: link for name, (link, _) in tools.items()}}
    figures = {name: [] for name in links}
    # What a tool adds is less than the machine drifts in a second, so a round is many short bursts.
    for _ in range(ROUNDS):
        before = {name: settle(process.pid) for name, (_, process) in tools.items()}
        bursts = interleave({name: lambda link=link: flood(link, BURST) for name, link in links.items()}, BURSTS)
        for name in links:
            added = statistics.median(a - b * (name != "nothing") for a, b in zip(bursts[name], bursts["nothing"]))
            own = (settle(tools[name][1].pid) - before[name]) / BURSTS if name in tools else 0
            figures[name].append((added + own) / BURST * 1e9)
    assert status("--name", 1000)["totals"]["observed"] == BURST * BURSTS * ROUNDS
    bare = statistics.median(figures.pop("nothing"))
    table = Table(f"Live at 1 in 1000: CPU added to a packet, which takes {bare:.0f} ns without", "ns", figures)
    for name in ("an empty tcx program", "hash map and prandom", "softflowd", "pmacctd"):
        table.row(name)
    table.row("psamp", "softflowd", at_most=0.25)
    table.row("psamp", "hash map and prandom", at_most=1)
    return tools


def selecting_nothing(lab):
    """Each tool filters on the TCP flags, which no packet of the flood has."""
    expression = "tcp[tcpflags] & tcp-rst != 0"
    for netdev in ("match", "filter", "tcpdump"):
        veth(netdev, f"to-{netdev}")
    tools = {"match": lab.psamp("run", "match", "-d", "in", "-s", "match flags=rst", "--name", "match",
                                binary=PLAIN_PSAMP),
             "filter": lab.psamp("run", "-i", "filter", "-Q", "in", expression, binary=PLAIN_PSAMP),
             "tcpdump": lab.start("tcpdump", "-p", "-Q", "in", "-ni", "tcpdump", expression)
             .await_message("listening on")}
    figures = {name: [] for name in tools}
    for _ in range(ROUNDS):
        bursts = interleave({name: lambda name=name: flood(f"to-{name}", BURST) for name in ("bare", *tools)}, BURSTS)
        for name in tools:
            figures[name].append(statistics.median(a - b for a, b in zip(bursts[name], bursts["bare"])) / BURST * 1e9)
    assert status("--name", "match")["totals"]["observed"] == BURST * BURSTS * ROUNDS
    table = Table("Live on tc, a filter that selects nothing: CPU added to a packet", "ns", figures)
    table.row("tcpdump")
    table.row("match", "tcpdump", at_most=0.6)
    table.row("filter", "tcpdump")
    return {name: (None, process) for name, process in tools.items()}


def at_1_in_1(lab, sink):
    tools, shares = start_tools(lab, 1), {"psamp": [], "softflowd": []}

    def cost(name):
        link, process = tools[name]
        before, counted = cpu_seconds(process.pid), count(name)
        flood(link)
        seconds = settle(process.pid) - before
        reports = count(name) - counted
        shares.setdefault(name, []).append(100 * reports / PACKETS)
        return seconds / reports * 1e9

    def count(name):
        """softflowd sends a datagram for each report, and pmacctd as many as fit."""
        if name == "psamp":
            return status("--name", 1)["collectors"][0]["delivered"]
        return datagrams_sent() * (samples_a_datagram if name == "pmacctd" else 1)

    drain(sink)
    flood(tools["pmacctd"][0])
    settle(tools["pmacctd"][1].pid)
    samples_a_datagram = max(int.from_bytes(sink.recv(9000)[24:28], "big") for _ in range(20))

    table = Table("Live at 1 in 1, one core sending flat out: the exporter's CPU for a report", "ns",
                  interleave({name: lambda name=name: cost(name) for name in tools}, ROUNDS))
    table.row("softflowd")
    table.row("pmacctd")
    table.row("psamp", "softflowd", at_most=0.08)
    totals = status("--name", 1)["totals"]
    assert totals["observed"] == PACKETS * ROUNDS
    table = Table(f"The same: packets that were reported (psamp lost {totals['lost_ring_full']})", "%", shares)
    for name in tools:
        table.row(name)

    bursts = interleave({link: lambda link=link: flood(link, BURST) for link in ("to-bare", tools["psamp"][0])},
                        BURSTS)
    totals = status("--name", 1)["totals"]
    assert totals["selected"] == PACKETS * ROUNDS + BURST * BURSTS
    Table("The same: the kernel's CPU to select a packet and put it in the ring", "ns",
          {"psamp": [(sampled - bare) / BURST * 1e9 for bare, sampled in zip(*bursts.values())]}).row("psamp")
    return tools


def sflow_beside_ipfix(lab):
    tools = {}
    for name, url in (("IPFIX", SINK), ("sFlow", f"sflow://{SINK}")):
        veth(name, f"to-{name}")
        tools[name] = (f"to-{name}",
                       lab.psamp("run", name, "-d", "in", "-s", "all", "-e", url, "--name", name, binary=PLAIN_PSAMP))

    def cost(name):
        link, process = tools[name]
        before = cpu_seconds(process.pid)
        flood(link)
        return (settle(process.pid) - before) / PACKETS * 1e9

    table = Table("Live at 1 in 1: the exporter's CPU for a report, by its format", "ns",
                  interleave({name: lambda name=name: cost(name) for name in tools}, ROUNDS))
    assert all(status("--name", name)["collectors"][0]["delivered"] == PACKETS * ROUNDS for name in tools)
    table.row("IPFIX")
    table.row("sFlow", "IPFIX", at_most=1)
    return tools


def bench(lab):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 9995))
        for measure in (lambda: at_1_in_1000(lab), lambda: selecting_nothing(lab), lambda: at_1_in_1(lab, sink),
                        lambda: sflow_beside_ipfix(lab)):
            for _, process in measure().values():
                process.stop(signal.SIGINT, None)
