"""Other people's BPF programs, and what the kernel says is on a hook."""
import ctypes
import json
import os
import socket
import struct

from lab import BUILD, ip, run

libbpf = ctypes.CDLL("libbpf.so.1", use_errno=True)
TCX = {"ingress": 46, "egress": 47}
ATTACH_TYPES = {**TCX, "netkit": 55}


def tcx_ids(netdev, direction):
    """None on a kernel without tcx."""
    ids, count = (ctypes.c_uint32 * 64)(), ctypes.c_uint32(64)
    if libbpf.bpf_prog_query(socket.if_nametoindex(netdev), ATTACH_TYPES[direction], 0, None, ids,
                             ctypes.byref(count)):
        return None
    return ids[:count.value]


def has_tcx():
    return tcx_ids("lo", "ingress") is not None


def name_of(program):
    fd, info = libbpf.bpf_prog_get_fd_by_id(program), ctypes.create_string_buffer(80)
    libbpf.bpf_obj_get_info_by_fd(fd, info, ctypes.byref(ctypes.c_uint32(80)))
    os.close(fd)
    return info.raw[64:].rstrip(b"\0").decode()


def on_hook(netdev, direction):
    """The names of the tc programs, in the order in which they run."""
    filters = json.loads(run("tc", "-j", "filter", "show", "dev", netdev, direction).stdout or "[]")
    ids = [entry["options"]["prog"]["id"] for entry in filters
           if "prog" in entry.get("options", {})]
    return [name_of(program) for program in (tcx_ids(netdev, direction) or []) + ids]


def on_xdp(netdev):
    words = ip(f"link show {netdev}").split()
    return [name_of(int(words[at + 2])) for at, word in enumerate(words) if word == "prog/xdp"]


def on_link(netdev):
    return on_xdp(netdev) + on_hook(netdev, "ingress") + on_hook(netdev, "egress")


class Foreign:
    """One of the programs of foreign.bpf.c, with a map of its own."""
    loaded = 0

    def __init__(self, name, redirect_to=None):
        Foreign.loaded += 1
        folder = f"/sys/fs/bpf/foreign{Foreign.loaded}"
        run("bpftool", "prog", "loadall", BUILD / "tests/system/foreign.bpf.o", folder,
            "pinmaps", f"{folder}/maps")
        self.name, self.pin = name, f"{folder}/{name}"
        self.fds = [libbpf.bpf_obj_get(path.encode())
                    for path in (f"{folder}/maps/foreign", self.pin)]
        if redirect_to:
            libbpf.bpf_map_update_elem(self.fds[0], struct.pack("I", 1),
                                       struct.pack("Q", socket.if_nametoindex(redirect_to)), 0)

    def __del__(self):
        for fd in self.fds:
            os.close(fd)

    def attach(self, mechanism, netdev, direction="ingress", place="prio 1 handle 1"):
        if mechanism == "tcx":
            self.fds.append(libbpf.bpf_link_create(self.fds[1], socket.if_nametoindex(netdev),
                                                   ATTACH_TYPES[direction], None))
            assert self.fds[-1] >= 0
        elif mechanism == "clsact":
            run("tc", "qdisc", "add", "dev", netdev, "clsact", status=None)
            run("tc", "filter", "replace", "dev", netdev, direction, *place.split(), "bpf", "da",
                "object-pinned", self.pin)
        else:
            ip(f"link set dev {netdev} {mechanism} pinned {self.pin}")
        return self

    def packets(self):
        value = ctypes.c_uint64()
        assert not libbpf.bpf_map_lookup_elem(self.fds[0], struct.pack("I", 0), ctypes.byref(value))
        return value.value
