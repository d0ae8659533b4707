import json
import re
import subprocess
import time
from urllib.parse import urlencode

import pytest
import yaml

from cbm_adapters.mqtt.embedded import free_port
from tests.receivers import mailbox
from tests.rig import CBM, Process, fetch, until
from tests.support import EXAMPLE_EVENTS, ROOT, modules

DEPLOY = ROOT / "deploy"
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "cbm.json").read_text())


def served(cleanup, folder, command, config, *flags):
    """Starts Prometheus or Alertmanager on this configuration, and returns its address."""
    folder.mkdir()
    (path := folder / "config.yml").write_text(yaml.safe_dump(config))
    server, address = Process(), f"127.0.0.1:{free_port()}"
    options = [f"--config.file={path}", f"--web.listen-address={address}", *flags]
    server.launch([command, *options], folder / "log", cwd=folder)
    cleanup.callback(server.kill)
    until(lambda: fetch(f"http://{address}/-/ready")[0] == 200)
    return address


@pytest.fixture
def prometheus(tmp_path, cleanup):
    """A shipped configuration, quickened, and aimed only at servers that the test has started."""

    def start(name, target, alertmanager=None):
        config = yaml.safe_load((DEPLOY / "prometheus" / f"{name}.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / file) for file in config["rule_files"]]
        [job] = config["scrape_configs"]
        job["static_configs"] = [job["static_configs"][0] | {"targets": [target]}]
        if alertmanager:
            config["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"] = [alertmanager]
        else:
            config.pop("alerting", None)
        return served(cleanup, tmp_path / name, "prometheus", config, "--storage.tsdb.path=data")

    return start


def ask(address, path, **parameters):
    status, text = fetch(f"http://{address}/api/v1/{path}?{urlencode(parameters)}")
    assert status == 200, text
    return json.loads(text)["data"]


@pytest.mark.needs("promtool", "amtool")
@pytest.mark.parametrize(
    "command",
    [
        "promtool check config prometheus/prometheus.yml prometheus/federation.yml",
        "promtool test rules prometheus/alerts_test.yml",
        "amtool check-config alertmanager/alertmanager.yml",
    ],
)
def test_the_shipped_files_pass_their_own_tools(command):
    result = subprocess.run(command.split(), cwd=DEPLOY, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_each_alert_has_a_rule_test_and_a_runbook_entry(rule):
    name = rule["alert"]
    assert f"alertname: {name}\n" in (DEPLOY / "prometheus" / "alerts_test.yml").read_text()
    assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"
    assert f"\n## {name}\n" in (ROOT / "docs" / "runbook.md").read_text()


@pytest.mark.needs("prometheus", "prometheus-alertmanager")
def test_the_replacement_alert_fires_at_the_post_and_at_the_centre_and_is_mailed(
    daemon_for, listener, prometheus, tmp_path, cleanup
):
    mail = cleanup.enter_context(mailbox())
    config = yaml.safe_load((DEPLOY / "alertmanager" / "alertmanager.yml").read_text())
    config["route"]["group_wait"] = "0s"
    config["receivers"][0]["email_configs"][0]["smarthost"] = f"127.0.0.1:{mail.port}"
    flags = ("--storage.path=data", "--cluster.listen-address=")
    alertmanager = served(cleanup, tmp_path / "mailer", "prometheus-alertmanager", config, *flags)
    daemon = daemon_for(modules())
    post = prometheus("prometheus", f"127.0.0.1:{daemon.port}", alertmanager)
    centre = prometheus("federation", post)

    def firing(address):
        return [a for a in ask(address, "alerts")["alerts"] if a["state"] == "firing"]

    listener.send(*EXAMPLE_EVENTS[:6])
    until(lambda: ask(post, "query", query="cbm_part_failed_units == 6")["result"])
    assert not firing(post)
    listener.send(EXAMPLE_EVENTS[6])
    for address in (post, centre):
        [alert] = until(lambda address=address: firing(address))
        assert alert["labels"]["alertname"] == "CbmReplacementDue"
        assert alert["annotations"]["summary"] == "north: units to replace in array tx: 7"
    assert "north" in until(lambda: mail.messages)[0]["Subject"]
    assert daemon.act(action="replace", recommendation="tx-1")[0] == 201
    until(lambda: not firing(post))


@pytest.mark.needs("prometheus")
def test_every_query_of_the_dashboard_finds_data_in_the_demo(prometheus, tmp_path, cleanup):
    demo, target = Process(), f"127.0.0.1:{free_port()}"
    demo.launch([*CBM, "demo", "--listen", target, "--speed", "300"], tmp_path / "demo.log")
    cleanup.callback(demo.stop)
    address = prometheus("prometheus", target)

    def filled(text):
        values = {"$post": "north", "$array": "tx", "$__rate_interval": "1m"}
        return re.sub(r"\$\w+", lambda name: values[name[0]], text)

    def answers(query):
        span = {"start": time.time() - 300, "end": time.time(), "step": 1}
        return ask(address, "query_range", query=filled(query), **span)["result"]

    for panel in DASHBOARD["panels"]:
        for query in panel["targets"]:
            [first, *_] = until(lambda query=query: answers(query["expr"]))
            assert set(re.findall(r"{{(\w+)}}", query["legendFormat"])) <= set(first["metric"])
    for variable in DASHBOARD["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        found = ask(address, f"label/{label}/values", **{"match[]": filled(series)})
        assert found == [filled(f"${label}")]


def test_the_compose_file_mounts_files_that_exist():
    services = yaml.safe_load((DEPLOY / "compose" / "compose.yml").read_text())["services"]
    mounted = [v.split(":")[0] for service in services.values() for v in service["volumes"]]
    shipped = [DEPLOY / "compose" / path for path in mounted if path.startswith("../")]
    assert shipped and all(path.exists() for path in shipped)
