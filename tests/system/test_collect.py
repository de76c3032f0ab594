# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""`psamp collect` on psamp's own export: listening, formats and summaries."""
import contextlib
import json
import os
import pathlib
import pty
import random
import re
import socket
import ssl
import statistics

import pytest

from collectors import make_certificate
from lab import DATA, PLAIN_PSAMP, PSAMP, psamp, refusal, run, selects, wait_for
from messages import a_set, message, template
from packets import EPOCH, ether, ipv4, ipv6, mixture, numbered, read_pcap, udp, write_pcap
from replaying import replay, replay_file

ALL = ("-s", "count 1/1")
COMMON = ("--common", "sourceIPv4Address,sourceIPv6Address,protocolIdentifier", "--common", "selectionSequenceId")
PORTS = template(256, (7, 2))


def listen(lab, url, *options):
    return lab.psamp("collect", url, "--format", "json", *options)


def summary(*sources, binary=PSAMP, **how):
    return json.loads(run(binary, "collect", *sources, "--summary", "--format", "json", **how).stdout)["sequences"]


@pytest.mark.parametrize("scheme", ["udp", "tcp", "tls", "dtls", pytest.param("sctp", marks=pytest.mark.vm)])
def test_each_transport_with_and_without_common_properties(lab, scheme):
    path, url = write_pcap("in.pcap", mixture(400)), f"{scheme}://127.0.0.1"
    printed = psamp("replay", path, *ALL, "--format", "json").stdout.splitlines()
    expected = [record for record in map(json.loads, printed) if "dataLinkFrameSize" in record]
    collector, exporter = (make_certificate(name) * ("tls" in scheme) for name in ("collector", "exporter"))
    collector = listen(lab, url, *collector)
    for options in ((), COMMON):
        psamp("replay", path, *ALL, "-e", url, *exporter, *options)
    assert collector.stop().reports() == expected * 2 and len(expected) == 400
    assert "warning" not in collector.stderr


def test_it_binds_only_the_address_given(lab):
    lab.psamp("collect", "udp://127.0.0.2:5000", "tcp://[::1]:5001", "udp://:5002")
    assert sorted(line.split()[4] for line in run("ss", "-Hlntu").stdout.splitlines()) == [
        "0.0.0.0:5002", "127.0.0.2:5000", "[::1]:5001", "[::]:5002"]
    assert "Address already in use" in refusal("collect", "udp://127.0.0.2:5000")


def test_many_exporters_keep_their_own_templates_up_to_the_limit(lab):
    collector = listen(lab, "udp://127.0.0.1", "--with-origin", "--max-sessions", 200)
    senders = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(201)]
    for number, sender in enumerate(senders):
        sender.bind((f"127.0.1.{number // 2}", 0))
        sender.sendto(message(template(256, (7 if number % 2 else 11, 2))), ("127.0.0.1", 4739))
    for number, sender in enumerate(senders):
        sender.sendto(message(a_set(256, number.to_bytes(2, "big"))), ("127.0.0.1", 4739))
    assert collector.stop().records() == [
        {"@origin": f"127.0.1.{number // 2}" + "#2" * (number % 2), "@domain": 1,
         "sourceTransportPort" if number % 2 else "destinationTransportPort": number} for number in range(200)]
    assert "--max-sessions" in collector.stderr


def test_on_udp_definitions_expire_and_withdrawals_are_ignored(lab):
    collector = listen(lab, "udp://127.0.0.1", "--template-lifetime", "1s")
    definition = template(300, (137, 1), (4, 1), scopes=1) + template(302, (137, 1))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.connect(("127.0.0.1", 4739))
        sender.send(b"\0\x0ano")
        sender.send(message(PORTS, template(256), definition, a_set(300, b"\1\6", b"\1\x11"), a_set(256, b"\0\1"),
                            a_set(302, b"\1")))
        wait_for(lambda: sender.send(message(definition, sequence=4)) and "1 has expired" in collector.stderr
                 and "template 256 of domain 1 has expired" in collector.stderr)
        sender.send(message(definition, a_set(256, b"\0\2"), a_set(302, b"\1"), sequence=4))
    assert collector.stop().records() == [{"sourceTransportPort": 1}, {"protocolIdentifier": 17}]
    assert "too few for a header" in collector.stderr and "defined again" in collector.stderr


@pytest.mark.parametrize("misuse, said",
                         [(message(a_set(300, b"\1\6")), "defined again"),
                          (message(template(301, (137, 1), scopes=1), a_set(301, b"\2")), "not defined"),
                          (message(template(5, (7, 2))) * 100, "100 malformed")], ids=["again", "unknown", "malformed"])
def test_on_tcp_misuse_ends_that_session_alone(lab, misuse, said):
    collector = listen(lab, "tcp://127.0.0.1")
    good, bad = (socket.create_connection(("127.0.0.1", 4739)) for _ in range(2))
    data = message(PORTS, a_set(256, b"\0\1"))
    good.sendall(data[:5])
    bad.sendall(message(template(300, (137, 1), (4, 1), scopes=1), a_set(300, b"\1\6")) + misuse)
    with contextlib.suppress(ConnectionResetError):
        assert bad.recv(1) == b""
    good.sendall(data[5:])
    wait_for(collector.records)
    assert collector.stop().records() == [{"sourceTransportPort": 1}] and said in collector.stderr


@pytest.mark.parametrize("scheme", ["tls", "dtls"])
@pytest.mark.parametrize("certificate, why", [({
    "authority": "other"}, "local issuer"), ({
        "names": "DNS:b.test"}, "--tls-peer")])
def test_an_exporter_must_prove_who_it_is(lab, scheme, certificate, why):
    url = f"{scheme}://127.0.0.1"
    collector = listen(lab, url, *make_certificate("collector"), "--tls-peer", "a.test")
    psamp("replay", write_pcap("in.pcap", numbered(3)), *ALL, "-e", url, *make_certificate("bad", **certificate),
          status=1)
    assert not collector.await_message(why).stdout
    psamp("replay", "in.pcap", *ALL, "-e", url, *make_certificate("good", names="DNS:a.test"))
    assert len(collector.stop().reports()) == 3


@pytest.mark.parametrize("error", ["ENFILE", "ENOBUFS", "ENOMEM"])
def test_a_listener_pauses_while_the_host_is_short_of_resources(lab, error):
    collector = listen(lab, "tcp://127.0.0.1")
    tracer = lab.start("strace", "-p", collector.pid, "-e", "trace=accept4,epoll_ctl",
                       "-e", f"inject=accept4:error={error}:when=1").await_message("attached")
    with socket.create_connection(("127.0.0.1", 4739)) as sender:
        sender.sendall(message(PORTS, a_set(256, b"\0\1")))
        wait_for(collector.records)
    assert "EPOLL_CTL_DEL" in tracer.stop(status=None).stderr.split("accept4(")[1]
    collector.stop()


def test_tls_without_a_certificate_is_turned_away(lab):
    collector = listen(lab, "tls://127.0.0.1", *make_certificate("collector"))
    context = ssl.create_default_context(cafile="ca.pem")
    with context.wrap_socket(socket.create_connection(("127.0.0.1", 4740)), server_hostname="127.0.0.1") as client:
        with contextlib.suppress(OSError):
            client.sendall(message(PORTS, a_set(256, b"\0\1")))
    assert not collector.await_message("did not return a certificate").stop().stdout


@pytest.mark.parametrize("form", ["text", "pcap"])
def test_replay_and_collect_print_alike(here, form):
    replay(mixture(100), "-s", "digest bob")
    assert (psamp("collect", "replayed.ipfix", "--format", form, text=False).stdout
            == psamp("replay", "replayed.pcap", "-s", "digest bob", "--format", form, text=False).stdout != b"")


@pytest.mark.parametrize("options, link, skipped", [((), 1, 0), (("--section", "ip"), 101, 14),
                                                    (("--section", "ip", "--profile", "strict"), 101, 14)])
def test_pcap_has_the_sections_with_true_lengths_and_times(here, options, link, skipped):
    frames = numbered(5) + numbered(5, size=900)
    replay(frames, *ALL, *options)
    capture = psamp("collect", "replayed.ipfix", "--format", "pcap", text=False).stdout
    assert read_pcap(capture) == (link, [(EPOCH * 10**9 + index * 10**6, len(frame) - skipped, frame[skipped:][:128])
                                         for index, frame in enumerate(frames)])
    assert run("tshark", "-r", "-", "-T", "fields", "-e", "udp.dstport", input=capture,
               text=False).stdout == b"9\n" * 10


def test_pcap_flows_while_it_listens(lab):
    collector = lab.psamp("collect", "udp://127.0.0.1", "--format", "pcap")
    psamp("replay", write_pcap("in.pcap", numbered(1)), *ALL, "-e", "127.0.0.1")
    wait_for(lambda: collector.raw_stdout().endswith(numbered(1)[0]))


@pytest.mark.parametrize("target", ["closed pipe", "full disk"])
def test_the_first_failure_of_stdout_is_the_one_that_counts(lab, target):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe, open("/dev/full", "wb") as full:
        collector = lab.psamp("collect", "udp://127.0.0.1", "--format", "json",
                              stdout=pipe if target == "closed pipe" else full)
    counters = pathlib.Path(f"/proc/{collector.pid}/io")
    writes = re.search(r"syscw: .*\n", counters.read_text())[0]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(message(PORTS, a_set(256, b"\0\1")), ("127.0.0.1", 4739))
    wait_for(lambda: writes not in counters.read_text())
    # The signal interrupts a wait, and that sets errno again.
    collector.stop(status=int(target == "full disk"))
    assert ("No space left" in collector.stderr) == (target == "full disk")


def test_a_summary_with_reports_lost_on_the_way(here):
    frames = [ether(ipv4(udp(bytes(72)), src=f"192.0.2.{1 + (number % 1000 >= 750)}")) for number in range(20_000)]
    stream = replay(frames, *selects("match proto=udp | count 1/10", "match proto=tcp | random 1/4"), "--message-size",
                    1400)
    lost = next(index for index, records in enumerate(stream.by_message) if records and not records[0].scopes)
    (here / "holed.ipfix").write_bytes(b"".join(stream.messages[:lost] + stream.messages[lost + 1:]))
    first, second = summary("holed.ipfix")
    count = len(stream.by_message[lost])
    assert {key: first[key] for key in ("stages", "configured_fraction", "attained_fraction", "reports", "lost")} == {
        "stages": "match proto=udp | count 1/10", "configured_fraction": 0.1, "attained_fraction": 0.1,
        "reports": 2000 - count, "lost": count}
    assert (first["packets"]["estimate"], first["bytes"]["estimate"]) == (20_000, 2_000_000)
    assert [talker["address"] for talker in first["top_talkers"]] == ["192.0.2.1", "192.0.2.2"]
    assert (second["reports"], second["packets"]) == (0, {"estimate": 0, "low": 0, "high": 9})
    text = psamp("collect", "holed.ipfix", "--summary").stdout
    assert f"{count} lost on the way" in text and "1/10 configured, 1/10 attained" in text and "192.0.2.2" in text


def test_talkers_rank_by_their_estimates_when_the_rate_comes_late(here):
    flows, rate = template(256, (8, 4), (2, 1), (1, 1)), template(257, (149, 4), (34, 1), scopes=1)
    (here / "in.ipfix").write_bytes(message(flows, rate, a_set(256, bytes([192, 0, 2, 1, 1, 200])),
                                            a_set(257, bytes([0, 0, 0, 1, 100])),
                                            a_set(256, bytes([192, 0, 2, 2, 1, 50]))))
    assert [(talker["address"], talker["bytes"]) for talker in summary("in.ipfix")[0]["top_talkers"]] == [
        ("192.0.2.1", 20_000), ("192.0.2.2", 5000)]


def test_equal_talkers_rank_by_their_whole_address(here):
    addresses = [f"2001:db8:{number}::1" for number in range(1, 10)]
    replay([ether(ipv6(udp(), src=address)) for address in reversed(addresses)], *ALL)
    assert [talker["address"] for talker in summary("replayed.ipfix")[0]["top_talkers"]] == addresses


def test_a_summary_of_strict_reports_uses_their_sections(here):
    replay(numbered(1000, size=500), "-s", "count 1/4 | nofn 1/5", "--profile", "strict")
    assert summary("replayed.ipfix")[0]["bytes"]["estimate"] == 1000 * 486


def test_the_width_of_the_interval_is_the_binomial_one(here):
    """The number of reports has the variance N p (1 - p), and reports / p is the estimate of N."""
    p, frames = 1 / 20, numbered(10_000)
    packets = len(replay(frames, "-s", "random 1/20", "--seed", 1).reports()) / p
    margin = statistics.NormalDist().inv_cdf(0.975) * (packets * p * (1 - p))**0.5 / p
    found = summary("replayed.ipfix")[0]
    for key, unit in (("packets", 1), ("bytes", len(frames[0]) - 14)):
        assert found[key] == pytest.approx(
            {"estimate": packets * unit, "low": (packets - margin) * unit, "high": (packets + margin) * unit}, abs=1)


def real_or_made(real):
    """A capture, with its packets and their IP lengths by tshark."""
    path, chance = DATA / "captures/large-many-protocols.pcap", random.Random(1)
    if real and not path.exists():
        pytest.skip("the public test data is not there")
    if not real:
        path = write_pcap("made.pcap",
                          [ether(ipv4(udp(bytes(chance.choice([20, 20, 500, 1400]))))) for _ in range(5000)])
    return path, [report[1] for report in replay_file(path, "-s", "match ipv=4,6").reports()]


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True], ids=["made", "real"])
@pytest.mark.parametrize("stage", ["random 1/20", "nofn 10/200"])
def test_the_intervals_hold_the_truth_95_times_in_100(here, real, stage):
    path, lengths = real_or_made(real)
    held = {"packets": 0, "bytes": 0}
    for seed in range(200):
        export = run(PLAIN_PSAMP, "replay", path, "-s", f"match ipv=4,6 | {stage}", "--seed", seed, "-e", "file:-",
                     text=False)
        found = summary("-", binary=PLAIN_PSAMP, input=export.stdout, text=False)[0]
        for key, truth in (("packets", len(lengths)), ("bytes", sum(lengths))):
            held[key] += found[key]["low"] <= truth <= found[key]["high"]
    print(held)
    # Three standard deviations of 200 trials at 0.95. For nofn's last block it assumes the worst.
    assert all(181 <= count <= 199 + stage.startswith("nofn") for count in held.values())


def test_progress_is_shown_on_a_terminal_and_a_capture_is_not(lab):
    ours, terminal = pty.openpty()
    os.set_blocking(ours, False)
    data = b"".join(replay(numbered(10), *ALL).messages)
    process = lab.start("sh", "-c", f"exec {PSAMP} collect - --summary 2>&0 <&1 >/dev/null", stdin=terminal,
                        stdout=(pipe := os.pipe())[0])
    shown = bytearray()

    def feed():
        os.write(pipe[1], data)
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(ours, 9999))
        return b"MB read\r" in shown

    wait_for(feed)
    os.close(pipe[1])
    process.wait()
    assert "not for a terminal" in refusal("collect", "replayed.ipfix", "--format", "pcap", stdout=terminal)
