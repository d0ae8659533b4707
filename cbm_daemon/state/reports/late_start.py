"""Recognises a record that starts late, when the array has already run for a long time.

The earlier failures and repairs of such an array are unknown. For example, 100 modules with an MTTF
of 50,000 h have run for 20,000 h, so about 33 should have failed. If the first snapshot lists only
2, the others were replaced before the record began. Counting 2 failures in 20,000 h would give an
MTTF of about a million hours. So the estimates count only what happens from the first report on,
which is when *watching* begins.

The key `watched_from_hours` in the configuration overrules this guess.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import pdtr

from cbm_daemon.reliability.values import Ints
from cbm_daemon.state.cycles import Cycle
from cbm_daemon.state.facts import Facts, LateStart
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import TOGETHER_HOURS
from cbm_daemon.state.spell import Moment

_IMPLAUSIBLE = 0.001
"""A count of failures is too low to be believed if the datasheet gives it less than this chance."""


def begin_watching(facts: Facts, moment: Moment) -> None:
    """Starts the statistics and the first cycle at this moment.

    The units keep their ages, as if none had been replaced before the record began.
    """
    key = (moment.hours, 0)
    facts.start = facts.start._replace(watched_from=key)
    facts.begin_first_cycle(Cycle(key, moment.hours, moment.clock))
    for part, units in facts.parts.items():
        units.begin_watching(moment.worn_hours(part))
    facts.take_census()


def note_first_report(facts: Facts) -> None:
    """Notes BSKK's first report other than a failure event.

    If the array is so old that some units must have failed by then, the doubt `late_start` is
    raised.
    """
    if facts.start.first_report:
        return
    facts.start = facts.start._replace(first_report=facts.now)
    everything = {part: np.arange(units.down.size) for part, units in facts.parts.items()}
    expected = _expected_down(facts, facts.now, everything)
    if not facts.start.is_decided and pdtr(0, expected) < _IMPLAUSIBLE:
        facts.start = facts.start._replace(is_old=True, doubt=LateStart(facts.hours, 0, expected))


def decide_without_snapshot(facts: Facts) -> None:
    """Decides on a late start at a failure, replacement or swap that comes before any snapshot.

    The record starts late if an earlier report showed an old array. A record whose very first event
    is a failure or work is taken to be complete.
    """
    if (start := facts.start).is_decided:
        return
    facts.start = start._replace(is_decided=True)
    if start.first_report and start.is_old:
        begin_watching(facts, start.first_report)


def decide_by_snapshot(facts: Facts, covered: Mapping[str, Ints], found: int) -> None:
    """Decides on a late start at the first snapshot, which `found` so many `covered` units down.

    The record starts late if the array is old and the snapshot finds under half of the failures
    that the datasheet predicts. For a snapshot of the whole array, so few must also be implausible
    by the Poisson law.
    """
    start, tested = facts.start, sum(numbers.size for numbers in covered.values())
    if start.is_decided or (first := start.first_report) is None or not tested:
        return
    facts.start = start._replace(is_decided=True, doubt=None)
    expected = _expected_down(facts, first, covered)
    # One node may be too small for the Poisson test, and a late start is the safer guess.
    partial = tested < sum(units.down.size for units in facts.parts.values())
    too_few = found < expected / 2 and (partial or pdtr(found, expected) < _IMPLAUSIBLE)
    if start.is_old and too_few:
        doubt = start.doubt and LateStart(first.hours, found, expected)
        facts.start = facts.start._replace(doubt=doubt)
        begin_watching(facts, first)


def note_working_unit(facts: Facts, part: str, unit: int) -> None:
    """Notes the start of a roll call, in which BSKK sends an event for every unit, working or not.

    The sign of a roll call is a recovery of a unit that was never down and never reported before.
    """
    start, is_first_test = facts.start, facts.parts[part].seen_hours[unit] == -math.inf
    if is_first_test and start.watched_from is not None and start.roll_call_hours is None:
        facts.start = start._replace(roll_call_hours=facts.hours)


def as_found(facts: Facts, part: str, unit: int, failure: Failure) -> Failure:
    """Returns the failure, marked as unwatched if the unit was already down when watching began.

    Such a unit counts as down, but its failure does not enter the estimates. That holds for what
    the first snapshot lists. It also holds for failure events within an hour of the start or of a
    roll call, because a BSKK with a topic for each unit reports its first test that way.
    """
    start = facts.start
    if start.watched_from is None:
        if failure.entry_age_hours is None:
            facts.start = start._replace(set_aside=start.set_aside + 1)
        return failure
    if facts.parts[part].seen_hours[unit] > -math.inf:
        return failure
    first_test_hours = start.roll_call_hours or start.watched_from[0]
    if failure.timed and facts.hours - first_test_hours > TOGETHER_HOURS:
        return failure
    return failure._replace(key=start.watched_from, entry_age_hours=None)


def _expected_down(facts: Facts, moment: Moment, covered: Mapping[str, Ints]) -> float:
    """The number of `covered` units that would be down by the datasheet, had none been replaced."""
    expected = 0.0
    for part, numbers in covered.items():
        units = facts.parts[part]
        hazard = float(units.part.datasheet.hazard(0.0, moment.worn_hours(part)))
        expected -= math.expm1(-hazard) * np.count_nonzero(units.fitted[numbers])
    return float(expected)
