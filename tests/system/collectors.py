# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Collectors for the transports with a connection, and the certificates that TLS needs."""
import contextlib
import pathlib
import re
import select
import socket
import threading

import ipfix
from lab import run, status, wait_for

LOSSES = ["lost_ring_full", "lost_own_traffic", "lost_rate_limit", "lost_queue_full", "lost_too_late",
          "lost_send_failed"]


class Listener:
    """Reads TCP or SCTP while `reading` is set. Each connection is a Stream of its own."""

    def __init__(self, scheme="tcp", address="127.0.0.1", port=0, reading=True):
        self.socket = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                    socket.SOCK_STREAM, 132 * (scheme == "sctp"))
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32768)
        self.socket.bind((address, port))
        self.socket.listen()
        self.port = self.socket.getsockname()[1]
        self.url = f"{scheme}://{f'[{address}]' if ':' in address else address}:{self.port}"
        self.received, self.ended, self.connection, self.reading = [], 0, None, threading.Event()
        if reading:
            self.reading.set()
        # On Linux 6.1, shutdown() does not end the accept() of an SCTP socket.
        self.closing, self.closer = socket.socketpair()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with contextlib.suppress(OSError), self.socket, self.closing:
            while self.closing not in select.select([self.socket, self.closing], [], [])[0]:
                self.connection = self.socket.accept()[0]
                self.received.append(bytearray())
                with self.connection, contextlib.suppress(ConnectionError):
                    while self.reading.wait() and (data := self.connection.recv(1 << 16)):
                        self.received[-1] += data
                self.ended += 1

    def stream(self, index=-1):
        stream = ipfix.Stream()
        stream.add_bytes(bytes(self.received[index]) if self.received else b"")
        return stream

    def final_stream(self, connections=1):
        wait_for(lambda: self.ended == connections, "the exporter to hang up")
        return self.stream()

    def close(self):
        self.closer.close()
        self.reading.set()
        with contextlib.suppress(OSError, AttributeError):
            self.connection.shutdown(socket.SHUT_RDWR)
        wait_for(lambda: self.socket.fileno() < 0, "the listener to end")


def make_certificate(name, authority="ca", names="IP:127.0.0.1", days=2):
    """NAME.pem and NAME.key. An authority that is not there yet is made too."""
    def request(subject, *options):
        run("openssl", "req", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
            "-subj", f"/CN={subject}", "-keyout", f"{subject}.key", *options)

    if not pathlib.Path(f"{authority}.pem").exists():
        request(authority, "-x509", "-out", f"{authority}.pem")
    request(name, "-addext", f"subjectAltName={names}", "-out", "request.pem")
    run("openssl", "x509", "-req", "-in", "request.pem", "-copy_extensions", "copy", "-days", days,
        "-CA", f"{authority}.pem", "-CAkey", f"{authority}.key", "-out", f"{name}.pem")
    return ["--tls-ca", "ca.pem", "--tls-cert", f"{name}.pem", "--tls-key", f"{name}.key"]


def is_listening(port):
    return f":{port} " in run("ss", "-Hlntu").stdout


class OpenSSL:
    """`openssl s_server`, which demands a certificate and writes what it gets to stdout."""

    def __init__(self, lab, scheme, *options, name="collector", address="127.0.0.1"):
        self.url = f"{scheme}://{address}"
        self.process = lab.start(
            "openssl", "s_server", "-quiet", "-accept", f"{address}:4740", "-cert", f"{name}.pem", "-key",
            f"{name}.key", "-CAfile", "ca.pem", "-Verify", 1, "-verify_return_error", *options,
            *["-dtls1_2"] * (scheme == "dtls"), stdin=-1)
        wait_for(lambda: is_listening(4740), "openssl to listen")

    def stream(self):
        stream = ipfix.Stream()
        stream.add_bytes(self.process.raw_stdout())
        return stream


def export_stats_in_status(url):
    found = next(entry for entry in status()["collectors"] if entry["url"] == url)
    return {key: found[key] for key in ["selected", "delivered", *LOSSES] if found[key]}


def export_stats_at_exit(stderr, url):
    line = re.search(re.escape(url) + r": (\d+) selected, (\d+) delivered, (\d+) lost(.*)", stderr)
    losses = {"lost_" + name.replace(" ", "_"): int(count)
              for name, count in re.findall(r"([a-z][a-z ]+) (\d+)", line[4])}
    assert sum(losses.values()) == int(line[3])
    return {key: count for key, count in
            {"selected": int(line[1]), "delivered": int(line[2]), **losses}.items() if count}


def export_stats_in_band(stream):
    losses = {record.bytes(340).decode(): record[166] for record in stream.options(340)}
    metering, exporting = stream.options(164)[-1], stream.options(167)[-1]
    assert metering[164] == losses.get("lost_ring_full", 0)
    assert exporting[166] == exporting[167] == sum(losses.get(name, 0) for name in LOSSES[2:])
    for record, count in ((metering, metering[164]), (exporting, exporting[166])):
        assert record.all(323) == sorted(record.all(323)) and all(record.all(323)) == bool(count)
    return {"selected": sum(counts[-1] for counts in stream.statistics().values()),
            "delivered": stream.options(42)[-1][42], **losses}
