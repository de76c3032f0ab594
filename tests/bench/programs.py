"""Runs loaded BPF programs on a frame with BPF_PROG_TEST_RUN."""
import ctypes
import os
import socket
import struct

from hooks import libbpf
from lab import call, libc
from measure import status

SYS_BPF = {"x86_64": 321, "aarch64": 280}[os.uname().machine]
PROG_TEST_RUN = 10
DURATION = 36  # its offset in union bpf_attr


def attached_program(*arguments):
    return libbpf.bpf_prog_get_fd_by_id(status(*arguments)["hooks"][0]["program"])


def run_program(program, hook, netdev, frame, repeat):
    """Returns the nanoseconds for one run, as the kernel has timed its loop."""
    index = socket.if_nametoindex(netdev)
    # These are the starts of struct __sk_buff and struct xdp_md, up to the interface.
    context = struct.pack("11I", *[0] * 10, index) if hook == "tc" else struct.pack("6I", 0, len(frame), 0, index, 0, 0)
    buffers = [ctypes.create_string_buffer(data, len(data)) for data in (frame, context)]
    attributes = ctypes.create_string_buffer(
        struct.pack("4I2Q4I2Q", program, 0, len(frame), 0, ctypes.addressof(buffers[0]), 0, repeat, 0, len(context), 0,
                    ctypes.addressof(buffers[1]), 0), 80)
    call(libc.syscall, SYS_BPF, PROG_TEST_RUN, attributes, 80)
    return struct.unpack_from("I", attributes, DURATION)[0]
