# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Text from outside stays text, secrets stay out of logs, and limits hold."""
import os
import pathlib
import socket
import zlib

import pytest

import ipfix
from lab import PSAMP, ROOT, ip, psamp, refusal, run, sequences, wait_for
from packets import numbered
from replaying import replay
from scraping import fetch

SECRET = "0x5ec2e7"


@pytest.mark.parametrize("sequence", [
    "hash bob 1/2 int={}", "hash bob 1/2 init {}", "hash bob 1/2 init:{}", "hash bob 1/2 init={}x", "hash bob 1/2 {}",
    "hahs bob 1/2 init={}", "hash bob 1/2init={}", "count 1/2 init={}", "hash ipsx init={}", "hash bob INIT= {}"])
def test_no_message_holds_an_initialiser(here, sequence):
    said = refusal("check", "-s", sequence.format(SECRET), status=2)
    assert SECRET[2:] not in said and str(int(SECRET, 16)) not in said


def test_the_units_check_writes_nothing_to_the_journal(here):
    pathlib.Path("psamp.yaml").write_text(f"interfaces: lo\ndirection: in\nselect: hash bob 1/2 init={SECRET}")
    [line] = [line for line in (ROOT / "deploy/psamp.service").read_text().splitlines() if "psamp check" in line]
    done = psamp(*line.replace("/etc/psamp/", "").split()[1:])
    assert not done.stdout + done.stderr
    with open("journal", "w") as journal:
        found = os.fstat(journal.fileno())
        psamp("check", "--config", "psamp.yaml", stdout=journal,
              env=os.environ | {"JOURNAL_STREAM": f"{found.st_dev}:{found.st_ino}"})
    assert not os.path.getsize("journal") and SECRET in psamp("check", "--config", "psamp.yaml").stdout


def test_paths_and_names_that_are_not_utf8(wire):
    os.mkdir(b"b\xfcro")
    pathlib.Path(os.fsdecode(b"b\xfcro/as.txt")).write_text("192.0.2.0/24 64500\n")
    run("ip", "link", "add", b"\xfc0", "type", "veth", "peer", "name", "c0")
    options = (b"\xfc0", "-d", "in", "-s", "match srcas=64500", "--as-table", b"b\xfcro/as.txt")
    pathlib.Path("again.yaml").write_text(psamp("check", *options, "-e", b"file:b\xfcro/x.ipfix").stdout)
    assert psamp("check", "--config", "again.yaml").stdout == pathlib.Path("again.yaml").read_text()
    psamp("attach", "--config", "again.yaml")
    assert [found["interface"] for found in sequences()] == ["\\xfc0"] and os.path.exists(b"b\xfcro/x.ipfix")


def test_the_metrics_server_recovers_from_its_limit(wire):
    sampler = wire.psamp("run", "a0", "--metrics", "127.0.0.1:9739")
    descriptors = pathlib.Path(f"/proc/{sampler.pid}/fd")
    before = len(list(descriptors.iterdir()))
    idle = [socket.create_connection(("127.0.0.1", 9739)) for _ in range(128)]
    wait_for(lambda: len(list(descriptors.iterdir())) >= before + 128)
    wait_for(lambda: len(list(descriptors.iterdir())) <= before, "psamp to drop them")
    assert fetch("/healthz")[0] == 200 and idle


@pytest.mark.parametrize("text, limit", [
    ("exclude:\n" + "".join(f"- &a{n} x\n" for n in range(50000)), "256 anchors"),
    ("".join(f"%TAG !a{n}! x\n" for n in range(30000)) + "---\n", "16 tag directives")], ids=["anchors", "tags"])
def test_yaml_that_would_take_quadratic_time_is_past_a_limit(here, text, limit):
    pathlib.Path("psamp.yaml").write_text(text)
    assert limit in refusal("check", "--config", "psamp.yaml", status=2)


@pytest.mark.parametrize("letter", ["\u202e", "\u2066", "\u200b", "\u2028", "\u009b"])
def test_characters_that_a_terminal_acts_on_are_escaped(wire, letter):
    ip(f"link add a{letter}b type veth peer name c0")
    said = psamp("attach", "a*b", "--hook", "xdp").stderr + psamp("status").stdout
    assert letter not in said and "a" + "".join(f"\\x{byte:02x}" for byte in letter.encode()) + "b" in said


def test_a_command_in_a_message_is_quoted_for_the_shell(wire):
    run("ip", "link", "add", "a;$(id)", "type", "veth", "peer", "name", "c0")
    assert "ethtool -K 'a;$(id)' rxvlan" in run(PSAMP, "attach", "a;*", "--hook", "xdp").stderr


@pytest.mark.parametrize("spelling", ['init=@"my keys/a|b"', "init='@my keys/a|b'", '"init=@my keys/a|b"'])
def test_a_path_in_a_stage_can_be_quoted(here, spelling):
    os.mkdir("my keys")
    pathlib.Path("my keys/a|b").write_text("99\n")
    [frame] = frames = numbered(1)
    [report] = replay(frames, "-s", f"digest crc {spelling} | count 1/1").reports()
    assert report[ipfix.DIGEST] == zlib.crc32(frame[18:22] + frame[26:42], 99)
    pathlib.Path("again.yaml").write_text(psamp("check", "-s", f"digest crc {spelling}").stdout)
    assert psamp("check", "--config", "again.yaml").stdout == pathlib.Path("again.yaml").read_text()
