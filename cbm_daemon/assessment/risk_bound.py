"""Bounds the risk strategy's risk at every moment between two states of an array."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.recent import Recent, weekly_failures
from cbm_daemon.reliability.forecast.beliefs import Beliefs
from cbm_daemon.reliability.forecast.changes import RateChanges
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.forecast.nodes import NodeRates
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.prospects import Prospects
from cbm_daemon.reliability.values import floats

_SAFETY = 0.9  # of `max_risk`; it covers the slicing of the forecasts' laws


def risk_stays_low(
    before: Analysis, after: Analysis, prospects: Prospects, conditions: Sequence[Condition]
) -> bool:
    """Whether the risk strategy surely calls for no work between the two.

    `prospects` and one of `conditions` must be as bad as any between them.
    """
    config = before.config
    changes = worst_changes(before, after) if config.lead_hours else RateChanges()
    if changes is None:
        return False
    cycle_hours = after.state.hours - before.state.cycle.start_hours
    for condition in conditions:
        outlook = Outlook(config.structure, condition, prospects, changes)
        worse = outlook.after_one_more_failure(before.wait_hours, cycle_hours)
        if worse.risk(config.lead_hours, rough=True) > _SAFETY * config.max_risk:
            return False
    return True


def worst_changes(before: Analysis, after: Analysis) -> RateChanges | None:
    """None if the events between did more than add to the record, or span too many weeks."""
    beliefs, nodes = {}, {}
    for part, found in after.estimates.items():
        if not found.part.estimate:
            continue
        first, last = before.recent[part], after.recent[part]
        if not _only_added(first, last) or (moments := _at_each_turn(first, last)) is None:
            return None
        beliefs[part] = moments
        weekly = [last.nodes_in(week) for week in range(first.week, last.week + 1)]
        if known := [rates for rates in weekly if rates]:
            alike = [NodeRates(np.ones(known[0].factors.size), 0.0, 0.0)] * (
                len(known) < len(weekly)
            )
            nodes[part] = reduce(NodeRates.worst, known + alike)
    return RateChanges(beliefs, nodes)


def _only_added(first: Recent, last: Recent) -> bool:
    old, new = first.timeline, last.timeline
    same = (old.revisions, old.start_hours, first.reference) == (
        new.revisions,
        new.start_hours,
        last.reference,
    )
    return same and all(end.hours == end.worn_hours for end in (first, last))


def _at_each_turn(first: Recent, last: Recent) -> Beliefs | None:
    """At both ends, either side of each failure, and either side of each week's start."""
    timeline, weeks = last.timeline, np.arange(first.week, last.week + 1)
    starts = [last.learned.at_start_of(week) for week in weeks.tolist()]
    known = [beliefs for beliefs in starts if beliefs]
    if len(known) < len(starts):
        return None
    added = np.rint(last.failures[first.week :]).astype(np.int64)
    added[0] -= round(first.failures[-1])
    hours = floats(timeline.hours[len(timeline.hours) - int(added.sum()) :])
    week_of = weeks.repeat(added)
    # Counted back from the week's total, as its first failures may precede the run.
    later = added.cumsum().repeat(added) - np.arange(1, hours.size + 1)
    so_far = last.failures[week_of] - later
    begins = np.maximum(timeline.start_hours + weeks * WEEK_HOURS, first.hours)
    ends = np.minimum(timeline.start_hours + (weeks + 1) * WEEK_HOURS, last.hours)

    week = np.concatenate((week_of, week_of, weeks, weeks))
    totals = last.failures[weeks]
    failures = np.concatenate((so_far - 1, so_far, totals - added, totals)).clip(0)
    usual = floats(
        [weekly_failures(*pair) for pair in zip(known, last.expected[weeks], strict=True)]
    )
    moments = np.concatenate((hours, hours, begins, ends))
    share = last.share_of_week(moments, week, failures / usual[week - first.week])[:, None]
    at_start = Beliefs.stacked(known).picked(week - first.week)
    return at_start.after(failures[:, None], last.expected[week, None] * share, share)
