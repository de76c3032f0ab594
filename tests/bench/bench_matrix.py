"""What each stage costs on each kind of frame, as a multiple of hand-written code for the same job."""
import os
import statistics
import struct

from lab import BUILD, veth
from measure import baselines, psamp, status
from packets import TCP, ether, ipv4, ipv6, mpls, tcp, udp
from programs import attached_program, run_program

REPEAT, ROUNDS, TARGET = 20_000, 21, 1.5
DATA = bytes(range(1, 61))
UDP4, TCP6 = ipv4(udp(DATA)), ipv6(tcp(DATA), TCP)
FRAMES = {
    "IPv4 UDP": ether(UDP4),
    "IPv4 TCP": ether(ipv4(tcp(DATA), TCP)),
    "IPv6 UDP": ether(ipv6(udp(DATA))),
    "IPv6 TCP": ether(TCP6),
    "one tag": ether(UDP4, tags=[(0x8100, 5)]),
    "two tags, IPv6": ether(TCP6, tags=[(0x88a8, 5), (0x8100, 6)]),
    "MPLS": ether(mpls(UDP4, 16, 17), 0x8847),
    "MPLS, IPv6": ether(mpls(TCP6, 16), 0x8847),
    "PPPoE": ether(struct.pack("!4H", 0x1100, 1, len(UDP4) + 2, 0x21) + UDP4, 0x8864),
    "IPv4 options": ether(ipv4(tcp(DATA), TCP, options=b"\1" * 8)),
    "IPv6 extension": ether(ipv6(bytes([TCP, 0, 1, 4, 0, 0, 0, 0]) + tcp(DATA), 60)),
    "ICMP": ether(ipv4(b"\x08\0\0\0\0\1\0\1" + DATA, 1)),
    "GRE": ether(ipv4(b"\0\0\x08\0" + UDP4, 47)),
    "ARP": ether(struct.pack("!HHBBH", 1, 0x800, 6, 4, 1) + bytes(56), 0x806),
}
# Each stage selects none of the frames, or next to none. The value names its floor in floors.bpf.c.
STAGES = {
    "match proto=tcp dport=53": "match",
    "match port=22,25,53": "match",
    "match flags=rst": "match",
    "match icmp=3": "match",
    "match ttl=1": "match",
    "match dscp=ef": "match",
    "match len=1400-1500": "match",
    "match src=10.0.0.0/8": "match",
    "match host=2001:db8:7::/48": "match",
    "match dport=53 or proto=sctp or ttl=1": "match",
    "match vlan=7": "match",
    "match mpls=99": "match",
    "match ethertype=0x88cc": "match",
    "match smac=02:00:00:00:00:99": "match",
    'filter "tcp port 22"': "match",
    'filter "host 10.0.0.1 or arp[7] = 9"': "match",
    'filter "tcp[tcpflags] & tcp-rst != 0"': "match",
    "mask payload=0000ffff:00000035": "match",
    "size threshold=4000000000": "match",
    "hold 1/1000000000": "bob",
    "time interval=1us space=999999us": "clock",
    "hash ipsx range=1-1": "match",
    "hash bob 1/1000000 size=16": "bob",
    "hash crc 1/1000000 size=16": "crc",
}
# This stage passes every packet on to the one that is measured.
CHEAP = "count 1/1 | "
PANELS = {"XDP": ("xdp", ""), "tc": ("tc", ""), "XDP, as a second stage": ("xdp", CHEAP),
          "tc, as a second stage": ("tc", CHEAP)}


def measure_row(hook, sequence, floor):
    """Returns {frame: (psamp's ns, the floor's ns, their ratio)}, each the median of the rounds."""
    psamp("attach", "a0", "-d", "in", "--hook", hook, "-s", sequence)
    program, row = attached_program(), {}
    for name, frame in FRAMES.items():
        pairs = [[run_program(fd, hook, "a0", frame, REPEAT) for fd in (program, floor)] for _ in range(ROUNDS)]
        row[name] = (*map(statistics.median, zip(*pairs)), statistics.median(a / b for a, b in pairs))
    os.close(program)
    totals = status()["totals"]
    assert totals["observed"] == REPEAT * ROUNDS * len(FRAMES) and totals["selected"] < totals["observed"] / 1000
    psamp("detach")
    return row


def print_panel(title, rows):
    print(f"\n{title}: an unselected packet, in multiples of the floor\n")
    print("| | floor, ns | " + " | ".join(FRAMES) + " |\n|---|--:|" + "--:|" * len(FRAMES))
    for stage, row in rows.items():
        floor = statistics.median(cell[1] for cell in row.values())
        print(f"| {stage} | {floor:.0f} | " + " | ".join(f"{cell[2]:.2f}" for cell in row.values()) + " |")
    cells = sorted((cell[2], stage, frame) for stage, row in rows.items() for frame, cell in row.items())
    missed = sum(cell[0] > TARGET for cell in cells)
    print("\nbest {:.2f} ({} on {}), ".format(*cells[0]) + f"median {cells[len(cells) // 2][0]:.2f}, "
          + "worst {:.2f} ({} on {})".format(*cells[-1]) + f"; at most {TARGET}: "
          + (f"MISSED in {missed} of {len(cells)} cells" if missed else "met"), flush=True)


def plot(path, panels):
    """Draws each panel as a grid, whose cells are darker the more they cost. The worst one is framed."""
    left, width, height, parts, top = 250, 44, 18, [], 0
    for title, rows in panels.items():
        worst = max(cell[2] for row in rows.values() for cell in row.values())
        parts.append(f'<text x="10" y="{top + 80}" font-weight="bold" font-size="14">{title}</text>')
        top += 90
        parts += [f'<text transform="translate({left + width * column + 20} {top - 6}) rotate(-50)">{frame}</text>'
                  for column, frame in enumerate(FRAMES)]
        for stage, row in rows.items():
            parts.append(f'<text x="{left - 6}" y="{top + 13}" text-anchor="end">{stage}</text>')
            for column, (_, _, ratio) in enumerate(row.values()):
                shade = f"hsl({200 if ratio <= TARGET else 20},60%,{max(50, min(97, 97 - 55 * (ratio - 1))):.0f}%)"
                frame = ' stroke="#000" stroke-width="2"' if ratio == worst else ""
                parts += [f'<rect x="{left + width * column}" y="{top}" width="{width - 2}" height="{height - 2}" '
                          f'fill="{shade}"{frame}/>',
                          f'<text x="{left + width * column + 8}" y="{top + 12}">{ratio:.2f}</text>']
            top += height
    path.write_text("\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + width * len(FRAMES) + 50}" height="{top + 10}" '
        'font-family="sans-serif" font-size="11">', '<rect width="100%" height="100%" fill="#fff"/>', *parts,
        "</svg>\n"]))


def bench(lab):
    veth("a0", "b0")
    floors, panels = baselines("floors"), {}
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for title, (hook, before) in PANELS.items():
        panels[title] = {stage: measure_row(hook, before + stage, floors(f"{floor}_{hook}"))
                         for stage, floor in STAGES.items()}
        print_panel(title, panels[title])
    plot(BUILD / "matrix.svg", {title: panels[title] for title in ("XDP", "tc")})
