"""How long attaching to 500 veths takes."""
import os
import pathlib
import shutil
import socket
import time

from hooks import TCX, libbpf, tcx_ids
from lab import BUILD, ip, run, wait_for
from measure import Table, baselines, interleave, psamp, status

LINKS = [f"v{number}" for number in range(500)]


def bench(lab):
    ip(*(f"link add {link} type veth peer name peer-{link}" for link in LINKS))
    empty = baselines()("empty_tc")

    def attach_empty():
        start = time.monotonic()
        fds = [libbpf.bpf_link_create(empty, socket.if_nametoindex(link), kind, None)
               for link in LINKS for kind in TCX.values()]
        seconds = time.monotonic() - start
        assert min(fds) >= 0
        for fd in fds:
            os.close(fd)
        return seconds

    def attach_pinned():
        os.mkdir("/sys/fs/bpf/empty")
        start = time.monotonic()
        run(BUILD / "loader", BUILD / "tests/bench/baseline.bpf.o", "/sys/fs/bpf/empty", *LINKS)
        seconds = time.monotonic() - start
        shutil.rmtree("/sys/fs/bpf/empty")
        wait_for(lambda: not any(tcx_ids(link, way) for link in LINKS for way in TCX))
        return seconds

    def attach_psamp():
        start = time.monotonic()
        psamp("attach", "v*")
        seconds = time.monotonic() - start
        assert len(status()["hooks"]) == 1000
        psamp("detach")
        return seconds

    # Unless grace periods are expedited, the kernel takes seconds to attach and to detach.
    rounds = 11 if pathlib.Path("/sys/kernel/rcu_expedited").read_text().strip() == "1" else 3
    table = Table("Attaching to 500 veths with tcx, both ways", "s", interleave(
        {"bare system calls": attach_empty, "empty loader": attach_pinned, "psamp": attach_psamp}, rounds))
    table.row("bare system calls")
    table.row("empty loader")
    table.row("psamp", "empty loader", at_most=2)
    table.row("psamp", "bare system calls")
