# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""How fast `collect` prints a file, and in how much memory."""
import os
import subprocess
import time

from lab import PLAIN_PSAMP
from measure import Table, interleave, psamp
from packets import mixture, write_pcap


def measure(*command):
    """Seconds, and the peak of resident memory in MB."""
    start = time.monotonic()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          check=True)
    return time.monotonic() - start, int(done.stderr.split()[-1]) / 1000


def bench(lab):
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
