"""Spares on order, and what next year's order is made of."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.post.alerts import standing
from cbm_daemon.post.spares import bursts, failures
from cbm_daemon.reliability.estimation.profiles import profile
from cbm_daemon.reliability.laws import Law
from tests.desk import Desk
from tests.support import ROOT, event, modules, new_post, run_cbm, send

TRUSTED = "resupply_hours = 2000\nestimate = false"
TODAY = datetime.fromtimestamp(1.8e9, UTC).date()  # by the clock of `new_post`


def order(count, days, **fields):
    return {"type": "delivery", "count": count, "expected": str(TODAY + timedelta(days)), **fields}


def arrival(count, **fields):
    return {"type": "delivery", "count": count, **fields}


def shelf_after(*events, down=0):
    """Strategy 3 calls at the ninth unit down."""
    post = new_post(modules(part=TRUSTED, array="strategies = [3]"))
    send(post, *(event("failure", 10 * unit, unit) for unit in range(1, down + 1)))
    for one in (event("stock", 100, count=0), *events):
        send(post, one)
    return post.catch_up().shelves["module"]


def codes(shelf):
    return [warning.code for warning in shelf.warnings]


@pytest.mark.parametrize(
    ("events", "stock", "to_come"),
    [
        ([order(20, 30)], 0, [20]),
        ([order(20, 30), arrival(15)], 15, [5]),
        ([order(20, 60), order(10, 30), arrival(15)], 15, [15]),
        ([arrival(15), order(20, 30)], 15, [20]),
        ([order(20, 30), arrival(2, repaired=True)], 2, [20]),
        ([order(2, 30, repaired=True), arrival(2, repaired=True)], 2, []),
        ([order(5, 30, lot="K"), order(9, 60, lot="M"), arrival(9, lot="M")], 9, [5]),
        ([order(20, 30, id="x"), {"type": "retraction", "event": "x"}], 0, []),
    ],
)
def test_an_order_is_filled_by_the_deliveries_after_it(events, stock, to_come):
    shelf = shelf_after(*events)
    assert (shelf.stock, [found.count for found in shelf.arrivals]) == (stock, to_come)


@pytest.mark.parametrize(
    ("events", "down", "warnings"),
    [
        ([], 5, ["spares_low"]),
        ([order(50, 10)], 5, []),
        ([order(2, 10)], 5, ["spares_low"]),
        ([order(50, 200)], 5, ["spares_low"]),
        ([order(50, 70)], 5, ["spares_late"]),
        ([order(50, -1)], 5, ["spares_low", "spares_overdue"]),
        ([order(50, -1), arrival(50)], 5, []),
        ([order(2, 10)], 9, ["spares_short"]),
        ([order(50, 10)], 9, ["spares_short_ordered"]),
    ],
)
def test_the_warning_counts_on_an_order_that_comes_in_time(events, down, warnings):
    assert codes(shelf_after(*events, down=down)) == warnings


def test_an_overdue_order_raises_an_alert():
    post = new_post(modules())
    send(post, order(5, 0))
    assert codes(post.status.shelves["module"]) == []
    post.clock = lambda: 1.8e9 + 86_400
    send(post, event("heartbeat", 24))
    [alert] = (a for a in standing(post.equipment, post.status, {}, {}) if "spares" in a.key)
    assert alert.content["code"] == "spares_overdue"
    assert (
        "5 spares on order should have come by 2027-01-15"
        in post.status.shelves["module"].overdue.text()
    )


def test_a_high_risk_without_an_order_shows_its_need():
    post = new_post(modules(array="strategies = [3]\nlead_hours = 2000"))
    send(post, event("stock", 0, count=0), *(event("failure", 100 * u, u) for u in range(1, 9)))
    listed = post.status.assessments["tx"]["high_risk"]["replace"]
    shelf = post.status.shelves["module"]
    assert post.status.open_recommendation("tx") is None
    assert (shelf.needed, shelf.required) == (8, sum(unit["required"] for unit in listed))
    assert shelf.required and codes(shelf) == ["spares_short"]


def test_the_order_for_next_year_adds_up_and_allows_for_what_is_on_order(tmp_path):
    desk = Desk(tmp_path, modules(part="estimate = false"))
    desk.do("fail", 1, "--hours", 10)
    desk.do("stock", "module", 4)
    for count, days in ((7, 100), (50, 500)):
        desk.do("deliver", "module", count, "--expected", datetime.now().date() + timedelta(days))
    found = desk.do("report")["spares"]["module"]
    # 100 units fail 17.52 times a year, and the 90% point of that Poisson law is 23.
    assert found["datasheet_next_year"] == approx(17.52)
    assert (found["allowed_failures"], found["basis"], found["on_order"]) == (23, "datasheet", 7)
    assert found["order"] == 1 + 23 - 4 - 7
    shown = run_cbm("report", "-c", tmp_path / "cbm.toml", "--language", "en").stdout
    assert "1 down + 0 drifting + 23 to fail − 4 in stock − 7 on order leaves 13" in " ".join(
        shown.split()
    )


def young_array(hours, end_hours):
    post = new_post((ROOT / "tests/cases/young.toml").read_text())
    failed = [event("failure", h, n % 100 + 1, n // 100 + 1) for n, h in enumerate(sorted(hours))]
    send(post, event("heartbeat", 0), *failed, event("heartbeat", end_hours))
    return post.analysis("tx")


@pytest.mark.parametrize(
    ("size", "span_hours", "ordinary"), [(34, 2, 90), (100, 2, 90), (200, 2, 0), (60, 200, 20)]
)
def test_one_cluster_on_a_young_record_is_no_lasting_rate(size, span_hours, ordinary):
    """The datasheet expects 560 failures a year."""
    rng = np.random.default_rng(1)
    hours = [*rng.uniform(0, 1400, ordinary), *rng.uniform(1400, 1400 + span_hours, size)]
    means = failures.forecast(young_array(hours, 1424 + span_hours), "channel", 8760)
    assert 150 < failures.exceeded_with(means, 0.1) < 1200


def test_the_fit_without_the_cluster_is_that_of_a_record_in_which_it_never_came():
    ordinary, law = list(np.linspace(100, 1000, 6)), Law("weibull", 3)
    # Units that fail at the very end have run as long as those that survive.
    now, calm = young_array(ordinary + [1440] * 30, 1440), young_array(ordinary + [1440] * 2, 1440)
    burst = bursts.lone_burst(now.state.parts["channel"].record)
    found = bursts.peak_without(burst, law, now.estimates["channel"].sample)
    assert burst.hours.size == 28
    assert found == approx(profile(law, calm.estimates["channel"].sample).peak, abs=0.05)
