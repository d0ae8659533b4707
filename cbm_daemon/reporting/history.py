"""Replays one array's log for its lives in a period, its replacements and its outages.

Later reports can withdraw a failure, confirm one or date a replacement earlier. So the report does
not count events. It reads everything off the record of lives as it stands after the last event.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Entry, Key
from cbm_daemon.reliability.values import Lives
from cbm_daemon.reporting.dating import END
from cbm_daemon.reporting.outages import Loss, failed_spans, without
from cbm_daemon.reporting.period_lives import lives_within
from cbm_daemon.reporting.periods import Span
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.record import Replacement
from cbm_daemon.state.lives.unit_lives import UnitLife

_SWAP_HOURS = 1.0  # BSKK reports all units of a new module within this time.


class Renewal(NamedTuple):
    """The fitting of one spare module. It is `recorded` unless only BSKK reported it."""

    key: Key
    """When staff recorded the fitting, or when BSKK saw the module working if that was earlier."""
    part: str
    recorded: bool


@dataclass(frozen=True)
class History:
    """What a replay of one array's log shows."""

    state: ArrayState
    """The state after the log's last event, whatever the period."""
    span: Span
    worn_hours: Mapping[str, Sequence[float]]
    """For each part type, its worn hours at the start and at the end of the span."""
    lives: dict[str, Lives]
    """For each part type, the units' lives, cut to the span."""
    renewals: list[Renewal]
    """The spares fitted in the whole log, oldest first."""
    outages: list[Span]
    """The spans of the whole log in which the array had failed, oldest first."""
    unsure: list[Span]
    """The spans in which the array counted as failed only through spells that were no failures."""


def replay(equipment: Equipment, name: str, entries: Iterable[Entry], span: Span) -> History:
    """Apply the array's events to a new state, and return its history for this span.

    The events after the span are applied too, because they may show what happened within the span.
    """
    state, limits = ArrayState.new(equipment, name, whole_record=True), _OutOfLimits()
    worn_hours = {part: [math.inf, math.inf] for part in state.parts}
    ends = list(enumerate(span))
    for entry in entries:
        while ends and entry.key >= ends[0][1]:
            side, (hours, _) = ends.pop(0)
            for part in state.parts:
                worn_hours[part][side] = state.clock.worn_hours(part, hours)
        state.apply(entry)
        limits.follow(state)

    lives = _lives(state)
    within = {part: lives_within(lives[part], span, *worn_hours[part]) for part in lives}
    settled = state.without_unsure()
    outages = _outages(settled, lives if settled is state else _lives(settled), limits.losses())
    return History(state, span, worn_hours, within, _renewals(state, lives), *outages)


def _lives(state: ArrayState) -> dict[str, list[UnitLife]]:
    return {part: state.lives(part) for part in state.parts}


def _outages(
    settled: ArrayState, lives: Mapping[str, Sequence[UnitLife]], beyond_limits: list[Loss]
) -> tuple[list[Span], list[Span]]:
    """Return the spans in which the array had surely failed, and those in which it only seemed to.

    `settled` is the final state, with the units that are still unsure taken as working.
    """
    sure, doubtful = beyond_limits, list[Loss]()
    for part, units in settled.parts.items():
        sure += [
            Loss(part, life.unit, Span(life.down_since, life.back or END))
            for life in lives[part]
            if life.down_since
        ]
        doubtful += [
            Loss(part, alarm.unit, Span(alarm.began, alarm.ended))
            for alarm in units.record.false_alarms_at()
            if alarm.began < alarm.ended
        ]
    structure = settled.config.structure
    outages = failed_spans(structure, sure)
    return outages, without(failed_spans(structure, sure + doubtful), outages) if doubtful else []


def _renewals(state: ArrayState, lives: Mapping[str, Sequence[UnitLife]]) -> list[Renewal]:
    """Return one renewal for each module fitted, however many units the module has."""
    fittings = {
        (Renewal(fitted.key, part, fitted.recorded_in is not None), units.module(life.unit).start)
        for part, units in state.parts.items()
        for life in lives[part]
        if isinstance(fitted := life.fitted, Replacement)
    }
    renewals: list[Renewal] = []
    latest: dict[
        tuple[str, int], int
    ] = {}  # For each module, this is its last index in `renewals`.
    for renewal, first in sorted(fittings):
        module = renewal.part, first
        if module in latest and _is_same_fitting(known := renewals[latest[module]], renewal):
            renewals[latest[module]] = known._replace(recorded=known.recorded or renewal.recorded)
        else:
            latest[module] = len(renewals)
            renewals.append(renewal)
    return renewals


def _is_same_fitting(known: Renewal, later: Renewal) -> bool:
    """Tell whether two renewals of one module are one fitting. Two staff records never are."""
    return not (known.recorded and later.recorded) and later.key[0] - known.key[0] <= _SWAP_HOURS


@dataclass
class _OutOfLimits:
    """Notes during the replay when each unit was confirmed to be beyond a calibration limit."""

    _over: list[Loss] = field(default_factory=list)
    _since: dict[tuple[str, int], Key] = field(default_factory=dict)
    _revisions: list[object] = field(default_factory=list)

    def follow(self, state: ArrayState) -> None:
        revisions = [units.calibration.revision for units in state.parts.values()]
        if revisions == self._revisions:
            return
        self._revisions = revisions
        beyond = {
            (part, unit)
            for part, units in state.parts.items()
            if units.part.parameters
            for unit in np.flatnonzero(units.calibration.out_of_limits).tolist()
        }
        for unit in self._since.keys() - beyond:
            self._over.append(Loss(*unit, Span(self._since.pop(unit), state.key)))
        self._since |= dict.fromkeys(beyond - self._since.keys(), state.key)

    def losses(self) -> list[Loss]:
        return self._over + [Loss(*unit, Span(key, END)) for unit, key in self._since.items()]
