# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A capture at 1 in 1 to UDP."""
import socket
import time

from lab import PLAIN_PSAMP, run
from measure import Table, datagrams_sent, interleave
from packets import numbered, write_pcap

PACKETS = 300_000


def bench(lab):
    write_pcap("in.pcap", numbered(1000, size=200) * (PACKETS // 1000))

    def rate(*command):
        before, start = datagrams_sent(), time.monotonic()
        said = run(*command).stderr
        seconds = time.monotonic() - start
        assert f"{PACKETS} delivered" in said or datagrams_sent() - before >= PACKETS
        return PACKETS / seconds / 1e6

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 9995))
        table = Table("Replaying 200-byte frames to UDP", "million a second", interleave({
            "softflowd": lambda: rate("softflowd", "-d", "-r", "in.pcap", "-v", "psamp", "-n", "127.0.0.1:9995"),
            "psamp": lambda: rate(PLAIN_PSAMP, "replay", "in.pcap", "-s", "count 1/1", "-e", "127.0.0.1:9995")}, 9))
    table.row("softflowd")
    table.row("psamp", "softflowd", at_least=4)
