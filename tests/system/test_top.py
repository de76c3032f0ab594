# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""psamp top: the table at the end, and the live one in a real terminal."""
import collections
import gzip
import ipaddress
import json
import os
import pathlib
import re
import signal
import socket
import struct

import pytest

from collectors import is_listening
from lab import PLAIN_PSAMP, PSAMP, own_memory, psamp, refusal, run, send, sequences, status, veth, wait_for
from messages import a_set, message, template
from packets import ICMP, TCP, ether, ipv4, ipv6, mixture, numbered, pcap, tcp, udp, write_pcap
from terminal import SteadyTraffic, Terminal

BULK = ether(ipv4(tcp(bytes(960), sport=443, dport=40000), TCP, src="192.0.2.1"))
CHATTY = ether(ipv6(udp(bytes(52), sport=50000, dport=53), src="2001:db8::7"))
PING = ether(ipv4(b"\x08\0" + bytes(478), ICMP, src="192.0.2.3", dst="198.51.100.9"))
ARP = ether(bytes(46), 0x806)
FRAMES = [BULK] * 50 + [CHATTY] * 100 + [PING] * 10 + [ARP]


def top(*arguments, **options):
    return json.loads(psamp("top", *arguments, "--format", "json", **options).stdout)


def totals(result):
    return {row["name"]: (row["packets"]["estimate"], row["bytes"]["estimate"]) for row in result["rows"]}


@pytest.mark.parametrize("by, names", [
    ("src", ["192.0.2.1", "2001:db8::7", "192.0.2.3"]),
    ("dst", ["198.51.100.2", "2001:db8:1::2", "198.51.100.9"]),
    ("pair", ["192.0.2.1 > 198.51.100.2", "2001:db8::7 > 2001:db8:1::2", "192.0.2.3 > 198.51.100.9"]),
    ("port", ["tcp 443", "udp 53", "icmp"]),
    ("flow", ["tcp 192.0.2.1:443 > 198.51.100.2:40000", "udp [2001:db8::7]:50000 > [2001:db8:1::2]:53",
              "icmp 192.0.2.3 > 198.51.100.9"])])
def test_a_capture_is_counted_exactly_under_each_grouping(here, by, names):
    result = top("-r", write_pcap("in.pcap", FRAMES), "--by", by)
    assert list(totals(result).items()) == list(zip(
        names + ["not IP, or unknown"], [(50, 50_000), (100, 10_000), (10, 5000), (1, 60)]))
    assert result["seconds"] == pytest.approx(0.160, abs=2e-6) and result["total"]["bytes"]["high"] == 65_060
    assert result["rows"][0]["bits_per_second"] == pytest.approx(400_000 / 0.16, rel=1e-4)
    lines = psamp("top", "-r", "in.pcap", "--by", by).stdout.splitlines()
    assert lines[3].startswith(names[0]) and lines[3].split()[-4:] == ["50000", "50", "exact", "76.9%"]


def test_sources_agree_with_tshark_and_every_way_of_reading_gives_one_table(here):
    write_pcap("in.pcap", mixture(500))
    expected = collections.Counter(run("tshark", "-r", "in.pcap", "-Y", "ip || ipv6", "-T", "fields", "-E",
                                       "occurrence=f",
                                       "-e", "ip.src", "-e", "ipv6.src").stdout.split())
    found = totals(top("-r", "in.pcap"))
    assert {name: packets for name, (packets, _) in found.items() if name[0] != "n"} == expected
    psamp("replay", "in.pcap", "-s", "all", "-e", "file:out.ipfix.gz")
    reports = gzip.decompress(pathlib.Path("out.ipfix.gz").read_bytes())
    with open("out.ipfix.gz") as file:
        assert found == totals(top("in.pcap")) == totals(top("-r", "out.ipfix.gz")) == totals(top("-r", "-",
                                                                                                  stdin=file))
    for data in (reports, pcap(mixture(500))):
        for piped in (data, gzip.compress(data), run("zstd", input=data, text=False).stdout):
            assert totals(top("-r", "-", input=piped, text=False)) == found


def test_a_capture_may_begin_at_the_time_0(here):
    assert top("-r", write_pcap("in.pcap", [BULK] * 3, times=[0, 10**10, 2 * 10**10]))["seconds"] == 20


@pytest.mark.parametrize("stage", ["random 1/10", "size threshold=3000", "random 1/1 budget=100"])
def test_the_estimates_are_those_of_the_summary(here, stage):
    psamp("replay", write_pcap("in.pcap", mixture(5000)), "-s", stage, "--seed", 1, "-e", "file:out.ipfix")
    [summary] = json.loads(psamp("collect", "out.ipfix", "--summary", "--format", "json").stdout)["sequences"]
    for result in (top("-r", "out.ipfix"), top("-r", "in.pcap", "-s", stage, "--seed", 1)):
        assert (result["total"]["packets"], result["total"]["bytes"]) == (summary["packets"], summary["bytes"])
        assert totals(result).items() >= {talker["address"]: (talker["packets"], talker["bytes"])
                                          for talker in summary["top_talkers"]}.items()


def test_flow_records_are_scaled_by_a_rate_that_comes_after_them(here):
    pathlib.Path("flows.ipfix").write_bytes(message(
        template(256, (8, 4), (2, 4), (1, 4), (10, 4)), a_set(256, struct.pack("!4sIII", b"\x0a\0\0\1", 3, 900, 7)),
        template(257, (149, 4), (34, 4), scopes=1), a_set(257, struct.pack("!II", 1, 50))))
    result = top("-r", "flows.ipfix")
    assert totals(result) == {"10.0.0.1": (150, 45_000)} and result["rows"][0]["bits_per_second"] is None
    assert totals(top("-r", "flows.ipfix", "--by", "interface")) == {"if7 in": (150, 45_000)}


def statistics(sequence, selected):
    return a_set(257, struct.pack("!QQQ", sequence, selected, selected))


def reports_of(sequences, source):
    """One report of 100 bytes for each of the sequences, which stands for 10 packets."""
    return a_set(256, *(struct.pack("!Q4sHI", sequence, bytes([10, 0, 0, source]), 100, 10) for sequence in sequences))


TEMPLATES = template(256, (301, 8), (8, 4), (190, 2), (34, 4)) + template(257, (301, 8), (318, 8), (319, 8), scopes=1)


def test_rows_that_make_up_for_lost_reports_are_not_exact(here):
    psamp("replay", write_pcap("in.pcap", forged(1000)), "-s", "all", "--message-size", 1400, "-e", "file:out.ipfix")
    data, messages = pathlib.Path("out.ipfix").read_bytes(), []
    while data:
        length = int.from_bytes(data[2:4], "big")
        messages, data = messages + [data[:length]], data[length:]
    pathlib.Path("cut.ipfix").write_bytes(b"".join(messages[:9] + messages[len(messages) // 2:]))
    result = top("-r", "cut.ipfix")
    assert result["lost"] == 1000 - len(result["rows"]) > 300
    assert result["total"]["packets"] == dict(estimate=1000, low=1000, high=1000)
    assert all(row["bytes"]["low"] <= 128 < row["bytes"]["estimate"] for row in result["rows"])
    lines = psamp("top", "-r", "cut.ipfix").stdout.splitlines()
    assert f"{result['lost']} more were lost" in lines[0] and "exact" not in lines[3]


def test_a_talker_stays_whole_while_any_number_of_sequences_come_and_go(here):
    """Each pod has sequences of its own. Here are more than psamp remembers, and each loses every other report."""
    messages = [message(TEMPLATES)]
    for first in range(1, 200_000, 500):
        sequences = range(first, first + 500)
        messages.append(message(*(statistics(sequence, 0) + reports_of([sequence], 1) + statistics(sequence, 2)
                                  for sequence in sequences), sequence=3 * (first - 1)))
    pathlib.Path("pods.ipfix").write_bytes(b"".join(messages))
    done = run(PLAIN_PSAMP, "top", "-r", "pods.ipfix", "--format", "json")
    result = json.loads(done.stdout)
    assert (result["reports"], result["lost"], done.stderr) == (200_000, 200_000, "")
    # A sequence may be merged with others between its report and its statistics.
    assert result["total"]["packets"]["estimate"] == pytest.approx(4_000_000, abs=100)
    assert totals(result) == {"10.0.0.1": pytest.approx((4_000_000, 400_000_000), rel=1e-4)}


def test_the_total_is_whole_when_the_rate_of_many_sequences_comes_late(here):
    reports = [message(a_set(256, *(struct.pack("!Q4s", sequence, bytes([10, 0, 0, 1]))
                                    for sequence in range(first + 1, first + 1001))), sequence=first)
               for first in range(0, 70_000, 1000)]
    pathlib.Path("late.ipfix").write_bytes(b"".join([
        message(template(256, (301, 8), (8, 4)), template(257, (149, 4), (34, 4), scopes=1)), *reports,
        message(a_set(257, struct.pack("!II", 1, 100)), sequence=70_000)]))
    assert top("-r", "late.ipfix")["total"]["packets"]["estimate"] == 7_000_000


def test_a_server_keeps_a_talker_that_many_sequences_report(lab):
    server, terminal = lab.psamp("top", "tcp://127.0.0.1:4739", "--serve", binary=PLAIN_PSAMP), Terminal(lab)
    terminal.enter(PSAMP, "top")
    terminal.await_text("waiting for packets")
    with socket.create_connection(("127.0.0.1", 4739)) as connection:
        connection.sendall(message(TEMPLATES))
        for first in range(0, 140_000, 1000):
            connection.sendall(message(reports_of(range(first + 1, first + 1001), 1), sequence=first))
    wait_for(lambda: totals(top()) == {"10.0.0.1": (1_400_000, 140_000_000)})
    wait_for(lambda: "100.0%" in terminal.text())
    terminal.press("q")
    server.stop()


def forged(count, start=0):
    frame = ether(ipv4(udp(bytes(100))))
    return [frame[:26] + (ipaddress.ip_address("10.0.0.0") + number).packed + frame[30:]
            for number in range(start, start + count)]


def test_real_talkers_outlast_a_flood_of_forged_addresses_in_bounded_memory(here):
    def peak(count):
        frames = [frame for at in range(0, count, 1000) for frame in forged(1000, at) + [BULK, CHATTY, CHATTY]]
        done = run("/usr/bin/time", "-f", "%M", PLAIN_PSAMP, "top", "-r", write_pcap("in.pcap", frames), "--format",
                   "json")
        assert list(totals(json.loads(done.stdout)).items())[:2] == [
            ("192.0.2.1", (count // 1000, count)), ("2001:db8::7", (count // 500, count // 5))]
        assert json.loads(done.stdout)["total"]["packets"]["estimate"] == len(frames) and "forgotten" in done.stderr
        return int(done.stderr.split()[-1])
    assert peak(460_000) < 1.3 * peak(130_000)


def test_mistakes(here):
    psamp("replay", write_pcap("in.pcap", FRAMES), "-s", "all", "-e", "file:out.ipfix")
    assert "either interfaces" in refusal("top") and "either" in refusal("top", "-i", "lo", "-r", "in.pcap", status=2)
    assert "selected already" in refusal("top", "-r", "out.ipfix", "tcp")
    assert "nothing" in refusal("top", "-r", "nothing")
    assert "pair" in refusal("top", "-r", "in.pcap", "--by", "host", status=2)
    assert totals(top("-r", "in.pcap", "icmp")) == {"192.0.2.3": (10, 5000)}
    for source in ("in.pcap", "out.ipfix"):
        warnings = psamp("top", "-r", source, "-Q", "out", "--hook", "drop").stderr
        assert "--direction has no effect" in warnings and "--hook has no effect" in warnings
        assert "no effect" not in psamp("top", "-r", source, "--by", "dst").stderr


@pytest.mark.kernel
def test_without_a_terminal_it_prints_at_the_end_and_leaves_the_standing_sampler_alone(wire):
    pathlib.Path("psamp.yaml").write_text("interfaces: [a0]\ndirection: in\nname: default\nexport: file:kept.ipfix\n")
    psamp("attach", "--config", "psamp.yaml", "-s", "all")
    process = wire.psamp("top", "--config", "psamp.yaml", "--by", "interface", "--format", "json")
    assert sequences("--name", "run-1")[0]["select"] == "random 1/1 budget=5000"
    send("b0", FRAMES)
    assert totals(json.loads(process.stop(signal.SIGINT).stdout)) == {"a0 in": (161, 65_060)}
    assert status()["totals"]["observed"] == 161 and os.listdir("/sys/fs/bpf/psamp") == ["default"]


def is_near(rows, name, bits, packets):
    return name in rows and rows[name][:2] == pytest.approx((bits, packets), rel=0.05)


def test_the_live_table_shows_known_rates_and_follows_keys_and_size(wire):
    terminal = Terminal(wire)
    with SteadyTraffic("b0", {BULK: 200, CHATTY: 500, PING: 20}):
        terminal.enter(PSAMP, "top", "-i", "a0")
        wait_for(lambda: is_near(rows := terminal.rows(), "192.0.2.1", 1.6e6, 200)
                 and is_near(rows, "2001:db8::7", 4e5, 500))
        assert [(name, row[2]) for name, row in terminal.rows().items()] == [
            ("192.0.2.1", "exact"), ("2001:db8::7", "exact"), ("192.0.2.3", "exact")]
        bars = [line.count("\u2587") for line in terminal.text().splitlines()[3:6]]
        assert bars[0] == pytest.approx(4 * bars[1], abs=4) and bars[2] > 0
        terminal.press("o")
        wait_for(lambda: list(terminal.rows())[:1] == ["2001:db8::7"])
        for key, first in (("p", "udp 53"), ("d", "2001:db8:1::2"), ("a", "2001:db8::7 > 2001:db8:1::2"),
                           ("i", "a0 in"),
                           ("f", "udp [2001:db8::7]:50000 > [2001:db8:1::2]:53")):
            terminal.press(key)
            wait_for(lambda: list(terminal.rows())[:1] == [first], first)
        for columns, lines, rows in ((8, 2, 0), (60, 6, 2), (140, 40, 3)):
            terminal.tmux("resize-window", "-x", columns, "-y", lines)
            wait_for(lambda: terminal.text().splitlines()[lines - 1].startswith("s src")
                     and len(terminal.rows()) == rows)
    terminal.await_text("waiting for packets")
    terminal.press("q")
    terminal.await_text("status=0")


def test_any_ipv4_flow_fits_80_columns_and_a_cut_name_is_marked(wire):
    terminal = Terminal(wire)
    terminal.tmux("resize-window", "-x", 80, "-y", 24)
    far = "2001:db8:1111:2222:3333:4444:5555:6666"
    longest = ether(ipv4(udp(sport=51234, dport=44333), src="192.168.100.100", dst="192.168.100.123"))
    with SteadyTraffic("b0", {longest: 20, ether(ipv6(udp(), src=far, dst=far)): 20}):
        terminal.enter(PSAMP, "top", "-i", "a0", "--by", "flow")
        terminal.await_text("udp 192.168.100.100:51234 > 192.168.100.123:44333 ")
        wait_for(lambda: re.search(rf"^udp \[{far}\].*\.\.\. .* exact *$", terminal.text(), re.M))
    terminal.press("q")


def test_the_live_table_keeps_the_real_talker_on_top_in_a_flood(wire):
    terminal = Terminal(wire)
    terminal.enter(PLAIN_PSAMP, "top", "-i", "a0", "-s", "all")
    terminal.await_text("waiting for packets")
    sizes = []
    with SteadyTraffic("b0", {BULK: 50}):
        for at in range(0, 120_000, 20_000):
            send("b0", forged(20_000, at))
            sizes.append(own_memory(terminal.command_pid()))
        wait_for(lambda: is_near(terminal.rows(), "192.0.2.1", 4e5, 50))
        assert list(terminal.rows())[0] == "192.0.2.1" and max(sizes) < 16_000
    terminal.press("q")
    terminal.await_text("status=0")


@pytest.mark.parametrize("source", [["-i", "a0"], ["udp://127.0.0.1:4739"]], ids=["live", "listening"])
def test_every_exit_restores_the_terminal(wire, source):
    terminal = Terminal(wire)
    before = terminal.modes()
    for way in ("q", "C-c", "C-\\", signal.SIGTERM, signal.SIGHUP, signal.SIGABRT):
        terminal.tmux("send-keys", "clear", "Enter")
        terminal.tmux("send-keys", "-l", f"ulimit -c 0; {PLAIN_PSAMP} top {' '.join(source)}\n")
        terminal.await_text("waiting for packets")
        assert terminal.modes()[1:] == ("1", "0")
        if isinstance(way, str):
            terminal.press(way)
        else:
            os.kill(terminal.command_pid(), way)
        wait_for(lambda: terminal.value("pane_current_command") == "sh"
                 and terminal.modes() == before, f"the end by {way}")


def test_the_live_table_makes_up_no_bytes_for_reports_without_lengths(wire):
    terminal = Terminal(wire)
    terminal.enter(PSAMP, "top", "udp://127.0.0.1:4739")
    terminal.await_text("waiting for packets")
    wire.psamp("run", "a0", "-d", "in", "-s", "random 1/2", "--section", "none", "--fields",
               "selectionSequenceId,sourceIPv4Address", "-e", "127.0.0.1")
    text = wait_for(lambda: send("b0", numbered(20)) or "192.0.2.1" in (text := terminal.text()) and text)
    assert "exact" not in text and "bit/s, " not in text, text
    terminal.press("q")


def test_names_from_an_exporter_stay_text(wire):
    veth("x0", "y0")
    terminal = Terminal(wire)
    terminal.enter(PSAMP, "top", "udp://127.0.0.1:4739", "--by", "interface")
    wait_for(lambda: is_listening(4739))
    run("ip", "link", "set", "x0", "down", "name", "\x1b[31mx\x07", "up")
    wire.psamp("run", "*31m*", "-d", "in", "-s", "all", "-e", "127.0.0.1")
    wait_for(lambda: send("y0", numbered(5)) or terminal.rows())
    assert list(terminal.rows()) == ["\\x1b[31mx\\x07 in"] and "\x1b[31m" not in terminal.text("-e")
    terminal.press("q")
    terminal.await_text("status=0")
