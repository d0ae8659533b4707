"""The shelf of spares, and the chance that it lasts until resupply."""

import asyncio
import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.post.spares import demand, forecasts
from tests.support import EXAMPLE_EVENTS, ROOT, event, modules, new_post, send

CASES = ROOT / "tests/cases"
TRUSTED = "resupply_hours = 2000\nestimate = false"


def shelf_after(toml, *events, part="module"):
    post = new_post(toml)
    send(post, *events)
    return post.catch_up().shelves[part]


def stock(count, hours=0):
    return event("stock", hours, count=count)


def failed(count, hours=10):
    return [event("failure", hours * unit, unit) for unit in range(1, count + 1)]


def code(shelf):
    return shelf.warning and shelf.warning.code


@pytest.mark.parametrize("count", [0, 4, 8])
def test_a_stock_too_small_for_a_visit_lasts_until_the_strategy_calls(count):
    """Strategy 3 calls at the ninth unit down: the fourth more of the 95 that work."""
    toml = modules(part=TRUSTED, array="strategies = [3]")
    shelf = shelf_after(toml, *failed(5), stock(count, 50))
    assert shelf.chance == approx(stats.binom.cdf(3, 95, stats.expon.cdf(2000 / 50000)), abs=0.06)
    assert code(shelf) == "spares_low"


def test_a_stock_that_covers_one_visit_lasts_until_the_next():
    toml = modules(part=TRUSTED, array="strategies = [3]")
    shelf = shelf_after(toml, *failed(8), stock(9, 80))
    assert shelf.chance == approx(stats.poisson.cdf(9, 4), abs=0.01)
    assert code(shelf) is None


@pytest.mark.parametrize(("hours", "lasts"), [(1500, True), (1800, False)])
def test_a_visit_by_the_clock_takes_what_is_down(hours, lasts):
    """Strategy 1 calls at hour 3698."""
    toml = modules(part=TRUSTED, array="strategies = [1]")
    shelf = shelf_after(toml, *failed(1), stock(0, hours))
    assert shelf.chance == approx(0.97 if lasts else 0, abs=0.03)


def test_the_whole_list_and_the_required_units_are_told_apart_before_the_visit():
    """Within 500 h strategy 2 calls for 1053 channels, of which a few are required."""
    events = map(json.loads, (CASES / "shelf-before-visit.jsonl").read_text().splitlines())
    shelf = shelf_after((CASES / "shelf.toml").read_text(), *events, part="channel")
    assert shelf.chance < 0.05 and shelf.required_chance > 0.9


def test_the_open_list_is_weighed_against_the_stock_until_the_rest_can_wait():
    post = new_post(modules(part="resupply_hours = 100", array="strategies = [3]"))
    send(post, *failed(9, 500))
    order = post.status.open_recommendation("tx")
    required = [unit for unit in order["replace"] if unit["required"]]
    for count, warned in [(1, "spares_short"), (len(required), "spares_short"), (20, None)]:
        send(post, stock(count, 4500))
        shelf = post.catch_up().shelves["module"]
        assert (shelf.needed, shelf.required, code(shelf)) == (9, len(required), warned)
        assert shelf.lacks_required == (count == 1)
        assert (shelf.chance == 0, shelf.required_chance == 0) == (count < 9, count == 1)
    send(post, event("replacement", 4501, units=required), stock(0, 4502))
    shelf = post.catch_up().shelves["module"]
    assert (shelf.needed, shelf.required, code(shelf)) == (9 - len(required), 0, None)


def test_two_arrays_draw_on_one_stock():
    def chance(names, count):
        arrays = [modules(part=TRUSTED, array="strategies = [1]", name=name) for name in names]
        toml = arrays[0] + "".join(text.partition(TRUSTED)[2] for text in arrays[1:])
        events = [{**e, "array": name} for name in names for e in [*failed(3), stock(count, 3600)]]
        return shelf_after(toml, *events).chance

    assert chance(["tx"], 5) > 0.9 and chance(["tx", "rx"], 5) < 0.01
    assert chance(["tx", "rx"], 9) > 0.9


def test_a_module_takes_one_spare():
    toml = modules(part=f"{TRUSTED}\nunits_per_module = 4", array="strategies = [1]")
    assert shelf_after(toml, *failed(4), stock(3, 3600)).chance > 0.5


def test_the_future_of_a_radar_in_standby_still_has_failures():
    toml = modules(part=f'{TRUSTED}\nmodes = ["transmit"]', array="strategies = [3]")
    standby = event("heartbeat", 3000, mode="standby")
    assert shelf_after(toml, *failed(8), standby, stock(0, 3001)).chance < 0.1


def test_a_lot_that_drifts_towards_its_limit_needs_spares():
    gain = "parameters.gain = { nominal = 0, lower_limit = -1 }"
    toml = modules(part=f"{TRUSTED}\n{gain}", array="strategies = [3]")

    def chance(drifting):
        events = [
            event(
                "measurement",
                h,
                parameter="gain",
                values=[-h / 2000] * drifting + [0] * (100 - drifting),
            )
            for h in range(0, 1001, 50)
        ]
        return shelf_after(toml, *events, stock(12, 1000)).chance

    assert chance(0) > 0.99 and chance(20) < 0.01


def test_units_that_may_only_be_off_need_no_spares():
    blanket = [event("failure", 100, unit) for unit in range(1, 96)]
    shelf = shelf_after(modules(part=TRUSTED), event("heartbeat", 0), stock(12), *blanket)
    assert (shelf.needed, code(shelf)) == (0, None) and shelf.chance > 0.99


def test_no_forecast_is_made_between_a_failure_and_its_status(monkeypatch):
    post = new_post(modules(part="resupply_hours = 2000"))
    send(post, stock(2), *EXAMPLE_EVENTS[:4])
    before = post.catch_up().shelves["module"]
    assert not post.shelves.due()
    monkeypatch.setattr(forecasts.ForecastTask, "compute", None)
    send(post, EXAMPLE_EVENTS[4])
    assert post.status.shelves["module"] == before and list(post.shelves.due()) == ["module"]


def test_a_restart_keeps_the_warning_and_a_delivery_ends_it_at_once():
    toml = modules(part="resupply_hours = 2000")
    post = new_post(toml)
    send(post, stock(2), *EXAMPLE_EVENTS[:5])
    before = post.catch_up().shelves["module"]
    restarted = type(post)(post.equipment, post.store, post.clock)
    restarted.step()
    assert restarted.status.shelves["module"] == before and code(before) == "spares_low"
    send(restarted, stock(50, 2500))
    assert code(restarted.status.shelves["module"]) is None


def test_a_forecast_leaves_the_assessment_as_it_would_be_without():
    def last(part):
        post = new_post(modules(part=part, array='strategies = ["risk"]\nlead_hours = 168'))
        for one in (stock(2), *EXAMPLE_EVENTS[:5]):
            send(post, one)
            post.catch_up()
        return post.status.assessments["tx"]["outlook"]

    assert last("resupply_hours = 20000") == last("")


def test_a_forecast_gives_up_once_the_daemon_is_stopping():
    post, stopping = new_post(modules(part=TRUSTED)), asyncio.Event()
    send(post, stock(1), *failed(2, 500))
    task = post.shelves.task("module")
    assert task.compute(stopping).chance is not None
    stopping.set()
    with pytest.raises(asyncio.CancelledError):
        task.compute(stopping)


def test_a_future_is_not_played_far_beyond_its_call(monkeypatch):
    """It has twice as many failures as there are units, and the first tenth of them is too many."""
    post, played = new_post(modules(3000, 300, TRUSTED, "strategies = [3]")), []
    send(post, stock(0))
    [consumer], true_apply = post.shelves.task("module").consumers, demand._apply
    monkeypatch.setattr(demand, "_apply", lambda *event: played.append(true_apply(*event)))
    call = next(
        demand.SimulatedDemand(consumer, "module", 2000).calls(6000, np.random.default_rng(1))
    )
    assert 299 <= call.spares <= 500
    assert len(played) < 1500


def test_a_fault_in_the_forecast_leaves_the_verdict(monkeypatch):
    monkeypatch.setattr(forecasts, "chances", None)
    post = new_post(modules(part=TRUSTED))
    send(post, stock(1), *failed(2, 500))
    status = post.catch_up()
    assert (status.shelves["module"].chance, status.assessments["tx"]["verdict"]) == (
        None,
        "operate",
    )
