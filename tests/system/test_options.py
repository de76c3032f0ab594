# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""check, a start, attach and a reload do what their options say, or tell why not."""
import json
import os
import pathlib

import pytest

import ipfix
from lab import psamp, refusal, send, sequences, veth
from packets import numbered, write_pcap
from scraping import fetch

RUN = ("run", "a0", "-d", "in", "-s", "count 1/1", "--config", "psamp.yaml")


def configure(text):
    pathlib.Path("psamp.yaml").write_text(text)


def test_a_reload_changes_the_format_and_the_metrics(wire):
    configure("format: text")
    sampler = wire.psamp(*RUN)
    configure("format: json\nmetrics: 127.0.0.1:9739")
    assert sampler.reload() and fetch("/healthz")[0] == 200
    send("b0", numbered(2))
    configure("format: pcap")
    assert not sampler.reload() and fetch("/healthz")[0] == 200
    assert len(sampler.stop().reports()) == 2


@pytest.mark.parametrize("change", ["rotate-interval: 1s", "name: other", "message-size: 256\nsnaplen: 512",
                                    "metrics: 192.0.2.1:9739"])
def test_a_reload_refuses_what_it_cannot_apply(wire, change):
    configure("export: file:-")
    sampler = wire.psamp(*RUN)
    configure(f"export: file:-\n{change}")
    assert not sampler.reload()
    send("b0", numbered(2))
    stream = ipfix.Stream()
    assert not stream.add_bytes(sampler.stop().raw_stdout()) and len(stream.reports()) == 2
    assert not list(pathlib.Path().glob("-*"))


def test_a_collector_that_a_reload_removes_gets_its_last_statistics(wire):
    old, new = ipfix.Collector(), ipfix.Collector()
    configure(f"export: {old.url}\nstats-interval: 1h")
    sampler = wire.psamp(*RUN)
    send("b0", numbered(7))
    configure(f"export: {new.url}")
    assert sampler.reload()
    assert old.statistics() == {1: (7, 7)} and len(old.reports()) == old.options(42)[-1][42] == 7


@pytest.mark.parametrize("options, warning", [
    ("-e file:x.pcap --format pcap", "--format has no effect"), ("-e file:x.pcap", "written as IPFIX"),
    ("--rate-limit 5", "--rate-limit has no effect"), ("-e 127.0.0.1 --rotate-size 1M", "no export is a file"),
    ("-e tcp://127.0.0.1 --template-interval 5s", "only over UDP"),
    ("-e 127.0.0.1 --tls-peer x", "nothing is encrypted"),
    ("--section none --snaplen 64", "no packet section"), ("--ordered", "no stage is count"),
    ("-d out --hook xdp", "-d out uses tc"), ("--exclude eth9", "no interface 'eth9'"),
    ("-e 127.0.0.1 --rate-limit 5 --snaplen 64 --template-interval 5s", None)])
def test_an_option_without_effect_is_warned_of(lab, options, warning):
    said = psamp("check", "lo", *options.split()).stderr
    assert warning in said if warning else not said


@pytest.mark.parametrize("url", ["x.pcap", "out.ipfix", "-"])
def test_a_file_is_not_taken_for_a_host(here, url):
    assert f"write file:{url}" in refusal("replay", write_pcap("in.pcap", []), "-e", url, status=2)


def test_a_list_with_commas_is_several_names(wire):
    veth("a1", "b1")
    configure("interfaces: 'a*,b0'\nexclude: a1,b1\ndirection: in")
    psamp("attach", "--config", "psamp.yaml")
    assert sorted(found["interface"] for found in sequences()) == ["a0", "b0"]


@pytest.mark.parametrize("url, words", [("udp://nosuch.invalid", "cannot resolve"), ("127.0.0.1", "nothing listens"),
                                        ("tcp://127.0.0.1", "refused"), ("192.0.2.1", "unreachable")])
def test_attach_tells_what_run_would(wire, url, words):
    assert words in psamp("attach", "a0", "-e", url).stderr


@pytest.mark.parametrize("options", [
    "-e file:missing/x.ipfix", "-e file:taken.ipfix", "-e file:- --rotate-size 1M", "-e file:.",
    "-e 127.0.0.1 --message-size 256 --snaplen 512", "--metrics 192.0.2.1:9739", "--as-table missing.txt",
    "-e tls://127.0.0.1 --tls-ca taken.ipfix --tls-cert taken.ipfix --tls-key taken.ipfix", "--config groups.yaml"])
def test_check_refuses_what_run_refuses(wire, options):
    pathlib.Path("taken.ipfix").write_text("content")
    groups = [{"interfaces": "a0", "select": [f"count 1/{10 * group + n}" for n in range(1, 6)]} for group in (1, 2)]
    pathlib.Path("groups.yaml").write_text(json.dumps({"observe": groups}))
    arguments = options.split() + ["a0"] * ("groups" not in options)
    checked, started = (psamp(command, *arguments, status=None) for command in ("check", "run"))
    assert checked.returncode == started.returncode != 0
    assert checked.stderr.split(";")[0] == started.stderr.split(";")[0]


def test_status_names_the_instances_that_there_are(wire):
    for name in "ab":
        psamp("attach", "a0", "--name", name)
    assert "'a', 'b'" in refusal("status") and "'a', 'b'" in psamp("detach").stderr


def test_attach_can_replace_an_exporter_that_writes_a_file(wire):
    for options in ((), ("--stats-interval", "5s")):
        psamp("attach", *RUN[1:6], "-e", "file:out.ipfix", *options)
        send("b0", numbered(2))
    psamp("detach")
    assert [len(ipfix.read_file(name).reports()) for name in os.listdir() if name.startswith("out")] == [2, 2]
