# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""make install and make deb, and what they install."""
import pathlib
import re
import shlex
import shutil

import pytest

import ipfix
from lab import PLAIN_PSAMP, ROOT, mount, psamp, run, send, veth
from packets import numbered

COMMANDS = [line.split()[0] for line in psamp("--help").stdout.splitlines() if line.startswith("  ")]


def assert_samples_as_the_unit_does(lab, root):
    """With the checkout hidden, the unit's command and capabilities, and the installed configuration."""
    unit = next(root.rglob("psamp.service")).read_text()
    program, *arguments = shlex.split(re.search(r"ExecStart=(.*)", unit)[1])
    allowed = re.search(r"CapabilityBoundingSet=(.*)", unit)[1].lower().replace("cap_", ",+").replace(" ", "")
    veth("eth0", "peer")
    collector = ipfix.Collector(port=4739)
    mount("tmpfs", ROOT, "tmpfs")
    sampler = lab.start("setpriv", "--inh-caps=-all", f"--bounding-set=-all{allowed}", f"{root}{program}",
                        *(f"{root}{word}" if word.startswith("/") else word for word in arguments), cwd="/")
    sampler.await_message("ready")
    send("peer", numbered(30_000))
    sampler.stop()
    assert collector.statistics()[1] == (30_000, len(collector.reports())) and collector.reports()


def test_make_install_from_a_clone(lab, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run("git", "-c", "safe.directory=*", "clone", "-q", f"file://{ROOT}", "clone")
    install = ("make", "-C", "clone", "-j2", "CFLAGS=-O0", "PREFIX=/opt/psamp", f"DESTDIR={tmp_path}/root")
    run(*install, "install")
    (tmp_path / "root/etc/psamp/psamp.yaml").write_text("export: 127.0.0.1\ninterfaces: eth0\n")
    run(*install, "uninstall")
    assert [path.name for path in (tmp_path / "root").rglob("*") if path.is_file()] == ["psamp.yaml"]
    run(*install, "install")
    assert "eth*" not in (tmp_path / "root/etc/psamp/psamp.yaml").read_text()
    shutil.rmtree("clone")
    assert_samples_as_the_unit_does(lab, tmp_path / "root")


def test_the_package(lab, tmp_path):
    run("make", "-C", ROOT, "deb")
    package = max((ROOT / "build").glob("psamp_*.deb"), key=lambda path: path.stat().st_mtime)
    depends = run("dpkg-deb", "-f", package, "Depends").stdout
    assert all(name in depends for name in ("libbpf1", "libssl3", "libcurl4", "libmicrohttpd12"))
    run("dpkg-deb", "-x", package, "root")
    assert pathlib.Path("root/usr/share/man/man8/psamp.8.gz").exists()
    assert_samples_as_the_unit_does(lab, tmp_path / "root")


def test_the_binary_needs_no_glibc_later_than_2_34():
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", run("objdump", "-T", PLAIN_PSAMP).stdout))) <= 34


def test_the_man_page_has_every_command_and_option():
    run("mandoc", "-Tlint", "-Wwarning", ROOT / "docs/psamp.8")
    page = (ROOT / "docs/psamp.8").read_text().replace("\\-", "-")
    for command in COMMANDS:
        assert f".B {command}\n" in page
        assert [option for option in re.findall(r" (--[\w-]+)",
                                                psamp(command, "--help").stdout) if option not in page] == []


@pytest.mark.parametrize("line, expected", [
    ("psamp co", "collect"), ("psamp run --ho", "--hook"), ("psamp trace --w", "--window"),
    ("psamp attach --hook x", "xdp xdp-generic"), ("psamp run l", "lo"), ("psamp run -ni an", "any"),
    ("psamp run -s h", "hash hold"), ("psamp run -Q i", "in inout"), ("psamp run -e t", "tcp:// tls://"),
    ("psamp run --fields ipTTL,udpS", "ipTTL,udpSourcePort"), ("psamp run --snaplen l", ""), ("psamp run -w l", ""),
    ("psamp run -i lo por", "port portrange"), ("psamp run --hook = d", "drop"), ("psamp run --ordered l", "lo")])
def test_completion(line, expected):
    words = line.split()
    assert run("bash", "-c", f". {ROOT}/deploy/psamp.bash; COMP_WORDS=({line}); COMP_CWORD={len(words) - 1}; "
               f'_psamp {ROOT}/build/psamp; echo "${{COMPREPLY[*]}}"').stdout == expected + "\n"


@pytest.mark.parametrize("name", ["$(>ran)", "`>ran`", "${a=`>ran`}", "{a,b}", "~", "*"])
def test_completion_takes_an_interfaces_name_as_text(lab, name):
    run("ip", "link", "add", "name", name, "type", "veth", "peer", "name", "peer")
    mount("sysfs", "/sys", "sysfs")
    offered = run("bash", "-c", f". {ROOT}/deploy/psamp.bash; COMP_WORDS=(psamp run ''); COMP_CWORD=2; "
                  f'_psamp {ROOT}/build/psamp; printf "%s\\n" "${{COMPREPLY[@]}}"').stdout.split()
    assert {name, "peer", "lo"} <= set(offered) and not pathlib.Path("ran").exists()
