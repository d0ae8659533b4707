import re
import subprocess

import pytest

from cbm_adapters.metrics import NAMES
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, ROOT, event, modules

GOLDEN = ROOT / "tests" / "fixtures" / "metrics.txt"
_CLOCKED = re.compile("cbm_(.*_timestamp|array_silence|assessment_duration)_seconds")


def comparable(text):
    """To five digits, and without the values that depend on a clock."""
    lines = []
    for line in text.splitlines():
        if line.startswith("# TYPE cbm_"):
            lines.append(line)
        elif line.startswith("cbm_"):
            series, value = line.rsplit(" ", 1)
            series = re.sub(r":\d+", ":PORT", series)
            lines.append(series if _CLOCKED.match(series) else f"{series} {float(value):.5g}")
    return lines


@pytest.mark.needs("promtool")
def test_the_metrics_of_example_7_1_are_as_released(daemon_for, listener):
    """The series in the golden file are a promise: add to it, and take nothing away."""
    more = 'role = "both"\nsidelobe_coefficients = [40]\nlead_hours = 168'
    daemon = daemon_for(modules(part="resupply_hours = 720", array=more))
    listener.send({"type": "stock", "count": 5, "hours": 0}, b"junk", *EXAMPLE_EVENTS[:7])
    until(lambda: daemon.metric("cbm_recommendation_open"))
    until(lambda: daemon.metric("cbm_spares_sufficiency_ratio") is not None)
    text = daemon.get("/metrics")[1]
    linted = subprocess.run(["promtool", "check", "metrics"], input=text.encode())
    assert linted.returncode == 0
    assert comparable(text) == GOLDEN.read_text().splitlines()


def test_the_manual_and_the_alerts_name_the_metrics_that_exist():
    documented = set(re.findall(r"cbm_\w+", (ROOT / "docs" / "monitoring.md").read_text()))
    alerted = set(re.findall(r"cbm_\w+", (ROOT / "deploy/prometheus/alerts.yml").read_text()))
    assert {name.removesuffix("_total") for name in documented} == set(NAMES)
    assert alerted <= documented


def test_a_failure_that_rests_on_unsure_units_is_a_question_until_it_is_answered(
    daemon_for, listener
):
    def gauges():
        names = ("urgency", "decisive_doubts", "unsure")
        return [daemon.metric(f"cbm_array_{name}") for name in names]

    daemon = daemon_for(modules())
    most = [{"position": [unit]} for unit in range(1, 93)]
    listener.send(event("heartbeat", 1), event("snapshot", 2, failed=most))
    until(lambda: gauges() == [3, 1, 1])
    answer = {"doubt": "blanket_failure", "answer": "faulty", "confirm": True}
    assert daemon.act(action="settle", **answer)[0] == 201
    assert gauges() == [3, 0, 0]
