# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What someone who knows tcpdump types first."""
import contextlib
import os
import pathlib
import pty

import pytest
import yaml

from lab import PSAMP, psamp, refusal, run, send, status, wait_for
from links import LINK_FRAMES, PACKET, wlan
from packets import TCP, ether, ipv4, numbered, pcap, public, tcp, write_pcap
from replaying import replay, replay_file


def checked(*arguments):
    return yaml.safe_load(psamp("check", *arguments).stdout)


def read_terminal(ours, shown):
    with contextlib.suppress(BlockingIOError):
        shown.extend(os.read(ours, 9999))
    return shown


@pytest.mark.parametrize("arguments, expected", [
    ("-i eth0 -n tcp port 443", {"interfaces": ["eth0"], "select": ['filter "tcp port 443"']}),
    ("udp -nnli a -i any -Q inout", {"interfaces": ["a", "*"], "select": ["filter udp"], "direction": "both"}),
    ("--interface=a -Q out -s all -s all", {"select": ["all", "all"], "direction": "out"}),
    ("a b -f arp -s all", {"interfaces": ["a", "b"], "select": ["filter arp | all"]}),
    ("-i a", {"select": ["random 1/1000"]}),
    ("a -w x.pcap --rotate-interval 2d", {"export": ["pcap:x.pcap"], "rotate-interval": "48h"}),
    ("any -e collector --fi ipTTL --re 5s", {"interfaces": ["any"], "export": ["udp://collector:4739"],
                                             "fields": ["ipTTL"], "reconnect": "5s"})])
def test_command_lines(here, arguments, expected):
    resolved = checked(*arguments.split())
    assert {key: resolved[key] for key in expected} == expected
    (here / "again.yaml").write_text(yaml.safe_dump(resolved))
    assert checked("--config", "again.yaml") == resolved


def test_the_new_options_are_keys_too(here):
    (here / "psamp.yaml").write_text("interface: any\nfilter: TCP\nwrite: out.pcap\nobserve:\n"
                                     "- {interface: a, select: all}\n- {interface: b, filter: udp}\n")
    resolved = checked("--config", "psamp.yaml")
    assert (resolved["interfaces"], resolved["export"]) == (["*"], ["pcap:out.pcap"])
    assert [group["select"] for group in [resolved, *resolved["observe"]]] == [
        ["filter tcp"], ["filter tcp | all"], ["filter udp"]]


@pytest.mark.parametrize("arguments, remedy", [
    (["-s", "0"], "--snaplen"), (["-s96"], "--snaplen"), (["-e"], "--format"), (["-e", "-n"], "--format"),
    (["-e", "arp"], "--format"), (["-enn"], "--format"), (["-ne", "port 53"], "--format"), (["-vv"], "tcpdump -r -"),
    (["-C", "10"], "--rotate-size"), (["-W", "3"], "--rotate-keep"), (["-r", "a.pcap"], "psamp replay"),
    (["-s", "match net=10.0.0.0/8"], "host="), (["-s", "match not dport=22"], "filter"),
    (["-f", "tcp", "udp"], "join them")])
def test_a_habit_that_cannot_work_gets_psamps_way(arguments, remedy):
    assert remedy in refusal("run", "-i", "eth0", *arguments, status=2)


@pytest.mark.parametrize("text", ["filter: ! port 53", "filter: !arp and port 53", "observe:\n  - filter: !arp"])
def test_a_negation_that_yaml_would_swallow_is_refused(here, text):
    (here / "psamp.yaml").write_text(f"interfaces: [a0]\n{text}\n")
    assert "in quotes" in refusal("check", "--config", "psamp.yaml", status=2)
    (here / "psamp.yaml").write_text("interfaces: [a0]\nfilter: '! port 53'\n")
    assert "! port 53" in psamp("check", "--config", "psamp.yaml").stdout


def test_runs_that_only_show_packets_need_no_name(wire):
    first = wire.psamp("run", "-i", "a0", "-n", "-c", 1, "tcp", "port", 443)
    assert status()["sequences"][0]["select"] == 'filter "tcp port 443"'
    psamp("attach", "a0", "-d", "in", "-s", "all")
    second, third = wire.psamp("run", "a0", "-s", "all", "-c", 2), wire.psamp("run", "a0", "-s", "all", "-w",
                                                                              "out.pcap")
    assert third.reload()
    assert "is in use" in refusal("run", "a0", "-e", "file:out.ipfix")
    send("b0", [ether(PACKET), ether(ipv4(tcp(), TCP))])
    assert [len(process.wait().stdout.splitlines()) for process in (first, second)] == [1, 2]
    assert status()["totals"]["observed"] == 2
    third.kill()
    wire.psamp("run", "-i", "a0").stop()
    assert os.listdir("/sys/fs/bpf/psamp") == ["default"]


def test_the_ready_line_says_what_is_selected(wire):
    assert "selecting with 'random 1/1000'\n" in wire.psamp("run", "a0").stop().stderr
    for arguments, has_hint in (("a0", True), ("-i a0 tcp", False)):
        ours, terminal = pty.openpty()
        os.set_blocking(ours, False)
        process, shown = wire.start("sh", "-c", f"exec {PSAMP} run {arguments} 2>&0", stdin=terminal), bytearray()
        wait_for(lambda: b"\n" in read_terminal(ours, shown))
        assert (b"-s all" in shown) == has_hint and b"ready" in shown
        process.stop()


def test_a_replay_says_that_it_has_sampled_by_default(here):
    assert "-s all" in psamp("replay", "-r", write_pcap("in.pcap", numbered(5))).stderr
    assert "-s all" not in psamp("replay", "-r", "in.pcap", "udp").stderr
    assert "put -r before" in psamp("replay", "in.pcap", "port", 53, status=1).stderr


def test_replay_shows_its_progress_on_a_terminal(lab):
    ours, terminal = pty.openpty()
    os.set_blocking(ours, False)
    pipe, shown, data = os.pipe(), bytearray(), pcap(numbered(10))
    process = lab.start("sh", "-c", f"exec {PSAMP} replay -r - tcp 2>&0 <&1 >&2", stdin=terminal, stdout=pipe[0])
    os.write(pipe[1], data)
    wait_for(lambda: os.write(pipe[1], data[24:]) and b"MB read\r" in read_terminal(ours, shown))
    os.close(pipe[1])
    process.wait()
    assert read_terminal(ours, shown).split(b"MB read\r")[-1].startswith(b"\r\033[K")
    assert "not for a terminal" in refusal("replay", "-r", write_pcap("in.pcap", []), "-w", "-", stdout=terminal)


def test_zstd_is_read_and_its_damage_is_named(here):
    def compressed(data):
        return run("zstd", input=data, text=False).stdout

    data = pcap(numbered(3000))
    pathlib.Path("in.zst").write_bytes(compressed(data[:1000]) + compressed(data[1000:]))
    assert [report.bytes(315) for report in replay_file("in.zst", "-s", "all").reports()] == numbered(3000)
    whole = compressed(pathlib.Path("replayed.ipfix").read_bytes())
    assert psamp("collect", "-", input=whole, text=False).stdout.count(b"\n") == 3000
    for damaged, reason in ((whole[:-9], "cut short"), (whole[:-2] + b"??", "corrupt")):
        assert reason in psamp("collect", "-", input=damaged, text=False, status=1).stderr


@pytest.mark.parametrize("link, frame", LINK_FRAMES, ids=lambda value: str(value) if isinstance(value, int) else "")
def test_link_types_are_read_as_far_as_ip_at_any_length(here, link, frame):
    assert [(report.bytes(313), report[11])
            for report in replay([frame], "-s", "all", link=link).reports()] == [(PACKET, 53)]
    assert len(replay([frame[:end] for end in range(len(frame))], "-s", "all", link=link).reports()) == len(frame)


def test_no_address_is_read_from_an_encrypted_or_aggregated_wireless_frame(here):
    assert not replay([wlan(b"\x08\x41"), wlan(b"\x88\x01", b"\x80\0"), wlan(b"\x80\0")], "-s", "match ipv=4",
                      link=105).reports()


@pytest.mark.parametrize("path", public("links"))
def test_public_link_types_give_the_addresses_that_tshark_gives(here, path):
    lines = run("tshark", "-r", path, "-T", "fields", "-E", "occurrence=f", "-e", "ip.src", "-e",
                "ip.len").stdout.splitlines()
    ours = replay_file(path, "-s", "match ipv=4").reports()
    assert [f"{'.'.join(map(str, report.bytes(8)))}\t{report[1]}" for report in ours] == [
        line for line in lines if line.strip()] != []
