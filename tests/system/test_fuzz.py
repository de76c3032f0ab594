# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Each libFuzzer target, briefly and seeded. With PSAMP_FUZZ_SECONDS, for so long."""
import os
import struct
import subprocess

import pytest

from lab import BUILD, ROOT
from messages import VARIABLE, a_set, message, template
from packets import TCP, ether, ipv4, mixture, tcp, udp
from replaying import replay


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


@pytest.mark.parametrize("target", sorted(path.stem for path in (ROOT / "tests/fuzz").glob("*.c")))
def test_fuzz(here, target):
    (here / "corpus").mkdir()
    for number, seed in enumerate(globals()[f"{target}_seeds"]()):
        (here / f"corpus/{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
    seconds = os.environ.get("PSAMP_FUZZ_SECONDS")
    done = subprocess.run([BUILD / "fuzz" / target, "corpus", "-close_fd_mask=3", "-timeout=30", "-max_len=4096",
                           *([f"-max_total_time={seconds}"] if seconds else ["-seed=1", "-runs=20000"])],
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
    print(done.stderr[-200:])
    assert done.returncode == 0 and "Done " in done.stderr, done.stderr[-6000:]
