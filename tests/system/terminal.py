# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A real terminal, which tmux provides, and traffic at known rates to look at in it."""
import os
import re
import shlex
import socket
import threading
import time

from lab import run, try_send, wait_for

PREFIXES = {" ": 1, "k": 1e3, "M": 1e6, "G": 1e9}


class Terminal:
    """A shell in a tmux server of its own, which ends with the lab."""

    def __init__(self, lab, columns=100, lines=24):
        self.socket = os.path.abspath("tmux")
        lab.start("tmux", "-u", "-S", self.socket, "-f", "/dev/null", "-D", env=os.environ | {"LC_ALL": "C.UTF-8"})
        wait_for(lambda: os.path.exists(self.socket), "tmux to start")
        self.tmux("new-session", "-d", "-x", columns, "-y", lines, "PS1='$ ' exec sh")

    def tmux(self, *arguments):
        return run("tmux", "-u", "-S", self.socket, *arguments).stdout

    def enter(self, *command):
        self.tmux("send-keys", "-l", shlex.join(map(str, command)) + "; echo status=$?\n")

    def press(self, key):
        self.tmux("send-keys", key)

    def text(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def await_text(self, text):
        try:
            wait_for(lambda: text in self.text("-J"))
        except AssertionError:
            raise AssertionError(f"{text!r} is not in:\n{self.text()}") from None

    def value(self, name):
        return self.tmux("display-message", "-p", f"#{{{name}}}").strip()

    def command_pid(self):
        shell = self.value("pane_pid")
        return int(open(f"/proc/{shell}/task/{shell}/children").read().split()[0])

    def modes(self):
        return run("stty", "-g", "-F",
                   self.value("pane_tty")).stdout, self.value("alternate_on"), self.value("cursor_flag")

    def rows(self):
        """{name: (bit/s, packets/s, interval)}, in the order of the screen."""
        found = re.findall(r"^(.*?) +([\d.]+) (.) +([\d.]+) (.) +(exact|\+-\S+)", self.text(), re.M)
        return {name: (float(bits) * PREFIXES[bit_prefix], float(packets) * PREFIXES[packet_prefix], interval)
                for name, bits, bit_prefix, packets, packet_prefix, interval in found}


class SteadyTraffic:
    """Sends each frame at its rate in packets a second, while in a `with` block and for ten minutes at most."""

    def __init__(self, netdev, rates):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.bind((netdev, 0))
        self.rates, self.done, self.thread = rates, threading.Event(), threading.Thread(target=self._send)

    def _send(self):
        began, sent = time.monotonic(), dict.fromkeys(self.rates, 0)
        while not self.done.wait(0.01) and (passed := time.monotonic() - began) < 600:
            for frame, rate in self.rates.items():
                while sent[frame] < rate * passed:
                    sent[frame] += bool(try_send(self.socket, frame))

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self.thread.join()
        self.socket.close()
