# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What loading costs the verifier."""
import ctypes
import os
import time

from hooks import libbpf
from lab import selects, veth
from measure import psamp, status

LARGEST = (
    "match proto=tcp,udp or ipv=6 | hash bob 0.9 size=64 init={} digest | nofn 9/10 | "
    "hash crc 0.9 offset=8 size=64 digest | hold 0.9 | size threshold=60 | match rpf=pass | mask payload=ff:0-f0")
CONFIGURATIONS = {
    "random 1/1000": selects("random 1/1000"),
    "match proto=tcp dport=443": selects("match proto=tcp dport=443"),
    "hash bob 1/1000 size=16": selects("hash bob 1/1000 size=16"),
    "8 sequences of 8 stages": selects(*map(LARGEST.format, range(8)))
}
VERIFIED_INSNS = 216  # in struct bpf_prog_info


def load(hook, options):
    start = time.monotonic()
    psamp("attach", "a0", "-d", "in", "--hook", hook, *options)
    seconds, info = time.monotonic() - start, ctypes.create_string_buffer(224)
    fd = libbpf.bpf_prog_get_fd_by_id(status()["hooks"][0]["program"])
    assert not libbpf.bpf_obj_get_info_by_fd(fd, info, ctypes.byref(ctypes.c_uint32(224)))
    os.close(fd)
    psamp("detach")
    return seconds, int.from_bytes(info[VERIFIED_INSNS:VERIFIED_INSNS + 4], "little")


def bench(lab):
    veth("a0", "b0")
    print("\nInstructions verified, and the median time of a whole `attach`\n\n| | XDP | tc |\n|---|--:|--:|")
    for name, options in CONFIGURATIONS.items():
        medians = [sorted(load(hook, options) for _ in range(3))[1] for hook in ("xdp", "tc")]
        print(f"| {name} | " + " | ".join(f"{count:,} in {seconds * 1000:.0f} ms" for seconds, count in medians) + " |")
