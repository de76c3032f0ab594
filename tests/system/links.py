# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""One IP packet behind the headers of the link types that are not Ethernet."""
import struct

from packets import ipv4, udp

PACKET = ipv4(udp(dport=53))
SNAP = bytes.fromhex("aaaa030000000800")


def wlan(control, extra=b"", body=SNAP + PACKET):
    return control + bytes(22) + extra + body


LINK_FRAMES = [
    (9, b"\xff\x03\0\x21" + PACKET), (9, b"\x21" + PACKET), (50, b"\x0f\0\x08\0" + PACKET),
    (104, b"\x8f\0\x08\0" + PACKET),
    (242, bytes(40) + b"\x08\0\0\0" + PACKET), (105, wlan(b"\x08\x01")), (105, wlan(b"\x88\x83", bytes(12))),
    (239, b"\2\0\0\0" + struct.pack("HH4sHH", 5, 10, b"", 4 + len(PACKET), 9) + PACKET + bytes(2)),
    (127, struct.pack("<HHIIIQB", 0, 25, 0x80000003, 0, 0, 1, 0x30) + wlan(b"\x88\x01", bytes(4)) + bytes(4))]
