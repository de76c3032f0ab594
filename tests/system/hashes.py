# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""BOB and IPSX, written from RFC 5475's appendix A. They share nothing with psamp's."""
import struct

WORD = 0xffffffff


def bob(key, init):
    """The key's bytes are read as little-endian words. Its length goes into the low byte of the last."""
    whole = len(key) // 12 * 12
    rest = key[whole:].ljust(11, b"\0")
    words, state = struct.iter_unpack("<3I", key[:whole] + rest[:8] + bytes([len(key)]) + rest[8:]), [0x9e3779b9] * 2
    state.append(init)
    for block in words:
        state = [(old + new) & WORD for old, new in zip(state, block)]
        for step, shift in enumerate((13, 8, 13, 12, 16, 5, 3, 10, 15)):
            own, following, last = (state[(step + offset) % 3] for offset in range(3))
            state[step % 3] = ((own - following - last) ^ (last << shift if step % 3 == 1 else last >> shift)) & WORD
    return state[2]


def ipsx(packet):
    start, packet = (packet[0] & 15) * 4, packet[:int.from_bytes(packet[2:4], "big")] + bytes(8)
    identity, source, destination, payload = (int.from_bytes(packet[at:at + 4], "big") for at in (4, 12, 16, start + 4))
    first, second = identity ^ source, destination ^ payload
    return (first << 8 ^ first >> 4 ^ first >> 12 ^ first >> 16
            ^ second << 6 ^ second << 10 ^ second << 14 ^ second >> 7) & 0xffff


def key_of(packet, offset=0, size=8):
    """RFC 5475 6.2.4.1."""
    if packet[0] >> 4 == 4:
        return packet[4:8] + packet[12:20] + packet[(packet[0] & 15) * 4:][offset:offset + size]
    picked = bytes(packet[start + index - 1] for start in (8, 24) for index in (10, 11, 14, 15, 16))
    return packet[4:6] + picked + packet[40:][offset:offset + size]
