# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What an earlier release has pinned, written or been told goes on working."""
import json
import pathlib

import pytest

import ipfix
from hooks import on_link
from lab import psamp, run, send, sequences, status
from packets import mixture, number_of, numbered, write_pcap
from releases import released

OPTIONS = ("a0", "-s", "count 1/1", "-s", "match dport=9 | digest bob init=5")


def counts(found):
    return [(entry["id"], entry["observed"], entry["selected"]) for entry in found["sequences"]]


def numbers(stream, domain=1):
    return [number_of(report.bytes(315)) for report in stream.reports() if report.domain == domain]


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
@pytest.mark.parametrize("command", ["attach", "export"])
def test_a_pinned_instance_is_taken_over_with_its_counts_and_reports(wire, command, hook):
    run(released(), "attach", *OPTIONS, "--hook", hook)
    send("b0", numbered(5))
    before = json.loads(run(released(), "status", "--json").stdout)
    assert counts(status()) == counts(before)
    if command == "attach":
        psamp("attach", *OPTIONS, "--hook", hook)
    exporter = wire.psamp("export", "-e", "file:out.ipfix")
    assert not {hook["program"] for hook in before["hooks"]} & {hook["program"] for hook in status()["hooks"]}
    send("b0", numbered(3, 5))
    assert counts(status()) == [(1, 8, [8]), (2, 8, [8, 8]), (3, 0, [0]), (4, 0, [0, 0])]
    exporter.stop()
    stream = ipfix.read_file("out.ipfix")
    assert numbers(stream) == numbers(stream, 2) == list(range(8))


@pytest.mark.kernel
def test_detach_removes_it(wire):
    run(released(), "attach", *OPTIONS, "-e", "file:out.ipfix")
    send("b0", numbered(5))
    psamp("detach")
    assert numbers(ipfix.read_file("out.ipfix")) == list(range(5))
    assert not on_link("a0") and not pathlib.Path("/sys/fs/bpf/psamp").exists()


def test_attach_replaces_its_exporter(wire):
    listener = ipfix.Collector()
    run(released(), "attach", *OPTIONS, "-e", listener.url)
    send("b0", numbered(5))
    old = status()["exporter"]["pid"]
    psamp("attach", *OPTIONS, "-e", "file:out.ipfix")
    send("b0", numbered(3, 5))
    assert status()["exporter"]["pid"] != old and sequences()[0]["observed"] == 8
    psamp("detach")
    assert numbers(listener) + numbers(ipfix.read_file("out.ipfix")) == list(range(8))


@pytest.mark.parametrize("options", [(), ("--profile", "strict"), ("--common", "sourceIPv4Address")])
def test_its_files_and_its_configuration_are_read(here, options):
    pathlib.Path("psamp.yaml").write_text(run(released(), "check", "lo", *OPTIONS[1:], *options).stdout)
    path = write_pcap("in.pcap", mixture(300))
    run(released(), "replay", path, "--config", "psamp.yaml", "-e", "file:old.ipfix")
    psamp("replay", path, "--config", "psamp.yaml", "-e", "file:new.ipfix")
    printed = [run(released(), "collect", "old.ipfix", "--format", "json").stdout]
    printed += [psamp("collect", name, "--format", "json").stdout for name in ("old.ipfix", "new.ipfix")]
    assert printed[0] == printed[1] == printed[2] and printed[0].count("\n") > 300
