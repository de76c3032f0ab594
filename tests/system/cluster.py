# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A mock of the Kubernetes API server, and a node whose pods are network namespaces."""
import contextlib
import http.server
import json
import os
import pathlib
import ssl
import threading
import urllib.parse

from collectors import make_certificate
from lab import ip, run, veth


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def reply(self, status, body):
        data = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", len(data))
        self.end_headers()
        self.wfile.write(data)

    def do_GET(self):
        api, url = self.server.api, urllib.parse.urlparse(self.path)
        query = dict(urllib.parse.parse_qsl(url.query))
        api.requests.append(query)
        api.answering.wait()
        resource = url.path.removeprefix("/api/v1/")
        if self.headers["Authorization"] != f"Bearer {api.token}" and not self.connection.getpeercert():
            self.reply(401, {"kind": "Status", "code": 401})
        elif resource not in api.objects or query.get("fieldSelector") != api.selector:
            self.reply(404, {})
        elif api.refusals and api.refusals[0][0] in query:
            self.reply(api.refusals.pop(0)[1], {"kind": "Status"})
        elif "watch" in query:
            with contextlib.suppress(OSError):
                self.watch(api, resource, int(query["resourceVersion"]))
        else:
            start, items = int(query.get("continue", "0/+").split("/")[0]), list(api.objects[resource].values())
            end = start + (api.page or len(items))
            self.reply(200, {"kind": "List", "items": items[start:end], "metadata": {
                "resourceVersion": str(len(api.events)), "continue": f"{end}/+=" if end < len(items) else ""}})

    def watch(self, api, resource, version):
        self.send_response(200)
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        generation = api.generation
        with api.changed:
            while api.generation == generation:
                code = api.watch_error or 410 * (version < api.oldest)
                gone = [{"type": "ERROR", "object": {"kind": "Status", "code": code}}] * bool(code)
                data = b"".join(json.dumps(event).encode() + b"\n" for event in gone or api.events[version:]
                                if event.get("resource", resource) == resource)
                # An event may be cut anywhere.
                for part in filter(None, (data[:25], data[25:])):
                    self.wfile.write(b"%x\r\n%s\r\n" % (len(part), part))
                if gone:
                    break
                version = len(api.events)
                api.changed.wait()
        self.wfile.write(b"0\r\n\r\n")


class Api:
    """Listens on this namespace's loopback. `credentials` is a pod's service account."""

    def __init__(self, credentials):
        self.credentials, self.events, self.requests, self.refusals = pathlib.Path(credentials), [], [], []
        self.objects = {"pods": {}, "services": {}, "nodes": {}}
        self.pods, self.selector = self.objects["pods"], "spec.nodeName=node-1"
        self.page = None  # The server's cache ignores a limit. A server without one answers in pages.
        self.generation = self.oldest = self.watch_error = 0
        self.changed, self.answering = threading.Condition(), threading.Event()
        self.answering.set()
        make_certificate("api")
        self.credentials.mkdir(parents=True)
        (self.credentials / "ca.crt").write_text(pathlib.Path("ca.pem").read_text())
        self.rotate("first")
        self.environment = {"KUBERNETES_SERVICE_HOST": "127.0.0.1", "KUBERNETES_SERVICE_PORT": "6443"}

    def rotate(self, token):
        (self.credentials / "token").write_text(token + "\n")
        self.token = token

    def start(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain("api.pem", "api.key")
        context.load_verify_locations("ca.pem")
        context.verify_mode = ssl.CERT_OPTIONAL
        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 6443), Handler)
        self.server.socket = context.wrap_socket(self.server.socket, server_side=True)
        self.server.api, self.server.handle_error = self, lambda *_: None
        threading.Thread(target=self.server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def end_watches(self):
        with self.changed:
            self.generation += 1
            self.changed.notify_all()

    def emit(self, kind, item, resource="pods"):
        with self.changed:
            item = {**item, "metadata": {**item["metadata"], "resourceVersion": str(len(self.events) + 1)}}
            self.events.append({"type": kind, "object": item, "resource": resource})
            self.changed.notify_all()
        return item

    def put_other(self, resource, name, **members):
        metadata = dict(zip(("name", "namespace"), name.split("/")[::-1]))
        self.objects[resource][name] = self.emit("ADDED", {"metadata": metadata, **members}, resource)

    def put(self, name, *addresses, phase="Running", host_network=False, status={}, **metadata):
        namespace, short = name.split("/")
        self.pods[name] = self.emit("MODIFIED" if name in self.pods else "ADDED", {
            "metadata": {"namespace": namespace, "name": short, "uid": f"uid-{name}",
                         "creationTimestamp": "2026-01-01T00:00:00Z", **metadata},
            "spec": {"nodeName": "node-1", "hostNetwork": host_network},
            "status": {"phase": phase, "podIPs": [{"ip": address} for address in addresses], **status}})

    def delete(self, name):
        self.emit("DELETED", self.pods.pop(name))

    def expire(self, change):
        """Makes a change that no watch is told of."""
        with self.changed:
            self.generation += 1
            change()
            self.oldest = len(self.events)


def make_pod(lab, netdev, address):
    """Makes a pod as a CNI plugin would: a veth joins `netdev` here to eth0, with the address, in a new namespace."""
    pod = lab.host()
    veth(netdev, "eth0", pod)
    pod.address("eth0", address)
    if ":" not in address:
        ip(f"address add 10.244.0.1/32 dev {netdev}", f"route replace {address} dev {netdev}")
        pod.ip("route add 10.244.0.1 dev eth0")
    return pod


def ping_node(pod, count=1):
    with pod:
        run("ping", "-q", "-i", "0.002", "-c", count, "10.244.0.1")


def write_config_map(directory, text):
    """As the kubelet does: a new directory, and then a swap of the link ..data."""
    directory = pathlib.Path(directory)
    version = directory / f"..{len(list(directory.glob('..*')))}"
    version.mkdir(parents=True)
    (version / "psamp.yaml").write_text(text)
    os.symlink(version.name, directory / "..new")
    os.rename(directory / "..new", directory / "..data")
    if not (directory / "psamp.yaml").exists():
        os.symlink("..data/psamp.yaml", directory / "psamp.yaml")
