# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The network or the disk changes under a running exporter."""
import os
import pathlib
import shutil
import socket

import pytest

import ipfix
from collectors import Listener, OpenSSL, make_certificate
from lab import ROOT, ip, mount, psamp, refusal, send, status, veth, wait_for
from packets import number_of, numbered
from test_transports import RUN, await_state


def set_hosts(text):
    if not os.path.exists("hosts"):
        pathlib.Path("hosts").touch()
        mount("hosts", "/etc/hosts", flags=0x1000)
    pathlib.Path("hosts").write_text(text + "\n")


def await_traffic(collector):
    """Sends until a report arrives."""
    before = len(collector.reports())
    wait_for(lambda: send("b0", numbered(1)) or len(collector.reports()) > before, "a report")


def numbers(path):
    return [number_of(report.bytes(315)) for report in ipfix.read_file(path).reports()]


@pytest.mark.parametrize("on_sighup", [False, True])
def test_a_collectors_name_gets_another_address(wire, on_sighup):
    old, new = ipfix.Collector("127.0.0.8", 4739), ipfix.Collector("127.0.0.9", 4739)
    set_hosts("127.0.0.8 collector.test")
    sampler = wire.psamp(*RUN, "-e", "collector.test", "--reconnect", "1h" if on_sighup else "50ms",
                         "--template-interval", "1h")
    await_traffic(old)
    set_hosts("127.0.0.9 collector.test")
    assert not on_sighup or sampler.reload()
    await_traffic(new)
    assert "now 127.0.0.9:4739" in sampler.stop().stderr


def test_each_address_of_a_name_gets_its_turn(wire):
    set_hosts("127.0.0.8 collector.test\n127.0.0.9 collector.test\n::1 collector.test")
    collector = ipfix.Collector("::1", 4739)
    wire.psamp(*RUN, "-e", "collector.test")
    await_traffic(collector)


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_the_hosts_own_address_is_replaced(wire, scheme):
    far = wire.host()
    veth("up0", "far0", far)
    ip("address add 10.0.0.1/24 dev up0")
    far.ip("address add 10.0.0.2/24 dev far0")
    with far:
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM)
    listener.bind(("10.0.0.2", 4739))
    if scheme == "tcp":
        listener.listen()
    listener.settimeout(20)

    def next_source():
        return (listener.recvfrom(2000) if scheme == "udp" else listener.accept())[1][0]

    wire.psamp(*RUN, "-e", f"{scheme}://10.0.0.2", "--stats-interval", "100ms",
               *["--reconnect", "1s"] * (scheme == "tcp"))
    if scheme == "tcp":
        kept, (source, _) = listener.accept()
        assert source == "10.0.0.1" and kept
    ip("address del 10.0.0.1/24 dev up0", "address add 10.0.0.7/24 dev up0")
    wait_for(lambda: next_source() == "10.0.0.7")


@pytest.mark.parametrize("cause, words", [("port", "nothing listens"), ("host", "No route to host")])
def test_icmp_errors_are_heard_and_shown(wire, cause, words):
    far = wire.host()
    veth("up0", "far0", far)
    ip("address add 10.0.0.1/24 dev up0")
    wire.home.sysctl("ipv4/neigh/up0/retrans_time_ms", 20)
    far.ip(f"address add 10.0.0.{2 if cause == 'port' else 3}/24 dev far0")
    sampler = wire.psamp(*RUN, "-e", "10.0.0.2", "--stats-interval", "50ms")
    assert words in wait_for(lambda: status()["collectors"][0]["problem"]) and await_state("down")
    with far:
        collector = ipfix.Collector("0.0.0.0", 4739)
        collector.lenient = True
        ip("address replace 10.0.0.2/24 dev far0")
    assert await_state("up")["problem"] is None
    await_traffic(collector)
    assert sampler.stop().stderr.count(words) == 1


@pytest.mark.parametrize("file", ["deploy/psamp.yaml", "deploy/kubernetes/psamp.yaml"])
def test_the_shipped_configurations_retry_before_the_queue_gives_up(here, file):
    settings = dict(line.split(": ") for line in psamp("check", "--config", ROOT / file).stdout.splitlines()
                    if ": " in line)
    assert settings["reconnect"].endswith("s") and settings["max-queue-delay"].endswith("s")
    assert int(settings["reconnect"][:-1]) < int(settings["max-queue-delay"][:-1])


@pytest.mark.parametrize("name", ["out.ipfix", "out.ipfix.gz"])
@pytest.mark.parametrize("method", ["rename", "rename and signal", "copytruncate"])
def test_both_methods_of_logrotate_give_whole_files(wire, method, name):
    sampler = wire.psamp(*RUN, "-e", f"file:{name}")
    send("b0", numbered(10))
    wait_for(lambda: status()["collectors"][0]["delivered"] == 10)
    if method == "copytruncate":
        shutil.copy(name, f"1.{name}")
        os.truncate(name, 0)
    else:
        os.rename(name, f"1.{name}")
        assert method == "rename" or sampler.reload()
        wait_for(lambda: os.path.exists(name))
    send("b0", numbered(10, 10))
    assert "20 delivered, 0 lost" in sampler.stop().stderr
    assert (numbers(f"1.{name}"), numbers(name)) == (list(range(10)), list(range(10, 20)))


def test_reports_for_a_removed_file_go_to_a_new_one(wire):
    sampler = wire.psamp(*RUN, "-e", "file:out.ipfix")
    os.unlink("out.ipfix")
    send("b0", numbered(10))
    sampler.stop()
    assert numbers("out.ipfix") == list(range(10))


def test_a_backlog_stays_in_order_when_its_file_is_removed(wire, tmp_path):
    os.mkdir("disk")
    sampler = wire.psamp(*RUN, "-e", "file:disk/out.ipfix", "--max-queue-delay", "1h")
    shutil.rmtree("disk")
    send("b0", numbered(3000))
    wait_for(lambda: status()["collectors"][0]["queued"] == 3000)
    # The exporter stops after its second write to the next file, when most of the backlog is still queued.
    tracer = wire.start("strace", "-p", sampler.pid, "-P", tmp_path / "disk/out.ipfix", "-e", "trace=write",
                        "-e", "inject=write:signal=STOP:when=2").await_message("attached")
    os.mkdir("disk")
    tracer.await_message("stopped by SIGSTOP").stop(status=None)
    os.unlink("disk/out.ipfix")
    sampler.resume()
    sampler.stop()
    assert numbers("disk/out.ipfix") == list(range(3000))


def test_a_reload_enlarges_a_queue_that_is_in_use(wire):
    file = pathlib.Path("psamp.yaml")
    file.write_text("queue-size: 64K")
    sampler = wire.psamp(*RUN, "-e", "tcp://127.0.0.1", "--max-queue-delay", "1h", "--config", file)
    send("b0", numbered(10))
    wait_for(lambda: status()["collectors"][0]["queued"] == 10)
    file.write_text("queue-size: 4M")
    assert sampler.reload()
    send("b0", numbered(2000))
    wait_for(lambda: status()["collectors"][0]["selected"] == 2010)
    assert status()["collectors"][0]["queued"] == 2010


def test_a_service_that_restarts_goes_on_in_a_new_file(wire):
    pathlib.Path("psamp.yaml").write_text("export: file:out.ipfix")
    for start in (0, 5):
        sampler = wire.psamp(*RUN, "--config", "psamp.yaml")
        send("b0", numbered(5, start))
        sampler.stop()
    [second] = pathlib.Path().glob("out-*.ipfix")
    assert numbers("out.ipfix") + numbers(second) == list(range(10)) and second.name in sampler.stderr
    assert "not overwritten" in refusal(*RUN, "-e", "file:out.ipfix")


def test_a_full_disk_is_a_problem_for_as_long_as_it_lasts(wire):
    os.mkdir("disk")
    mount("tmpfs", "disk", "tmpfs", options="size=256k")
    sampler = wire.psamp(*RUN, "-e", "file:disk/out.ipfix", "--max-delay", "10ms")
    for turn in (1, 2):
        with open("disk/filler", "wb", buffering=0) as filler:
            filler.write(bytes(1 << 20))
        assert "No space" in wait_for(lambda: send("b0", numbered(20)) or status()["collectors"][0]["problem"])
        os.unlink("disk/filler")
        wait_for(lambda: send("b0", numbered(1)) or not status()["collectors"][0]["problem"])
        assert sampler.stderr.count("No space") >= turn == sampler.stderr.count("writing again")


def test_a_refresh_begins_a_message(wire):
    collector = ipfix.Collector()
    sampler = wire.psamp(*RUN, "-e", collector.url, "--stats-interval", "20ms", "--template-interval", "20ms")
    wait_for(lambda: max(collector.update().template_sends.values(), default=0) > 5)
    sampler.stop()
    refreshes = [index for index, records in enumerate(collector.update().by_message)
                 if any(ipfix.POINT in record for record in records)]
    # A collector that starts at any refresh meets no data before its template.
    for index in refreshes:
        ipfix.Stream().add(collector.messages[index])
    assert len(refreshes) > 5


def test_two_instances_that_share_a_domain_are_warned_of(wire):
    collector = ipfix.Collector()
    said = [wire.psamp(*RUN, "-e", collector.url, "--name", name, *domain).stderr
            for name, domain in (("one", ()), ("two", ()), ("three", ("--domain", 9)))]
    assert ["--domain" in text for text in said] == [False, True, False]


def test_a_name_that_ends_in_a_dot(wire):
    set_hosts("127.0.0.1 collector.test. collector.test")
    make_certificate("collector", names="DNS:collector.test")
    server = OpenSSL(wire, "tls")
    wire.psamp(*RUN, "-e", "tls://collector.test.", *make_certificate("exporter"))
    send("b0", numbered(3))
    wait_for(lambda: len(server.stream().reports()) == 3)


def test_sighup_tries_a_collector_at_once(wire):
    sampler = wire.psamp(*RUN, "-e", "tcp://127.0.0.1", "--reconnect", "1h").await_message("refused")
    listener = Listener(port=4739)
    assert sampler.reload()
    wait_for(lambda: listener.received)
    listener.close()
