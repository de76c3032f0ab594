# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Each libFuzzer target, briefly and seeded. With PSAMP_FUZZ_SECONDS, for so long."""
import gzip
import json
import os
import pathlib
import random
import struct
import subprocess

import pytest

from lab import BUILD, ROOT, run
from links import LINK_FRAMES
from messages import VARIABLE, a_set, message, template
from packets import TCP, ether, ipv4, mixture, pcap, tcp, udp, write_pcap
from replaying import replay
from tunnels import tunnelled


def decoder_seeds():
    exports = [b"".join(replay(mixture(6), *options).messages) for options in (
        ("-s", "match proto=tcp | hash bob 0.9 digest", "--snaplen", 60),
        ("-s", "nofn 1/2", "--common", "protocolIdentifier,selectionSequenceId", "--section", "ip"),
        ("-s", "digest crc", "--profile", "strict"))]
    small = message(template(256, (137, 1), (82, VARIABLE), (137, 1), scopes=1), a_set(256, b"\1\1a\2"),
                    template(257, (137, 1), (311, 4), (1, 2, 9)), a_set(257, bytes([1] * 7)), template(2))
    frames = [ether(ipv4(udp(small))), ether(ipv4(tcp(small), TCP)), ether(ipv4(udp(small)[:48], fragment=0x2000)),
              ether(ipv4(udp(small)[48:], fragment=6))]
    return [*exports, small, b"".join(struct.pack("!H", len(frame)) + frame for frame in frames)]


def packet_seeds():
    return [bytes([number * 4 % 256]) + frame[:200] for number, frame in enumerate(
        mixture(60) + [frame for *_, frame in tunnelled(mixture(120), random.Random(1))])]


def stages_seeds():
    return ['filter "tcp[13] & (2|1) != 0 or vlan and net 10.0.0.0/8" | all',
            "match proto=tcp dport!=443,1-9 flags=syn/syn+ack or src=10.0.0.0/8 host=::1-::9 | count 1/100",
            "match smac=02:00:00:00:00:01 icmp=3/1 iif=eth0:2,1 route=none srcas=as5 drop=acl | nofn 2/9",
            "hash bob range=1-5,9 offset=4 size=16 init=0x12 digest export-init | random 0.1%",
            "digest crc ipv4=ff_00 payload=ffff outmask=f0 | time interval=1ms space=9ms | size threshold=9K",
            "mask ipv6=0000ffff0000000000ff:1-5,20 payload=ff:3 | hold 1/3 flows=8 timeout=1s"]


def config_seeds():
    return [(ROOT / "deploy/kubernetes/psamp.yaml").read_text(),
            "export: [tcp://a:1, 'file:x', '[::1]']\nfields: ipTTL,vlanId\ncommon: [ipTTL]\nmetrics: ':9'\n"
            "ring-size: 1M\nmax_delay: 1s\nordered: yes\nobserve:\n- {interfaces: &a [x], hook: drop}\n"
            "- interfaces: *a\n  select: [count 1/2]\n"]


def as_table_seeds():
    return ["prefix,as\n10.0.0.0/8,AS1.2\n10.1.0.0\t16\t5_6\n# note\n::/0 7\r\n2001:db8::/32 8\n0.0.0.0/0 9\n"]


def capture_seeds():
    files = [write_pcap(f"{number}.pcap", [frame] * 2, link=link) for number, (link, frame) in enumerate(LINK_FRAMES)]
    run("mergecap", "-w", "all.pcapng", *files)
    run("zstd", "-q", "all.pcapng")
    return [*(pathlib.Path(name).read_bytes() for name in [*files, "all.pcapng", "all.pcapng.zst"]),
            gzip.compress(pcap(mixture(3), order=">", nanoseconds=True), mtime=0)]


def kubeconfig_seeds():
    start = "current-context: a\ncontexts: [{name: a, context: {cluster: b, user: c}}]\nclusters:\n- name: b\n"
    return [start + "  cluster: {server: 'https://b/', certificate-authority-data: YWJj}\n"
            "users: [{name: c, user: {client-certificate-data: YQ==, client-key: key.pem}}]\n",
            start + "  cluster: &b {server: b, insecure-skip-tls-verify: true}\n"
            "users: [{name: c, user: {exec: *b, token: d, tokenFile: /}}]\n"]


def api_objects_seeds():
    time, address = "2026-01-02T03:04:05Z", "10.0.0.1"
    metadata = {"namespace": "a", "name": "b\0\x1b", "uid": "c", "resourceVersion": "1", "creationTimestamp": time}
    objects = [
        {"metadata": {**metadata, "labels": {"pod-template-hash": "1f"},
                      "ownerReferences": [{"kind": "ReplicaSet", "name": "b-1f", "controller": True}]},
         "spec": {"hostNetwork": False}, "status": {"startTime": time, "podIPs": [{"ip": address}, {"ip": "::1"}]}},
        {"metadata": {**metadata, "deletionTimestamp": time,
                      "ownerReferences": [{"kind": "Job", "name": "b-12345678"}]},
         "status": {"phase": "Failed", "podIP": address,
                    "containerStatuses": [{"state": {"terminated": {"finishedAt": time}}}]}},
        {"metadata": metadata, "spec": {"clusterIPs": [address]}, "status": {"addresses": [{"address": address}]}}]
    return [json.dumps({"metadata": {"resourceVersion": "1", "continue": "a"}, "items": objects}),
            *("\n".join(json.dumps({"type": kind, "object": item}) for item in objects)
              for kind in ("ADDED", "DELETED"))]


def arguments_seeds():
    return [bytes([command]) + words.replace(" ", "\n").encode() for command, words in [
        (0, "-i any -nn -Q inout -w a.pcap --rotate-keep 2 --rotate-interval 1d -c 5 tcp port 443"),
        (1, "a b --inner --tunnel-port vxlan=8472 -e sflow://[::1]:6343 --fields +ipTTL --source-address ::1"),
        (5, "-r a.pcap -s all --format json -f udp"), (7, "udp://:4739 --kubernetes --summary"),
        (9, "-i a --by pair")]]


@pytest.mark.slow
@pytest.mark.parametrize("target", sorted(path.stem for path in (ROOT / "tests/fuzz").glob("*.c")))
def test_fuzz(here, target):
    (here / "corpus").mkdir()
    for number, seed in enumerate(globals()[f"{target}_seeds"]()):
        (here / f"corpus/{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
    seconds = os.environ.get("PSAMP_FUZZ_SECONDS")
    # A filter may name a host, and the namespace keeps such made-up names from any DNS server.
    done = subprocess.run(["unshare", "--net", *["--map-root-user"] * bool(os.geteuid()), BUILD / "fuzz" / target,
                           "corpus", "-close_fd_mask=3", "-timeout=30", "-max_len=4096",
                           *([f"-max_total_time={seconds}"] if seconds else ["-seed=1", "-runs=10000"])],
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
    print(done.stderr[-200:])
    assert done.returncode == 0 and "Done " in done.stderr, done.stderr[-6000:]
