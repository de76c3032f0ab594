"""The per-CPU memory of an instance on 500 interfaces, in both directions, and during a rename."""
import pathlib
import re

from lab import PLAIN_PSAMP, ip, wait_for
from measure import status
from releases import released


def per_cpu_megabytes():
    return int(re.search(r"Percpu: +(\d+)", pathlib.Path("/proc/meminfo").read_text())[1]) * 1024 / 1e6


def measure(lab, binary, prefix):
    """Returns the growth of the kernel's per-CPU memory, at rest and at its peak during a rename."""
    ip(*(f"link add {prefix}{number} type veth peer name peer{prefix}{number}" for number in range(500)))
    before, seen = per_cpu_megabytes(), []
    lab.psamp("run", f"{prefix}*", "-e", "file:/dev/null", "--name", prefix, binary=binary)
    at_rest = per_cpu_megabytes()
    ip(f"link set {prefix}0 name {prefix}new")
    wait_for(lambda: seen.append(per_cpu_megabytes())
             or f"{prefix}new" in (entry["interface"] for entry in status("--name", prefix)["sequences"]))
    return at_rest - before, max(*seen, per_cpu_megabytes()) - before


def bench(lab):
    possible = pathlib.Path("/sys/devices/system/cpu/possible").read_text().strip()
    print(f"\nPer-CPU memory for 1,000 sequences, with the possible CPUs {possible}\n")
    print("| | MB at rest | MB after a rename, at most |\n|---|--:|--:|")
    for name, binary, prefix in (("psamp", PLAIN_PSAMP, "new"), ("the first release", released(), "old")):
        print("| {} | {:.1f} | {:.1f} |".format(name, *measure(lab, binary, prefix)), flush=True)
