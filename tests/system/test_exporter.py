# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""What changes, and its surroundings, do to an exporter that is running."""
import fcntl
import os
import pathlib
import signal
import socket
import struct
import subprocess
import termios

import pytest

import ipfix
from collectors import Listener
from hooks import on_link
from lab import PATIENCE, PSAMP, psamp, refusal, send, sequences, status, wait_for
from packets import numbered
from scraping import fetch

ALL = ("a0", "-d", "in", "-s", "count 1/1")


def exporter_pid():
    return status()["exporter"]["pid"]


def reload_in_background(lab):
    before = lab.syslog().count("reloaded")
    os.kill(exporter_pid(), signal.SIGHUP)
    wait_for(lambda: lab.syslog().count("reloaded") > before, "the reload")
    return not lab.syslog().rsplit("reloaded", 1)[0].endswith("not ")


@pytest.mark.parametrize("export, cause", [("", "needs an export"), ("export: file:-", "has no stdout")])
def test_a_reload_cannot_leave_the_background_without_a_collector(wire, export, cause):
    collector, file = ipfix.Collector(), pathlib.Path("psamp.yaml")
    file.write_text(f"export: {collector.url}")
    psamp("attach", *ALL, "--config", file)
    file.write_text(f"snaplen: 60\n{export}")
    assert not reload_in_background(wire) and cause in wire.syslog()
    send("b0", numbered(2))
    collector.await_reports(2)


def test_attach_compares_with_what_a_reload_has_made(wire):
    first, second, file = ipfix.Collector(), ipfix.Collector(), pathlib.Path("psamp.yaml")
    file.write_text(f"export: {first.url}")
    psamp("attach", *ALL, "--config", file)
    pid = exporter_pid()
    file.write_text(f"export: {second.url}")
    assert reload_in_background(wire)
    psamp("attach", *ALL, "-e", second.url)
    assert exporter_pid() == pid
    assert reload_in_background(wire)
    first.socket.close()
    first = ipfix.Collector(port=first.port)
    psamp("attach", *ALL, "-e", first.url)
    send("b0", numbered(2))
    assert first.await_reports(2) and not second.reports()


@pytest.mark.parametrize("failing, said", [(1, "the old one goes on"), (2, "the new sampling settings")])
def test_a_reload_that_fails_says_which_settings_hold(wire, failing, said):
    """The first manifest of a change has the old settings, and the second has the new ones."""
    file = pathlib.Path("psamp.yaml")
    file.write_text("select: count 1/2")
    sampler = wire.psamp("run", "a0", "-d", "in", "--config", file)
    tracer = wire.start("strace", "-p", sampler.pid, "-e", "trace=/^rename",
                        "-e", f"inject=/^rename:error=EIO:when={failing}").await_message("attached")
    file.write_text("select: count 1/3")
    sampler.send_signal(signal.SIGHUP)
    sampler.await_message("not reloaded")
    tracer.stop(status=None)
    assert said in sampler.stderr


def test_a_relative_file_is_another_one_from_another_directory(wire):
    for directory in ("one", "two"):
        os.mkdir(directory)
        psamp("attach", *ALL, "-e", "file:out.ipfix", cwd=directory)
        send("b0", numbered(2))
    psamp("detach")
    assert [len(ipfix.read_file(f"{name}/out.ipfix").reports()) for name in ("one", "two")] == [2, 2]


def test_a_relative_pin_directory(wire):
    collector = ipfix.Collector()
    psamp("attach", *ALL, "--pin-dir", "psamp", "-e", collector.url, cwd="/sys/fs/bpf")
    assert reload_in_background(wire)
    psamp("detach")
    assert not on_link("a0") and not os.path.exists("/sys/fs/bpf/psamp")


def test_the_exporter_is_replaced_only_if_the_next_can_listen(wire):
    first, second = ipfix.Collector(), ipfix.Collector()
    psamp("attach", *ALL, "-e", first.url, "--metrics", "127.0.0.1:9739")
    pid = exporter_pid()
    with socket.create_server(("127.0.0.1", 9740)):
        assert "cannot listen" in refusal("attach", "a0", "-e", second.url, "--metrics", "127.0.0.1:9740")
    assert exporter_pid() == pid and sequences()[0]["select"] == "count 1/1"
    psamp("attach", *ALL, "-e", second.url, "--metrics", "127.0.0.1:9739")
    assert exporter_pid() != pid and second.url in fetch("/metrics")[1]


def test_reports_must_fit_the_messages_of_an_exporter_that_stays(wire):
    options = ("-e", "127.0.0.1", "--message-size", 512)
    psamp("attach", *ALL, *options)
    for again in ((), options):
        assert "lower --snaplen" in refusal("attach", *ALL, "--snaplen", 512, *again)


def test_a_queued_report_is_explained_after_its_sequence_has_gone(wire):
    psamp("attach", *ALL)
    exporter = wire.psamp("export", "-e", "tcp://127.0.0.1", "--reconnect", "100ms", "--max-queue-delay", "1h")
    send("b0", numbered(3))
    wait_for(lambda: status()["collectors"][0]["queued"] == 3)
    psamp("attach", "a0", "-d", "in", "-s", "count 1/2")
    send("b0", numbered(2))
    wait_for(lambda: status()["collectors"][0]["queued"] == 4)
    listener = Listener(port=4739)
    wait_for(lambda: len(listener.stream().reports()) == 4)
    exporter.stop()
    explained, rate = set(), None
    for record in listener.final_stream().records:
        if ipfix.POINT in record:
            explained.add(record[ipfix.SEQUENCE])
        elif not record.scopes:
            assert record[ipfix.SEQUENCE] in explained
        elif 149 in record:
            rate = record[ipfix.RATE]
    assert (explained, rate) == ({1, 2}, 2)


def test_a_reader_that_stalls_cannot_keep_run_from_stopping(wire):
    sampler = wire.psamp("run", *ALL, stdout=subprocess.PIPE)
    size = fcntl.fcntl(sampler.popen.stdout, fcntl.F_SETPIPE_SZ, 4096)
    send("b0", numbered(1000))
    wait_for(lambda: struct.unpack("i", fcntl.ioctl(sampler.popen.stdout, termios.FIONREAD, b"1234"))[0] > size / 2)
    assert "cannot write" in sampler.stop(status=1).stderr and not on_link("a0")


def test_run_ends_with_its_terminal(wire):
    master, terminal = os.openpty()
    sampler = subprocess.Popen(["setsid", "--ctty", PSAMP, "run", *ALL], stdin=terminal, stdout=terminal,
                               stderr=terminal)
    try:
        shown = b""
        os.close(terminal)
        while b"ready" not in shown:
            shown += os.read(master, 1000)
        sampler.send_signal(signal.SIGHUP)
        while b"reloaded" not in shown:
            shown += os.read(master, 1000)
        os.close(master)
        sampler.wait(PATIENCE)
    finally:
        sampler.kill()
    assert not on_link("a0") and not os.path.exists("/sys/fs/bpf/psamp")


def test_a_background_exporters_sanitizer_report_is_kept(wire, sanitizer_logs):
    psamp("attach", *ALL, "-e", "file:out.ipfix")
    os.kill(exporter_pid(), signal.SIGSEGV)
    wait_for(lambda: not status()["exporter"])
    [log] = sanitizer_logs.iterdir()
    assert "AddressSanitizer: SEGV" in log.read_text()
    log.unlink()
