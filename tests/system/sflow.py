# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""A strict decoder of sFlow version 5, written from its specification and that of dropped-packet notifications."""
import ipaddress
import struct
import types

import ipfix

UNKNOWN, THIS_HOST = 2**32 - 1, 0x3fffffff
FLOW, COUNTERS, DISCARD = 3, 4, 5
COUNTER_NAMES = """index type speed direction status in_octets in_unicast in_multicast in_broadcast in_discards
    in_errors
    in_unknown out_octets out_unicast out_multicast out_broadcast out_discards out_errors promiscuous""".split()


class Xdr:
    def __init__(self, data):
        self.data = data

    def take(self, layout):
        values = struct.unpack_from("!" + layout, self.data)
        self.data = self.data[struct.calcsize("!" + layout):]
        return values

    def named(self, names):
        return {name: self.word() for name in names.split()}

    def word(self):
        return self.take("I")[0]

    def opaque(self):
        length = self.word()
        value, padding = self.take(f"{length}s{-length % 4}s")
        assert not any(padding)
        return value

    def address(self):
        return str(ipaddress.ip_address(self.take({1: "4s", 2: "16s"}[self.word()])[0]))

    def list(self, read):
        return [read() for _ in range(self.word())]

    def tagged(self, readers):
        tag, body = self.word(), Xdr(self.opaque())
        value = readers[tag](body)
        assert not body.data
        return tag, value


RECORDS = {
    1: lambda xdr: dict(xdr.named("protocol length stripped"), header=xdr.opaque()),
    1001: lambda xdr: dict(switch=xdr.take("4I")),
    1002: lambda xdr: dict(next_hop=xdr.address(), masks=xdr.take("2I")),
    1003: lambda xdr: dict(gateway=(xdr.address(), *xdr.take("3I"), xdr.list(lambda: (xdr.word(), xdr.list(xdr.word))),
                                    xdr.list(xdr.word), xdr.word())),
    1042: lambda xdr: dict(linux_reason=xdr.opaque().decode()),
}
COUNTER_RECORDS = {1: lambda xdr: dict(zip(COUNTER_NAMES, xdr.take("IIQIIQ6IQ6I"))),
                   1005: lambda xdr: dict(name=xdr.opaque().decode())}


def sample_reader(names, records):
    def read(xdr):
        sample = xdr.named("number source_class source " + names)
        for _, record in xdr.list(lambda: xdr.tagged(records)):
            sample.update(record)
        return sample
    return read


SAMPLES = {FLOW: sample_reader("rate pool drops input_format input output_format output", RECORDS),
           COUNTERS: sample_reader("", COUNTER_RECORDS), DISCARD: sample_reader("drops input output reason", RECORDS)}


class Collector(ipfix.Collector):
    """Checks that datagrams and samples are numbered without gaps."""

    def __init__(self, address="127.0.0.1", port=0):
        super().__init__(address, port)
        self.url, self.all, self.numbers = self.url.replace("udp", "sflow"), [], {}

    def follows(self, key, number):
        assert number == self.numbers.get(key, 0) + 1
        self.numbers[key] = number

    def add(self, data):
        xdr = Xdr(data)
        assert xdr.word() == 5
        head = dict(agent=xdr.address(), **xdr.named("sub_agent datagram uptime"))
        samples = [types.SimpleNamespace(kind=kind, **head, **sample)
                   for kind, sample in xdr.list(lambda: xdr.tagged(SAMPLES))]
        assert samples and not xdr.data and len({sample.kind == DISCARD for sample in samples}) == 1
        self.follows(head["sub_agent"], head["datagram"])
        for sample in samples:
            self.follows((sample.sub_agent, sample.kind, sample.source_class, sample.source), sample.number)
        self.messages.append(data)
        self.all += samples

    def samples(self, kind=FLOW):
        self.update()
        return [sample for sample in self.all if sample.kind == kind]
