"""How long attaching to 500 veths takes."""
import os
import socket
import time

from hooks import TCX, libbpf
from lab import ip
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

    def attach_psamp():
        start = time.monotonic()
        psamp("attach", "v*")
        seconds = time.monotonic() - start
        assert len(status()["hooks"]) == 1000
        psamp("detach")
        return seconds

    table = Table("Attaching to 500 veths with tcx, both ways", "s",
                  interleave({"empty": attach_empty, "psamp attach": attach_psamp}, 3))
    table.row("empty")
    table.row("psamp attach", "empty", at_most=2)
