"""The backtest with granted windows, and its comparison with a fixed interval."""

import json

import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.simulation.backtest import Backtest
from cbm_daemon.simulation.closed_loop import Stops
from cbm_daemon.simulation.scenario import Scenario
from tests.support import modules, run_cbm, settings_of

RISK = modules(array='strategies = ["risk"]\nlead_hours = 168')
QUARTERLY = ("--window-days", 91, "--window-hours", 8)


def cbm(tmp_path, *arguments):
    (tmp_path / "cbm.toml").write_text(RISK)
    return run_cbm(*arguments, "-c", tmp_path / "cbm.toml")


def test_a_quarterly_window_leaves_few_unplanned_stops(tmp_path):
    found = json.loads(cbm(tmp_path, "backtest", "-s", "risk", *QUARTERLY, "--json").stdout)
    risk, fixed = found["strategies"]["risk"], found["fixed_interval"]
    assert 0 < risk["unplanned_visits"] / 50 == risk["unplanned_visits_per_year"]["value"] <= 0.4
    assert risk["late_share"]["value"] <= 0.01
    assert risk["visits"] - risk["unplanned_visits"] == approx(200, abs=12)
    planned = json.loads(cbm(tmp_path, "plan", "interval", "--json").stdout)["group"]["cost"]
    assert fixed["interval_hours"] == approx(planned["interval_hours"])
    assert fixed["cost_per_year"]["value"] == approx(8760 * planned["value"], rel=0.08)


def test_without_windows_every_visit_is_unplanned(tmp_path):
    found = json.loads(cbm(tmp_path, "backtest", "-s", "3", "--runs", 1, "--json").stdout)
    assert found["strategies"]["3"]["unplanned_visits"] == found["strategies"]["3"]["visits"] > 0
    assert found["window_days"] is None


def test_a_fixed_interval_is_late_as_often_as_the_binomial_law_says():
    test = Backtest(settings_of(modules()), "tx", Scenario(heartbeat_hours=None), 200)
    visits = list(test.run_at_fixed_interval(4000, 0))
    chance = stats.binom.sf(10, 100, stats.expon.cdf(4000 / 50000))
    late = sum(visit.late for visit in visits)
    assert stats.binomtest(late, 200 * 8760 // 4000, chance).pvalue > 0.01


def test_no_visit_outlasts_its_window_or_the_longest_stop():
    stops = Stops(91 * 24, window_hours=1, max_stop_hours=2)
    visits = list(Backtest(settings_of(RISK), "tx", Scenario(), 3, stops=stops).run("3", 0))
    assert {visit.spares for visit in visits if visit.in_window} <= {1, 2}
    assert {visit.spares for visit in visits if not visit.in_window} == {4}
    assert all(visit.hours % (91 * 24) == 0 for visit in visits if visit.in_window)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--window-days", 91], "give both"),
        (["--window-hours", 8], "give both"),
        (["--window-days", 1, "--window-hours", 24], "must be less than"),
        (["--window-days", 0, "--window-hours", 8], "--window-days must be"),
    ],
)
def test_windows_that_make_no_sense_are_refused(tmp_path, options, message):
    result = cbm(tmp_path, "backtest", *options)
    assert result.exit_code != 0
    assert message in result.stderr
