"""kill -9 at system calls that change something: a seeded choice, or with PSAMP_EVERY_CRASH each one."""
import contextlib
import itertools
import os
import random
import signal

import pytest

from hooks import on_link
from lab import IN_VM, PLAIN_PSAMP, ip, psamp, run, send, status, wait_for
from packets import numbered

pytestmark = pytest.mark.kernel
OLD = ("a0", "b0", "-s", "count 1/1", "-s", "count 1/2")
NEW = ("a0", "lo", "-d", "both", "--hook", "xdp-generic", "-s", "count 1/1", "-s", "count 1/3", "-s", "count 1/4")
NUMBERED = ("--fields", "selectorIdTotalPktsObserved")
CALLS = "bpf,renameat,unlinkat,sendto"
BOTH = ["psamp_tc"] * 2
THOROUGH = "PSAMP_EVERY_CRASH" in os.environ


def plain(*arguments):
    return run(PLAIN_PSAMP, *arguments)


def points(in_guest=2):
    """From the last trace: for each call that changes something, how to die at it."""
    counters, found = dict.fromkeys(CALLS.split(","), 0), []
    with open("trace") as trace:
        for line in trace:
            name = line.split("(")[0]
            if name not in counters:
                continue
            counters[name] += 1
            if name != "bpf" or any(word in line for word in ("LINK_", "OBJ_PIN", "TEST_RUN")):
                found.append(("-e", f"inject={name}:signal=KILL:when={counters[name]}"))
    assert len(found) > 10
    if THOROUGH:
        return found
    return random.Random(len(found)).sample(found, in_guest if IN_VM else 10)


def traced(*options):
    return ("strace", "-o", "trace", "-e", f"trace={CALLS}", *options, PLAIN_PSAMP)


def assert_recovers(by_attach):
    if by_attach:
        plain("attach", *OLD)
        assert (on_link("a0"), on_link("b0"), on_link("lo")) == (BOTH, BOTH, [])
        before = status()["totals"]["observed"]
        send("b0", numbered(3))
        after = status()
        assert (after["totals"]["observed"] - before, after["state"]) == (3 * 4, "attached")
    plain("detach")
    assert not on_link("a0") + on_link("b0") + on_link("lo")
    assert not os.path.exists("/sys/fs/bpf/psamp/default")


@pytest.mark.parametrize("before, command", [
    (None, ("attach", *NEW)), (OLD, ("attach", *NEW)), (OLD, ("detach",))],
    ids=["first", "again", "detach"])
def test_a_killed_command(wire, before, command):
    def attempt(*injection):
        if before:
            plain("attach", *before)
        return run(*traced(*injection), *command, status=None).returncode

    assert attempt() == 0
    plain("detach")
    for index, injection in enumerate(points()):
        for by_attach in (True, False) if THOROUGH else [index % 2]:
            assert attempt(*injection) == -signal.SIGKILL
            assert_recovers(by_attach)


@pytest.mark.parametrize("options", [(), NUMBERED, ("--as-table", "table")], ids=["stay", "numbered", "move"])
def test_no_count_is_lost_to_a_killed_change(wire, tmp_path, options):
    """Two sequences see each packet, and the first goes on throughout. The options take new maps."""
    def attach(second):
        return ("attach", "a0", "-d", "in", "-s", "count 1/1", "-s", f"count 1/{second}")

    def send_and_count(packets):
        send("b0", numbered(10))
        found = status()
        assert (found["sequences"][0]["observed"], found["totals"]["observed"]) == (packets, 2 * packets)

    (tmp_path / "table").write_text("192.0.2.0/24 64500\n")
    plain(*attach(2))
    run(*traced(), *attach(3), *options)
    for injection in points(in_guest=1):
        plain("detach")
        plain(*attach(2))
        send_and_count(10)
        run(*traced(*injection), *attach(3), *options, status=-signal.SIGKILL)
        send_and_count(20)
        run(*traced(*injection), *attach(4), *options, status=None)
        send_and_count(30)
        plain(*attach(5))
        send_and_count(40)
        assert not os.path.exists("/sys/fs/bpf/psamp/default/moves")


def kill_after_the_swap(*arguments):
    """An `attach` that takes new maps: its hooks count there, and it dies at the next pin."""
    when = 5 + ("--as-table" in arguments)
    run(*traced("-e", f"inject=renameat:signal=KILL:when={when}"), "attach", *arguments, status=-signal.SIGKILL)
    with open("trace") as trace:
        assert "ARRAY_OF_MAPS" in trace.read()


@pytest.mark.parametrize("ending", ["detach", "stop"])
def test_the_last_statistics_include_a_killed_change(wire, ending):
    """The exporter is in another namespace, from where it repairs nothing."""
    ip(*(f"link add v{number} type veth peer name w{number}" for number in range(10)))
    plain("attach", "a0", "-d", "in")
    with wire.host():
        exporter = wire.psamp("export", "-e", "file:out")
    send("b0", numbered(10))
    kill_after_the_swap("a0", "v*", "-d", "in")
    send("b0", numbered(10))
    if ending == "detach":
        psamp("detach")
    else:
        exporter.stop()
    wait_for(lambda: "20 packets observed" in exporter.stderr)


def test_a_killed_change_keeps_its_as_table(wire, tmp_path):
    (tmp_path / "table").write_text("0.0.0.0/0 64500\n")
    plain("attach", "a0", "-d", "in")
    kill_after_the_swap("a0", "-d", "in", "-s", "match srcas=64500", "--as-table", "table")
    wire.psamp("export")
    wait_for(lambda: status()["state"] == "attached")
    send("b0", numbered(10))
    assert status()["sequences"][0]["selected"] == [10]


def test_killed_changes_do_not_pile_up(wire):
    plain("attach", "a0", "-d", "in")
    for _ in range(12):
        kill_after_the_swap("a0", "-d", "in", *NUMBERED)
    assert len(os.listdir("/sys/fs/bpf/psamp/default/moves")) == 2 * 8


def test_a_run_killed_while_it_starts_reloads_or_stops(wire, tmp_path):
    config = tmp_path / "psamp.yaml"

    def attempt(*injection):
        config.write_text("interfaces: [a0, b0]")
        tracer = wire.start(*traced(*injection), "run", "--config", config)
        for text, number in (("ready", signal.SIGHUP), ("reloaded", signal.SIGTERM)):
            wait_for(lambda: text in tracer.stderr or tracer.popen.poll() is not None)
            config.write_text("interfaces: [a0, lo]\nselect: [count 1/2, count 1/3, count 1/4]")
            for child in children_of(tracer):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child, number)
        return tracer.wait(None).popen.returncode

    assert attempt() == 0
    for by_attach, injection in zip(itertools.cycle((True, False)), points()):
        assert attempt(*injection) == -signal.SIGKILL
        assert_recovers(by_attach)


def children_of(process):
    if process.popen.poll() is not None:
        return []
    return [int(pid) for pid in run("pgrep", "-P", process.pid, status=None).stdout.split()]


def test_an_exporter_finishes_a_killed_change(wire):
    plain("attach", *OLD)
    exporter = wire.psamp("export")
    run(*traced("-e", "inject=renameat:signal=KILL:when=4"), "attach", *NEW, status=-signal.SIGKILL)
    wait_for(lambda: status()["state"] == "attached")
    assert (on_link("a0"), on_link("b0"), on_link("lo")) in [
        (BOTH, BOTH, []), (["psamp_xdp", "psamp_tc"], [], ["psamp_xdp", "psamp_tc"])]
    exporter.stop()


def test_a_run_killed_without_bpffs(lab):
    lab.psamp("run", "lo", "-d", "both").kill()
    plain("attach", "lo", "-d", "both")
    assert on_link("lo") == BOTH
    plain("detach")
    assert not on_link("lo")
