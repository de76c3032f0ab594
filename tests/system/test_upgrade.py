# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What an earlier release has pinned, written or been told goes on working."""
import json
import pathlib

import pytest

import ipfix
from hooks import on_link
from lab import PSAMP, psamp, run, send, sequences, status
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


@pytest.mark.parametrize("again", [True, False], ids=["with-export", "without"])
def test_attach_restarts_an_exporter_that_cannot_read_the_new_records(wire, again):
    run(released(), "attach", *OPTIONS, "-e", "file:out.ipfix")
    send("b0", numbered(5))
    old = status()["exporter"]["pid"]
    psamp("attach", *OPTIONS, *("-e", "file:out.ipfix") * again)
    send("b0", numbered(3, 5))
    assert status()["exporter"]["pid"] != old and sequences()[0]["observed"] == 8
    psamp("detach")
    files = [numbers(ipfix.read_file(path)) for path in pathlib.Path().glob("out*")]
    assert sorted(files) == [[0, 1, 2, 3, 4], [5, 6, 7]]


def test_an_old_exporter_in_the_foreground_goes_on_untouched(wire):
    run(released(), "attach", *OPTIONS)
    exporter = wire.psamp("export", "-e", "file:out.ipfix", binary=released())
    assert "restart it first" in psamp("attach", "a0", "-s", "count 1/2", status=1).stderr
    send("b0", numbered(5))
    exporter.stop()
    assert numbers(ipfix.read_file("out.ipfix")) == list(range(5))


def test_reports_that_wait_in_the_old_ring_keep_every_field(wire):
    """The old release's own export of the same frames is the judge."""
    fields = ("sourceIPv4Address,destinationIPv6Address,sourceTransportPort,tcpControlBits,ipTTL,vlanId,ipTotalLength,"
              "mplsTopLabelExp,icmpTypeCodeIPv4,sourceMacAddress,ethernetHeaderLength,ingressInterface,"
              "selectorIdTotalPktsObserved,digestHashValue,ipHeaderPacketSection")
    printed = []
    for binary, name in ((released(), "old.ipfix"), (PSAMP, "new.ipfix")):
        run(released(), "attach", "a0", "-d", "in", "-s", "digest bob", "--fields", fields)
        send("b0", mixture(100))
        wire.psamp("export", "-e", f"file:{name}", binary=binary).stop()
        psamp("detach")
        printed.append([report.fields for report in ipfix.read_file(name).reports()])
    assert printed[0] == printed[1] and len(printed[0]) > 80


@pytest.mark.parametrize("options", [(), ("--profile", "strict"), ("--common", "sourceIPv4Address")])
def test_its_files_and_its_configuration_are_read(here, options):
    pathlib.Path("psamp.yaml").write_text(run(released(), "check", "lo", *OPTIONS[1:], *options).stdout)
    path = write_pcap("in.pcap", mixture(300))
    run(released(), "replay", path, "--config", "psamp.yaml", "-e", "file:old.ipfix")
    psamp("replay", path, "--config", "psamp.yaml", "-e", "file:new.ipfix")
    printed = [run(released(), "collect", "old.ipfix", "--format", "json").stdout]
    printed += [psamp("collect", name, "--format", "json").stdout for name in ("old.ipfix", "new.ipfix")]
    assert printed[0] == printed[1] == printed[2] and printed[0].count("\n") > 300
