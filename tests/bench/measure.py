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

    def plot(self, path):
        """A bar for each median, with a line for its quartiles."""
        rows = sorted((statistics.quantiles(values, method="inclusive"), name) for name, values in self.figures.items())
        scale, parts = 380 / max(high for (_, _, high), _ in rows), []
        for index, ((low, middle, high), name) in enumerate(rows):
            y = 40 + 22 * index
            parts += [f'<text x="242" y="{y + 12}" text-anchor="end">{name}</text>',
                      f'<rect x="250" y="{y}" width="{middle * scale:.1f}" height="16" fill="#7ab"/>',
                      f'<path d="M{250 + low * scale:.1f} {y + 8}H{250 + high * scale:.1f}" stroke="#000"/>',
                      f'<text x="{256 + high * scale:.1f}" y="{y + 12}">{middle:.3g} {self.unit}</text>']
        path.write_text("\n".join([
            f'<svg xmlns="http://www.w3.org/2000/svg" width="700" height="{50 + 22 * len(rows)}" '
            'font-family="sans-serif" font-size="13">', '<rect width="100%" height="100%" fill="#fff"/>',
            f'<text x="10" y="22" font-weight="bold">{self.title}</text>', *parts, "</svg>\n"]))
