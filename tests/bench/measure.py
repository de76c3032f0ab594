"""Interleaved rounds, and tables of their medians."""
import json
import statistics

from hooks import libbpf
from lab import BUILD, PLAIN_PSAMP, run


def psamp(*arguments):
    return run(PLAIN_PSAMP, *arguments)


def status(*arguments):
    return json.loads(psamp("status", "--json", *arguments).stdout)


def baselines():
    """Loads baseline.bpf.c, and returns a function that opens one of its programs."""
    run("bpftool", "prog", "loadall", BUILD / "tests/bench/baseline.bpf.o", "/sys/fs/bpf/baseline")
    return lambda name: libbpf.bpf_obj_get(f"/sys/fs/bpf/baseline/{name}".encode())


def interleave(trials, rounds):
    """{name: function} gives {name: [a figure for each round]}. The order rotates."""
    names, figures = list(trials), {name: [] for name in trials}
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            figures[name].append(trials[name]())
    return figures


class Table:
    def __init__(self, title, unit, figures):
        self.figures = figures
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
        print(f"| {name} | {middle:.4g} | {low:.4g} to {high:.4g} | {ratio} | {target} |", flush=True)
