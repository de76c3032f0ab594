# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""collect, top and trace with --kubernetes, against a mock API server."""
import base64
import json
import pathlib
import time

import pytest
import yaml

import test_kubernetes
from collectors import make_certificate
from lab import PLAIN_PSAMP, PSAMP, psamp, refusal, wait_for
from packets import ether, ipv4, ipv6, udp, write_pcap
from terminal import Terminal
from test_top import top, totals

api = test_kubernetes.api
NOON = 1_780_000_000


def stamp(seconds):
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def owned(kind, name):
    return {"ownerReferences": [{"kind": kind, "name": name, "controller": True}]}


@pytest.fixture
def cluster(api):
    api.selector = None
    for name, addresses in (("web-5d9f7-abcde", ["10.244.0.2", "fd00::2"]), ("web-5d9f7-fghij", ["10.244.1.2"])):
        api.put(f"shop/{name}", *addresses, labels={"pod-template-hash": "5d9f7"}, **owned("ReplicaSet", "web-5d9f7"))
    api.put("shop/db-0", "10.244.0.3", **owned("StatefulSet", "db"))
    api.put("ops/backup-29660000-x", "10.244.0.4", **owned("Job", "backup-29660000"))
    api.put("kube-system/proxy", "127.0.0.1", host_network=True)
    api.put_other("services", "shop/api", spec={"clusterIPs": ["10.96.0.7"]})
    api.put_other("services", "shop/headless", spec={"clusterIP": "None"})
    api.put_other("nodes", "node-1", status={"addresses": [{"address": "node-1"}, {"address": "127.0.0.1"}]})
    return api.start()


def export(packets, to="file:out.ipfix", *options):
    """Each packet is (source, destination, time in seconds)."""
    frames = [ether((ipv6 if ":" in src else ipv4)(udp(), src=src, dst=dst)) for src, dst, _ in packets]
    psamp("replay", write_pcap("in.pcap", frames, times=[int(packet[2] * 1e9) for packet in packets]),
          "-s", "digest bob", "-e", to, *options)


def ends(text):
    return [" ".join(line.split(" udp ")[1].split()[:3:2]) for line in text.splitlines()]


TRAFFIC = [("10.244.0.2", "10.96.0.7", NOON), ("fd00::2", "fd00::9", NOON), ("10.244.1.2", "10.244.0.3", NOON),
           ("10.244.0.3", "127.0.0.1", NOON), ("10.244.0.4", "8.8.8.8", NOON), ("8.8.8.8", "10.244.0.4", NOON + 1)]


def test_each_address_is_shown_as_its_pod_service_or_node(cluster):
    export(TRAFFIC)
    assert ends(psamp("collect", "out.ipfix", "--kubernetes").stdout) == [
        "shop/web-5d9f7-abcde:1024 service/shop/api:9", "shop/web-5d9f7-abcde:1024 [fd00::9]:9",
        "shop/web-5d9f7-fghij:1024 shop/db-0:9", "shop/db-0:1024 node/node-1:9",
        "ops/backup-29660000-x:1024 8.8.8.8:9", "8.8.8.8:1024 ops/backup-29660000-x:9"]
    lines = psamp("collect", "out.ipfix", "--kubernetes", "--format", "json").stdout.splitlines()
    first = next(json.loads(line) for line in lines if "@source" in line)
    assert first["@source"] == dict(kind="pod", namespace="shop", name="web-5d9f7-abcde", workload="web")
    assert first["@destination"] == dict(kind="service", namespace="shop", name="api")
    assert "shop/db-0" in psamp("collect", "out.ipfix", "--kubernetes", "--summary").stdout
    for by, packets in (("workload", {"shop/web": 3, "shop/db": 1, "ops/backup": 1, "(other addresses)": 1}),
                        ("namespace", {"shop": 4, "ops": 1, "(other addresses)": 1})):
        for source in ("out.ipfix", "in.pcap"):
            found = totals(top("-r", source, "--kubernetes", "--by", by))
            assert {name: counts[0] for name, counts in found.items()} == packets
    assert "add --kubernetes" in refusal("top", "-r", "out.ipfix", "--by", "workload", status=2)


def test_an_address_is_named_by_the_time_of_the_report(cluster):
    ended = {"containerStatuses": [{"state": {"terminated": {"finishedAt": stamp(NOON + 50)}}}]}
    cluster.put("a/second", "10.244.5.5", status={"startTime": stamp(NOON + 100)})
    cluster.put("a/first", "10.244.5.5", phase="Succeeded", status={"startTime": stamp(NOON), **ended})
    export([("10.244.5.5", "8.8.8.8", NOON + seconds) for seconds in (-60, 1, 50, 75, 100, 900)])
    assert [line.split(":")[0] for line in ends(psamp("collect", "out.ipfix", "--kubernetes").stdout)] == [
        "10.244.5.5", "a/first", "a/first", "10.244.5.5", "a/second", "a/second"]
    assert totals(top("-r", "out.ipfix", "--kubernetes")) == dict.fromkeys(["10.244.5.5", "a/first", "a/second"],
                                                                           (2, 92))


def test_a_job_that_ended_long_ago_does_not_take_other_names_with_it(lab, cluster):
    long_ago = {"containerStatuses": [{"state": {"terminated": {"finishedAt": stamp(NOON)}}}]}
    for number in range(8):
        cluster.put(f"a/pod-{number}", f"10.244.6.{number}",
                    **({"phase": "Succeeded", "status": long_ago} if number == 1 else {}))
    printer, before = lab.psamp("collect", "udp://127.0.0.1:4739", "--kubernetes"), time.time()
    wait_for(lambda: sum("watch" in request for request in cluster.requests) == 3)
    for number in range(8):
        cluster.delete(f"a/pod-{number}")
    cluster.put("a/last", "10.244.6.9")
    export([("10.244.6.9", "10.244.0.3", time.time()), ("10.244.6.0", "10.244.0.3", before)], "127.0.0.1")
    wait_for(lambda: len(printer.stdout.splitlines()) == 2)
    assert [line.split(":")[0] for line in ends(printer.stdout)] == ["a/last", "a/pod-0"]


def test_live_names_may_come_after_the_reports_and_pass_to_another_pod(lab, cluster):
    printer, ranker = lab.psamp("collect", "tcp://:4739", "--kubernetes"), lab.psamp(
        "top", "tcp://:4740", "--kubernetes", "--by", "workload", "--format", "json")
    wait_for(lambda: sum("watch" in request for request in cluster.requests) == 6)
    both = ("tcp://127.0.0.1:4739", "-e", "tcp://127.0.0.1:4740")
    before = time.time()
    export([("10.244.6.6", "10.96.0.7", before)], *both)
    cluster.put("a/brief", "10.244.6.6", **owned("Job", "once"))
    cluster.delete("a/brief")
    wait_for(lambda: "a/brief" in printer.stdout)
    cluster.put("a/next", "10.244.6.6")
    cluster.put("a/marker", "10.244.6.7")
    export([("10.244.6.7", "10.96.0.7", time.time())], "tcp://127.0.0.1:4739")
    wait_for(lambda: "a/marker" in printer.stdout)
    export([("10.244.6.6", "10.96.0.7", moment) for moment in (time.time() + 1, before)], *both)
    assert [line.split(":")[0] for line in ends(printer.stop().stdout)] == ["a/brief", "a/marker", "a/next", "a/brief"]
    assert " node/node-1" in printer.stdout
    assert totals(json.loads(ranker.stop().stdout)) == {"a/once": (2, 92), "a/next": (1, 46)}


def test_a_namespace_keeps_its_traffic_when_its_pods_are_forgotten(lab, cluster):
    cluster.put("gone/job", "10.244.6.6", status={"startTime": stamp(NOON)})
    server = lab.psamp("top", "tcp://:4739", "--kubernetes", "--serve", binary=PLAIN_PSAMP)
    wait_for(lambda: sum("watch" in request for request in cluster.requests) == 3)
    wait_for(lambda: export([("10.244.6.6", "8.8.8.8", NOON + 1)], "tcp://127.0.0.1") or "gone/job" in totals(top()))
    cluster.delete("gone/job")
    # psamp remembers 65,536 pods that have ended.
    for number in range(65_536):
        cluster.put(f"a/{number}", f"10.1.{number // 256}.{number % 256}")
        cluster.delete(f"a/{number}")
    wait_for(lambda: list(totals(top())) == ["10.244.6.6"])
    assert "gone" in totals(top("--by", "namespace"))
    server.stop()


def test_trace_names_its_points_by_their_nodes(lab, cluster):
    tracer = lab.psamp("trace", "tcp://:4739", "--kubernetes", "--format", "json")
    wait_for(lambda: sum("watch" in request for request in cluster.requests) == 3)
    export(TRAFFIC, "tcp://127.0.0.1")
    assert [point["point"] for point in json.loads(tracer.stop().stdout)["points"]] == ["node/node-1 if1 in"]


def test_top_without_a_source_shows_the_tables_of_one_that_serves(lab, cluster):
    assert "give either" in refusal("top")
    server = lab.psamp("top", "tcp://:4739", "--kubernetes", "--serve")
    assert "only one" in refusal("top", "tcp://:4740", "--serve")
    export(TRAFFIC, "tcp://127.0.0.1")
    wait_for(lambda: totals(top("--by", "namespace")).get("shop") == (4, 204))
    terminal = Terminal(lab)
    terminal.enter(PSAMP, "top")
    terminal.await_text("w workload")
    terminal.press("w")
    wait_for(lambda: export(TRAFFIC, "tcp://127.0.0.1") or list(terminal.rows())[:1] == ["shop/web"])
    server.stop()
    terminal.await_text("status=1")
    assert "does not answer" in terminal.text("-J") and terminal.value("alternate_on") == "0"


def write_kubeconfig(path, user, **cluster):
    pathlib.Path(path).parent.mkdir(exist_ok=True)
    pathlib.Path(path).write_text(yaml.safe_dump({
        "current-context": "mine", "users": [{"name": "other", "user": {"token": "no"}}, {"name": "me", "user": user}],
        "contexts": [{"name": "mine", "context": {"cluster": "lab", "user": "me"}}],
        "clusters": [{"name": "lab", "cluster": {"server": "https://127.0.0.1:6443/", **cluster}}]}))


def test_a_kubeconfig_gives_a_certificate_or_a_token(cluster, monkeypatch, tmp_path):
    def data(path):
        return base64.b64encode(pathlib.Path(path).read_bytes()).decode()

    def collect(status=0):
        done = psamp("collect", "out.ipfix", "--kubernetes", status=status)
        return done.stderr if status else done.stdout
    export(TRAFFIC)
    make_certificate("client")
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    monkeypatch.setenv("HOME", str(tmp_path))
    authority = {"certificate-authority": "../ca.pem"}
    for user, trust in (
            ({"token": "first"}, {"certificate-authority-data": data("ca.pem")}),
            ({"tokenFile": str(cluster.credentials / "token")}, {"insecure-skip-tls-verify": True}),
            ({"client-certificate-data": data("client.pem"), "client-key-data": data("client.key")}, authority),
            ({"client-certificate": "../client.pem", "client-key": "../client.key", "exec": {}}, authority)):
        write_kubeconfig(".kube/config", user, **trust)
        assert "shop/db-0" in collect()
    pathlib.Path("saved").write_text(pathlib.Path(".kube/config").read_text().replace("../", ""), "utf-16",
                                     newline="\r\n")
    monkeypatch.setenv("KUBECONFIG", "missing:saved")
    assert "shop/db-0" in collect()
    monkeypatch.setenv("KUBECONFIG", ".kube/config")
    for user, trust, words in (({"token": "wrong"}, authority, "HTTP 401"), ({"token": "first"}, {}, "certificate"),
                               ({"exec": {"command": "x"}}, authority, "plugin"),
                               ({"client-key-data": "!"}, {}, "base64"),
                               ({"client-key": "gone"}, {}, "No such file")):
        write_kubeconfig(".kube/config", user, **trust)
        assert words in collect(1)
