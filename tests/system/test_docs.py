# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Every command in the manual runs, in a lab that has what the examples name."""
import pathlib
import re
import signal

import pytest

from collectors import is_listening, make_certificate
from lab import BINARIES, ROOT, mount, psamp, run, send, veth, wait_for
from packets import mixture, numbered, write_pcap

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These build, install or need a cluster. test_demo.py, test_install.py and scripts/try-cluster run them.
ELSEWHERE = ("scripts/", "make", "apt", "podman", "kubectl", "helm", "systemctl", "git ", "PSAMP_")
GETTING_STARTED = ROOT / "docs/getting-started.md"


def blocks(language, pages=tuple(page for page in PAGES if page != GETTING_STARTED)):
    return [text for page in pages for text in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)]


def commands(block):
    whole = re.split(r"\n(?=\S)", block.strip().replace("sudo ", ""))
    return [command for command in whole if not command.startswith(ELSEWHERE)]


@pytest.mark.parametrize("block", list(filter(commands, blocks("sh"))), ids=lambda block: block[:50])
def test_commands(lab, monkeypatch, block):
    lab.mount_bpffs()
    veth("eth0", "peer")
    monkeypatch.setenv("PATH", str(BINARIES), prepend=":")
    for name, text in (("hosts", "127.0.0.1 collector fastnetmon\n"), ("secret", "0x1234\n"),
                       ("psamp.yaml", blocks("yaml")[0]),
                       ("nfacctd.conf", blocks("ini")[0])):
        pathlib.Path(name).write_text(text)
    mount("hosts", "/etc/hosts", flags=0x1000)
    make_certificate("exporter")
    write_pcap("day.pcap", mixture(200))
    for name in ("day", "client", "router", "server"):
        if f"file:{name}.ipfix" not in block:
            psamp("replay", "day.pcap", "-s", "digest bob", "-e", f"file:{name}.ipfix")

    for command in commands(block):
        if command.startswith("nfacctd"):
            collector = lab.start("sh", "-c", f"exec {command}")
            wait_for(lambda: is_listening(4739))
            psamp("replay", "day.pcap", "-s", "count 1/2", "-e", "127.0.0.1")
            wait_for(lambda: run("ss", "-Hlnu").stdout.split()[1] == "0")
            collector.stop(signal.SIGINT)
        elif re.match(r"psamp (run|export|top -i|(collect|trace|top) \w+://)", command):
            lab.start("sh", "-c", f"exec {command}").await_message("ready").stop()
        else:
            run("bash", "-o", "pipefail", "-c", command)


def test_getting_started_ends_with_correct_totals(lab, monkeypatch):
    lab.mount_bpffs()
    veth("eth0", "peer")
    monkeypatch.setenv("PATH", str(BINARIES), prepend=":")
    printed = ""
    for command in sum(map(commands, blocks("sh", [GETTING_STARTED])), []):
        if command.startswith("nfcapd"):
            collector = lab.start("sh", "-c", f"exec {command}")
            wait_for(lambda: is_listening(4739))
            continue
        if command.startswith("psamp status"):
            send("peer", numbered(5000))
        if command.startswith("nfdump"):
            wait_for(lambda: run("ss", "-Hlnu").stdout.split()[1] == "0")
            collector.stop(signal.SIGINT)
        process = lab.start("sh", "-c", f"exec {command}")
        if command.startswith("psamp run"):
            wait_for(lambda: send("peer", numbered(500)) or process.popen.poll() is not None)
        printed += process.wait().stdout
    assert blocks("text", [GETTING_STARTED])[0].split(" ", 1)[1] in printed and "(95%: " in printed
    assert re.search(r"total packets: 5000\b", printed) and re.search(r"total bytes: 230000\b", printed)


def test_every_field_in_the_manual_can_be_reported(here):
    (here / "as.txt").write_text("192.0.2.0/24 64500\n")
    table = (ROOT / "docs/export.md").read_text().split("| place |")[1].split("| section |")[0]
    names = re.findall(r"\b[a-z][a-z0-9]+[A-Z]\w+", table)
    assert len(names) > 70 and "fields:" in psamp("check", "--as-table", "as.txt", "--fields", ",".join(names)).stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w/.-]*)#?([\w-]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text(), re.M)], (page, anchor)
