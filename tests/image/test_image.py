# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The image under podman, as the DaemonSet describes it. scripts/try-image builds it and runs this."""
import os
import re
import signal

import yaml

from cluster import Api, make_pod, ping_node, write_config_map
from collectors import is_listening
from hooks import on_link
from lab import BUILD, PLAIN_PSAMP, ip, run, wait_for
from scraping import fetch

PODMAN = ("podman", "--runtime", "runc", "--cgroup-manager", "cgroupfs", "--events-backend", "none")
FIELDS = {"spec.nodeName": "node-1", "status.hostIP": "127.0.0.1"}
OBJECTS = {item["kind"]: item for item in yaml.safe_load_all((BUILD / "image/manifests.yaml").read_text())}
SPEC = OBJECTS["DaemonSet"]["spec"]["template"]["spec"]
[CONTAINER] = SPEC["containers"]


def podman_run(api):
    """The "host" whose network it gets is the lab's namespace."""
    security = CONTAINER["securityContext"]
    assert SPEC["hostNetwork"] and not security["privileged"] and not security["allowPrivilegeEscalation"]
    seccomp = {"Unconfined": ["--security-opt=seccomp=unconfined"], "RuntimeDefault": []}
    environment = {
        **api.environment,
        **{item["name"]: FIELDS[item["valueFrom"]["fieldRef"]["fieldPath"]]
           for item in CONTAINER["env"]}}
    sources = {volume["name"]: volume["hostPath"]["path"] if "hostPath" in volume else os.path.abspath(volume["name"])
               for volume in SPEC["volumes"]}
    return [
        *PODMAN, "run", "--rm", "--replace", "--name", "psamp", "--network", "host", "--user",
        security["runAsUser"], "--ulimit", "nofile=1024:1024", "--ulimit", "nproc=1024:1024", "--security-opt",
        "no-new-privileges", f"--read-only={security['readOnlyRootFilesystem']}".lower(), "--read-only-tmpfs=false",
        *seccomp[security["seccompProfile"]["type"]],
        *(f"--cap-drop={name}" for name in security["capabilities"]["drop"]),
        *(f"--cap-add={name}" for name in security["capabilities"]["add"]), *(f"--env={name}={value}"
                                                                              for name, value in environment.items()),
        *(f"--volume={sources[mount['name']]}:{mount['mountPath']}:{'ro' if mount.get('readOnly') else 'rw'}"
          for mount in CONTAINER["volumeMounts"]),
        f"--volume={api.credentials}:/var/run/secrets/kubernetes.io/serviceaccount:ro", "localhost/psamp",
        *(re.sub(r"\$\((\w+)\)", lambda found: environment[found[1]], word) for word in CONTAINER["args"])]


def test_a_node(lab, tmp_path):
    def configure(stage):
        write_config_map(
            "configuration", OBJECTS["ConfigMap"]["data"]["psamp.yaml"].replace("random 1/1000", stage).replace(
                "udp://collector.example:4739", "[tcp://127.0.0.1, udp://127.0.0.1:2055]"))

    def await_pod(name, pod):
        wait_for(lambda: f'peer_pod="{name}"' in fetch("/metrics")[1])
        before = printer.stdout.count(f"({name}) in")
        ping_node(pod, 10)
        wait_for(lambda: printer.stdout.count(f"({name}) in") >= before + 10)
        assert printer.stdout.count(f"({name}) in") == before + 10

    lab.mount_bpffs()
    for name in ("secrets", "flows"):
        os.mkdir(name)
    api = Api(tmp_path / "account")
    configure("match proto=icmp")
    printer = lab.psamp("collect", "tcp://127.0.0.1", binary=PLAIN_PSAMP)
    nfcapd = lab.start("nfcapd", "-b", "127.0.0.1", "-p", 2055, "-w", "flows")
    wait_for(lambda: is_listening(2055))

    # The API is down, then slow, and then forgets what a watch needs.
    container = lab.start(*podman_run(api)).await_message("ready").await_message("sampling goes on")
    assert [fetch(CONTAINER[probe]["httpGet"]["path"])[0]
            for probe in ("livenessProbe", "readinessProbe")] == [200, 503]
    web = make_pod(lab, "veth1", "10.244.0.2")
    api.put("shop/web", "10.244.0.2")
    api.answering.clear()
    api.start()
    wait_for(lambda: api.requests and fetch("/readyz")[0] == 200)
    ping_node(web, 10)
    wait_for(lambda: printer.stdout.count("veth1 in") == 10)
    api.answering.set()
    await_pod("shop/web", web)
    ip("link del veth1")
    cart = make_pod(lab, "cali1", "10.244.0.2")
    api.expire(lambda: (api.delete("shop/web"), api.put("shop/cart", "10.244.0.2")))
    await_pod("shop/cart", cart)

    configure("match icmp=8")
    container.await_message("reloaded")
    await_pod("shop/cart", cart)
    assert "shop/cart" in run(*PODMAN, "exec", "psamp", "psamp", "status", "--pin-dir", "/run/bpf/psamp", "--name",
                              "kubernetes").stdout

    run(*PODMAN, "kill", "psamp")
    container.wait(None)
    container = lab.start(*podman_run(api)).await_message("ready")
    await_pod("shop/cart", cart)
    assert on_link("cali1") == ["psamp_tc"]

    ping_node(cart, 10)
    container.stop(signal.SIGTERM)
    assert not on_link("cali1") and not os.path.exists("/sys/fs/bpf/psamp")
    assert len(printer.stop().stdout.splitlines()) == 60
    nfcapd.stop()
    assert run("nfdump", "-R", "flows", "-q", "-N", "-A", "srcip", "-o",
               "fmt:%sa %pkt").stdout.split() == ["10.244.0.2", "60"]
