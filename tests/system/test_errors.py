"""A mistake gets one line with its name and the remedy, and leaves nothing attached."""
import os

import pytest

from hooks import on_link
from lab import PLAIN_PSAMP, psamp, refusal, run, selects

MISUSES = [
    (["-s", "rnadom 1/10"], "'rnadom'", "did you mean 'random'"),
    (["-s", "random 3/2"], "'3/2'", "from 0 to 1"),
    (["-s", "count 1/0"], "'1/0'", "like 1/1000"),
    (["-s", "nofn 1/4294967296"], "1/4294967296", "coarser"),
    (["-s", "time interval=100 space=1s"], "'100'", "unit"),
    (["-s", "count 1/2 |"], "stage 2 is empty", "write one"),
    (["-s", "match prto=tcp"], "'prto'", "did you mean 'proto'"),
    (["-s", "match dport=65536"], "65536", "65535"),
    (["-s", "match src=192.0.2.256"], "192.0.2.256", "write it like"),
    (["-s", "match dport=" + ",".join(map(str, range(1, 600, 2)))], "256", "merge"),
    (["-s", "hash md5 1/2"], "'md5'", "bob"),
    (["-s", "hash bob range=1-5,5-9"], "overlap", "disjoint"),
    (["-s", "hash bob size=65"], "65", "64"),
    (["-s", "hash bob init=@missing"], "missing", "No such file"),
    (["-s", " | ".join(["count 1/2"] * 9)], "at most 8 stages", "split"),
    (selects(*["count 1/2"] * 9), "--select", "at most 8"),
    (["--snaplen", "9217"], "--snaplen", "9216"),
    (["--snaplen", "9000", "--ring-size", "8K"], "--snaplen", "--ring-size"),
    (["--snaplen", "12x"], "'12x'", "number"),
    (["--max-delay", "5"], "--max-delay", "unit"),
    (["--hook", "xpd"], "'xpd'", "xdp"),
    (["--snaplength", "5"], "--snaplength", "--snaplen"),
    (["--seed", "5"], "--seed", "--help"),
    (["-e", "http://x"], "http://x", "udp://"),
    (["-e", "udp://x:99999"], "x:99999", "65535"),
    (["-e", "out.ipfix"], "out.ipfix", "file:out.ipfix"),
    (["--name", "../x"], "../x", "letters"),
    (["-s", "\x1b[2Jx"], "\\x1b[2jx", "use all, count"),
]
FAILURES = [
    (["a1"], "no interface 'a1'", "did you mean 'a0'"),
    (["-e", "file:/missing/x"], "/missing/x", "another path"),
    (["-e", "127.0.0.1", "--message-size", "256", "--snaplen", "512"], "256", "--snaplen"),
]


@pytest.mark.parametrize("command", ["run", "attach"])
def test_mistakes(wire, command):
    for status, cases in ((2, MISUSES), (1, FAILURES)):
        for options, thing, remedy in cases:
            line = refusal(command, "a0", *options, status=status)
            assert thing in line and remedy in line, line
            assert not os.path.exists("/sys/fs/bpf/psamp")
    assert not on_link("a0")


def test_commands(here):
    assert "did you mean 'status'" in refusal("stats", status=2)
    assert "no interface is given" in refusal("run", status=2)
    assert "usage" in psamp(status=2).stderr
    assert psamp("--version").stdout.startswith("psamp 0.")
    for line in psamp("--help").stdout.splitlines():
        if line.startswith("  "):
            assert "example:" in psamp(line.split()[0], "--help").stdout


NEEDED = ["bpf", "net_admin", "perfmon"]


def confined(capabilities):
    return ["prlimit", "--memlock=65536", "setpriv", "--inh-caps=-all", "--bounding-set=-all"
            + "".join(f",+{name}" for name in capabilities), PLAIN_PSAMP]


@pytest.mark.kernel
@pytest.mark.parametrize("missing", NEEDED)
def test_a_missing_capability_is_named(wire, missing):
    done = run(*confined(set(NEEDED) - {missing}), "run", "a0", status=1)
    assert done.stderr == (f"psamp: this process lacks CAP_{missing.upper()}; "
                           "run it as root (sudo), or grant that\n")
    assert not on_link("a0")


@pytest.mark.kernel
def test_three_capabilities_and_little_memlock_are_enough(wire):
    limited = confined(NEEDED)
    wire.start(*limited, "run", "a0", "--hook", "xdp").await_message("ready").stop()
    run(*limited, "attach", "a0", "--hook", "xdp", "-e", "file:out.ipfix")
    run(*limited, "attach", "a0", "b0", "lo", "-s", "hash bob 1/2 init=1", "-e", "file:out.ipfix")
    assert "hash bob 1/2" in run(*limited, "status").stdout
    assert on_link("a0") == ["psamp_tc"] * 2
    run(*limited, "detach")
    assert not on_link("a0") and not os.path.exists("/sys/fs/bpf/psamp")


@pytest.mark.parametrize("error, later_calls, words", [
    ("EACCES", "..{}", ["the verifier of Linux", "a fault in psamp", "please report it", "PSAMP_DEBUG=1"]),
    ("EINVAL", "..{}", ["the verifier of Linux", "please report it"]),
    ("EINVAL", "+", ["lacks bpf_ringbuf_reserve()", "Linux 6.1 or later"])])
def test_the_age_of_the_kernel_is_blamed_only_if_it_lacks_a_helper(wire, error, later_calls, words):
    """strace fails the load and libbpf's second try. With "+" it also fails psamp's probes of the helpers."""
    command = (PLAIN_PSAMP, "attach", "a0", "-d", "in")
    run("strace", "-o", "trace", "-e", "trace=bpf", *command)
    psamp("detach")
    load = next(number for number, line in enumerate(open("trace"), 1) if 'prog_name="psamp_tc"' in line)
    injection = f"inject=bpf:error={error}:when={load}{later_calls.format(load + 1)}"
    message = run("strace", "-o", "trace", "-e", injection, *command, status=1).stderr
    assert all(word in message for word in words) and ("or later" in message) == (later_calls == "+"), message


def test_mounting_bpffs_without_the_right_is_explained(lab):
    assert "mount -t bpf" in run(*confined(NEEDED), "attach", "lo", status=1).stderr
