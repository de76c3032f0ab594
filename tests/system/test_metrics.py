# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""--metrics."""
import os
import re
import socket

import ipfix
from lab import ROOT, ip, psamp, refusal, run, send, veth, wait_for
from packets import numbered
from scraping import fetch, scrape

METRICS = ("--metrics", "127.0.0.1:9739")


def test_the_figures_and_series_that_go_away(wire):
    psamp("attach", "a*", "-d", "in", "-s", "count 1/1", "--ring-size", "64K")
    send("b0", numbered(1000))
    collector = ipfix.Collector()
    wire.psamp("export", *METRICS, "-e", collector.url, "-e", "tcp://127.0.0.1", "--max-queue-delay", "1h")
    delivered = len(
        collector.await_reports(1)
        and wait_for(lambda: scrape()["psamp_exported_reports_total"][0][1] and collector.reports()))
    series, labels = scrape(), {"id": "1", "direction": "in", "hook": "tc", "interface": "a0", "select": "count 1/1"}
    assert series["psamp_observed_packets_total"] == series["psamp_selected_packets_total"] == [(labels, 1000)]
    assert series["psamp_lost_ring_full_total"] == [(labels, 1000 - delivered)]
    assert [[value for _, value in series[f"psamp_{name}"]] for name in (
        "exported_reports_total", "collector_queued_reports", "collector_up", "ring_size_bytes")] == [
        [delivered, 0], [0, delivered], [1, 0], [65536]]
    assert ({"collector": collector.url, "reason": "ring_full"}, 1000 - delivered) in series["psamp_lost_reports_total"]
    assert series["psamp_build_info"] == [({"version": psamp("--version").stdout.split()[1]}, 1)]
    documented = set(re.findall(r"`(psamp_\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    assert documented == {*series, "psamp_kubernetes_up"} >= set(
        re.findall(r"psamp_\w+", (ROOT / "deploy/alerts.yaml").read_text()))

    assert [fetch(path)[0] for path in ("/readyz", "/healthz", "/")] == [200, 200, 404]
    ip("link del a0")
    wait_for(lambda: fetch("/readyz")[0] == 503)
    assert "psamp_observed_packets_total" not in scrape() and fetch("/healthz")[0] == 200
    run("ip", "link", "add", b'a"\\\xff', "type", "veth")
    assert wait_for(lambda: scrape()["psamp_observed_packets_total"])[0][0]["interface"] == 'a"\\\\xff'


def test_slow_clients_delay_nothing(wire):
    ip(*(f"link add a{number} type veth peer name c{number}" for number in range(1, 300)))
    collector = ipfix.Collector()
    sampler = wire.psamp("run", "a*", "-s", "count 1/1", *METRICS, "-e", collector.url)
    clients = [socket.socket() for _ in range(20)]
    for number, client in enumerate(clients):
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        client.connect(("127.0.0.1", 9739))
        client.sendall(b"GET /metrics HTTP/1.1\r\nHost: x\r\n" + b"\r\n" * (number % 2))
    send("b0", numbered(5))
    assert collector.await_reports(5) and fetch("/healthz") == (200, "ok\n") and fetch("/metrics",
                                                                                       method="POST")[0] == 405
    sampler.stop()


def test_the_address(wire):
    with socket.create_server(("127.0.0.1", 9739)):
        assert "Address already in use" in refusal("run", "a0", *METRICS) and not os.path.exists("/sys/fs/bpf/psamp")
    with socket.create_server(("::1", 9739), family=socket.AF_INET6):
        assert "Address already in use" in refusal("run", "a0", "--metrics", ":9739")
    assert "127.0.0.1:9739" in refusal("run", "a0", "--metrics", "9739", status=2)
    veth("c0", "d0")
    for where, hosts in (("[127.0.0.1]:9739", ["127.0.0.1"]), ("[::1]:9739", ["::1"]), (":9739", ["::1", "127.0.0.1"])):
        psamp("attach", "a0", "--metrics", where, "-e", "127.0.0.1")
        assert all(fetch("/readyz", host)[0] == 200
                   for host in hosts) and len(run("ss", "-Hlnt").stdout.splitlines()) == 1


def test_promtool_takes_the_rules():
    assert "SUCCESS: 6 rules" in run("promtool", "check", "rules", ROOT / "deploy/alerts.yaml").stdout
