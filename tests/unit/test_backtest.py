"""The closed loop, its scores and `cbm backtest`."""

import json

import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.assessment.work.whole_list import work_list
from cbm_daemon.config import Service
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.simulation.backtest import Backtest, score
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.closed_loop import Visit, visits
from cbm_daemon.simulation.disturbances import Disturbances
from cbm_daemon.state.array_state import ArrayState
from tests.support import modules, new_post, run_cbm, send, settings_of, subarrays


def backtest(tmp_path, toml, *options):
    (tmp_path / "cbm.toml").write_text(toml)
    return run_cbm("backtest", "-c", tmp_path / "cbm.toml", *options)


def visits_with_a_database(toml, scenario, hours):
    """The daemon's whole path, an event at a time, and a crew that works from its list."""
    post, found = new_post(toml), []
    bskk = Bskk(post.equipment, "tx", scenario)
    while (event := next(bskk.run_until(hours), None)) is not None:
        send(post, event)
        if recommendation := post.status.open_recommendation("tx"):
            send(post, *bskk.run_until(recommendation["opened_hours"] + 500))
            late = post.status.assessments["tx"]["margin"] < 0
            units = post.status.open_recommendation("tx")["replace"]
            send(post, bskk.replace(units))
            if revealed := work_list(post.analysis("tx"), []):  # they were dark under a supply
                send(post, bskk.replace(revealed))
            found.append((bskk.hours, late, len(units) + len(revealed)))
    return found


@pytest.mark.parametrize("strategy", ["1", "2", "3", "4", "risk"])
def test_the_crew_comes_exactly_when_the_daemon_would_call_it(strategy):
    array = f'strategies = ["{strategy}"]\nlead_hours = 500\ncommissioned_hours = 40'
    toml = subarrays(6, 8, (2, 2), part="units_per_module = 2", array=array)
    settings, scenario = settings_of(toml), Scenario(mttf_factor=0.2, heartbeat_hours=2000)
    found = list(visits(settings, Bskk(settings, "tx", scenario), 25000))
    assert len(found) >= 2
    assert [(visit.hours, visit.late, visit.spares) for visit in found] == visits_with_a_database(
        toml, scenario, 25040
    )


BURSTS = Disturbances(shocks_per_year=30, shock_units=6)


@pytest.mark.parametrize(
    ("strategy", "name", "size", "scenario"),
    [
        ("1", "antenna", (100, 10), Scenario(seed=1)),
        ("4", "antenna", (100, 10), Scenario(seed=7)),
        ("risk", "antenna", (100, 10), Scenario(seed=1)),
        ("risk", "antenna", (100, 10), Scenario(seed=2)),
        ("4", "tx", (1000, 40), Scenario(seed=8, disturbances=BURSTS)),
        ("risk", "tx", (1000, 40), Scenario(seed=22, disturbances=BURSTS)),
    ],
)
def test_the_crew_is_called_by_the_first_order_of_events_that_come_singly(
    strategy, name, size, scenario
):
    """Strategy 1 calls at a heartbeat. The other orders may be withdrawn within days."""
    array = f'strategies = ["{strategy}"]\nlead_hours = 168'
    settings = settings_of(modules(*size, array=array, name=name))
    bskk = Bskk(settings, name, scenario)
    visit = next(visits(settings, bskk.copy(), 20000))
    engine = Engine(ArrayState.new(settings, name))
    for number, event in enumerate(bskk.run_until(20000), start=1):
        if list(engine.advance([Entry(event["hours"], number, parse_event(settings, event))])):
            break
    assert visit.hours == engine.state.hours + 168


def test_the_reference_knows_the_true_law_and_so_ignores_the_datasheet():
    def run(mttf_hours, factor):
        toml = modules(array="lead_hours = 168").replace("50000", str(mttf_hours))
        scenario = Scenario(mttf_factor=factor, law="weibull", shape=2)
        return list(Backtest(settings_of(toml), "tx", scenario, 2).run("reference", 0))

    assert run(50000, 0.25) == run(12500, 1) != []


def test_scores_are_totals_a_year_with_intervals_between_the_runs():
    early, late = Visit(0, False, 0.1, 4, spares_cost=40), Visit(0, True, 0.4, 9, spares_cost=90)
    runs = [[early, late], [early], [early, early, late]]
    found = score(runs, 2, Service(unit_cost=10, repair_cost=600))
    assert (found.late_visits, found.visits) == (2, 6)
    exact = stats.binomtest(2, 6).proportion_ci()
    assert (found.late_share.lower, found.late_share.upper) == approx(tuple(exact))
    assert found.expected_late_share.value == approx(0.2)
    assert found.units_per_year.value == approx(34 / 6)
    assert found.cost_per_year.value == approx((10 * (34 + 6) + 2 * 600) / 6)
    assert found.visits_per_year.upper == approx(
        stats.ttest_1samp([1, 0.5, 1.5], 0).confidence_interval().high
    )


def test_the_table_has_every_strategy_and_the_reference(tmp_path):
    result = backtest(tmp_path, modules(), "--years", 1, "--runs", 2)
    first_words = [line.split()[0] for line in result.stdout.splitlines()]
    assert first_words[3:9] == ["1", "2", "3", "4", "risk", "reference"]
    assert "The lead time is 0" in result.stdout


def test_a_seed_repeats_its_json_and_the_options_take_effect(tmp_path):
    def run(*options):
        fixed = ("--json", "--years", 1, "--runs", 2, "-s", "3", "--lead-hours", 168)
        return json.loads(backtest(tmp_path, modules(), *fixed, *options).stdout)["strategies"]

    usual, harsh = run(), run("--mttf-factor", 0.1)
    assert list(usual) == ["3"]
    assert usual == run() != run("--seed", 9)
    assert harsh["3"]["late_visits"] > usual["3"]["visits"]
    assert run("--law", "weibull", "--shape", 6)["3"]["late_share"]["value"] is None


def test_the_short_list_takes_more_visits_for_much_the_same_spares(tmp_path):
    options = ("--json", "--years", 4, "--runs", 1, "-s", "4", "--lead-hours", 168, "--short-list")
    found = json.loads(backtest(tmp_path, modules(), *options).stdout)
    whole, short = found["strategies"]["4"], found["short_list"]["4"]
    assert short["visits"] > whole["visits"]
    # They differ by what is still down at the end, which is at most what the array tolerates.
    assert abs(whole["units_per_year"]["value"] - short["units_per_year"]["value"]) * 4 <= 11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--years", "nan"], "--years must be a number"),
        (["--mttf-factor", "inf"], "--mttf-factor must be a number"),
        (["--shape", 2], "the exponential law has no shape"),
        (["--array", "rx"], "unknown array"),
        (["--years", 200, "--mttf-factor", 0.001], "lower --years"),
    ],
)
def test_bad_options_get_a_message(tmp_path, options, message):
    result = backtest(tmp_path, subarrays(), *options)
    assert result.exit_code != 0
    assert message in result.stderr
