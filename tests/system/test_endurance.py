# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Load from every core, with seeded faults. PSAMP_ENDURE_SECONDS makes it a long run."""
import os
import pathlib
import random
import signal
import socket
import time

from collectors import export_stats_at_exit, is_listening
from hooks import Foreign
from lab import BUILD, PLAIN_PSAMP, ip, own_memory, psamp, status, veth, wait_for
from test_recovery import set_hosts

SECONDS = int(os.environ.get("PSAMP_ENDURE_SECONDS", 12))
URLS = ["file:/dev/null", "tcp://127.0.0.1:4739", "udp://collector:4739", "sflow://collector:6343"]
RING_REPORTS = (4 << 20) // 352


class World:
    def __init__(self, lab):
        self.lab, self.chance, self.pods = lab, random.Random(9), 0
        self.finished, self.kills, self.footprints = [], 0, []
        self.collector_address = 1
        self.move_collector()
        self.configure()
        psamp("attach", "--config", "psamp.yaml")
        self.start_collector()
        self.start_exporter()

    def configure(self):
        second = self.chance.choice(
            ["count 1/500", "nofn 1/700", "hash bob 1/600 init=1 digest", "match dport=9 | random 1/800",
             "filter udp and not port 53 | count 1/900", "random 1/10 budget=1000"])
        pathlib.Path("psamp.yaml").write_text(
            f"interfaces: ['load*', 'pod*']\ndirection: in\ninner: true\nselect: [random 1/100, {second}]\n")

    def move_collector(self):
        """Gives the name another address, at which the collector listens once it has been restarted."""
        self.collector_address = self.collector_address % 200 + 1
        set_hosts(f"127.0.0.{self.collector_address} collector")

    def start_collector(self):
        self.collector = self.lab.psamp("collect", URLS[1], f"udp://127.0.0.{self.collector_address}:4739", "--summary",
                                        binary=PLAIN_PSAMP)

    def start_exporter(self):
        self.exporter = self.lab.psamp("export", *(f"--export={url}" for url in URLS), "--reconnect", "200ms",
                                       "--max-queue-delay", "1s", "--stats-interval", "1s", binary=PLAIN_PSAMP)

    def churn(self):
        if self.pods:
            ip("link del group 7")
        self.pods = self.chance.randrange(20)
        ip(*(f"link add pod{number} group 7 type veth peer name in{number}" for number in range(self.pods)))

    def reload(self):
        self.configure()
        assert self.exporter.reload()

    def attach_again(self):
        self.configure()
        psamp("attach", "--config", "psamp.yaml")

    def stall(self):
        self.collector.send_signal(self.chance.choice([signal.SIGSTOP, signal.SIGCONT]))

    def restart_collector(self):
        self.collector.kill()
        wait_for(lambda: not is_listening(4739))
        self.move_collector()
        self.start_collector()

    def kill_exporter(self):
        self.exporter.kill()
        self.kills += 1
        self.finished.append({found["url"]: found for found in status()["collectors"]})
        self.start_exporter()

    def step(self):
        self.chance.choices(
            [self.churn, self.reload, self.attach_again, self.stall, self.restart_collector, self.kill_exporter],
            [8, 6, 2, 4, 2, 1 if SECONDS < 60 else 0.05])[0]()
        self.footprints.append((own_memory(self.exporter.pid), len(os.listdir(f"/proc/{self.exporter.pid}/fd")),
                                sum(len(files) for _, _, files in os.walk("/sys/fs/bpf/psamp"))))


def test_traffic_export_stats_and_footprint_hold_under_faults(lab):
    lab.mount_bpffs()
    sflow_collector = socket.socket(type=socket.SOCK_DGRAM)
    sflow_collector.bind(("", 6343))
    cpus = sorted(os.sched_getaffinity(0))[:8]
    witnesses = []
    for cpu in cpus:
        veth(f"load{cpu}", f"send{cpu}")
        witnesses.append(Foreign("counts").attach("clsact", f"load{cpu}"))
    world = World(lab)
    floods = [
        lab.start("taskset", "-c", cpu, "nice", BUILD / "flood", f"send{cpu}", 10**12, SECONDS + 60) for cpu in cpus
    ]
    end = time.monotonic() + SECONDS
    while time.monotonic() < end or not world.kills:
        world.step()
    sent = [int(flood.stop().stdout) for flood in floods]

    # Every packet went on to the next program, and the sequence that never changed saw each once.
    assert [witness.packets() for witness in witnesses] == sent
    final = status()
    assert [found["observed"] for found in final["sequences"]
            if found["interface"].startswith("load") and found["select"] == "random 1/100"] == sent

    world.collector.resume()
    stderr = world.exporter.stop().stderr
    assert sflow_collector.recv(4, socket.MSG_DONTWAIT) == b"\0\0\0\5"
    sflow_collector.close()
    selected = status()["totals"]["selected"]
    for url in URLS:
        last = export_stats_at_exit(stderr, url)
        assert sum(last.values()) == 2 * last.get("selected", 0)
        entered = last.get("selected", 0) + sum(stats[url]["selected"] for stats in world.finished)
        assert 0 <= selected - entered <= world.kills * RING_REPORTS
    held = selected - entered + sum(stats[URLS[0]]["queued"] for stats in world.finished)
    print(f"{sum(sent)} packets, {selected} selected, {final['totals']['lost_ring_full']} lost to the ring; "
          f"{len(world.footprints)} faults, of which {world.kills} kills that took {held} reports")
    third = len(world.footprints) // 3
    for name, values in zip(("kB", "descriptors", "pins"), zip(*world.footprints)):
        print(name, *(f"{min(part)} to {max(part)} in the {which} third"
                      for which, part in (("first", values[:third]), ("last", values[-third:]))))
    memory, descriptors, pins = (max(column) for column in zip(*world.footprints))
    assert memory < 12_000 and descriptors < 100 and pins < 60
    psamp("detach")
    assert not os.path.exists("/sys/fs/bpf/psamp")
