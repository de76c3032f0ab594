# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A Kubernetes cluster. Its control plane runs in the lab's network namespace, and its one node is a guest."""
import hashlib
import json
import os
import pathlib
import shutil
import socket
import tarfile
import time

from collectors import make_certificate
from lab import BUILD, ip, run

HERE, NODE = "192.0.2.1", "192.0.2.2"
PATIENCE = 400  # The node's CPU is emulated.


def eventually(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(1)
    return value


def write_image(name, root, command):
    """Writes the files under `root` as an image that the node imports."""
    with tarfile.open("layer.tar", "w") as layer:
        layer.add(root, ".")
    digest = hashlib.sha256(pathlib.Path("layer.tar").read_bytes()).hexdigest()
    pathlib.Path("config.json").write_text(json.dumps({
        "os": "linux", "architecture": "amd64", "config": {"Env": ["PATH=/usr/bin"], **command},
        "rootfs": {"type": "layers", "diff_ids": [f"sha256:{digest}"]}}))
    pathlib.Path("manifest.json").write_text(json.dumps([
        {"Config": "config.json", "Layers": ["layer.tar"], "RepoTags": [name]}]))
    run("tar", "-cf", f"share/{root}.tar", "manifest.json", "config.json", "layer.tar")


def write_images():
    shutil.copy(BUILD / "image/psamp-amd64.tar", "share")
    os.makedirs("busybox/usr/bin")
    shutil.copy("/bin/busybox", "busybox/usr/bin")
    for program in ("sh", "sleep", "ping", "nc"):
        os.symlink("busybox", f"busybox/usr/bin/{program}")
    write_image("localhost/busybox:1", "busybox", {"Cmd": ["sleep", "9999"]})
    # The first release's image is the present one with that release's binary.
    os.mkdir("first")
    with tarfile.open("share/psamp-amd64.tar") as image:
        for layer in json.load(image.extractfile("manifest.json"))[0]["Layers"]:
            tarfile.open(fileobj=image.extractfile(layer)).extractall("first")
    shutil.copy(BUILD / "releases/00b3394/build/psamp", "first/usr/bin")
    write_image("docker.io/library/psamp:0.1.0", "first", {"Entrypoint": ["/usr/bin/psamp"]})


def write_credentials():
    make_certificate("api", names=f"IP:{HERE},IP:10.96.0.1")
    shutil.copy("ca.pem", "share")
    pathlib.Path("tokens").write_text("secret,admin,1,system:masters\n")
    pathlib.Path("share/kubeconfig").write_text(json.dumps({
        "kind": "Config", "apiVersion": "v1", "current-context": "lab",
        "clusters": [{"name": "lab", "cluster": {"server": f"https://{HERE}:6443", "certificate-authority": "ca.pem"}}],
        "users": [{"name": "admin", "user": {"token": "secret"}}],
        "contexts": [{"name": "lab", "context": {"cluster": "lab", "user": "admin"}}]}))
    pathlib.Path("admission").write_text(json.dumps({
        "kind": "AdmissionConfiguration", "apiVersion": "apiserver.config.k8s.io/v1", "plugins": [{
            "name": "PodSecurity", "configuration": {
                "kind": "PodSecurityConfiguration", "apiVersion": "pod-security.admission.config.k8s.io/v1",
                "defaults": dict.fromkeys(("enforce", "warn"), "baseline")}}]}))


class Cluster:
    def __init__(self, lab, kernel):
        self.lab, self.kernel = lab, kernel
        os.mkdir("share")
        write_images()
        write_credentials()
        ip("tuntap add tap0 mode tap", f"address add {HERE}/24 dev tap0", "link set tap0 up",
           f"route add 10.244.0.0/24 via {NODE}")
        self._boot_node()
        lab.start("etcd", "--heartbeat-interval=500", "--election-timeout=5000")
        self.start_api_server()
        common = ("--kubeconfig=share/kubeconfig", "--leader-elect=false", "--secure-port=0")
        lab.start("kube-scheduler", *common)
        lab.start("kube-controller-manager", *common, "--root-ca-file=ca.pem", "--flex-volume-plugin-dir=flex",
                  "--service-account-private-key-file=api.key", "--node-monitor-grace-period=10m")
        eventually(lambda: " Ready" in self.kubectl("get", "nodes", status=None), "the node")

    def _boot_node(self):
        [image] = (BUILD / "node/root/boot").glob(f"vmlinuz-{self.kernel}.*")
        self.lab.start(
            "qemu-system-x86_64", "-accel", os.environ.get("VM_ACCEL", "tcg"), "-smp", 2, "-m", 3072, "-nodefaults",
            "-display", "none", "-serial", "file:console", "-device", "virtio-rng-pci",
            "-netdev", "tap,id=uplink,ifname=tap0,script=no,downscript=no", "-device",
            "virtio-net-pci,netdev=uplink,romfile=",
            "-drive", f"file={BUILD}/node/disk,format=raw,if=virtio,snapshot=on",
            "-virtfs", "local,path=share,mount_tag=cluster,security_model=none,readonly=on",
            "-kernel", image, "-initrd", str(image).replace("vmlinuz", "initrd.img"),
            "-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off norandmaps net.ifnames=0")

    def start_api_server(self):
        self.api_server = self.lab.start(
            "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379", f"--advertise-address={HERE}",
            "--service-cluster-ip-range=10.96.0.0/24", "--allow-privileged", "--authorization-mode=RBAC",
            "--tls-cert-file=api.pem", "--tls-private-key-file=api.key", "--token-auth-file=tokens",
            "--service-account-issuer=https://lab.invalid", "--service-account-key-file=api.pem",
            "--service-account-signing-key-file=api.key", "--admission-control-config-file=admission",
            "--kubelet-preferred-address-types=InternalIP", "--feature-gates=SizeBasedListCostEstimate=false")
        eventually(lambda: self.kubectl("get", "--raw=/readyz", status=None) == "ok", "the API server")

    def kubectl(self, *arguments, **options):
        return run("kubectl", *arguments, **options).stdout

    def on_node(self, script):
        with socket.create_connection((NODE, 2323), PATIENCE) as shell:
            shell.sendall(script.encode() + b"\nexit\n")
            return shell.makefile().read()

    def apply(self, kind, name, spec, **metadata):
        self.kubectl("apply", "-f", "-", input=json.dumps({
            "apiVersion": "v1", "kind": kind, "metadata": {"name": name, **metadata}, "spec": spec}))

    def add_pod(self, name, script="sleep 9999", **metadata):
        self.apply("Pod", name, {"restartPolicy": "Never", "terminationGracePeriodSeconds": 1, "containers": [
            {"name": "main", "image": "localhost/busybox:1", "command": ["sh", "-c", script]}]}, **metadata)

    def pods(self, namespace, *selector):
        return json.loads(self.kubectl("-n", namespace, "get", "pods", "-o", "json", *selector))["items"]

    def await_pod(self, name, phase="Running"):
        return eventually(lambda: [pod["status"]["podIP"] for pod in self.pods("default")
                                   if pod["metadata"]["name"] == name and pod["status"]["phase"] == phase], name)[0]
