# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Reads what --metrics serves."""
import collections
import http.client
import re

from lab import PATIENCE, run


def fetch(path, host="127.0.0.1", method="GET"):
    connection = http.client.HTTPConnection(host, 9739, timeout=PATIENCE)
    connection.request(method, path)
    response = connection.getresponse()
    return response.status, response.read().decode()


def scrape():
    """{name: [(labels, value)]}, once promtool has found nothing wrong."""
    text, series = fetch("/metrics")[1], collections.defaultdict(list)
    assert not run("promtool", "check", "metrics", input=text).stderr
    for name, labels, value in re.findall(r"^(\w+)(\{.*\})? ([\d.e-]+)$", text, re.M):
        series[name].append(({key: re.sub(r"\\(.)", r"\1", text)
                              for key, text in re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', labels)}, float(value)))
    return series
