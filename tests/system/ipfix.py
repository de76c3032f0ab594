"""A strict reader of RFC 7011 that shares nothing with psamp, and the stock tools as judges."""
import collections
import contextlib
import gzip
import pathlib
import socket
import struct

from lab import run, wait_for

SEQUENCE, SELECTOR, ALGORITHM, OBSERVED, SELECTED, TIME = 301, 302, 304, 318, 319, 324
FRAME, DIGEST, RATE, POINT, NAME = 315, 326, 34, 138, 335


class Record:
    """record[element] is the field as a number; `scopes` is 0 for a Packet Report."""

    def __init__(self, domain, template, scopes, fields):
        self.domain, self.template, self.scopes, self.fields = domain, template, scopes, fields
        self.elements = [element for element, _ in fields]

    def __contains__(self, element):
        return element in self.elements

    def bytes(self, element):
        return self.fields[self.elements.index(element)][1]

    def __getitem__(self, element):
        return int.from_bytes(self.bytes(element), "big")

    def all(self, element):
        return [int.from_bytes(value, "big") for key, value in self.fields if key == element]

    def numbers(self, but=()):
        return [(key, int.from_bytes(value, "big")) for key, value in self.fields if key not in but]

    def __repr__(self):
        return f"<domain {self.domain}: {[(key, value.hex()) for key, value in self.fields]}>"


class Stream:
    """One Transport Session. It fails on data before its template, and notes sequence gaps."""

    def __init__(self):
        self.templates, self.template_sends = {}, collections.Counter()
        self.expected, self.gaps, self.lenient = {}, 0, False
        self.messages, self.by_message, self.records = [], [], []

    def add(self, message):
        version, length, _, number, domain = struct.unpack_from("!HHIII", message)
        assert (version, length) == (10, len(message))
        at, records = 16, []
        while at < length:
            set_id, size = struct.unpack_from("!HH", message, at)
            assert size > 4 and at + size <= length
            body = message[at + 4:at + size]
            if set_id < 256:
                self._read_templates(domain, body, set_id == 3)
            elif not self.lenient or (domain, set_id) in self.templates:
                records += self._read_data(domain, set_id, body)
            at += size
        self.gaps += (number - self.expected.get(domain, 0)) % 2**32
        self.expected[domain] = number + len(records)
        self.messages.append(message)
        self.by_message.append(records)
        self.records += records

    def _read_templates(self, domain, body, options):
        words = list(struct.unpack(f"!{len(body) // 2}H", body))
        while words:
            number, count = words.pop(0), words.pop(0)
            scopes = words.pop(0) if options else 0
            assert number >= 256 and count and bool(scopes) == options
            fields = []
            for _ in range(count):
                element, length = words.pop(0), words.pop(0)
                if element & 0x8000:
                    element = (words.pop(0) << 16 | words.pop(0), element & 0x7fff)
                fields.append((element, length))
            assert self.templates.setdefault((domain, number), (scopes, fields)) == (scopes, fields)
            self.template_sends[domain, number] += 1

    def _read_data(self, domain, number, body):
        scopes, template = self.templates[domain, number]
        at, records = 0, []
        while at < len(body):
            fields = []
            for element, length in template:
                if length == 65535:
                    length, at = body[at], at + 1
                    if length == 255:
                        length, at = int.from_bytes(body[at:at + 2], "big"), at + 2
                fields.append((element, body[at:at + length]))
                at += length
            assert at <= len(body)
            records.append(Record(domain, template, scopes, fields))
        return records

    def add_bytes(self, data):
        """Takes the whole messages, and returns what is left."""
        at = 0
        while len(data) - at >= (length := max(16, int.from_bytes(data[at + 2:at + 4], "big"))):
            self.add(data[at:at + length])
            at += length
        return data[at:]

    def update(self):
        return self

    def reports(self):
        return [record for record in self.update().records if not record.scopes]

    def options(self, element):
        return [record for record in self.update().records if record.scopes and element in record]

    def statistics(self):
        """The last of each sequence: {id: (observed, selected...)}."""
        return {record[SEQUENCE]: (record[OBSERVED], *record.all(SELECTED))
                for record in self.options(OBSERVED)}

    def await_reports(self, count):
        wait_for(lambda: len(self.reports()) >= count, f"{count} reports")
        return self.reports()


def expanded(stream, udp=False):
    """The reports with their Common Properties in place. It fails on what RFC 5473 forbids."""
    known, reports = {}, []
    for record in stream.update().records:
        if not record.scopes:
            reports.append(Record(record.domain, record.template, 0, [
                field for element, value in record.fields
                for field in (known[record.domain, value] if element == 137 else [(element, value)])]))
        elif record.elements == [137]:
            assert not udp and known.pop((record.domain, record.bytes(137)))
        elif record.elements[0] == 137:
            assert udp or (record.domain, record.bytes(137)) not in known
            known[record.domain, record.bytes(137)] = record.fields[1:]
    return reports


def read_file(path, gaps=False):
    data, stream = pathlib.Path(path).read_bytes(), Stream()
    assert not stream.add_bytes(gzip.decompress(data) if str(path).endswith(".gz") else data)
    assert gaps or not stream.gaps
    return stream


class Collector(Stream):
    """Listens on UDP, in the namespace in which it is made."""

    def __init__(self, address="127.0.0.1", port=0):
        super().__init__()
        self.socket = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                    socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, 33, 1 << 27)  # SO_RCVBUFFORCE
        self.socket.bind((address, port))
        self.socket.setblocking(False)
        self.port = self.socket.getsockname()[1]
        self.url = f"udp://{f'[{address}]' if ':' in address else address}:{self.port}"

    def update(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.add(self.socket.recv(65535))
        return self


def unix_microseconds(ntp):
    return ((ntp >> 32) - 2208988800) * 10**6 + ((ntp & 0xfffff800) * 10**6 >> 32)


def assert_tools_read(stream, path="judged.ipfix"):
    """tshark and ipfixDump find every message and record, and nothing to complain of."""
    pathlib.Path(path).write_bytes(b"".join(stream.update().messages))
    dump = run("ipfixDump", "-i", path)
    assert not dump.stderr
    assert (f"{len(stream.messages)} Messages, {len(stream.records)} Data Records"
            in dump.stdout[-300:])
    text = run("tshark", "-n", "-r", path, "-V", "--disable-protocol", "eth").stdout
    assert text.count("Cisco NetFlow/IPFIX") == len(stream.messages)
    assert text.count("\n        Flow ") == len(stream.records)
    assert "Expert Info" not in text and "Malformed" not in text
