# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""psamp under a real kubelet. The tests of one kernel share a cluster, and run in this order."""
import contextlib
import json
import pathlib
import re
import shutil
import time

import ipfix
from lab import PLAIN_PSAMP, ROOT, run
from real_cluster import HERE, NODE, eventually
from scraping import fetch

SAMPLER = ("-l", "app.kubernetes.io/name=psamp")
GATEWAY = "10.244.0.1"


def metric(name):
    with contextlib.suppress(OSError):
        return [float(value) for value in re.findall(rf"^psamp_{name}\b.* (\S+)$", fetch("/metrics", NODE)[1], re.M)]


def in_pod(cluster, workload, *command):
    return cluster.kubectl("-n", "psamp", "exec", workload, "--", "psamp", *command, status=None)


def status(cluster):
    return json.loads(eventually(lambda: in_pod(cluster, "daemonset/psamp", "status", "--json"), "psamp status"))


def await_sampler(cluster, image):
    eventually(lambda: [pod for pod in cluster.pods("psamp", *SAMPLER) if pod["spec"]["containers"][0]["image"] == image
                        and any(found["type"] == "Ready" and found["status"] == "True"
                                for found in pod["status"].get("conditions", []))], image)


def log(cluster):
    return cluster.kubectl("-n", "psamp", "logs", "daemonset/psamp")


def configure(folder, select):
    path = pathlib.Path(folder, "psamp.yaml")
    path.write_text(re.sub("select: .*", f"select: {select}", path.read_text()).replace("collector.example", HERE))
    return run("kubectl", "apply", "-k", folder)


def reconfigure(cluster, select):
    """An annotation makes the kubelet update the pod's files at once."""
    configure("manifests", select)
    cluster.kubectl("-n", "psamp", "annotate", "--overwrite", "pods", *SAMPLER, f"changed={time.time()}")


def ping(cluster, pod, count):
    cluster.kubectl("exec", pod, "--", "ping", "-q", "-i", "0.05", "-c", count, GATEWAY)


def sequence_of(cluster, pod):
    return eventually(lambda: [found for found in status(cluster)["sequences"] if found["pod"] == pod], pod)[0]


def crash(cluster):
    """Kills the sampler. With a bad configuration, it cannot start again."""
    assert cluster.on_node("kill -9 $(pgrep -f '^/usr/bin/psamp run') && ls /sys/fs/bpf/psamp") == "kubernetes\n"


def assert_node_is_clean(cluster):
    eventually(lambda: not cluster.pods("psamp", *SAMPLER), "the pod to go")
    assert "psamp" not in cluster.on_node(
        "ls /sys/fs/bpf; for name in $(ls /sys/class/net); do tc filter show dev $name ingress; done")


def test_the_manifests_upgrade_the_first_release(cluster):
    cluster.collector = ipfix.Collector(HERE, 4739)
    run("sh", "-c", f"git -C {ROOT} archive 00b3394:deploy/kubernetes --prefix=earlier/ | tar -x")
    configure("earlier", "random 1/1000")
    await_sampler(cluster, "psamp:0.1.0")
    shutil.copytree(ROOT / "deploy/kubernetes", "manifests")
    assert not configure("manifests", "match icmp=8").stderr
    await_sampler(cluster, "psamp:0.2.0")
    assert status(cluster)["state"] == "running" and "warning" not in log(cluster)
    assert "Seccomp:\t2" in cluster.on_node("cat /proc/$(pgrep -f '^/usr/bin/psamp run')/status")


def test_pods_are_named_and_counted_beside_an_odd_one(cluster):
    cluster.add_pod("odd", annotations={"note": "a\0b"})
    cluster.add_pod("plain")
    cluster.add_pod("shaped", annotations={"kubernetes.io/egress-bandwidth": "10M"})
    for name in ("odd", "plain", "shaped"):
        sequence_of(cluster, f"default/{name}")
        cluster.await_pod(name)
        ping(cluster, name, 33)
    assert [sequence_of(cluster, f"default/{name}")["selected"] for name in ("odd", "plain", "shaped")] == [
        [33], [33], [0 if cluster.kernel == "6.1" else 33]]
    hidden = [hook["interface"] for hook in status(cluster)["hooks"] if hook["hidden"]]
    assert hidden == [sequence_of(cluster, "default/shaped")["interface"]] * (cluster.kernel == "6.1")
    assert metric("hidden_hooks") == [len(hidden)]


def etcd_reads(cluster):
    text = cluster.kubectl("get", "--raw=/metrics")
    return re.findall(r'^apiserver_storage_list_fetched_objects_total\{.*resource="pods".*', text, re.M)


def test_a_restart_reads_no_pods_from_etcd_and_announces_them_by_name(cluster):
    interface, before = sequence_of(cluster, "default/plain")["interface"].encode(), etcd_reads(cluster)
    cluster.collector.socket.close()
    crash(cluster)
    cluster.collector = ipfix.Collector(HERE, 4739)
    [first,
     *_] = eventually(lambda: [record for record in cluster.collector.options(82) if record.bytes(82) == interface])
    assert 83 in first and first.bytes(83) == b"default/plain" and etcd_reads(cluster) == before


def test_a_kubeconfig_names_a_short_lived_pod_and_a_service(cluster):
    cluster.collector.socket.close()
    printer = cluster.lab.psamp("collect", f"udp://{HERE}:4739", "--kubernetes", binary=PLAIN_PSAMP)
    cluster.apply("Service", "web", {"clusterIP": "10.96.0.80", "ports": [{"port": 80}]})
    reconfigure(cluster, "match icmp=8 or proto=tcp dport=80")
    eventually(lambda: "dport=80" in status(cluster)["sequences"][0]["select"])
    # Without tcx, psamp gives the CNI five seconds before it attaches.
    cluster.add_pod("brief",
                    f"sleep {7 * (cluster.kernel == '6.1')}; ping -c 3 -i 0.1 {NODE}; nc -w 1 10.96.0.80 80; true")
    eventually(lambda: re.search(r"default/brief:\d+ > service/default/web:80", printer.stdout), "the brief pod")
    assert len(re.findall("node/node-1.* icmp default/brief > node/node-1", printer.stop().stdout)) == 3, printer.stdout


def test_the_api_server_is_found_again_in_time(cluster):
    cluster.api_server.kill()
    eventually(lambda: metric("kubernetes_up") == [0])
    cluster.start_api_server()
    back = time.monotonic()
    eventually(lambda: metric("kubernetes_up") == [1])
    print(f"psamp found the API server again after {time.monotonic() - back:.0f} s")


def test_a_bad_config_map_shows_and_deleting_after_a_crash_leaves_the_node_clean(cluster):
    assert metric("config_last_reload_successful") == [1]
    reconfigure(cluster, "nonsense")
    eventually(lambda: metric("config_last_reload_successful") == [0])
    crash(cluster)
    cluster.kubectl("delete", "-k", "manifests")
    assert_node_is_clean(cluster)


def test_the_chart_shows_who_is_talking_and_uninstalls_cleanly(cluster):
    assert not run("helm", "install", "psamp", ROOT / "deploy/helm/psamp", "--set", "collector.enabled=true").stderr
    eventually(lambda: metric("collector_up") == [1], "the collector")
    ping(cluster, "plain", 40)
    eventually(lambda: re.search(r"^default/plain .* 40 +exact", in_pod(
        cluster, "deployment/psamp-collector", "top", "--by", "workload"), re.M), "top to show the pod")
    assert eventually(lambda: sum(metric("lost_own_traffic_total")), "the collector's replies to be recognised")
    run("helm", "upgrade", "psamp", ROOT / "deploy/helm/psamp", "--reuse-values", "--set", "select=nonsense")
    cluster.kubectl("-n", "psamp", "annotate", "pods", *SAMPLER, "changed=1")
    eventually(lambda: metric("config_last_reload_successful") == [0])
    crash(cluster)
    run("helm", "uninstall", "psamp")
    assert_node_is_clean(cluster)
