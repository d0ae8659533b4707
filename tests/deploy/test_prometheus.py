import json
import re
import subprocess
import time

import pytest
import yaml
from pytest import approx

from cbm_adapters.mqtt.embedded import free_port
from cbm_daemon.assessment.strategies import STRATEGY_NAMES
from cbm_daemon.sentences.warnings import NOTES
from tests.deploy.monitoring import DEPLOY, alertmanager, ask, firing, prometheus
from tests.receivers import mailbox
from tests.rig import Process, until
from tests.support import EXAMPLE_EVENTS, ROOT, modules

RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "cbm.json").read_text())
PANELS = DASHBOARD["panels"]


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


@pytest.mark.needs("promtool")
def test_every_alert_holds_for_two_days_without_the_daemon_and_ends_when_it_is_well(tmp_path):
    """Each alert's first shipped rule test, at a post of its own, until its series go stale."""
    cases = yaml.safe_load((DEPLOY / "prometheus" / "alerts_test.yml").read_text())["tests"]
    well = {"healthy": 1, "broker_connected": 1, "array_assessment_error": 0, "events_total": 0}
    well |= {"notification_channels_failing": 0}
    series, expected, first_cases = [], [], {}
    for case in (case for case in cases if "alert_rule_test" in case):
        first_cases.setdefault(case["alert_rule_test"][0]["alertname"], case)
    for name, case in first_cases.items():
        if name == "CbmDaemonDown":
            continue  # it rests on `up`, which never goes stale
        for given in case["input_series"]:
            renamed = given["series"].replace("north", name)
            series.append({"series": renamed, "values": f"{given['values']} stale"})
        series += [
            {"series": f'cbm_{metric}{{post="{name}", run="2"}}', "values": f"_x3000 {value}x30"}
            for metric, value in well.items()
        ]
        expected.append({"labels": f'{{alertname="{name}", post="{name}"}}', "value": 1})
    alerts = 'count by (alertname, post) (ALERTS{alertstate="firing"})'
    checks = [
        {"expr": alerts, "eval_time": "49h", "exp_samples": expected},
        {"expr": alerts, "eval_time": "50h20m", "exp_samples": []},
    ]
    suite = {
        "rule_files": [str(DEPLOY / "prometheus" / "alerts.yml")],
        "evaluation_interval": "4m",
        "tests": [{"interval": "1m", "input_series": series, "promql_expr_test": checks}],
    }
    (path := tmp_path / "test.yml").write_text(yaml.safe_dump(suite))
    result = subprocess.run(["promtool", "test", "rules", path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert len(expected) == len(RULES) - 1


@pytest.mark.needs("prometheus", "prometheus-alertmanager")
def test_an_alert_is_mailed_and_is_resolved_by_the_repair_not_by_a_dead_daemon(
    daemon_for, listener, tmp_path, cleanup
):
    def subjects():
        return [letter["Subject"] for letter in mail.messages]

    def seconds_down():
        found = ask(post, "query", query="count_over_time((up == 0)[1m:1s])")["result"]
        return int(found[0]["value"][1]) if found else 0

    mail, daemon = cleanup.enter_context(mailbox()), daemon_for(modules())
    mailer = alertmanager(cleanup, tmp_path / "mailer", mail)
    target = {"north": f"127.0.0.1:{daemon.port}"}
    post = prometheus(cleanup, tmp_path / "post", "prometheus", target, mailer)
    listener.send(*EXAMPLE_EVENTS[:6])
    until(lambda: ask(post, "query", query="cbm_part_failed_units == 6")["result"])
    assert not firing(post)
    listener.send(EXAMPLE_EVENTS[6])
    [alert] = until(lambda: firing(post))
    assert alert["annotations"]["summary"] == "north: units to replace in array tx: 7"
    listener.send(*EXAMPLE_EVENTS[7:])
    until(lambda: any("CbmArrayFailed" in letter.as_string() for letter in mail.messages))

    before = until(lambda: len(found := firing(post)) == 2 and {a["activeAt"] for a in found})
    daemon.kill()
    until(lambda: seconds_down() >= 5)
    assert {alert["activeAt"] for alert in firing(post)} == before
    assert not any("RESOLVED" in subject for subject in subjects())
    assert daemon.start().act(action="replace", recommendation="tx-1")[0] == 201
    until(lambda: not firing(post) and "RESOLVED" in subjects()[-1])


def test_no_rule_alerts_on_a_warning_that_is_only_a_note():
    codes = re.findall(r'cbm_array_warning{code=~?"(.*?)"', "".join(r["expr"] for r in RULES))
    assert codes and not set("|".join(codes).split("|")) & set(NOTES)


@pytest.mark.needs("prometheus")
def test_every_query_of_the_dashboard_finds_data_in_the_demo(tmp_path, cleanup):
    demo, target = Process(), f"127.0.0.1:{free_port()}"
    demo.fork(["demo", "--listen", target, "--speed", "300"], tmp_path / "demo.log")
    cleanup.callback(demo.stop)
    address = prometheus(cleanup, tmp_path / "post", "prometheus", {"north": target})

    def filled(text):
        values = {"$post": "north", "$array": "tx", "$__rate_interval": "1m"}
        values["$url"] = f"http://{target}"
        return re.sub(r"\$\w+", lambda name: values[name[0]], text)

    def answers(query):
        span = {"start": time.time() - 300, "end": time.time(), "step": 1}
        return ask(address, "query_range", query=filled(query), **span)["result"]

    for panel in PANELS:
        for query in panel["targets"]:
            # Some series appear only with the first order, months into the simulation.
            [first, *_] = until(lambda query=query: answers(query["expr"]), seconds=180)
            labels = re.findall(r"{{(\w+)}}", query.get("legendFormat", "{{array}}"))
            assert set(labels) <= set(first["metric"])
    for variable in DASHBOARD["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        found = ask(address, f"label/{label}/values", **{"match[]": filled(series)})
        assert found == [filled(f"${label}")]


@pytest.mark.needs("prometheus")
def test_the_dashboard_gives_the_figures_of_example_7_1_and_a_line_for_each_array(
    daemon_for, listener, tmp_path, cleanup
):
    def shown(title, kind, label):
        """The value of each series of a panel's first query, by one of its labels."""
        [panel] = (p for p in PANELS if p["title"].startswith(title) and p["type"] == kind)
        query = panel["targets"][0]["expr"].replace("$post", "north").replace("$array", "tx")
        found = ask(address, "query", query=query)["result"]
        return {series["metric"][label]: float(series["value"][1]) for series in found}

    second = modules(name="rx")[modules().index("[arrays") :]
    daemon = daemon_for(modules(array="lead_hours = 168") + second)
    target = {"north": f"127.0.0.1:{daemon.port}"}
    address = prometheus(cleanup, tmp_path / "post", "prometheus", target)
    listener.send(*({**failure, "array": "tx"} for failure in EXAMPLE_EVENTS[:7]))
    until(lambda: shown("All arrays", "table", "array").get("tx") == 2)
    assert set(shown("All arrays", "table", "array")) == {"tx", "rx"}
    assert shown("Work due in", "stat", "array") == {"tx": 168}
    assert shown("Next failure in", "stat", "part") == {"module": approx(3397 / 7)}
    assert shown("Next call in", "stat", "array") == {"tx": 0}
    assert shown("Gamma life", "stat", "array") == {"tx": approx(3268.7, abs=0.05)}
    bounds = {"value": 5149.8, "lower": 5149.8 * 0.61893, "upper": 5149.8 / 0.61893}
    assert shown("Array MTTF", "timeseries", "bound") == approx(bounds, rel=1e-4)


def test_the_dashboard_names_every_strategy_and_no_two_panels_overlap():
    [timeline] = (panel for panel in PANELS if panel["type"] == "state-timeline")
    named = [re.search(r'strategy="(\w+)"', query["expr"])[1] for query in timeline["targets"]]
    assert named == list(STRATEGY_NAMES)
    cells = [
        (place["x"] + x, place["y"] + y)
        for place in (panel["gridPos"] for panel in PANELS)
        for x in range(place["w"])
        for y in range(place["h"])
    ]
    assert len(cells) == len(set(cells))


def test_the_compose_file_mounts_files_that_exist():
    services = yaml.safe_load((DEPLOY / "compose" / "compose.yml").read_text())["services"]
    mounted = [v.split(":")[0] for service in services.values() for v in service["volumes"]]
    shipped = [DEPLOY / "compose" / path for path in mounted if path.startswith("../")]
    assert shipped and all(path.exists() for path in shipped)


def test_compose_lets_a_centre_reach_prometheus():
    services = yaml.safe_load((DEPLOY / "compose" / "compose.yml").read_text())["services"]
    centre = yaml.safe_load((DEPLOY / "prometheus" / "federation.yml").read_text())
    port = centre["scrape_configs"][0]["static_configs"][0]["targets"][0].partition(":")[2]
    assert f"--web.listen-address=0.0.0.0:{port}" in services["prometheus"]["command"]
