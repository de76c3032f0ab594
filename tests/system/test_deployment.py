# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""The chart, the manifests, the alerts and the dashboard agree with each other and with psamp."""
import json
import pathlib
import re
import shutil

import pytest
import yaml

import test_kubernetes
from lab import ROOT, psamp, run
from scraping import scrape

api = test_kubernetes.api
CHART = ROOT / "deploy/helm/psamp"
needs_tools = pytest.mark.skipif(not (shutil.which("helm") and shutil.which("kubectl")),
                                 reason="helm and kubectl are not on the PATH")


def objects(text):
    found = {(item["kind"], item["metadata"]["name"]): item for item in filter(None, yaml.safe_load_all(text))}
    data = found["ConfigMap", "psamp"]["data"]
    data["psamp.yaml"] = yaml.safe_load(data["psamp.yaml"])
    return found


def render(*settings, **how):
    return run("helm", "template", "psamp", CHART, "-n", "default", *(f"--set={setting}" for setting in settings),
               **how)


@needs_tools
def test_the_chart_gives_the_manifests():
    charted = objects(render("export=udp://collector.example:4739").stdout)
    assert charted == objects(run("kubectl", "kustomize", ROOT / "deploy/kubernetes").stdout)
    version = psamp("--version").stdout.split()[1]
    assert charted["DaemonSet", "psamp"]["spec"]["template"]["spec"]["containers"][0]["image"] == f"psamp:{version}"


@needs_tools
def test_the_optional_parts_and_wrong_values(here):
    found = objects(render("collector.enabled=true", "podMonitor.enabled=true", "prometheusRule.enabled=true").stdout)
    assert found["PrometheusRule", "psamp"]["spec"] == yaml.safe_load((ROOT / "deploy/alerts.yaml").read_text())
    assert found.keys() >= {("PodMonitor", "psamp"), ("Deployment", "psamp-collector"), ("Service", "psamp-collector")}
    pathlib.Path("psamp.yaml").write_text(yaml.safe_dump(found["ConfigMap", "psamp"]["data"]["psamp.yaml"]))
    assert "random 1/1 budget=500" in psamp("check", "--config", "psamp.yaml").stdout
    assert "--set export=" in render(status=1).stderr and "exprot" in render("exprot=x", status=1).stderr
    for wrong in ("config.name=other", "config.pin-dir=/other", "config=null"):
        assert "schema" in render("export=x", wrong, status=1).stderr
    numbered = run("helm", "template", ROOT / "deploy/helm/psamp", "-n", 123, "--set", "collector.enabled=true").stdout
    assert {found["metadata"].get("namespace", "123") for found in objects(numbered).values()} == {"123"}


def test_the_dashboard_and_the_alerts_ask_for_real_series(lab, api):
    dashboard = json.loads((ROOT / "deploy/dashboard.json").read_text())
    queries = [target["expr"].replace("$__rate_interval", "5m") for panel in dashboard["panels"]
               for target in panel["targets"]]
    pathlib.Path("rules.yaml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": [
        {"record": f"panel{number}", "expr": query} for number, query in enumerate(queries)]}]}))
    run("promtool", "check", "rules", "rules.yaml")
    test_kubernetes.make_pod(lab, "veth1", "10.244.0.2")
    api.put("a/one", "10.244.0.2")
    api.start()
    lab.psamp(*test_kubernetes.RUN, "-e", "127.0.0.1")
    series = scrape()
    alerts = [rule["expr"] for rule in yaml.safe_load((ROOT / "deploy/alerts.yaml").read_text())["groups"][0]["rules"]]
    assert len(queries) >= 10
    for query in queries + alerts + [dashboard["templating"]["list"][1]["query"]]:
        names = re.findall(r"psamp_\w+", query)
        labels = re.findall(r"(\w+)[=!]", query) + re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))
        assert names and series.keys() >= set(names), query
        assert set(labels) <= {"instance", *series[names[0]][0][0]}, query
