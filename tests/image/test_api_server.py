# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The manifests and --kubernetes against a real API server, on the lab's loopback. There is no kubelet."""
import json
import pathlib
import shutil

import pytest

from cluster import make_pod
from collectors import make_certificate
from lab import PLAIN_PSAMP, ROOT, mount, run, sequences, wait_for

pytestmark = pytest.mark.skipif(not (shutil.which("kube-apiserver") and shutil.which("etcd")),
                                reason="kube-apiserver and etcd are not on the PATH")


def kubectl(*arguments, **options):
    return run("kubectl", "--kubeconfig=/dev/null", "--cache-dir=cache", "--server=https://127.0.0.1:6443",
               "--certificate-authority=ca.pem", "--token=admin", *arguments, **options)


def start_api_server(lab):
    server = lab.start(
        "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379", "--bind-address=127.0.0.1",
        "--advertise-address=192.0.2.1", "--service-cluster-ip-range=10.96.0.0/24", "--tls-cert-file=api.pem",
        "--tls-private-key-file=api.key", "--token-auth-file=tokens", "--authorization-mode=RBAC",
        "--service-account-issuer=https://cluster.invalid", "--service-account-key-file=api.pem",
        "--service-account-signing-key-file=api.key")
    wait_for(lambda: kubectl("get", "--raw=/readyz", status=None).stdout == "ok", "the API server")
    return server


def add_pod(name, address, node="node-1"):
    kubectl("run", name, "--image=none", "--overrides", json.dumps({"spec": {"nodeName": node}}))
    kubectl("patch", "pod", name, "--subresource=status", "--patch", json.dumps(
        {"status": {"phase": "Running", "podIP": address, "podIPs": [{"ip": address}]}}))


def await_names(**expected):
    wait_for(lambda: {found["interface"]: found["pod"] for found in sequences()} == expected, f"the names {expected}")


def test_the_manifests_are_admitted_and_their_account_names_pods(lab, monkeypatch):
    lab.mount_bpffs()
    make_certificate("api")
    pathlib.Path("tokens").write_text("admin,admin,0,system:masters\n")
    lab.start("etcd", "--data-dir=etcd")
    server = start_api_server(lab)
    assert not kubectl("apply", "-k", ROOT / "deploy/kubernetes").stderr

    # What the DaemonSet's controller would ask for has to pass Pod Security.
    template = json.loads(kubectl("-n", "psamp", "get", "daemonset/psamp", "-o", "json").stdout)["spec"]["template"]
    kubectl("-n", "psamp", "create", "-f", "-",
            input=json.dumps({**template, "apiVersion": "v1", "kind": "Pod", "metadata": {"name": "psamp"}}))

    mount("tmpfs", "/var/run", "tmpfs")
    account = pathlib.Path("/var/run/secrets/kubernetes.io/serviceaccount")
    account.mkdir(parents=True)
    shutil.copy("ca.pem", account / "ca.crt")
    (account / "token").write_text(kubectl("-n", "psamp", "create", "token", "psamp").stdout)
    for name, value in (("KUBERNETES_SERVICE_HOST", "127.0.0.1"), ("KUBERNETES_SERVICE_PORT", "6443"),
                        ("NODE_NAME", "node-1")):
        monkeypatch.setenv(name, value)

    kubectl("create", "serviceaccount", "default")
    for number in range(25):  # more than a page
        add_pod(f"filler-{number}", f"10.244.9.{number + 1}")
    add_pod("web", "10.244.0.2")
    add_pod("elsewhere", "10.244.0.3", node="node-2")
    make_pod(lab, "veth1", "10.244.0.2")
    make_pod(lab, "veth2", "10.244.0.3")
    lab.psamp("run", "veth*", "-d", "in", "--kubernetes", "-e", "127.0.0.1", binary=PLAIN_PSAMP)
    await_names(veth1="default/web", veth2=None)
    add_pod("watched", "10.244.0.3")
    await_names(veth1="default/web", veth2="default/watched")

    server.kill()
    start_api_server(lab)
    make_pod(lab, "veth3", "10.244.0.4")
    add_pod("later", "10.244.0.4")
    await_names(veth1="default/web", veth2="default/watched", veth3="default/later")
