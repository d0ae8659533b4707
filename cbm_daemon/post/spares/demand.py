"""Simulates one possible future of an array, to find the visits that its strategies would call.

Random failures are applied to a copy of the array's real state, and the real strategies judge the
copy. `cover.py` compares the spares that the visits take with the stock.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment, ListedUnit
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.assessment.work.short_list import hours_to_cover
from cbm_daemon.assessment.work.whole_list import listed_unit
from cbm_daemon.events.event import (
    Entry,
    Event,
    FailureEvent,
    HeartbeatEvent,
    NewUnit,
    ReplacementEvent,
    Unit,
)
from cbm_daemon.post.spares.failures import forecast
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Floats
from cbm_daemon.state.array_state import ArrayState

# The strategies are consulted only at 16 even steps of a future, and at up to 32 of its failures.
_STEPS, _ASKED_FAILURES = 16, 32
_TRIED_FAILURES = 300  # the search for a call goes on by about this many failures at a time
_MOST_VISITS = 4  # after this many simulated visits, each failure is taken to need a spare at once

_Failure = tuple[float, Unit]


class Consumer(NamedTuple):
    """An array that uses the part type."""

    now: Analysis
    assessment: Assessment
    recommendation: Recommendation | None
    """The array's open order, if it has one."""

    def detached(self) -> "Consumer":
        """Return a copy for a forecast on another thread, in which the unsure units work.

        The copy shares nothing that the daemon goes on changing.
        """
        return self._replace(now=Analysis(_independent_copy(self.now.state.without_unsure())))


class Call(NamedTuple):
    """One call for work in a simulated future."""

    ahead_hours: float
    """The hours from now until the call, at the earliest."""
    spares: int
    """The spares of the part type that this visit and all earlier visits take."""
    state: ArrayState | None
    """The array's state when the crew arrives, or None if the visit was not simulated."""


@dataclass(frozen=True)
class SimulatedDemand:
    """One array's demand for spares of one part type in the hours ahead."""

    consumer: Consumer
    """The array, as `Consumer.detached` returns it."""
    part: str
    hours: float
    """How many operating hours ahead the simulation reaches."""

    @cached_property
    def backlog(self) -> int:
        """The spares that a visit would take even if nothing more failed."""
        return spares_for(self._state, self.part, [*lost_units(self._state), *self._drifting])

    @cached_property
    def means(self) -> Floats:
        """The forecast of the part type's failures, in the form of `failures.forecast`."""
        return forecast(self.consumer.now, self.part, self.hours)

    def calls(self, count: int, rng: np.random.Generator) -> Iterator[Call]:
        """Yield the calls in a random future in which `count` units of the part type fail.

        A visit that would fall after the end of the future counts with the list that it has at that
        end.
        """
        state, start = _independent_copy(self._state), self._state.hours
        # A future has no timetable of modes, and the failures of a resting part would be ignored.
        state.clock = state.clock.switched("", start, {})
        failures = sorted([*self._random_failures(count, rng), *self._crossings])
        steps = (start + self.hours * np.linspace(0, 1, _STEPS + 1)).tolist()
        inspections = sorted(
            steps + [at for at, _ in failures[:: len(failures) // _ASKED_FAILURES + 1]]
        )
        crew, drifting, spares = Crew(state.config.lead_hours), self._drifting, 0
        order = self.consumer.recommendation
        crew.read_order(order, start)
        if order and crew.work:  # The crew was called when the order opened.
            crew.arrives_hours = min(crew.arrives_hours, max(order["due_hours"], start))
        for _ in range(_MOST_VISITS):
            called = start
            if not crew.work:
                if (around_call := _next_call(state, failures, inspections)) is None:
                    return
                called, latest = around_call
                crew.call(latest)
            state = _run(state, failures, min(crew.arrives_hours, inspections[-1]))
            crew.read_analysis(Analysis(state), [_listed(state, unit) for unit in drifting])
            units = crew.visit()
            spares += sum(unit["part"] == self.part for unit in units)
            yield Call(called - start, spares, state)
            state = _replaced(state, units)
            failures = [f for f in failures if f[0] > state.hours and f[1] not in drifting]
            drifting = {}
        left = [hours for hours, (part, _) in failures if part == self.part]
        yield from (Call(hours - start, n, None) for n, hours in enumerate(left, spares + 1))

    @property
    def _state(self) -> ArrayState:
        return self.consumer.now.state

    @cached_property
    def _drifting(self) -> dict[Unit, float]:
        """The drifting units that the lists will include, with the hours until each passes its
        limit. A unit that is listed but not expected to pass its limit has infinite hours.
        """
        now, places = self.consumer.now, self._state.config.structure.places
        found = {
            (item["part"], places[item["part"]].unit(item["position"])): math.inf
            for item in self.consumer.assessment["drifting"]
        }
        for part, times in now.condition.crossings.items():
            count = round(float(times.chances(self.hours + hours_to_cover(now.config)).sum()))
            soonest = np.argsort(times.hours)[:count].tolist()
            found |= {(part, unit): float(times.hours[unit]) for unit in soonest}
        return found

    @cached_property
    def _crossings(self) -> list[_Failure]:
        """The moments at which drifting units pass their limits, which count as failures."""
        start = self._state.hours
        return [
            (start + max(left, 1e-3), unit)
            for unit, left in self._drifting.items()
            if left < self.hours
        ]

    @cached_property
    def _hazards(self) -> dict[str, Floats]:
        """Each position's cumulative hazard over `hours`, by its unit's age and its node's rate."""
        outlook = self.consumer.now.outlook
        survival = Survival(outlook.survival.node_kinds, outlook.present_lives(self.hours))
        return {
            part: (survival.unit_hazards(part, self.hours) + 1e-12) * units.fitted
            for part, units in self._state.parts.items()
        }

    def _random_failures(self, own_failures: int, rng: np.random.Generator) -> Iterator[_Failure]:
        """Yield `own_failures` failures of the part type, and a random number of other types.

        A failure that falls on a unit which is already down changes nothing.
        """
        for part, hazards in self._hazards.items():
            count = (
                own_failures if part == self.part else rng.poisson(np.minimum(hazards, 1.0).sum())
            )
            units = rng.choice(hazards.size, count, p=hazards / hazards.sum()).tolist()
            moments = (self._state.hours + self.hours * rng.random(count)).tolist()
            yield from ((hours, (part, unit)) for hours, unit in zip(moments, units, strict=True))


def _next_call(
    state: ArrayState, failures: Sequence[_Failure], inspections: Sequence[float]
) -> tuple[float, float] | None:
    """Return the last inspection at which no work is due and the first at which work is due.

    An *inspection* is an hour at which the strategies are consulted. Work that has fallen due stays
    due, so a binary search finds the call. The result is None if work never falls due.
    """
    inspections, not_yet_due = [hours for hours in inspections if hours > state.hours], state

    def is_due(hours: float) -> bool:
        nonlocal not_yet_due
        later = _run(not_yet_due, failures, hours)
        if not (due := calls_for_work(Analysis(later))):
            not_yet_due = later
        return due

    stride = max(len(inspections) * _TRIED_FAILURES // (len(failures) + 1), 1)
    for start in range(0, len(inspections), stride):
        if is_due((some := inspections[start : start + stride])[-1]):
            called = some[bisect_left(some, True, hi=len(some) - 1, key=is_due)]
            return not_yet_due.hours, called
    return None


def _run(state: ArrayState, failures: Sequence[_Failure], until_hours: float) -> ArrayState:
    """Return a copy of the state that has run on to `until_hours`, with the failures on the way."""
    state = state.copy()
    first, last = (
        bisect_right(failures, hours, key=itemgetter(0)) for hours in (state.hours, until_hours)
    )
    for hours, unit in failures[first:last]:
        _apply(state, hours, FailureEvent(*unit))
    _apply(state, until_hours, HeartbeatEvent())
    return state


def _listed(state: ArrayState, drifting: Unit) -> ListedUnit:
    part, unit = drifting
    return listed_unit(state.config, part, unit, state.parts[part].part.units_per_module)


def _replaced(state: ArrayState, items: Sequence[ListedUnit]) -> ArrayState:
    places = state.config.structure.places
    new = (NewUnit(item["part"], places[item["part"]].unit(item["position"])) for item in items)
    return state.as_if([ReplacementEvent(tuple(new))])


def _apply(state: ArrayState, hours: float, event: Event) -> None:
    state.apply(Entry(hours, state.key[1] + 1, event))


def lost_units(state: ArrayState) -> list[Unit]:
    """Return the units that count as lost now, which a visit would have to replace."""
    lost = Analysis(state).lost.items()
    return [(part, unit) for part, flags in lost for unit in np.flatnonzero(flags).tolist()]


def spares_for(state: ArrayState, part: str, listed: Sequence[Unit]) -> int:
    """Return the spares of the part type that the listed units need: one for each module."""
    return len({state.parts[part].module(unit).start for name, unit in listed if name == part})


def _independent_copy(state: ArrayState) -> ArrayState:
    """Return a copy of the state that also has its own cache of forecast results.

    An ordinary copy shares that cache, and a simulated future must not overwrite it.
    """
    state = state.copy()
    for units in state.parts.values():
        units.census.memo = {name: dict(kept) for name, kept in units.census.memo.items()}
    return state
