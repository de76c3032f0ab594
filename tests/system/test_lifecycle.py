"""attach, export, status, detach and reloads."""
import json
import os
import pathlib

import pytest

import ipfix
from hooks import on_link
from lab import (BUILD, IN_VM, PSAMP, psamp, refusal, run, selects, send, sequences, status, veth,
                 wait_for)
from packets import numbered

ALL = ("-s", "count 1/1")
PINS = "/sys/fs/bpf/psamp"


def counts(*options):
    return {found["id"]: (found["select"], found["observed"]) for found in sequences(*options)}


@pytest.mark.kernel
def test_attach_status_detach(lab):
    veth("a0", "b0")
    psamp("attach", "a0", "--hook", "xdp", "-s", "match proto=udp | count 1/10")
    send("b0", numbered(100))
    keys = ("id", "domain", "interface", "direction", "hook", "observed", "selected",
            "lost_ring_full")
    wait_for(lambda: sequences()[0]["observed"] == 100)
    assert [[found[key] for key in keys] for found in sequences()] == [
        [1, 1, "a0", "in", "xdp", 100, [100, 10], 0], [2, 1, "a0", "out", "tc", 0, [0, 0], 0]]
    assert "1 1 a0 - in xdp 100 100,10 0 match proto=udp | count 1/10" in [
        " ".join(line.split()) for line in psamp("status").stdout.splitlines()]
    assert on_link("a0") == ["psamp_xdp", "psamp_tc"]

    psamp("detach")
    assert not on_link("a0") and not os.path.exists(PINS)
    assert "no instance 'default'" in refusal("status")
    assert "no instance 'default'" in refusal("export")
    assert "nothing to detach" in refusal("detach", status=0)


@pytest.mark.kernel
def test_bpftool_can_tell_what_an_entry_is(wire):
    psamp("attach", "a0", *selects("count 1/1", "match proto=tcp | random 1/2"))
    send("b0", numbered(7))
    pinned = json.loads(run("bpftool", "-j", "map", "show", "pinned",
                            f"{PINS}/default/counters").stdout)
    assert pinned["name"] == "psamp_counters"
    found = {}
    for entry in json.loads(run("bpftool", "map", "dump", "id", pinned["id"]).stdout):
        copies = [cpu["value"] for cpu in entry["values"]]
        if copies[0]["sequence_id"]:
            found[copies[0]["interface"], copies[0]["direction"], copies[0]["sequence"]] = (
                sum(copy["observed"] for copy in copies), sum(copy["selected"][0] for copy in copies))
    assert found == {("a0", "DIRECTION_IN", "count 1/1"): (7, 7),
                     ("a0", "DIRECTION_IN", "match proto=tcp | random 1/2"): (7, 0),
                     ("a0", "DIRECTION_OUT", "count 1/1"): (0, 0),
                     ("a0", "DIRECTION_OUT", "match proto=tcp | random 1/2"): (0, 0)}
    assert '"interface": "a0"' in run("bpftool", "map", "dump", "name", "psamp_counters").stdout


@pytest.mark.kernel
def test_a_new_exporter_delivers_what_waited(wire):
    psamp("attach", "a0", "-d", "in", *ALL, "--ring-size", "64K", "--snaplen", 50, "--domain", 9)
    send("b0", numbered(1000))
    lost = sequences()[0]["lost_ring_full"]
    collector = ipfix.Collector()
    exporter = wire.psamp("export", "-e", collector.url)
    assert "has an exporter already" in refusal("export")
    assert "foreground" in refusal("attach", "a0", "-e", collector.url)
    collector.await_reports(1000 - lost)
    exporter.stop()
    assert [(report.domain, report.bytes(315)) for report in collector.reports()] == [
        (9, frame[:50]) for frame in numbered(1000 - lost)]
    assert lost and f"{lost} selected packets were lost" in exporter.stderr

    send("b0", numbered(3))
    assert len(psamp("export", "-c", 2).stdout.splitlines()) == 2
    assert len(psamp("export", "-c", 1).stdout.splitlines()) == 1
    assert counts() == {1: ("count 1/1", 1003)}


def test_an_exporter_may_change_the_report(wire):
    psamp("attach", "a0", "-d", "in", *ALL)
    send("b0", numbered(1))
    exporter = wire.psamp("export", "--section", "ip", "-e", "file:out.ipfix")
    send("b0", numbered(1))
    exporter.stop()
    assert [report.elements[-1] for report in ipfix.read_file("out.ipfix").reports()] == [315, 313]
    assert counts() == {1: ("count 1/1", 2)}


@pytest.mark.kernel
def test_the_background_exporter(wire):
    first, second = ipfix.Collector(), ipfix.Collector()
    with open("held", "w") as held:
        psamp("attach", "a0", "-d", "in", *ALL, "-e", first.url, pass_fds=[held.fileno()])
    pid = status()["exporter"]["pid"]
    opened = {fd.name: os.readlink(fd) for fd in pathlib.Path(f"/proc/{pid}/fd").iterdir()}
    assert [opened[fd] for fd in "012"] == ["/dev/null"] * 3
    assert not [path for path in opened.values() if "held" in path or "pipe" in path]
    assert os.readlink(f"/proc/{pid}/cwd") == "/" and os.getsid(pid) == pid
    send("b0", numbered(3))
    first.await_reports(3)

    psamp("attach", "a0", "-d", "in", *ALL, "-s", "match proto=udp", "-e", first.url)
    assert status()["exporter"]["pid"] == pid
    psamp("attach", "a0", "-d", "in", *ALL, "-e", second.url)
    assert status()["exporter"]["pid"] != pid
    send("b0", numbered(2))
    wire.syslog()
    psamp("detach")
    assert (len(first.reports()), len(second.reports())) == (3, 2)
    assert second.statistics()[1] == (5, 5)
    assert "2 selected, 2 delivered" in wire.syslog() and not os.path.exists(PINS)


def test_names_keep_instances_apart(wire):
    psamp("attach", "a0", "-d", "in", *ALL)
    assert "--name" in refusal("run", "a0", "-e", "file:out.ipfix")
    quick = wire.psamp("run", "a0", "-d", "in", "-s", "count 1/2", "--name", "quick")
    assert "psamp run" in refusal("attach", "a0", "--name", "quick")
    assert "--name" in refusal("run", "a0", "--name", "quick")
    send("b0", numbered(4))
    assert counts("--name", "quick") == {1: ("count 1/2", 4)}
    psamp("detach", "--name", "quick")
    assert len(quick.wait().stdout.splitlines()) == 2
    assert counts() == {1: ("count 1/1", 4)} and os.listdir(PINS) == ["default"]


def test_another_namespace_cannot_take_the_instance(wire):
    psamp("attach", "a0", *ALL)
    with wire.host():
        assert "another network namespace" in refusal("attach", "lo")
        assert sequences()[0]["interface"] == "a0"
    assert on_link("a0") == ["psamp_tc"] * 2


def test_a_pin_directory_of_ones_own(lab, tmp_path):
    psamp("attach", "lo", "--pin-dir", tmp_path / "pins")
    assert (tmp_path / "pins/default/counters").exists()
    (tmp_path / "pins/theirs/data").mkdir(parents=True)
    assert "not psamp's" in refusal("detach", "--pin-dir", tmp_path / "pins", "--name", "theirs")
    psamp("detach", "--pin-dir", tmp_path / "pins")
    assert not on_link("lo") and (tmp_path / "pins/theirs/data").exists()


@pytest.mark.kernel
def test_reports_in_the_ring_keep_their_interpretation(wire):
    psamp("attach", "a0", "-d", "in", *selects("count 1/2", "count 1/5"))
    send("b0", numbered(10))
    psamp("attach", "a0", "-d", "in", *selects("count 1/10", "count 1/5"))
    send("b0", numbered(10))
    assert counts() == {2: ("count 1/5", 20), 3: ("count 1/10", 10)}
    wire.psamp("export", "-e", "file:out.ipfix").stop()

    stream, rates, scaled = ipfix.read_file("out.ipfix"), {}, {1: 0, 2: 0}
    for record in stream.records:
        if 149 in record:
            rates[record.domain] = record[34]
        elif not record.scopes:
            assert rates[record.domain] == record[34] == {1: 2, 2: 5, 3: 10}[record[301]]
            scaled[record.domain] += record[34]
    assert scaled == {1: 20, 2: 20}
    assert stream.statistics() == {1: (10, 5), 2: (20, 4), 3: (10, 1)}


def test_a_bad_configuration_leaves_the_old_one(wire, tmp_path):
    config = tmp_path / "psamp.yaml"
    config.write_text("interfaces: a0\ndirection: in\nselect: count 1/1\n")
    sampler = wire.psamp("run", "--config", "psamp.yaml")
    for text in ("interfaces: a0\nselect: cuont 1/2", "interfaces: a0\nname: other", "interfaces: [",
                 "interfaces: [a0, lo]\nhook: xdp", "interfaces: a0\nexport: file:/missing/x",
                 "interfaces: a0\nring-size: 8M"):
        config.write_text(text)
        assert not sampler.reload()
        assert on_link("a0") == ["psamp_tc"] and status()["state"] == "running"
    send("b0", numbered(5))
    config.write_text("interfaces: a0\nselect: [count 1/1, random 1]\nexport: file:new.ipfix\n")
    assert sampler.reload()
    send("b0", numbered(1))
    assert counts()[1] == ("count 1/1", 6) and len(counts()) == 4
    assert len(sampler.stop().stdout.splitlines()) == 5
    assert len(ipfix.read_file("new.ipfix").reports()) == 2


def test_sighup_makes_an_exporter_read_attachs_file_again(wire, tmp_path):
    (tmp_path / "psamp.yaml").write_text("interfaces: a0\ndirection: in\n")
    psamp("attach", "--config", "psamp.yaml")
    exporter = wire.psamp("export", cwd="/")
    (tmp_path / "psamp.yaml").write_text("interfaces: b0\ndirection: in\n")
    assert exporter.reload()
    assert (on_link("a0"), on_link("b0")) == ([], ["psamp_tc"])


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp-generic"])
def test_no_packet_is_missed_or_seen_twice_across_changes(wire, hook):
    """The changes swap the program, resize the counters, and alter the plan alone."""
    def attach(number):
        others = [f"random 1/{10**6 + number + more}" for more in range(number % 3 * 3)]
        psamp("attach", "a0", "-d", "in", "--hook", hook, "--snaplen", 60 + number // 2,
              *selects("match dport=9 | count 1/100000", *others))

    attach(0)
    exporter = wire.psamp("export", "-e", "file:out.ipfix")
    flood = wire.start(BUILD / "flood", "b0", 10**9, 300)
    for number in range(1, 4 if IN_VM else 20):
        attach(number)
    assert exporter.reload()
    sent = int(flood.stop().stdout)
    assert sent > 1000 and (sequences()[0]["id"], sequences()[0]["observed"]) == (1, sent)
    psamp("detach")
    assert ipfix.read_file("out.ipfix").statistics()[1][:2] == (sent, sent)
    assert "no longer known" not in exporter.wait().stderr


def test_the_hook_can_change(wire):
    for hook, expected in (("tc", "psamp_tc"), ("xdp", "psamp_xdp"), ("tc", "psamp_tc")):
        psamp("attach", "a0", "-d", "in", "--hook", hook, *ALL)
        send("b0", numbered(1))
        assert on_link("a0") == [expected]
    assert status()["totals"]["observed"] == 3


@pytest.mark.kernel
def test_attaches_at_once_take_turns(lab):
    veth("a0", "b0")
    texts = [f"count 1/{number}" for number in range(2, 4 if IN_VM else 8)]
    for process in [lab.start(PSAMP, "attach", "a0", "b0", "-s", text) for text in texts]:
        process.wait()
    assert on_link("a0") == on_link("b0") == ["psamp_tc"] * 2
    [winner] = {found["select"] for found in sequences()}
    assert winner in texts and len(sequences()) == 4
    psamp("detach")
    assert not on_link("a0") + on_link("b0")


def test_an_exporter_ends_when_its_instance_is_removed_by_hand(wire):
    psamp("attach", "a0")
    exporter = wire.psamp("export")
    run("rm", "-r", f"{PINS}/default")
    assert "has been removed" in exporter.wait(1).stderr


def test_detach_stops_an_exporter_that_was_stopped(wire):
    psamp("attach", "a0", *ALL)
    exporter = wire.psamp("export")
    exporter.pause()
    send("b0", numbered(2))
    psamp("detach")
    assert len(exporter.wait().stdout.splitlines()) == 2
