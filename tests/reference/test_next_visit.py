"""The forecast of the next visit, against arithmetic by hand and against the visits that come."""

import math

import pytest
from pytest import approx
from scipy.stats import beta

from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send, subarrays
from tests.unit import test_pattern_call as pattern
from tests.visits import scores

RISK = 'strategies = ["risk"]\nlead_hours = 168'


def forecast(toml, *events):
    post = new_post(toml)
    send(post, *events)
    return post.status.assessments["tx"]["next_visit"]


def exactly(value):
    return {"value": value, "lower": value, "upper": value}


def hours_to(failures, working, mttf_hours):
    return mttf_hours * math.log(working / (working - failures))


@pytest.mark.parametrize(
    ("failures", "strategies", "hours", "units"),
    [
        (6, "[2, 4]", 3113 + hours_to(1, 94, 43755.2), 7),
        (3, "[2, 4]", 1375 + hours_to(4, 97, 39145.3), 7),
        (6, "[4]", 3113 + hours_to(3, 94, 43755.2), 9),
        (6, "[1]", 3698.4, 6 + 94 * -math.expm1(-585.4 / 43755.2)),
    ],
)
def test_example_7_1_by_hand(failures, strategies, hours, units):
    found = forecast(modules(array=f"strategies = {strategies}"), *EXAMPLE_EVENTS[:failures])
    assert found["hours"]["value"] == approx(hours, rel=1e-3)
    assert found["units"]["module"]["value"] == approx(units, abs=0.011)


def test_with_a_known_mttf_the_bounds_are_those_of_the_ninth_of_a_hundred_failures():
    found = forecast(modules(part="estimate = false", array="strategies = [3]"))
    lower, upper = (-50000 * math.log1p(-beta.ppf(level, 9, 92)) for level in (0.1, 0.9))
    assert (found["hours"]["lower"], found["hours"]["upper"]) == approx((lower, upper), rel=3e-3)
    assert found["units"]["module"] == exactly(9)


def test_work_that_is_due_is_called_for_now_and_grows_during_the_lead_time():
    assert forecast(modules(), *EXAMPLE_EVENTS[:7]) == {
        "hours": exactly(3397),
        "units": {"module": exactly(7)},
    }
    units = forecast(modules(array="lead_hours = 720"), *EXAMPLE_EVENTS[:7])["units"]["module"]
    assert units["value"] == approx(7 + 93 * -math.expm1(-720 / 44191.5), abs=0.011)
    assert units["lower"] == 7 and units["upper"] > units["value"]


def test_the_units_that_part_of_an_order_left_down_bring_the_next_visit_forward():
    toml = modules(part="estimate = false", array="strategies = [4]")
    done = [event("replacement", 4500, *each["position"]) for each in EXAMPLE_EVENTS[:4]]
    found = forecast(toml, *EXAMPLE_EVENTS[:9], *done)
    assert found["hours"]["value"] == approx(4500 + hours_to(4, 95, 50000), rel=1e-3)
    assert found["units"]["module"] == exactly(9)


def test_a_visit_that_only_the_sidelobes_call_for_takes_the_units_that_restore_the_pattern():
    failures = (event("failure", 100, unit) for unit in (1, *pattern.CENTRE))
    found, _ = pattern.decided(new_post(pattern.TOML), *failures)
    restoring = len(found["pattern"]["restore"])
    assert found["decided_by"] == ["sidelobes"] and restoring < 5
    assert found["next_visit"] == {"hours": exactly(100), "units": {"channel": exactly(restoring)}}


def test_a_module_counts_once_however_many_of_its_units_fail():
    toml = modules(part="estimate = false\nunits_per_module = 4", array="strategies = [3]")
    found = forecast(toml, event("failure", 10, 1), event("failure", 20, 2))
    assert found["units"]["module"]["value"] == approx(1 + 24 * (1 - (91 / 98) ** 4), abs=0.011)


def test_a_raised_failure_rate_brings_the_forecast_forward():
    toml = modules(1000, 200, array="strategies = [4]")
    steady = [event("failure", 50 * unit, unit) for unit in range(1, 101)]
    fast = [event("failure", 5000 + 5 * (unit - 100), unit) for unit in range(101, 161)]
    # The long-run estimate would put the remaining 39 failures 2000 h away, and they come in 200.
    assert forecast(toml, *steady, *fast)["hours"]["value"] - 5300 < 800


@pytest.mark.parametrize(
    ("toml", "part", "worlds", "cycles", "every"),
    [
        (modules(), "module", 5, 12, 3),
        (modules(array=RISK), "module", 5, 10, 3),
        (modules(part='law = "weibull"\nshape = 2'), "module", 16, 4, 3),
        (subarrays(12, 16, (4, 3), "", "lead_hours = 168"), "channel", 10, 4, 12),
        (subarrays(12, 16, (0, 5), "", "strategies = [3]"), "channel", 8, 4, 8),
    ],
    ids=["published", "risk", "wear-out", "two levels", "no subarray to spare"],
)
def test_the_forecast_agrees_with_the_visits_of_a_closed_loop(toml, part, worlds, cycles, every):
    """The two 90% bounds should hold 80% of the visits. Forecasts of one cycle err together."""
    found = scores(toml, worlds=worlds, cycles=cycles, every=every)
    assert found["hours"].count > 50
    assert found["hours"].ratio == approx(1, abs=0.2)
    assert 0.65 < found["hours"].held < 0.95
    assert found[part].ratio == approx(1, abs=0.1)
    assert found[part].held > 0.8


def test_units_that_drift_out_together_bring_the_call_when_they_cross():
    """Five of 40 lose 0.16 a week, and so reach their limit of 8 at hour 2100."""
    power = "[parts.module.parameters.power]\nnominal = 10\nlower_limit = 8"

    def readings(week):
        values = [10 + (unit + week) % 3 / 100 - 0.16 * week * (unit < 5) for unit in range(40)]
        return event("measurement", 168 * week, parameter="power", values=values)

    found = forecast(modules(40, 6, power, "strategies = [4]"), *map(readings, range(12)))
    assert 2100 - 84 < found["hours"]["value"] < 2100 + 168
