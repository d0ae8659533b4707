"""`cbm backtest` in disturbed worlds, and on the post's own history."""

import json
from collections import Counter

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.disturbances import Disturbances
from cbm_daemon.simulation.recorded import history_of
from cbm_daemon.state.periods import YEAR_HOURS
from tests.support import event, modules, run_cbm, settings_of


def failures(toml, years, **keys):
    scenario = Scenario(heartbeat_hours=None, disturbances=Disturbances(**keys))
    return list(Bskk(settings_of(toml), "tx", scenario).run_until(years * YEAR_HOURS))


@pytest.mark.parametrize(
    ("keys", "used_years"),
    [
        ({"rate_factor": 5, "change_year": 0.25}, 0.25 + 5 * 0.25),
        ({"rate_factor": 5, "change_year": 0, "ramp_years": 0.5}, 3 * 0.5),
        ({"season_swing": 0.8}, 0.5 + 0.8 / np.pi),
    ],
)
def test_a_changed_pace_brings_the_failures_that_its_integral_says(keys, used_years):
    expected = -10000 * np.expm1(-used_years * YEAR_HOURS / 50000)
    assert len(failures(modules(10000), 0.5, **keys)) == approx(expected, abs=3 * expected**0.5)


def test_a_shock_takes_its_units_at_one_moment():
    found = failures(modules(2000).replace("50000", "1e9"), 2, shocks_per_year=5, shock_units=7)
    crowds = Counter(failure["hours"] for failure in found)
    assert 4 <= len(crowds) <= 20
    assert max(crowds.values()) == 7


def test_hot_nodes_fail_sooner_and_empty_positions_never():
    toml = modules(4000, array="not_fitted = [1, 4000]")
    found = [f["position"][0] for f in failures(toml, 200, hot_nodes=2000, hot_factor=3)]
    assert sorted(found) == list(range(2, 4000))
    assert np.mean(np.array(found[:400]) <= 2001) == approx(0.75, abs=0.07)


def on_history(tmp_path, events, *options):
    config, log = tmp_path / "cbm.toml", tmp_path / "log.jsonl"
    config.write_text(modules(20, 3, array="lead_hours = 100"))
    log.write_text("".join(f"{json.dumps(each)}\n" for each in events))
    assert run_cbm("import", log, "-c", config).exit_code == 0
    return run_cbm("backtest", "--history", "-c", config, *options)


# Strategy 3 calls at the second failure: at 2000, 5000 and 9000. Unit 1 is still down at 2050.
FAILURES = [(1000, 1), (2000, 2), (2050, 1), (4000, 1), (5000, 3), (5010, 4), (5010, 5)]
FAILURES += [(8000, 6), (9000, 7)]


@pytest.mark.parametrize("replaced", [False, True])
def test_the_history_gives_the_visits_worked_out_on_paper(tmp_path, replaced):
    events = [event("failure", *failure) for failure in FAILURES]
    events += [event("replacement", hours + 1, unit) for hours, unit in FAILURES if replaced]
    events += [event("failure", 7000, 9), event("recovery", 7001, 9), event("heartbeat", 9050)]
    found = json.loads(
        on_history(tmp_path, sorted(events, key=lambda e: e["hours"]), "--json").stdout
    )
    assert (found["failures"], list(found["strategies"])) == (9, ["1", "2", "3", "4", "risk"])
    third = found["strategies"]["3"]
    assert (third["visits"], third["late_visits"]) == (2, 1)
    assert third["units_per_year"]["value"] == approx(6 / 9050 * YEAR_HOURS)


def test_a_dead_unit_that_is_named_again_at_each_standby_has_failed_once():
    settings, units = settings_of(modules(20, 3, 'modes = ["transmit"]')), range(1, 21)
    events = [event("heartbeat", 1, mode="transmit"), event("failure", 10, 1)]
    for hours in (100, 200, 300):
        events += [event("heartbeat", hours, mode="standby")]
        events += [event("failure", hours, unit) for unit in units]
        events += [event("heartbeat", hours + 8, mode="transmit")]
        events += [event("recovery", hours + 8, unit) for unit in units[1:]]
    entries = [Entry(e["hours"], n, parse_event(settings, e)) for n, e in enumerate(events, 1)]
    assert history_of(settings, "tx", entries).failures == 1


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ([event("heartbeat", 5)], [], "no failure is on record"),
        ([event("failure", 5, 1)], ["--years", 3], "--years belongs to a simulation"),
    ],
)
def test_a_history_that_cannot_be_tried_gets_a_message(tmp_path, events, options, message):
    assert message in on_history(tmp_path, events, *options).stderr


def test_the_risk_strategy_is_seldom_late_after_a_step_that_defeats_strategy_3(tmp_path):
    (tmp_path / "cbm.toml").write_text(modules(256, 25, array="lead_hours = 168"))
    options = ["--rate-factor", 6, "--years", 3, "--runs", 1, "-s", 3, "-s", "risk", "--json"]
    found = json.loads(run_cbm("backtest", "-c", tmp_path / "cbm.toml", *options).stdout)
    assert found["strategies"]["3"]["late_share"]["value"] > 0.5
    assert found["strategies"]["risk"]["late_visits"] <= 1 < found["strategies"]["risk"]["visits"]
