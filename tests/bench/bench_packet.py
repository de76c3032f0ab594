"""What the samplers cost an unselected packet, and what a selected packet costs, under BPF_PROG_TEST_RUN."""
import ctypes
import functools
import os

from hooks import libbpf
from lab import PLAIN_PSAMP, ip, veth
from measure import Table, baselines, interleave, psamp, status
from packets import ether, ipv4, udp
from programs import attached_program, run_program
from tunnels import outer, vxlan

REPEAT, ROUNDS = 500_000, 31
SELECTED_REPEAT = 100_000
FRAME = ether(ipv4(udp(bytes(22))))
LONG_FRAME = ether(ipv4(udp(bytes(200))))
SAMPLERS = ["count 1/1000", "random 1/1000", "random 1/1000 budget=1000000", "nofn 1/1000"]
DISCARD = ctypes.CFUNCTYPE(ctypes.c_int)(("sched_yield", ctypes.CDLL(None)))


def samplers(lab):
    ip(*(f"link add v{number} type veth peer name w{number}" for number in range(500)))
    empty = baselines()("empty_xdp")
    trials, names = {"empty": lambda: run_program(empty, "xdp", "v499", FRAME, REPEAT)}, []

    def add(title, netdevs, *options):
        """Each instance needs an XDP hook of its own."""
        name, netdev = f"case{len(names)}", f"x{len(names)}"
        ip(f"link add {netdev} type veth peer name y{len(names)}")
        psamp("attach", netdev, *netdevs, "-d", "in", "--hook", "xdp-generic", "--ring-size", "16M",
              "--name", name, *options)
        lab.psamp("export", "--name", name, "-e", "file:/dev/null", binary=PLAIN_PSAMP)
        program = attached_program("--name", name)
        trials[title] = lambda: run_program(program, "xdp", netdev, FRAME, REPEAT)
        names.append(name)

    for stages in SAMPLERS:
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
    for sampler in (*SAMPLERS, "random 1/1000, 500 interfaces"):
        table.row(sampler, "empty", at_most=1.5)
    for stages in ("count 1/1000, --ordered", "8 times random 1/1000"):
        table.row(stages, "empty")
    table.row("random 1/1000, 500 interfaces", "random 1/1000", at_most=1.2)


def emptying(ring_pin, program, hook, netdev):
    """Returns a trial that runs the program, and afterwards empties its ring."""
    libbpf.ring_buffer__new.restype = ctypes.c_void_p
    ring = ctypes.c_void_p(libbpf.ring_buffer__new(libbpf.bpf_obj_get(ring_pin.encode()), DISCARD, None, None))

    def trial():
        nanoseconds = run_program(program, hook, netdev, LONG_FRAME, SELECTED_REPEAT)
        assert libbpf.ring_buffer__consume(ring) == SELECTED_REPEAT
        return nanoseconds
    return trial


def selected(lab):
    floors, trials = baselines("floors"), {}
    for hook in ("xdp", "tc"):
        netdev = f"{hook}0"
        veth(netdev, f"to-{netdev}")
        psamp("attach", netdev, "-d", "in", "--hook", hook, "-s", "random 1/1", "--ring-size", "64M", "--name", hook)
        trials[f"the floor in {hook}"] = emptying("/sys/fs/bpf/floors/maps/floor_ring", floors(f"report_{hook}"),
                                                  hook, netdev)
        trials[f"psamp in {hook}"] = emptying(f"/sys/fs/bpf/psamp/{hook}/ring", attached_program("--name", hook),
                                              hook, netdev)
    table = Table("A selected packet with 128 bytes of section, under BPF_PROG_TEST_RUN", "ns", interleave(trials, 15))
    for hook in ("xdp", "tc"):
        table.row(f"the floor in {hook}")
        table.row(f"psamp in {hook}", f"the floor in {hook}", at_most=1.5)


def tunnelled(lab):
    floors, trials, frame = baselines("floors"), {}, outer(vxlan(ether(ipv4(udp()))))
    for hook in ("xdp", "tc"):
        netdev = f"inner-{hook}"
        veth(netdev, f"to-{netdev}")
        psamp("attach", netdev, "-d", "in", "--hook", hook, "--inner", "-s", "match dport=53", "--name", netdev)
        for name, program in (("the floor", floors(f"inner_{hook}")), ("psamp", attached_program("--name", netdev))):
            trials[f"{name} in {hook}"] = functools.partial(run_program, program, hook, netdev, frame, REPEAT)
    table = Table("An unselected VXLAN packet with --inner, under BPF_PROG_TEST_RUN", "ns", interleave(trials, ROUNDS))
    for hook in ("xdp", "tc"):
        assert status("--name", f"inner-{hook}")["totals"]["observed"] == REPEAT * ROUNDS
        table.row(f"the floor in {hook}")
        table.row(f"psamp in {hook}", f"the floor in {hook}", at_most=1.5)


def bench(lab):
    tunnelled(lab)
    selected(lab)
    samplers(lab)
