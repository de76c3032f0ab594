"""--config and `psamp check`."""
import codecs

import pytest

from lab import PLAIN_PSAMP, psamp, refusal, run, sequences, veth

CLEAN = """\
interfaces: [eth0]
select:
  - match proto=tcp | count 1/10
hook: xdp
export: [udp://collector:2055]
max-delay: 1s
ordered: true
"""


def check(directory, content, *options, **how):
    (directory / "psamp.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return psamp("check", "--config", "psamp.yaml", *options, **how)


def test_check_prints_it_resolved_and_that_reads_back(here):
    resolved = check(here, CLEAN).stdout
    for line in ("- eth0", "- match proto=tcp | count 1/10", "direction: both", "hook: xdp",
                 "snaplen: 128", "max-delay: 1s", "ring-size: 4M", "ordered: true"):
        assert line in resolved.splitlines()
    assert check(here, resolved).stdout == resolved


def test_check_needs_no_privileges():
    done = run("setpriv", "--bounding-set=-all", "--inh-caps=-all", PLAIN_PSAMP, "check", "eth9")
    assert "- eth9" in done.stdout


@pytest.mark.parametrize("content", [
    codecs.BOM_UTF8 + CLEAN.encode(), CLEAN.replace("\n", "\r\n"), CLEAN.encode("utf-16"),
    codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"), CLEAN.encode("utf-16-le"), CLEAN.strip(),
    CLEAN.upper().replace("ETH", "eth").replace("1S", "1s"), CLEAN.replace("\n", "  \n\n"),
    CLEAN.replace("[", "").replace("]", "").replace("\n  -", ""), f"---\n# ours\n{CLEAN}...\n",
    CLEAN.replace("max-delay", "max_delay").replace("true", "Yes")],
    ids="bom crlf utf16 utf16be utf16-bare unended upper blanks scalars markers spelling".split())
def test_a_file_as_users_save_it(here, content):
    assert check(here, content).stdout == check(here, CLEAN).stdout


@pytest.mark.parametrize("content, message", [
    ("hook: tc\nsnaplne: 5", "psamp.yaml:2: snaplne: there is no such key; did you mean 'snaplen'"),
    ("select:\n- count 1/2\n- count 2/1", "psamp.yaml:3: select: stage 'count 2/1'"),
    ("\n\nsnaplen: [1, 2]", "psamp.yaml:3: snaplen: this key takes one value"),
    ("hook: tc\nHook: xdp", "psamp.yaml:2: hook: this key is repeated"),
    ("observe:\n- interfaces: a\n  snaplen: 5", "psamp.yaml:3: snaplen: this key cannot stand here"),
    ("observe:\n- hook: tc", "psamp.yaml:2: observe: this group has no interfaces"),
    ("interfaces:\n\t- a", "psamp.yaml:2: found character that cannot start any token; indent"),
    ("interfaces: *eth", "quotes"), ("- a\n- b", "psamp.yaml:1: keys are expected"),
    (b"# caf\xe9\nhook: tc", "UTF-8"), ("[" * 200_000, "nested"), ("#" * 2**21, "psamp.yaml")],
    ids=lambda value: repr(value)[:24])
def test_an_error_gives_file_line_and_key(here, content, message):
    [line] = check(here, content, status=2).stderr.splitlines()
    assert message in line


def test_the_command_line_wins(here):
    lines = check(here, CLEAN, "eth1", "-s", "random 1/2", "--ordered=no").stdout.splitlines()
    assert {"- eth1", "- random 1/2", "ordered: false", "hook: xdp"} <= set(lines)
    assert "- eth0" not in lines


@pytest.mark.parametrize("content", [b"0x2a", b"42\r\n", codecs.BOM_UTF8 + b" 0X2A \n\n",
                                     "42\r\n".encode("utf-16")])
def test_an_initialiser_from_a_file(wire, tmp_path, content):
    (tmp_path / "Secret").write_bytes(content)
    psamp("attach", "a0", "-s", "hash bob 1/2 init=@Secret export-init")
    assert "init=" not in psamp("status").stdout
    exporter = wire.psamp("export", "--format", "json", cwd="/").stop()
    assert {record.get("hashInitialiserValue") for record in exporter.records()} == {None, 42}


def test_groups(wire, tmp_path):
    veth("pod1", "host1")
    text = """\
select: count 1/2
observe:
  - {interfaces: a0, hook: xdp, direction: in}
  - {interfaces: ['pod*', b0], direction: out, select: [random 1/3, count 1/2]}
"""
    (tmp_path / "psamp.yaml").write_text(text)
    psamp("attach", "--config", "psamp.yaml", "--exclude", "b*")
    assert [[found[key] for key in ("interface", "direction", "hook", "select", "domain")]
            for found in sequences()] == [["a0", "in", "xdp", "count 1/2", 1],
                                          ["pod1", "out", "tc", "random 1/3", 2],
                                          ["pod1", "out", "tc", "count 1/2", 1]]
    groups = [f"- {{interfaces: a0, select: count 1/{number}}}\n" for number in range(1, 10)]
    (tmp_path / "psamp.yaml").write_text("observe:\n" + "".join(groups))
    assert "over 8 sequences" in refusal("attach", "--config", "psamp.yaml")
