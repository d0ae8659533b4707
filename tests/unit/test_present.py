"""The assessment follows the present: a changed rate, shocks, and only work that helps."""

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.support import event, modules, settings_of, subarrays

WEEK = 168
LARGE = modules(1500, 40, array="lead_hours = 168")  # five failures a week


class Array:
    """Takes failures by the week, with a visit at the end of each unless told otherwise."""

    def __init__(self, toml=LARGE):
        self.settings, self.rng = settings_of(toml), np.random.default_rng(1)
        self.state, self.week, self.unit = ArrayState.new(self.settings, "tx"), 0, 0

    def take(self, *events):
        for fields in events:
            number = self.state.key[1] + 1
            self.state.apply(Entry(fields["hours"], number, parse_event(self.settings, fields)))
        return self

    def fail(self, hours):
        place = self.state.config.structure.places["module"]
        self.unit = (self.unit + 7) % place.units
        return self.take(event("failure", hours, *place.position(self.unit)))

    def run(self, weeks, weekly, *, visits=True, shock=0):
        for _ in range(weeks):
            shares = [*self.rng.random(self.rng.poisson(weekly)).tolist(), *[0.5] * shock]
            for share in sorted(shares):
                self.fail(WEEK * (self.week + share))
            self.week += 1
            if visits and self.state.failed_units:
                self.take(event("replacement", WEEK * self.week))
        return self

    def assessed(self):
        return assess(Analysis(self.state))

    def warnings(self):
        return {warning["code"]: warning["values"] for warning in self.assessed()["warnings"]}


@pytest.mark.parametrize("part", ["", 'law = "weibull"\nshape = 1', 'law = "exponential-weibull"'])
def test_a_bad_lot_shows_within_a_week_under_any_law(part):
    array = Array(modules(1500, 80, part, "lead_hours = 168")).run(100, 5)
    found = array.run(1, 50, visits=False).assessed()
    module = found["parts"]["module"]
    assert module["recent"]["rate_ratio"] > 2
    assert module["recent"]["mttf_hours"] < module["likelihood"]["mttf_hours"]["value"] / 2
    assert found["outlook"]["risk"] > 0.05
    assert found["strategies"]["risk"] == "replace"
    assert "rate_rising" in array.warnings()


def test_the_first_hour_of_a_week_is_not_taken_for_a_quiet_day():
    array = Array(modules(15000, 4000)).run(10, 50).run(2, 400)
    before = array.assessed()["parts"]["module"]["recent"]["mttf_hours"]
    after = array.fail(12 * WEEK + 0.5).assessed()["parts"]["module"]["recent"]["mttf_hours"]
    assert after == approx(before, rel=0.05)


def test_a_trusted_datasheet_learns_nothing():
    toml = modules(1500, 80, "estimate = false", "lead_hours = 168")
    found = Array(toml).run(1, 50, visits=False).assessed()
    assert found["outlook"]["risk"] < 1e-6
    assert found["parts"]["module"]["recent"] is None


def test_warnings_follow_a_crisis_and_clear_after_it():
    array = Array().run(100, 1)
    assert set(array.warnings()) - {"refuted"} == {"rate_low"}
    assert {"rate_high", "rate_rising"} <= set(array.run(10, 15).warnings())
    assert "rate_low" not in array.warnings()
    assert "burst" in array.run(1, 15, visits=False, shock=8).warnings()
    assert "burst" not in array.run(2, 5, visits=False).warnings()
    assert not set(array.run(150, 5).warnings()) - {"refuted"}


def test_heartbeats_change_no_figure():
    plain, beating = Array().run(30, 5), Array().run(30, 5)
    beating.take(*(event("heartbeat", hours) for hours in range(30 * WEEK, 36 * WEEK, 24)))
    assert plain.fail(36 * WEEK).assessed() == beating.fail(36 * WEEK).assessed()


def test_the_forecast_is_scored_week_by_week():
    array = Array().run(60, 5)
    before = array.assessed()["parts"]["module"]["forecast_score"]
    after = array.run(1, 30).assessed()["parts"]["module"]["forecast_score"]
    assert before["weeks"] == 60
    assert after == {key: count + 1 for key, count in before.items()}


def test_shocks_near_the_whole_margin_are_said_to_break_the_promise():
    array = Array()
    for _ in range(4):
        array.run(12, 5).run(1, 5, shock=30)
    found = array.run(3, 5).warnings()
    assert found["shocks_near_margin"]["failures"] >= 30
    assert {"lead_time_needed", "no_lead_time_suffices"} & set(found)


def test_the_lead_time_that_is_named_would_do():
    def array(lead_hours):
        return Array(modules(1500, 40, array=f"lead_hours = {lead_hours}")).run(40, 5)

    lead_hours = array(2000).warnings()["lead_time_needed"]["lead_hours"]
    assert 0.009 < array(lead_hours).assessed()["outlook"]["risk"] <= 0.01


def test_with_no_lead_time_a_risk_is_still_shown_and_contradicts_the_published_figures():
    array = Array(modules(1500, 120, array="strategies = [3]")).run(100, 5)
    found = array.run(2, 50, visits=False).assessed()
    assert (found["outlook"]["risk"], found["outlook"]["horizon_hours"]) == (0, 72)
    assert found["outlook"]["horizon_risk"] > 0.01
    assert {"residual_life_contradicted", "verdict_contradicted"} <= set(array.warnings())


def test_the_next_failure_is_never_forecast_in_the_past():
    found = Array().fail(100).take(event("heartbeat", 900)).assessed()
    assert found["parts"]["module"]["next_failure_hours"] == 900 + 900


@pytest.mark.parametrize("lead_hours", [0, 168])
@pytest.mark.parametrize(("top", "strategy"), [(t, s) for t in (0, 1) for s in ("3", "4", "risk")])
def test_one_channel_of_many_calls_for_no_work_but_a_spent_subarray_does(top, strategy, lead_hours):
    array = Array(subarrays(4, 16, (top, 8), array=f"lead_hours = {lead_hours}"))
    array.take(event("failure", 5000, 1, 1, part="channel"))
    assert array.assessed()["strategies"][strategy] == "operate"
    array.take(*(event("failure", 5000 * i, 1, i, part="channel") for i in range(2, 9 + top)))
    assert array.assessed()["strategies"][strategy] == "replace"


def test_an_old_array_that_is_first_seen_now_has_the_safe_hours_of_its_datasheet():
    array = Array(subarrays(array="watched_from_hours = 40000"))
    units = array.rng.choice(6400, 150, replace=False).tolist()
    failed = [{"part": "channel", "position": [1 + u // 64, 1 + u % 64]} for u in units]
    found = array.take(event("snapshot", 40000, failed=failed)).assessed()
    assert found["outlook"]["safe_hours"] == approx(16000, rel=0.05)


def test_a_used_unit_is_as_old_in_the_outlook_as_it_is_said_to_be():
    toml = modules(1, 0, 'law = "weibull"\nshape = 2\nestimate = false', "lead_hours = 1000")
    found = Array(toml).take(event("replacement", 10, 1, age_hours=40000)).assessed()
    hazard = np.pi / 4 * (41000**2 - 40000**2) / 50000**2
    assert found["outlook"]["risk"] == approx(-np.expm1(-hazard))
