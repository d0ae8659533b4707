"""A record that begins when the array is already old. Its earlier repairs are unknown."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import pdtr

from cbm_daemon.state.cycles import Cycle, Cycles
from cbm_daemon.state.evidence import TOGETHER_HOURS, LateStart, Moment, within
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.failure import Failure

_IMPLAUSIBLE = 0.001  # the chance, by the datasheet, of so few failures


def begin_watching(facts: Facts, start: Moment) -> None:
    """Ages run on, as if no unit had been replaced unrecorded. The first cycle begins here."""
    key = facts.evidence.watched_from = (start.hours, 0)
    facts.cycles = Cycles([Cycle(key, start.hours, start.clock)])
    for part, units in facts.parts.items():
        units.begin_watching(start.worn_hours(part))
    facts.take_census()
    facts.changes.revised = True


def note_first_report(facts: Facts) -> None:
    """It says nothing of what is down. If the hours are high, that is already a doubt."""
    evidence = facts.evidence
    if evidence.first_report is None:
        evidence.first_report = facts.now
        everything = {part: range(units.down.size) for part, units in facts.parts.items()}
        expected = _expected_down(facts, facts.now, everything)
        if not evidence.start_is_judged and pdtr(0, expected) < _IMPLAUSIBLE:
            evidence.starts_old = True
            evidence.late_start = LateStart(facts.hours, 0, expected)


def judge_without_snapshot(facts: Facts) -> None:
    """At a failure or a replacement. A record that begins with one is taken as complete."""
    evidence = facts.evidence
    if not evidence.start_is_judged and evidence.first_report and evidence.starts_old:
        begin_watching(facts, evidence.first_report)
    evidence.start_is_judged = True


def judge_by_snapshot(facts: Facts, looks: Mapping[str, tuple[range, set[int]]]) -> None:
    """`looks` has, by part type, the units that the snapshot speaks of and those that it lists."""
    evidence, first = facts.evidence, facts.evidence.first_report
    if evidence.start_is_judged or first is None or not any(span for span, _ in looks.values()):
        return
    evidence.start_is_judged = True
    if not evidence.starts_old:
        return
    found = sum(len(listed) for _, listed in looks.values())
    expected = _expected_down(facts, first, {part: span for part, (span, _) in looks.items()})
    # One node is too small a sample to be sure of, so the cautious reading needs less there.
    partial = sum(len(span) for span, _ in looks.values()) < sum(
        units.down.size for units in facts.parts.values()
    )
    if found < expected / 2 and (partial or pdtr(found, expected) < _IMPLAUSIBLE):
        evidence.late_start = evidence.late_start and LateStart(first.hours, found, expected)
        begin_watching(facts, first)
    else:
        evidence.late_start = None


def note_working_unit(facts: Facts, part: str, unit: int) -> None:
    """A recovery of a unit that was not down. Only a BSKK that reports every unit sends those."""
    evidence = facts.evidence
    is_first_look = facts.parts[part].seen_hours[unit] == -math.inf
    if is_first_look and evidence.watched_from is not None and evidence.roll_call_hours is None:
        evidence.roll_call_hours = facts.hours


def as_found(facts: Facts, part: str, unit: int, failure: Failure) -> Failure:
    """What the first look at a unit finds is down, but is no observed failure.

    A BSKK that has a topic for each unit gives that first look as a burst of failure events.
    """
    start = facts.evidence.watched_from
    if start is None or facts.parts[part].seen_hours[unit] > -math.inf:
        return failure
    first_look_hours = facts.evidence.roll_call_hours or start[0]
    if failure.timed and not within(TOGETHER_HOURS, first_look_hours, facts.hours):
        return failure
    return failure._replace(key=start, entry_age_hours=None)


def _expected_down(facts: Facts, moment: Moment, spans: Mapping[str, range]) -> float:
    expected = 0.0
    for part, span in spans.items():
        units = facts.parts[part]
        hazard = float(units.part.datasheet.hazard(0.0, moment.worn_hours(part)))
        expected -= math.expm1(-hazard) * np.count_nonzero(units.fitted[span.start : span.stop])
    return float(expected)
