# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""IPFIX messages, put together from RFC 7011's parts."""
import json
import pathlib
import struct

from lab import psamp

VARIABLE = 65535


def a_set(number, *parts):
    body = b"".join(parts)
    return struct.pack("!HH", number, 4 + len(body)) + body


def template(number, *fields, scopes=0, padding=0):
    """A field is (element, length) or (element, length, enterprise)."""
    specs = [struct.pack("!HH", *field) if len(field) == 2 else struct.pack("!HHI", field[0] | 0x8000, *field[1:])
             for field in fields]
    return a_set(3 if scopes else 2, struct.pack("!HH", number, len(fields)), struct.pack("!H", scopes) * bool(scopes),
                 *specs, bytes(padding))


def message(*sets, sequence=0, domain=1, time=1_700_000_000):
    body = b"".join(sets)
    return struct.pack("!HHIII", 10, 16 + len(body), time, sequence, domain) + body


def collect(*messages, options=(), status=0):
    """What `collect --format json` makes of a file of these, and what it says."""
    pathlib.Path("made.ipfix").write_bytes(b"".join(messages))
    done = psamp("collect", "made.ipfix", "--format", "json", *options, status=status)
    return [json.loads(line) for line in done.stdout.splitlines()], done.stderr
