# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""--kubernetes, against a mock API server."""
import os
import signal
import socket
import tempfile

import pytest

import ipfix
from cluster import Api, make_pod, ping_node, write_config_map
from hooks import on_link
from lab import PSAMP, ROOT, ip, mount, psamp, refusal, run, send, sequences, status, veth, wait_for
from packets import numbered
from scraping import fetch, scrape

RUN = ("run", "veth*", "-d", "in", "-s", "match proto=icmp", "--kubernetes", "--metrics", "127.0.0.1:9739")


@pytest.fixture
def api(lab, monkeypatch):
    lab.mount_bpffs()
    mount("tmpfs", "/var/run", "tmpfs")
    os.makedirs(tempfile.gettempdir(), exist_ok=True)  # A guest has it under /run.
    made = Api("/var/run/secrets/kubernetes.io/serviceaccount")
    monkeypatch.delenv("KUBECONFIG", raising=False)
    for name, value in {**made.environment, "NODE_NAME": "node-1"}.items():
        monkeypatch.setenv(name, value)
    yield made
    made.answering.set()
    made.end_watches()
    if hasattr(made, "server"):
        made.server.shutdown()


def await_names(**expected):
    wait_for(lambda: {found["interface"]: found["pod"] for found in sequences()} == expected, f"the names {expected}")


def test_without_a_node_name_the_host_name_is_used_as_the_kubelet_would(lab, api, monkeypatch):
    monkeypatch.setenv("NODE_NAME", "")
    api.start()
    lab.start("unshare", "--uts", "sh", "-c", f"hostname Node-1 && exec {PSAMP} run lo --kubernetes")
    assert wait_for(lambda: api.requests)[0]["fieldSelector"] == "spec.nodeName=node-1"


def test_names_reach_the_wire_status_metrics_and_collect(lab, api):
    for number in range(45):
        api.put(f"default/filler-{number}", f"10.244.9.{number}")
    api.put("shop/web", "10.244.0.2")
    api.put("shop/six", "10.244.7.7", "fd00::3")
    api.put("kube-system/proxy", "10.244.0.4", host_network=True)
    api.put("batch/done", "10.244.0.4", phase="Succeeded")
    api.page = 20
    web = make_pod(lab, "veth1", "10.244.0.2")
    make_pod(lab, "veth2", "fd00::3")
    make_pod(lab, "veth3", "10.244.0.4")
    api.start()
    collector, printer = ipfix.Collector(), lab.psamp("collect", "tcp://127.0.0.1")
    sampler = lab.psamp(*RUN, "-e", collector.url, "-e", "tcp://127.0.0.1")
    await_names(veth1="shop/web", veth2="shop/six", veth3=None)
    assert [request.get("continue") for request in api.requests[:3]] == [None, "20/+=", "40/+="]

    ping_node(web)
    wait_for(lambda: "veth1(shop/web) in" in printer.stdout)
    assert [(10, socket.if_nametoindex("veth1").to_bytes(4, "big")), (82, b"veth1"), (83, b"shop/web")] in [
        record.fields for record in collector.options(83)]
    assert [(labels["peer_pod"], value) for labels, value in scrape()["psamp_selected_packets_total"]
            if labels["interface"] == "veth1"] == [("shop/web", 1)]
    assert "shop/six" in psamp("status").stdout
    sampler.stop()
    ipfix.assert_tools_read(collector)


def test_pods_come_and_go_and_addresses_are_reused(lab, api):
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    make_pod(lab, "veth1", "10.244.0.2")
    api.put("a/old", phase="Pending")
    api.put("a/old", "10.244.0.2")
    await_names(veth1="a/old")

    # The API still shows the old pod when the next one has its address.
    ip("link del veth1")
    make_pod(lab, "veth2", "10.244.0.2")
    make_pod(lab, "veth3", "10.244.0.3")
    api.put("a/other", "10.244.0.3")
    await_names(veth2=None, veth3="a/other")
    api.put("a/old", "10.244.0.2", deletionTimestamp="2026-01-02T00:00:00Z")
    api.put("a/new", "10.244.0.2", creationTimestamp="2026-01-02T00:00:00Z")
    await_names(veth2="a/new", veth3="a/other")
    api.delete("a/old")
    api.delete("a/other")
    await_names(veth2="a/new", veth3=None)


@pytest.mark.parametrize("phase", ["Failed", "Succeeded"])
def test_a_pod_that_has_ended_is_not_named(lab, api, phase):
    """The API still shows the address of such a pod, although another pod may have it by now."""
    make_pod(lab, "veth1", "10.244.0.2")
    make_pod(lab, "veth2", "10.244.0.3")
    api.put("a/ended", "10.244.0.2", phase=phase)
    api.put("a/running", "10.244.0.3")
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    assert wait_for(lambda: "a/running" in (pods := {found["pod"] for found in sequences()}) and pods) == {
        None, "a/running"}
    api.put("a/running", "10.244.0.3", phase=phase)
    await_names(veth1=None, veth2=None)


def test_bookmarks_410_and_a_new_token(lab, api):
    make_pod(lab, "veth1", "10.244.0.2")
    for number in range(25):
        api.put(f"a/filler-{number}", f"10.244.9.{number}")
    api.put("a/one", "10.244.0.2")
    api.page, api.refusals = 20, [("continue", 410)]
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    await_names(veth1="a/one")
    wait_for(lambda: "watch" in api.requests[-1])
    assert ["continue" in request for request in api.requests] == [False, True, False, True, False]

    api.emit("BOOKMARK", {"metadata": {}})
    api.put("a/one", "10.244.0.9")
    await_names(veth1=None)
    api.emit("BOOKMARK", {"metadata": {}})
    api.rotate("second")
    wait_for(lambda: api.end_watches() or api.requests[-1].get("resourceVersion") == str(len(api.events)))
    assert api.requests[-1]["allowWatchBookmarks"] == "true" and all("watch" in request for request in api.requests[4:])

    api.expire(lambda: api.put("a/two", "10.244.0.2"))
    await_names(veth1="a/two")
    api.refusals = [("watch", 410)]
    api.expire(lambda: api.delete("a/two"))
    await_names(veth1=None)


def test_sampling_does_not_wait_for_an_api_that_is_down_slow_or_refusing(lab, api):
    pod, collector = make_pod(lab, "veth1", "10.244.0.2"), ipfix.Collector()
    api.put("a/one", "10.244.0.2")
    sampler = lab.psamp(*RUN, "-e", collector.url).await_message("sampling goes on")
    ping_node(pod)
    assert collector.await_reports(1) and scrape()["psamp_kubernetes_up"] == [({}, 0)]

    api.answering.clear()
    api.refusals = [("limit", 403)]
    api.start()
    wait_for(lambda: api.requests)
    ping_node(pod)
    assert collector.await_reports(2) and fetch("/readyz")[0] == 200
    api.answering.set()
    await_names(veth1="a/one")
    assert "list and watch pods (HTTP 403)" in sampler.stderr and scrape()["psamp_kubernetes_up"] == [({}, 1)]
    sampler.stop()


def test_a_watch_that_always_ends_in_an_error_is_a_failure(lab, api):
    make_pod(lab, "veth1", "10.244.0.2")
    api.put("a/one", "10.244.0.2")
    api.watch_error = 500
    api.start()
    sampler = lab.psamp(*RUN, "-e", "127.0.0.1").await_message("error 500")
    wait_for(lambda: len(api.requests) > 4)
    await_names(veth1="a/one")
    assert scrape()["psamp_kubernetes_up"] == [({}, 0)] and sampler.stderr.count("error 500") == 1
    api.watch_error = 0
    wait_for(lambda: api.emit("BOOKMARK", {"metadata": {}}) or scrape()["psamp_kubernetes_up"] == [({}, 1)])


def test_a_name_from_the_api_stays_text(lab, api):
    make_pod(lab, "veth1", "10.244.0.2")
    api.put('a/"\\\n\x1b[2J', "10.244.0.2")
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    await_names(veth1='a/"\\\\x0a\\x1b[2J')
    assert scrape()["psamp_observed_packets_total"][0][0]["peer_pod"] == 'a/"\\\\x0a\\x1b[2J'


@pytest.mark.kernel
def test_a_cni_has_time_to_add_its_ingress_qdisc(lab, api):
    """As the bandwidth plugin does, which fails if a clsact qdisc is there."""
    sampler = lab.psamp(*RUN, "-e", "127.0.0.1")
    api.start()
    ip("link add veth1 type veth peer name peer1")
    # The exporter has turned its loop twice since the netdev appeared.
    assert fetch("/healthz")[0] == fetch("/healthz")[0] == 200
    sampler.pause()
    run("tc", "qdisc", "add", "dev", "veth1", "ingress")
    sampler.resume()
    await_names(veth1=None)
    sampler.stop()


@pytest.mark.kernel
def test_a_cni_has_that_time_after_lost_events_too(lab, api):
    sampler = lab.psamp(*RUN, "-e", "127.0.0.1")
    api.start()
    ip("link add veth1 type veth peer name peer1")
    assert fetch("/healthz")[0] == fetch("/healthz")[0] == 200
    sampler.pause()
    ip(*(f"link set lo mtu {2000 + turn % 2}" for turn in range(3000)), "link add veth2 type veth peer name peer2")
    sampler.resume()
    assert fetch("/healthz")[0] == fetch("/healthz")[0] == 200
    sampler.pause()
    run("tc", "qdisc", "add", "dev", "veth2", "ingress")
    sampler.resume()
    await_names(veth1=None, veth2=None)
    sampler.stop()


def test_outside_a_pod_it_says_so(wire, monkeypatch):
    for name in ("KUBERNETES_SERVICE_HOST", "KUBECONFIG", "HOME"):
        monkeypatch.delenv(name, raising=False)
    assert "run psamp in a pod" in refusal("run", "a0", "--kubernetes") and not os.path.exists("/sys/fs/bpf/psamp")


def test_the_default_configuration_and_a_swapped_config_map(wire):
    for netdev in ("eth0", "ens5", "eth0.7", "veth1a", "cali1a", "lxc1a", "cni0", "flannel.1", "cilium_vxlan", "bond0"):
        veth(netdev, f"p{len(netdev)}-{netdev[-9:]}")
    default = (ROOT / "deploy/kubernetes/psamp.yaml").read_text().replace("collector.example", "127.0.0.1")
    write_config_map("map", default)
    collector = ipfix.Collector(port=4739)
    sampler = wire.psamp("run", "--config", "map/psamp.yaml", "--metrics", "127.0.0.1:9739")
    assert "warning" not in sampler.stderr
    assert sorted((found["interface"], found["direction"]) for found in sequences()) == [
        (netdev, "in") for netdev in ("cali1a", "ens5", "eth0", "lxc1a", "veth1a")]
    write_config_map("map", "select: nonsense")
    sampler.await_message("not reloaded")
    assert scrape()["psamp_config_last_reload_successful"] == [({}, 0)]
    write_config_map("map", default.replace("1/1000", "1/1"))
    wait_for(lambda: {found["select"] for found in sequences()} == {"random 1/1 budget=2000"})
    assert scrape()["psamp_config_last_reload_successful"] == [({}, 1)]
    for netdev in ("p4-eth0", "p6-veth1a", "eth0", "p4-cni0"):
        send(netdev, numbered(2))
    sampler.stop()
    assert [report[10] for report in collector.reports()] == [
        socket.if_nametoindex(netdev) for netdev in ("eth0", "eth0", "veth1a", "veth1a")]


def test_a_start_lists_from_the_cache_and_announces_interfaces_with_their_names(lab, api):
    make_pod(lab, "veth1", "10.244.0.2")
    api.put("a/one", "10.244.0.2")
    api.start()
    lab.psamp(*RUN, "-e", "file:out.ipfix").stop()
    assert api.requests[0]["resourceVersion"] == "0"
    assert [record.bytes(83) for record in ipfix.read_file("out.ipfix").options(82)] == [b"a/one"]


@pytest.mark.parametrize("odd, is_named", [
    ({"a": "x\0y", "\0": '\\u0000 }"{['}, True), ({"a": 10**40}, True), ({"a": "\ud800"}, False),
    ({"a": "x" * (17 << 20)}, False)], ids=["nul", "number", "surrogate", "huge"])
def test_an_odd_pod_does_not_affect_the_others(lab, api, odd, is_named):
    for number in range(1, 5):
        make_pod(lab, f"veth{number}", f"10.244.0.1{number}")
    api.put("a/odd", "10.244.0.11", annotations=odd)
    api.put("a/listed", "10.244.0.12")
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    wait_for(lambda: "watch" in api.requests[-1])
    api.put("a/odder", "10.244.0.13", annotations=odd)
    api.put("a/watched", "10.244.0.14")
    await_names(veth1="a/odd" if is_named else None, veth2="a/listed", veth3="a/odder" if is_named else None,
                veth4="a/watched")
    assert len(api.requests) == 2


def test_the_api_counts_as_found_again_before_any_event(lab, api):
    api.start()
    lab.psamp(*RUN, "-e", "127.0.0.1")
    api.refusals = [("watch", 500)] * 2
    wait_for(lambda: api.end_watches() or scrape()["psamp_kubernetes_up"] == [({}, 0)])
    wait_for(lambda: scrape()["psamp_kubernetes_up"] == [({}, 1)])


def test_reports_that_come_before_the_pods_name_are_printed_with_it(lab, api):
    make_pod(lab, "veth1", "10.244.0.2")
    api.put("a/old", "10.244.0.2")
    api.start()
    printer = lab.psamp("collect", "tcp://127.0.0.1")
    sampler = lab.psamp(*RUN, "-e", "tcp://127.0.0.1", "-e", "file:out.ipfix")
    pod = make_pod(lab, "veth2", "10.244.0.3")
    await_names(veth1="a/old", veth2=None)
    ping_node(pod, 3)
    wait_for(lambda: status()["collectors"][0]["delivered"] == 3)
    api.put("a/brief", "10.244.0.3")
    await_names(veth1="a/old", veth2="a/brief")
    api.delete("a/brief")
    await_names(veth1="a/old", veth2=None)
    sampler.stop()
    for text in (printer.stop().stdout, psamp("collect", "out.ipfix").stdout):
        assert text.count("veth2(a/brief) in") == 3
    assert "veth2(a/brief) in" in psamp("top", "-r", "out.ipfix", "--by", "interface").stdout


def test_status_needs_no_flags_in_the_pod_and_the_cleanup_removes_only_what_a_crash_left(wire, monkeypatch):
    monkeypatch.setenv("PSAMP_NAME", "kubernetes")
    monkeypatch.setenv("PSAMP_PIN_DIR", "/sys/fs/bpf/other")
    for end in ("stop", "kill"):
        sampler, cleanup = wire.psamp("run", "a0", "-e", "127.0.0.1"), wire.psamp("detach", "--when-stopped")
        cleanup.send_signal(signal.SIGTERM)
        assert status()["state"] == "running" and os.listdir("/sys/fs/bpf/other") == ["kubernetes"]
        getattr(sampler, end)()
        cleanup.wait()
        assert not os.path.exists("/sys/fs/bpf/other") and not on_link("a0")
    monkeypatch.setenv("PSAMP_NAME", "a.b")
    assert "PSAMP_NAME" in refusal("status", status=2)
