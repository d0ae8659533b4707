"""The failures of one part type, week by week."""

import numpy as np
from pytest import approx

from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.state import checkpoint
from cbm_daemon.state.timeline import AGE_GRID_HOURS, Census
from tests.states import snapshot, state_after
from tests.support import event, modules, settings_of

TEN = modules()


def counts(*events):
    return state_after(TEN, *events).parts["module"].timeline.counts.tolist()


def test_a_failure_between_two_looks_is_shared_among_their_weeks_unless_it_proves_false():
    found = snapshot(84), snapshot(420, 7)
    assert counts(*found) == [0.25, 0.5, 0.25]
    assert counts(*found, snapshot(421), snapshot(450)) == [0, 0, 0]


def test_the_weekly_counts_do_not_move_when_a_spell_is_closed():
    looks = snapshot(10), snapshot(333, 1), snapshot(777, 1, 2, 3), snapshot(911, 1, 2, 3, 4)
    mended = [event("replacement", 920, unit) for unit in (4, 2)]
    assert counts(*looks, *mended, snapshot(930, 1, 3), snapshot(990, 1, 3)) == counts(*looks)


def test_the_ages_at_risk_give_the_failures_that_a_law_expects():
    life, census = Life(Law("weibull", 2), 50000.0), Census.new(by_age=True)
    census.advance(50 * 168 - 1, 2, lambda at: np.array([at, at + 30000.0]))
    expected = (census.at_risk @ life.hazard(AGE_GRID_HOURS - 84, 168)).sum()
    assert expected == approx(life.hazard(np.array([0, 30000.0]), 50 * 168).sum(), rel=1e-3)


def test_however_long_the_history_is_the_weeks_kept_are_few_and_survive_a_checkpoint():
    saved = checkpoint.dump(state_after(TEN, event("failure", 1, 1), event("failure", 900_000, 2)))
    units = checkpoint.restore(settings_of(TEN), "tx", saved).parts["module"]
    census, counts = units.census, units.timeline.counts
    assert 20 * 52 <= len(counts) == len(census.at_risk) <= 60 * 52
    assert (census.watched_hours, counts[census.week(900_000)], counts.sum()) == (0, 1, 1)
