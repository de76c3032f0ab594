"""Interleaved rounds, and tables of their medians."""
import json
import pathlib
import statistics
import time

from hooks import libbpf
from lab import BUILD, PLAIN_PSAMP, run


def psamp(*arguments):
    return run(PLAIN_PSAMP, *arguments)


def status(*arguments):
    return json.loads(psamp("status", "--json", *arguments).stdout)


def cpu_seconds(pid):
    """Of a process and its children."""
    task = pathlib.Path(f"/proc/{pid}/task/{pid}")
    children = run("pgrep", "-P", pid, status=None).stdout.split()
    return int((task / "schedstat").read_text().split()[0]) / 1e9 + sum(map(cpu_seconds, children))


def settle(pid):
    """Its CPU seconds, once it has used next to none for longer than --max-delay."""
    last = -1
    while (now := cpu_seconds(pid)) - last > 0.002:
        last = now
        time.sleep(0.11)
    return now


def datagrams_sent():
    rows = [line.split() for line in pathlib.Path("/proc/thread-self/net/snmp").read_text().splitlines()]
    return int([row for row in rows if row[0] == "Udp:"][1][4])


def baselines(source="baseline"):
    """Loads SOURCE.bpf.c, and returns a function that opens one of its programs."""
    pins = f"/sys/fs/bpf/{source}"
    if not pathlib.Path(pins).exists():
        run("bpftool", "prog", "loadall", BUILD / f"tests/bench/{source}.bpf.o", pins, "pinmaps", f"{pins}/maps")
    return lambda name: libbpf.bpf_obj_get(f"{pins}/{name}".encode())


def interleave(trials, rounds):
    """{name: function} gives {name: [a figure for each round]}. The order rotates."""
    names, figures = list(trials), {name: [] for name in trials}
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            figures[name].append(trials[name]())
    return figures


class Table:
    def __init__(self, title, unit, figures):
        self.title, self.unit, self.figures = title, unit, figures
        print(f"\n{title}\n\n| | {unit} | quartiles | ratio | target |\n|---|--:|--:|--:|---|")

    def row(self, name, against=None, at_most=None, at_least=None):
        """The ratio is the median of each round's own."""
        values = self.figures[name]
        low, middle, high = statistics.quantiles(values, method="inclusive")
        ratio = target = ""
        if against:
            ratio = statistics.median(a / b for a, b in zip(values, self.figures[against]))
            if at_most or at_least:
                met = ratio <= at_most if at_most else ratio >= at_least
                target = (f"at {'most' if at_most else 'least'} {at_most or at_least:.3g}: "
                          + ("met" if met else "MISSED"))
            ratio = f"{ratio:.3g} x {against}"
        name = name.replace("|", "\\|")
        print(f"| {name} | {middle:.4g} | {low:.4g} to {high:.4g} | {ratio} | {target} |", flush=True)
