"""Runs each benchmark in a lab of its own."""
import importlib
import os
import pathlib
import resource
import sys
import tempfile

from lab import Lab

NAMES = ["packet", "matrix", "live", "bulk", "replay", "exporter", "memory", "attach", "verifier", "collect"]

unknown = set(sys.argv[1:]) - set(NAMES)
if unknown:
    sys.exit(f"bench: there is no benchmark {unknown.pop()}; choose from {' '.join(NAMES)}")
cpus = os.sched_getaffinity(0)
model = next((line.split(":")[1].strip() for line in open("/proc/cpuinfo") if "model name" in line), "")
print(f"Linux {os.uname().release}, {len(cpus)} CPUs, {model}")
resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
for name in sys.argv[1:] or NAMES:
    with tempfile.TemporaryDirectory() as directory:
        lab = Lab(pathlib.Path(directory))
        try:
            lab.mount_bpffs()
            importlib.import_module(f"bench_{name}").bench(lab)
        finally:
            os.sched_setaffinity(0, cpus)
            lab.close()
