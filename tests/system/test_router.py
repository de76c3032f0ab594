# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Router state, in a namespace that routes: in0 from the sender, and out0 and out1 onwards."""
import gzip
import ipaddress
import random
import socket

import pytest

import ipfix
from lab import PLAIN_PSAMP, ip, psamp, refusal, run, selects, send, sequences, veth, wait_for
from packets import SENDER, ether, ipv4, ipv6, udp, write_pcap
from replaying import replay

ROUTER = bytes.fromhex("020000000009")


@pytest.fixture
def router(lab):
    lab.mount_bpffs()
    far = lab.host()
    for netdev in ("in0", "out0", "out1"):
        veth(netdev, f"peer-{netdev}", far)
    lab.home.address("in0", "10.0.0.1/24", "fd00::1/64")
    lab.home.address("out0", "192.0.2.130/25", "fd01::1/64")
    lab.home.address("out1", "10.0.2.1/24", "fd02::1/64")
    for setting in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
        lab.home.sysctl(setting, 1)
    ip(f"link set in0 address {ROUTER.hex(':')}", "route add 172.16.0.0/12 via 192.0.2.129",
       "route add 192.0.2.0/25 via 10.0.0.2", "route add 172.17.0.0/16 via inet6 fd02::7 dev out1",
       "route add fd10::/16 via fd01::9", "route add unreachable 203.0.113.0/24", "route add blackhole fd66::/16",
       "route add local 100.64.0.0/24 dev lo", f"neighbor add 192.0.2.129 lladdr {SENDER.hex(':')} dev out0")
    lab.send = lambda packets: far.__enter__() and (send("peer-in0", [
        ether((ipv6 if ":" in dst else ipv4)(udp(sport=number), src=src, dst=dst), destination=ROUTER)
        for number, (src, dst) in enumerate(packets)]), far.__exit__())
    return lab


PACKETS = {
    "gateway": ("192.0.2.1", "172.16.0.5"), "near": ("10.0.0.2", "10.0.2.8"), "over6": ("10.0.0.2", "172.17.0.1"),
    "gateway6": ("fd00::2", "fd10::5"), "near6": ("fd00::2", "fd02::8"),
    "lost": ("10.0.0.2", "8.8.8.8"), "lost6": ("fd00::2", "2001:db8::1"),
    "barred": ("10.0.0.2", "203.0.113.1"), "barred6": ("fd00::2", "fd66::1"),
    "self": ("10.0.0.2", "10.0.2.1"), "self6": ("fd00::2", "fd01::1"), "anyip": ("10.0.0.2", "100.64.0.9"),
    "broadcast": ("0.0.0.0", "255.255.255.255"), "subnet": ("10.0.0.2", "10.0.0.255"), "group6": ("fe80::2", "ff02::1"),
    "spoofed": ("172.16.0.9", "10.0.2.8"), "spoofed6": ("fd10::9", "fd02::8"), "stranger": ("8.8.8.8", "10.0.2.8"),
}
TERMS = {
    "oif=out0": "gateway gateway6",
    "oif!=out0 iif=in0": "near over6 near6 spoofed spoofed6 stranger",
    "nexthop=192.0.2.129,fd02::7": "gateway over6",
    "nexthop=fd00::/8 or iif=out0,1": "over6 gateway6 near6 spoofed6",
    "route=none": "lost lost6 barred barred6",
    "route=local": "self self6 anyip broadcast subnet group6",
    "rpf=fail": "spoofed spoofed6 stranger",
    "rpf!=fail route!=none,local ipv=6": "gateway6 near6",
}


def names_by_domain(stream, count):
    return [
        " ".join(
            list(PACKETS)[report[7]] for report in stream.reports() if report.domain == domain + 1 and report[11] == 9)
        for domain in range(count)]


@pytest.mark.kernel
@pytest.mark.parametrize("hook", ["tc", "xdp"])
def test_each_term_selects_the_packets_with_that_state(router, hook):
    sampler = router.psamp("run", "in0", "-d", "in", "--hook", hook, "-e", "file:out.ipfix",
                           *selects(*(f"match {terms}" for terms in TERMS)))
    router.send(PACKETS.values())
    wait_for(lambda: sequences()[0]["observed"] >= len(PACKETS))
    sampler.stop()
    assert dict(zip(TERMS, names_by_domain(ipfix.read_file("out.ipfix"), len(TERMS)))) == TERMS


def test_on_egress_and_as_fields_and_figure_l(router, tmp_path):
    (tmp_path / "as").write_text("172.16.0.0/12 64500\n192.0.2.0/24 64501\n")
    sampler = router.psamp(
        "run", "in0", "out0", "-s", "match src=192.0.2.1 nexthop=192.0.2.129", "-s",
        "match iif=in0 oif=out0 dstas=AS64500", "--as-table", "as", "-e", "file:out.ipfix", "--fields",
        "ingressInterface,egressInterface,ipNextHopIPv4Address,ipNextHopIPv6Address,"
        "bgpSourceAsNumber,bgpDestinationAsNumber")
    router.send([PACKETS["gateway"], PACKETS["near"]])
    sampler.stop()
    stream, came, went = ipfix.read_file("out.ipfix"), socket.if_nametoindex("in0"), socket.if_nametoindex("out0")
    assert [report.numbers()[1:] for report in stream.reports()] == [
        [(10, came), (14, went), (15, 0xc0000281), (16, 64501), (17, 64500)]] * 4
    figure, named = stream.options(ipfix.ALGORITHM)
    assert figure.numbers(but=(302, 335)) == [(304, 5), (8, 0xc0000201), (15, 0xc0000281)] and figure.elements[0] == 302
    assert named.numbers(but=(302, 335)) == [(304, 5), (10, came), (14, went), (17, 64500)]
    assert named.bytes(335) == b"match iif=in0 oif=out0 dstas=as64500"


def test_new_addresses_and_interfaces_are_followed(router):
    def grows(index, packet):
        before = sequences()[index]["selected"][0]
        router.send([packet])
        return sequences()[index]["selected"][0] > before

    router.psamp("run", "in0", "-d", "in", *selects("match route=none", "match oif=out1"), "-e", "file:/dev/null")
    assert grows(0, PACKETS["lost"]) and grows(1, PACKETS["near"])
    ip("address add 8.8.8.8/32 dev lo", "link del out1")
    wait_for(lambda: not grows(0, PACKETS["lost"]))
    veth("out1", "other")
    ip("address add 10.0.2.1/24 dev out1", "address del 8.8.8.8/32 dev lo")
    wait_for(lambda: grows(1, PACKETS["near"]) and grows(0, PACKETS["lost"]))


def test_without_forwarding_only_local_is_known(router):
    router.home.sysctl("ipv4/ip_forward", 0)
    router.home.sysctl("ipv6/conf/all/forwarding", 0)
    said = psamp("attach", "in0", "-d", "in", *selects("match route=local",
                                                       "match route!=local or rpf=fail or oif=out0")).stderr
    router.send(PACKETS.values())
    assert [found["selected"] for found in sequences()] == [[6], [0]] and "does not forward" in said
    assert "no interface 'Out0'" in refusal("attach", "in0", "-s", "match oif=Out0")


@pytest.mark.parametrize("term", ["iif=1", "oif=eth0", "nexthop=::1", "route=none", "rpf=fail", "drop=acl", "mark=1"])
def test_a_replay_refuses_what_needs_the_kernel(here, term):
    assert f"asks for {term.split('=')[0]}," in refusal("replay", write_pcap("in.pcap", []), "-s", f"match {term}")


AS_FIELDS = ("--fields", "bgpSourceAsNumber,bgpDestinationAsNumber")


def to_each(addresses):
    return [ether((ipv6 if ":" in str(address) else ipv4)(udp(), dst=str(address))) for address in addresses]


def as_numbers(reports):
    return [report[17] if 17 in report else None for report in reports]


@pytest.mark.kernel
def test_longest_prefix_in_a_replay_and_in_the_kernel(wire, tmp_path):
    chance, table = random.Random(8), {}
    for number in range(1, 400):
        bits = chance.choice([32, 128])
        address = chance.choice([0, 2**bits - 1, 2**(bits - 1)]) ^ chance.getrandbits(8) << chance.randrange(bits - 7)
        network = (ipaddress.IPv4Network if bits == 32 else ipaddress.IPv6Network)((address, chance.randint(2, bits)),
                                                                                   False)
        table.setdefault(network, number)
    (tmp_path / "as").write_text("".join(f"{network} {number}\n" for network, number in table.items()))
    probes = [type(network[0])((int(edge) + step) % 2**network.max_prefixlen) for network in table
              for edge, step in ((network[0], 0), (network[0], -1), (network[-1], 0), (network[-1], 1))]
    expected = [
        table.get(
            max((network
                 for network in table if probe in network), key=lambda network: network.prefixlen, default=None))
        for probe in probes]
    options = ("-s", "count 1/1", "--as-table", "as", *AS_FIELDS)
    assert as_numbers(replay(to_each(probes), *options).reports()) == expected and None in expected
    psamp("attach", "a0", "-d", "in", *options)
    (tmp_path / "as").unlink()
    exporter = wire.psamp("export", "--snaplen", 64, "-e", "file:out.ipfix")
    send("b0", to_each(probes))
    exporter.stop()
    assert as_numbers(ipfix.read_file("out.ipfix").reports()) == expected


CLEAN = "198.51.100.0/24 64500\n198.51.100.128/25 4200000000\n2001:db8::/32 65546\n"


@pytest.mark.parametrize("data", [
    CLEAN.encode(), b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode(),
    CLEAN.encode("utf-16"),
    gzip.compress(CLEAN.encode()),
    CLEAN.replace(" ", "\t").replace("\n", "\r").encode(),
    ("prefix,ASN\n" + CLEAN.replace(" ", ",AS")).upper().encode(),
    ("# made\n\n" + CLEAN.replace("\n", " # note\n\n")).strip().encode(),
    b'"Prefix";"AS";"Name"\n"198.51.100.0/24";"64500";"A"\n198.51.100.128/25;4200000000;B\n2001:db8::/32;AS1.10;C',
    b"198.51.100.0\t24\t64500_64501\n198.51.100.128\t25\t4200000000,7\n2001:db8::\t32\t65546\n198.51.100.0\t24\t9\n"],
                         ids=[
                             "clean", "bom-crlf", "utf16", "gzip", "tabs-cr", "header", "comments", "spreadsheet",
                             "caida"])
def test_tables_as_users_save_them(here, data):
    (here / "as").write_bytes(data)
    frames = to_each(["198.51.100.1", "198.51.100.200", "2001:db8::5", "10.0.0.1"])
    assert as_numbers(replay(frames, "-s", "count 1/1", "--as-table", "as",
                             *AS_FIELDS).reports()) == [64500, 4200000000, 65546, None]
    assert len(
        replay(frames, "-s", "match dstas=64000-65000,65546 or dstas!=4200000000", "--as-table", "as").reports()) == 2


@pytest.mark.parametrize("line, hint", [("10.0.0.0/33 1", "length"), ("10.0.0.256/8 1", "prefix"),
                                        ("10.0.0.0/8", "AS number"), ("10.0.0.0/8 4294967296", "AS number"),
                                        ("prefix as", "prefix"), ('10.0.0.0/8,"64,501"', "thousands"),
                                        ("10.0.0.0/8;64.501", "AS number")])
def test_a_bad_line_is_named(here, line, hint):
    (here / "as").write_text(f"{CLEAN}\r\n{line}\n")
    said = refusal("check", "--as-table", "as")
    assert "as:5: " in said and hint in said
    assert "--as-table" in refusal("check", "-s", "match srcas=1", status=2)


def test_a_million_prefixes_swapped_on_sighup(wire, tmp_path):
    def write(offset):
        (tmp_path / "as").write_text("".join(f"{1 + (n >> 15)}.{n >> 7 & 255}.{n % 128 * 2}.0\t24\t{n + offset}\n"
                                             for n in range(10**6)))

    write(1)
    collector = ipfix.Collector()
    sampler = wire.psamp("run", "a0", "-d", "in", "-s", "match dstas=1-9999999", "--as-table", "as", *AS_FIELDS,
                         "-e", collector.url, binary=PLAIN_PSAMP)
    for change, took in ((lambda: write(5), True), (lambda: run("sed", "-i", "7s/24/99/", "as"), False), (None, None)):
        send("b0", to_each(["1.0.0.1", "1.0.1.1", "31.132.126.1"]))
        if change:
            change()
            assert sampler.reload() == took
    assert as_numbers(collector.await_reports(6)) == [1, 10**6] + [5, 10**6 + 4] * 2 and "as:7:" in sampler.stderr
    assert [(found["id"], found["observed"]) for found in sequences()] == [(1, 9)]
