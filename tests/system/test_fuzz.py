# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Each libFuzzer target, briefly and seeded. With PSAMP_FUZZ_SECONDS, for so long."""
import os
import random
import struct
import subprocess

import pytest

from lab import BUILD, ROOT
from messages import VARIABLE, a_set, message, template
from packets import TCP, ether, ipv4, mixture, tcp, udp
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


@pytest.mark.slow
@pytest.mark.parametrize("target", sorted(path.stem for path in (ROOT / "tests/fuzz").glob("*.c")))
def test_fuzz(here, target):
    (here / "corpus").mkdir()
    for number, seed in enumerate(globals()[f"{target}_seeds"]()):
        (here / f"corpus/{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
    seconds = os.environ.get("PSAMP_FUZZ_SECONDS")
    done = subprocess.run([BUILD / "fuzz" / target, "corpus", "-close_fd_mask=3", "-timeout=30", "-max_len=4096",
                           *([f"-max_total_time={seconds}"] if seconds else ["-seed=1", "-runs=10000"])],
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
    print(done.stderr[-200:])
    assert done.returncode == 0 and "Done " in done.stderr, done.stderr[-6000:]
