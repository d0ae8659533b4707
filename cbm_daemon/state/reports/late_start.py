"""A record that begins when the array is already old. Its earlier repairs are unknown."""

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

_IMPLAUSIBLE = 0.001  # the chance, by the datasheet, of so few failures


def begin_watching(facts: Facts, moment: Moment) -> None:
    """Ages run on, as if no unit had been replaced unrecorded. The first cycle begins here."""
    key = (moment.hours, 0)
    facts.start = facts.start._replace(watched_from=key)
    facts.begin_first_cycle(Cycle(key, moment.hours, moment.clock))
    for part, units in facts.parts.items():
        units.begin_watching(moment.worn_hours(part))
    facts.take_census()


def note_first_report(facts: Facts) -> None:
    """It says nothing of what is down. If the hours are high, that is already a doubt."""
    if facts.start.first_report:
        return
    facts.start = facts.start._replace(first_report=facts.now)
    everything = {part: np.arange(units.down.size) for part, units in facts.parts.items()}
    expected = _expected_down(facts, facts.now, everything)
    if not facts.start.is_decided and pdtr(0, expected) < _IMPLAUSIBLE:
        facts.start = facts.start._replace(is_old=True, doubt=LateStart(facts.hours, 0, expected))


def decide_without_snapshot(facts: Facts) -> None:
    """At a failure or a replacement. A record that begins with one is taken as complete."""
    if (start := facts.start).is_decided:
        return
    facts.start = start._replace(is_decided=True)
    if start.first_report and start.is_old:
        begin_watching(facts, start.first_report)


def decide_by_snapshot(facts: Facts, covered: Mapping[str, Ints], found: int) -> None:
    """The snapshot has tested those units, and found so many down."""
    start, tested = facts.start, sum(numbers.size for numbers in covered.values())
    if start.is_decided or (first := start.first_report) is None or not tested:
        return
    facts.start = start._replace(is_decided=True, doubt=None)
    expected = _expected_down(facts, first, covered)
    # One node is too small a sample to be sure of, so the cautious reading needs less there.
    partial = tested < sum(units.down.size for units in facts.parts.values())
    too_few = found < expected / 2 and (partial or pdtr(found, expected) < _IMPLAUSIBLE)
    if start.is_old and too_few:
        doubt = start.doubt and LateStart(first.hours, found, expected)
        facts.start = facts.start._replace(doubt=doubt)
        begin_watching(facts, first)


def note_working_unit(facts: Facts, part: str, unit: int) -> None:
    """A recovery of a unit that was not down. Only a BSKK that reports every unit sends those."""
    start, is_first_test = facts.start, facts.parts[part].seen_hours[unit] == -math.inf
    if is_first_test and start.watched_from is not None and start.roll_call_hours is None:
        facts.start = start._replace(roll_call_hours=facts.hours)


def as_found(facts: Facts, part: str, unit: int, failure: Failure) -> Failure:
    """What the first look at a unit finds is down, but is no observed failure.

    A BSKK that has a topic for each unit gives that first look as a burst of failure events.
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
    expected = 0.0
    for part, numbers in covered.items():
        units = facts.parts[part]
        hazard = float(units.part.datasheet.hazard(0.0, moment.worn_hours(part)))
        expected -= math.expm1(-hazard) * np.count_nonzero(units.fitted[numbers])
    return float(expected)
