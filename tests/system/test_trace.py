# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""`psamp trace`, against losses and delays that the tests have made."""
import json
import pathlib
import socket

import pytest

import ipfix
from lab import DATA, PATIENCE, PLAIN_PSAMP, ip, psamp, run, veth
from packets import EPOCH, ether, ipv4, read_pcap, udp, write_pcap

DIGEST = "digest bob init=1 size=32"
MS = 10**6


def packet(number, ttl=64, **options):
    return ether(ipv4(udp(number.to_bytes(18, "big")), ident=number & 0xffff, ttl=ttl, **options))


def point(name, observations, stage=DIGEST, *options):
    """Writes an IPFIX file. Each observation is a pair of a time, in ns after EPOCH, and a frame."""
    observations = sorted(observations, key=lambda observation: observation[0])
    write_pcap("point.pcap", [frame for _, frame in observations], nanoseconds=True,
               times=[EPOCH * 10**9 + time for time, _ in observations])
    run(PLAIN_PSAMP, "replay", "point.pcap", "-s", stage, "-e", f"file:{name}", *options)
    return name


def trace(*arguments):
    return json.loads(psamp("trace", *arguments, "--format", "json").stdout)


def pairs(result, *keys):
    return {(pair["from"].split()[0], pair["to"].split()[0]): tuple(pair[key] for key in keys)
            for pair in result["pairs"]}


def paths(entries):
    return {"".join(name.split()[0] for name in path["points"]): path["packets"] for path in entries}


def test_known_loss_and_delay_in_captures(here):
    numbers = range(5000)
    result = trace(
        point("c",
              [(n * MS + 7 * MS + (n % 100 == 2) * 20 * MS, packet(n, 62)) for n in numbers if n % 10 and n % 50 != 1]),
        point("a", [(n * MS, packet(n)) for n in numbers]),
        point("b", [(n * MS + 2_500_000, packet(n, 63)) for n in numbers if n % 10]))
    assert pairs(result, "matched", "lost", "loss") == {
        ("a", "b"): (4500, 500, 0.1), ("b", "c"): (4400, 100, pytest.approx(1 / 45)), ("a", "c"): (4400, 600, 0.12)}
    assert pairs(result, "delay_us")["a", "b"] == (dict.fromkeys(("min", "median", "p99", "max"), 2500),)
    assert pairs(result, "delay_us")["a", "c"] == ({"min": 7000, "median": 7000, "p99": 27000, "max": 27000},)
    assert paths(result["paths"]) == {"abc": 4400, "a": 500, "ab": 100} and result["paths"][0]["share"] == 0.88
    text = psamp("trace", "a", "b", "c").stdout
    assert "10.00%" in text and "a if1 in > b if1 in > c if1 in" in text and "clocks" in text


def test_a_real_capture_shifted(here):
    path = DATA / "captures/large-many-protocols.pcap"
    if not path.exists():
        pytest.skip("the public test data is not there")
    seen = [(index * MS, frame) for index, (_, _, frame) in enumerate(read_pcap(path.read_bytes())[1])]
    result = trace(point("a", seen), point("b", [(time + 1_234_000, frame) for time, frame in seen]))
    assert pairs(result, "lost", "delay_us") == {("a", "b"): (0, dict.fromkeys(("min", "median", "p99", "max"), 1234))}
    assert result["pairs"][0]["matched"] > 0.8 * len(seen)


def test_branches_loops_and_collisions(here):
    def to(number, ttl=64):
        return packet(number, ttl, dst=f"198.51.100.{number % 4}")

    result = trace(
        point("a", [(n * MS, to(n)) for n in range(400)] + [(5 * MS + 9, to(5)), (8 * MS + 900, to(8, 62))]),
        point("b", [(n * MS + 100, to(n, 63)) for n in range(400) if n % 4 < 2]),
        point("c", [(n * MS - 5000, to(n, 63)) for n in range(400) if n % 4 == 2 and n > 40]))
    assert paths(result["paths"]) == {"ab": 198, "ac": 90, "a": 110} and paths(result["loops"]) == {"aba": 1}
    assert pairs(result, "lost", "elsewhere") == {("a", "b"): (100, 100), ("a", "c"): (10, 0)}
    assert result["collisions"] == 1 and pairs(result, "delay_us")["a", "c"][0]["median"] == -5


def test_one_digest_a_window_later_is_another_packet(here):
    times = [turn * 100 * MS for turn in range(20)]
    files = point("a", [(time, packet(1)) for time in times]), point("b", [(time + MS, packet(1)) for time in times])
    assert pairs(trace(*files, "--window", "10ms"), "matched", "lost") == {("a", "b"): (20, 0)}
    assert not trace(*files, "--window", "1h")["pairs"]


@pytest.mark.parametrize("really_lost", [0, 100])
def test_export_loss_is_not_packet_loss(here, really_lost):
    point("a", [(n * MS, packet(n)) for n in range(1000)])
    whole = ipfix.read_file(point("whole", [(n * MS + 50, packet(n)) for n in range(really_lost, 1000)], DIGEST,
                                  "--message-size", 1400))
    kept = [message for index, (message, records) in enumerate(zip(whole.messages, whole.by_message))
            if index % 4 or not records or records[0].scopes]
    pathlib.Path("b").write_bytes(b"".join(kept))
    arrived = len(ipfix.read_file("b", gaps=True).reports())
    assert arrived < 800 and pairs(trace("a", "b"), "matched", "lost", "unreported") == {
        ("a", "b"): (arrived, really_lost, 1000 - really_lost - arrived)}


def test_packets_from_before_a_point_began_are_not_lost_there(here):
    result = trace(point("a", [(n * 100 * MS, packet(n)) for n in range(1000)]),
                   point("b", [(n * 100 * MS + 50, packet(n)) for n in range(500, 1000)]), "--window", "50ms")
    assert pairs(result, "matched", "lost") == {("a", "b"): (500, 0)}


@pytest.mark.parametrize("other, warning", [
    ("digest bob init=1 size=16", "differ"), ("hash bob 1/2 init=1 size=32 digest", "differ"),
    ("digest bob init=2 size=32", "init="), (f"{DIGEST} | count 1/2", "looks like loss")])
def test_settings_that_differ_are_warned_of(here, other, warning):
    seen = [(n * MS, packet(n)) for n in range(50)]
    assert warning in psamp("trace", point("a", seen), point("b", seen, other)).stderr


def test_memory_is_bounded_by_the_window(here):
    seen = [(n * 100_000, packet(n)) for n in range(150_000)]
    files = point("a", seen, DIGEST, "--section", "none"), point("b", seen, DIGEST, "--section", "none")
    done = run("prlimit", f"--data={16 << 20}", PLAIN_PSAMP, "trace", *files, "--format", "json")
    assert pairs(json.loads(done.stdout), "lost") == {("a", "b"): (0,)}


@pytest.mark.parametrize("live", [False, True], ids=["files", "live"])
def test_three_hosts_with_a_loss_rule_in_the_middle(lab, live):
    router, far = lab.host(), lab.host()
    veth("a0", "r0", router)
    ip("address add 10.0.0.1/24 dev a0", "route add default via 10.0.0.2")
    with router:
        veth("r1", "c0", far)
        router.sysctl("ipv4/ip_forward", 1)
        ip("address add 10.0.0.2/24 dev r0", "address add 10.0.1.2/24 dev r1")
        run("nft", "add table ip t; add chain ip t c { type filter hook forward priority 0; };"
            "add rule ip t c udp dport 9 numgen inc mod 8 == 0 drop")
        tracer = lab.psamp("trace", "tcp://10.0.0.2", "--format", "json") if live else None
    with far:
        ip("address add 10.0.1.1/24 dev c0", "route add default via 10.0.1.2")
        receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        receiver.setsockopt(socket.SOL_SOCKET, 33, 1 << 24)
        receiver.bind(("10.0.1.1", 9))
    run("ping", "-c1", "10.0.1.1")

    samplers = []
    for host, name, netdev, direction in ((lab.home, "a", "a0", "out"), (router, "b", "r0", "in"),
                                          (far, "c", "c0", "in")):
        with host:
            samplers.append(
                lab.psamp("run", netdev, "-d", direction, "-s", "match dport=9 | digest bob offset=18 size=32", "-e",
                          "tcp://10.0.0.2" if live else f"file:{name}"))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for number in range(800):
            sender.sendto(number.to_bytes(32, "big"), ("10.0.1.1", 9))
    receiver.settimeout(PATIENCE)
    assert len({receiver.recv(99) for _ in range(700)}) == 700
    for sampler in samplers:
        sampler.stop()
    result = json.loads(tracer.stop().stdout) if live else trace("a", "b", "c")
    a, b, c = ("10.0.0.1", "10.0.0.2", "10.0.1.1") if live else "abc"
    assert pairs(result, "matched", "lost") == {(a, b): (800, 0), (b, c): (700, 100), (a, c): (700, 100)}
    assert result["paths"][0]["points"] == [f"{a} a0 out", f"{b} r0 in", f"{c} c0 in"]
    assert all(pair["delay_us"]["min"] >= 0 for pair in result["pairs"]) and not result["warnings"]
