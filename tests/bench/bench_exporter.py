# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The exporter's memory and its idle cost, at 500 interfaces."""
import pathlib
import re
import time

from lab import BUILD, PLAIN_PSAMP, ip, run, veth
from measure import cpu_seconds, status

IDLE_SECONDS = 20


def resident(pid):
    """In MB. The ring is mapped twice over."""
    mappings = re.split(r"\n(?=[0-9a-f]+-)", pathlib.Path(f"/proc/{pid}/smaps").read_text())
    sizes = [[int(re.search(rf"{key}: +(\d+)", text)[1]) for key in ("Size", "Rss")] for text in mappings
             if "bpf-map" not in text or int(re.search(r"Size: +(\d+)", text)[1]) < 4096]
    return sum(rss for _, rss in sizes) / 1024


def wakeups(pid):
    return int(re.search(r"\nvoluntary_ctxt_switches:\s+(\d+)", pathlib.Path(f"/proc/{pid}/status").read_text())[1])


def bench(lab):
    ip(*(f"link add v{number} type veth peer name w{number}" for number in range(1, 500)))
    veth("v0", "w0")
    pid = lab.psamp("run", "v*", "-s", "random 1/10", "-e", "127.0.0.1", binary=PLAIN_PSAMP).pid
    memory = []
    for _ in range(10):
        run(BUILD / "flood", "w0", 500_000)
        memory.append(resident(pid))
    assert status()["totals"]["observed"] == 10 * 500_000
    before = wakeups(pid), cpu_seconds(pid)
    time.sleep(IDLE_SECONDS)
    rows = [("resident besides the ring, after the first of ten loads, MB", memory[0], 16),
            ("the same after the last, MB", memory[-1], 16),
            ("wake-ups a second when idle", (wakeups(pid) - before[0]) / IDLE_SECONDS, 20),
            ("CPU when idle, % of a core", 100 * (cpu_seconds(pid) - before[1]) / IDLE_SECONDS, 0.1)]
    print("\nThe exporter at 500 interfaces\n\n| | | target |\n|---|--:|---|")
    for name, value, most in rows:
        print(f"| {name} | {value:.3g} | at most {most}: {'met' if value <= most else 'MISSED'} |")
