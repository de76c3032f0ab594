"""What a packet costs the attached XDP program, under BPF_PROG_TEST_RUN."""
import ctypes
import os
import socket
import struct
import time

from hooks import libbpf
from lab import BUILD, PLAIN_PSAMP, call, ip, libc
from measure import Table, baselines, interleave, psamp, status
from packets import ether, ipv4, udp

REPEAT, ROUNDS = 1_000_000, 31
SYS_BPF = {"x86_64": 321, "aarch64": 280}[os.uname().machine]
FRAME = ether(ipv4(udp(bytes(22))))
SAMPLERS = ["count 1/1000", "random 1/1000", "nofn 1/1000"]
OTHERS = {"match proto=tcp dport=443": 2.5, "match proto=udp | count 1/1000": None, "match ttl=1": None,
          "hash bob 1/1000 size=16": 6, "hash ipsx 1/1000": None, "hash crc 1/1000 size=16": None,
          "time interval=1us space=999us": None}


def run_program(program, link, repeat=REPEAT):
    """Nanoseconds of CPU a run. The kernel's own figure is rounded to whole ones."""
    data = ctypes.create_string_buffer(FRAME, len(FRAME))
    context = ctypes.create_string_buffer(
        struct.pack("6I", 0, len(FRAME), 0, socket.if_nametoindex(link), 0, 0), 24)
    attributes = ctypes.create_string_buffer(
        struct.pack("4I2Q4I2Q", program, 0, len(FRAME), 0, ctypes.addressof(data), 0, repeat, 0, 24, 0,
                    ctypes.addressof(context), 0), 80)
    start = time.thread_time_ns()
    call(libc.syscall, SYS_BPF, 10, attributes, 80)
    return (time.thread_time_ns() - start) / repeat


def bench(lab):
    ip(*(f"link add v{number} type veth peer name w{number}" for number in range(500)))
    empty = baselines()("empty_xdp")
    trials, names = {"empty": lambda: run_program(empty, "v499")}, []

    def add(title, links, *options):
        """Each instance needs an XDP hook of its own."""
        name, link = f"case{len(names)}", f"x{len(names)}"
        ip(f"link add {link} type veth peer name y{len(names)}")
        psamp("attach", link, *links, "-d", "in", "--hook", "xdp-generic", "--ring-size", "16M",
              "--name", name, *options)
        lab.psamp("export", "--name", name, "-e", "file:/dev/null", binary=PLAIN_PSAMP)
        program = libbpf.bpf_prog_get_fd_by_id(status("--name", name)["hooks"][0]["program"])
        trials[title] = lambda: run_program(program, link)
        names.append(name)

    for stages in (*SAMPLERS, *OTHERS):
        add(stages, [], "-s", stages)
    add("count 1/1000, --ordered", [], "-s", "count 1/1000", "--ordered")
    add("8 times random 1/1000", [], *["-s", "random 1/1000"] * 8)
    add("random 1/1000, 500 interfaces", ["v*", "--exclude", "v0"], "-s", "random 1/1000")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    table = Table("A 64-byte UDP frame in XDP, under BPF_PROG_TEST_RUN", "ns", interleave(trials, ROUNDS))
    for name in names:
        counted = status("--name", name)
        assert counted["sequences"][-1]["observed"] == REPEAT * ROUNDS
        assert not counted["totals"]["lost_ring_full"]

    table.row("empty")
    for sampler in SAMPLERS:
        table.row(sampler, "empty", at_most=1.5)
    table.row("random 1/1000, 500 interfaces", "empty", at_most=1.5)
    for stages in (*OTHERS, "count 1/1000, --ordered", "8 times random 1/1000"):
        table.row(stages, "empty", at_most=OTHERS.get(stages))
    table.plot(BUILD / "packet.svg")
    table.row("random 1/1000, 500 interfaces", "random 1/1000", at_most=1.2)
