"""The record of failures in time."""

import numpy as np
from pytest import approx

from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.state.timeline import AGE_GRID_HOURS, Timeline


def timeline_at(hours, *, by_age=False):
    timeline = Timeline.new(by_age=by_age)
    timeline.advance(hours, 2, lambda at: np.array([at, at + 30000.0]))
    return timeline


def test_a_failure_between_two_looks_is_shared_among_their_weeks_and_can_be_withdrawn():
    timeline = timeline_at(420)
    timeline.add(7, 420, last_seen_hours=84)
    assert list(timeline.counts) == approx([0.25, 0.5, 0.25])
    timeline.withdraw(7, 420, last_seen_hours=84)
    assert (list(timeline.counts), list(timeline.units)) == ([0, 0, 0], [])


def test_the_ages_at_risk_give_the_failures_that_a_law_expects():
    life, at_risk = Life(Law("weibull", 2), 50000.0), timeline_at(50 * 168 - 1, by_age=True).at_risk
    expected = (at_risk @ life.hazard(AGE_GRID_HOURS - 84, 168)).sum()
    assert expected == approx(life.hazard(np.array([0, 30000.0]), 50 * 168).sum(), rel=1e-3)


def test_however_long_the_history_is_the_record_stays_small_and_survives_a_checkpoint():
    timeline = timeline_at(1e9)
    timeline.add(1, 1e9)
    assert 20 * 52 <= len(timeline.counts) == len(timeline.at_risk) <= 60 * 52
    restored = Timeline.from_blocks(iter(timeline.blocks()))
    assert (restored.watched_hours, restored.counts[restored.week(1e9)]) == (0, 1)
