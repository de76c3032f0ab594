# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""TCP, SCTP, TLS and DTLS against independent collectors, and collectors that come and go."""
import pathlib
import socket
import sys

import pytest

import ipfix
from collectors import Listener, OpenSSL, export_stats_at_exit, make_certificate
from lab import IN_VM, ROOT, Sniffer, ip, mount, psamp, refusal, run, send, status, veth, wait_for
from packets import ether, ipv4, number_of, numbered, udp, write_pcap

RUN = ("run", "a0", "-d", "in", "-s", "count 1/1")
SCTP = pytest.param("sctp", marks=pytest.mark.vm)


def numbers(stream):
    return [number_of(report.bytes(315)) for report in stream.reports()]


def await_state(state, index=0):
    return wait_for(lambda: (found := status()["collectors"][index])["state"] == state and found, state)


def assert_whole(stream, count):
    assert numbers(stream) == list(range(count)) and not stream.gaps
    assert stream.statistics() == {1: (count, count)}
    if not IN_VM:
        ipfix.assert_tools_read(stream)


@pytest.mark.parametrize("address", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("scheme", ["tcp", SCTP])
def test_a_plain_socket_reads_it(wire, scheme, address):
    listener = Listener(scheme, address)
    sampler = wire.psamp(*RUN, "-e", listener.url, "--template-interval", "10ms")
    send("b0", numbered(2000))
    sampler.stop()
    assert_whole(listener.final_stream(), 2000)
    assert set(listener.stream().template_sends.values()) == {1}


def test_libfixbuf_reads_tcp(wire):
    """Debian builds it without SCTP and TLS."""
    collector = wire.start(sys.executable, ROOT / "tests/system/fixbuf.py", "tcp", 4739)
    collector.await_message("listening")
    sampler = wire.psamp(*RUN, "-e", "tcp://127.0.0.1")
    send("b0", [ether(ipv4(udp(sport=port, dport=7))) for port in range(1, 500)])
    sampler.stop()
    assert collector.wait().stdout.splitlines() == [f"{port} 7" for port in range(1, 500)]


def test_a_kernel_without_sctp_is_named(wire):
    try:
        socket.socket(socket.AF_INET, socket.SOCK_STREAM, 132).close()
        pytest.skip("this kernel has SCTP")
    except OSError:
        assert "this kernel has no SCTP" in refusal(*RUN, "-e", "sctp://127.0.0.1")


@pytest.mark.parametrize("scheme, options", [("tls", ["-tls1_2"]), ("tls", ["-tls1_3"]), ("dtls", []),
                                             ("tls", ["-num_tickets", 0])])
def test_openssl_reads_it(wire, scheme, options):
    make_certificate("collector")
    server = OpenSSL(wire, scheme, *options)
    sampler = wire.psamp(*RUN, "-e", server.url, *make_certificate("exporter"))
    send("b0", numbered(300))
    sampler.stop()
    wait_for(lambda: server.stream().options(42))
    assert_whole(server.stream(), 300)


@pytest.mark.parametrize("scheme", ["tls", "dtls"])
@pytest.mark.parametrize("theirs, ours, options, why", [
    ({"authority": "other"}, {}, [], "unable to get local issuer"), ({"days": -1}, {}, [], "expired"),
    ({"names": "DNS:else.test"}, {}, [], "--tls-peer"), ({}, {}, ["--tls-peer", "else.test"], "mismatch"),
    ({}, {"authority": "other"}, [], "unknown ca")], ids=["stranger", "expired", "name", "peer", "ours"])
def test_a_bad_certificate_exports_nothing(wire, scheme, theirs, ours, options, why):
    make_certificate("unused")
    make_certificate("collector", **theirs)
    server = OpenSSL(wire, scheme)
    sampler = wire.psamp(*RUN, "-e", server.url, *make_certificate("exporter", **ours), *options)
    send("b0", numbered(10))
    assert why in wait_for(lambda: status()["collectors"][0]["problem"])
    sampler.stop()
    assert why in sampler.stderr and not server.process.raw_stdout()
    assert export_stats_at_exit(sampler.stderr, server.url + ":4740") == {"selected": 10, "lost_too_late": 10}


def test_the_peer_may_have_another_name_and_old_tls_is_refused(wire):
    make_certificate("collector", names="DNS:collector.test")
    options = (*RUN, "-e", "tls://127.0.0.1", *make_certificate("exporter"), "--tls-peer", "collector.test",
               "--reconnect", "20ms")
    old = OpenSSL(wire, "tls", "-tls1_1", "-cipher", "ALL:@SECLEVEL=0")
    wire.psamp(*options).await_message("protocol")
    old.process.kill()
    OpenSSL(wire, "tls")
    await_state("up")


def test_our_own_files_are_checked_first(wire):
    good, export = make_certificate("exporter"), (*RUN, "-e", "tls://127.0.0.1")
    make_certificate("old", days=-1)
    run("openssl", "pkey", "-in", "exporter.key", "-aes128", "-passout", "pass:word", "-out", "locked.key")
    assert "--tls-ca, --tls-cert and --tls-key" in refusal(*export, status=2)
    for options, why in ((["--tls-cert", "nowhere.pem"], "No such file"), (["--tls-ca", "old.key"], "PEM"),
                         (["--tls-key", "old.key"], "key of --tls-cert"),
                         (["--tls-key", "locked.key"], "passphrase"),
                         (["--tls-cert", "old.pem", "--tls-key", "old.key"], "old.pem has expired")):
        assert why in refusal(*export, *good, *options)


@pytest.mark.parametrize("scheme", ["tcp", SCTP])
def test_a_collector_that_starts_late_and_restarts(wire, scheme):
    sampler = wire.psamp(*RUN, "-e", f"{scheme}://127.0.0.1", "--reconnect", "20ms", "--max-queue-delay", "1h")
    for start in (0, 100):
        await_state("down")
        send("b0", numbered(100, start))
        wait_for(lambda: status()["collectors"][0]["queued"] == 100)
        listener = Listener(scheme, port=4739)
        wait_for(lambda: len(listener.stream().reports()) == 100)
        stream = listener.stream()
        first = stream.records.index(stream.reports()[0])
        assert numbers(stream) == list(range(start, start + 100)) and not stream.gaps
        assert {ipfix.POINT, ipfix.ALGORITHM, ipfix.OBSERVED, 320} <= {
            element for record in stream.records[:first] for element in record.elements}
        listener.close()
    sampler.await_message("may not have arrived").stop()


def test_by_default_it_connects_once_a_minute(wire):
    sniffer = Sniffer("lo")
    wire.psamp(*RUN, "-e", "tcp://127.0.0.1", "-e", (other := ipfix.Collector()).url, "--stats-interval", "10ms")
    wait_for(lambda: len(other.options(42)) > 50)
    assert [frame[47] for frame in sniffer.frames() if frame[23] == 6] == [0x02, 0x14]


def test_a_restarted_dtls_collector_decodes_again(wire):
    make_certificate("collector")
    server = OpenSSL(wire, "dtls")
    wire.psamp(*RUN, "-e", server.url, *make_certificate("exporter"), "--template-interval", "300ms")
    for _ in range(2):
        wait_for(lambda: send("b0", numbered(1)) or server.stream().reports())
        server.process.kill()
        server = OpenSSL(wire, "dtls")


def test_a_restarted_udp_collector_decodes_again(wire):
    wire.psamp(*RUN, "-e", "127.0.0.1", "--template-interval", "100ms", "--common", "sourceIPv4Address")
    send("b0", numbered(1))
    wait_for(lambda: status()["collectors"][0]["delivered"])
    late = ipfix.Collector(port=4739)
    late.lenient = True
    wait_for(lambda: send("b0", numbered(1)) or late.reports() and late.options(ipfix.ALGORITHM) and late.options(8))


def test_a_slow_name_delays_nobody_and_is_resolved_again(wire, tmp_path):
    for name, text in (("resolv.conf", "nameserver 127.0.0.1\noptions timeout:1 attempts:1\n"), ("hosts", "")):
        (tmp_path / name).write_text(text)
        mount(tmp_path / name, f"/etc/{name}", flags=0x1000)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 53))
        other = ipfix.Collector()
        sampler = wire.psamp(*RUN, "-e", "tcp://collector.test", "-e", other.url, "--reconnect", "50ms",
                             "--max-delay", "0ms")
        send("b0", numbered(5))
        other.await_reports(5)
        assert "cannot resolve" not in sampler.stderr
        sampler.await_message("cannot resolve")
    for address in ("127.0.0.8", "127.0.0.9"):
        listener = Listener("tcp", address, 4739)
        (tmp_path / "hosts").write_text(f"127.0.0.7 collector.test\n{address} collector.test\n")
        wait_for(lambda: listener.stream().options(ipfix.ALGORITHM))
        listener.close()


def test_a_collector_without_a_route_is_waited_for(wire):
    sampler = wire.psamp(*RUN, "-e", "192.0.2.1", "--reconnect", "20ms").await_message("unreachable")
    send("b0", numbered(3))
    collector = ipfix.Collector("0.0.0.0", 4739)
    ip("address add 192.0.2.1/32 dev lo")
    await_state("up")
    assert len(collector.await_reports(3)) == 3
    sampler.stop()


def test_a_replay_fails_at_once_without_its_collector(lab):
    done = psamp("replay", write_pcap("in.pcap", numbered(5)), "-e", "tcp://127.0.0.1", status=1)
    assert "Connection refused" in done.stderr and "0 packets observed" in done.stderr


@pytest.mark.parametrize("scheme", ["udp", "dtls"])
@pytest.mark.parametrize("narrow", ["first", "second"])
def test_nothing_is_fragmented_on_a_path_of_1280(wire, scheme, narrow):
    router, far = wire.host(), wire.host()
    veth("out0", "r0", router, mtu=1280 if narrow == "first" else 1500)
    wire.home.address("out0", "10.0.0.1/24")
    ip("route add default via 10.0.0.2")
    with router:
        veth("r1", "in0", far, mtu=1280)
        router.sysctl("ipv4/ip_forward", 1)
        ip("address add 10.0.0.2/24 dev r0", "address add 10.0.1.2/24 dev r1")
    options = make_certificate("exporter")
    make_certificate("collector", names="IP:10.0.1.1")
    with far:
        ip("address add 10.0.1.1/24 dev in0", "route add default via 10.0.1.2")
        sniffer = Sniffer("in0")
        server = OpenSSL(wire, scheme, address="10.0.1.1") if scheme == "dtls" else ipfix.Collector("10.0.1.1")
    wire.psamp(*RUN, "-e", server.url, *options)
    wait_for(lambda: send("b0", numbered(50)) or sum(len(frame) > 1100 for frame in sniffer.frames()) > 10)
    assert {frame[20:22] for frame in sniffer.frames()} == {b"\x40\0"}


def test_udp_is_sent_in_batches(lab):
    collector = ipfix.Collector()
    run("strace", "-o", "calls", "-e", "trace=%network", ROOT / "build/psamp", "replay",
        write_pcap("in.pcap", numbered(5000)), "-s", "count 1/1", "-e", collector.url)
    assert pathlib.Path("calls").read_text().count("\nsend") * 10 < len(collector.update().messages)
