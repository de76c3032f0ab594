"""The per-CPU memory of an instance on 500 interfaces, in both directions, and during a rename."""
import pathlib
import re

from lab import PLAIN_PSAMP, ip, wait_for
from measure import status


def per_cpu_megabytes():
    return int(re.search(r"Percpu: +(\d+)", pathlib.Path("/proc/meminfo").read_text())[1]) * 1024 / 1e6


def bench(lab):
    ip(*(f"link add pod{number} type veth peer name peer{number}" for number in range(500)))
    before, seen = per_cpu_megabytes(), []
    lab.psamp("run", "pod*", "-e", "file:/dev/null", binary=PLAIN_PSAMP)
    at_rest = per_cpu_megabytes()
    ip("link set pod0 name podnew")
    wait_for(lambda: seen.append(per_cpu_megabytes())
             or "podnew" in (entry["interface"] for entry in status()["sequences"]))
    possible = pathlib.Path("/sys/devices/system/cpu/possible").read_text().strip()
    print(f"\nPer-CPU memory for 1,000 sequences, with the possible CPUs {possible}: {at_rest - before:.1f} MB, "
          f"and at most {max(*seen, per_cpu_megabytes()) - before:.1f} MB during a rename")
