"""Notes what a replay does to the units of one part type, for the lives within a period.

Later reports can withdraw a failure, bring it back or date a replacement earlier. So the report
does not count events: it follows the changes that the state itself makes.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from cbm_daemon.events.event import Key
from cbm_daemon.reliability.estimation.ended_lives import EndedLives
from cbm_daemon.reliability.values import Lives
from cbm_daemon.state.failure import Failure, LifeRecord
from cbm_daemon.state.units import Units


class Span(NamedTuple):
    """The events from `start` on, up to but without `end`."""

    start: Key
    end: Key

    def holds(self, key: Key) -> bool:
        return self.start <= key < self.end


@dataclass
class PeriodLives:
    """Each life is cut to the period, so it is watched from its age at the period's start."""

    span: Span
    start_hours: float = math.inf
    """On the part type's own clock. Both ends are infinite until the replay reaches them."""
    end_hours: float = math.inf
    latest_failures: dict[int, Failure] = field(default_factory=dict)
    """By unit. These may yet be withdrawn."""
    _ended: EndedLives = field(default_factory=EndedLives)

    def add_failure(self, unit: int, failure: Failure) -> None:
        if earlier := self.latest_failures.get(unit):
            self._end_in_failure(earlier)
        self.latest_failures[unit] = failure

    def add_survivor(self, worn_hours: float, age_hours: float, entry_age_hours: float) -> None:
        entry = self._entry_age(worn_hours, age_hours, entry_age_hours)
        last = age_hours - max(worn_hours - self.end_hours, 0.0)
        if last > entry:
            self._ended.add_survivor(last, entry)

    def close(self, units: Units, worn_hours: float) -> Lives:
        """Call it once, when the replay is over."""
        for failure in self.latest_failures.values():
            self._end_in_failure(failure)
        working = units.fitted & ~units.down
        ages = units.ages(worn_hours)[working]
        entered = np.maximum(units.entry_ages[working], ages - (worn_hours - self.start_hours))
        last = ages - max(worn_hours - self.end_hours, 0.0)
        seen = last > entered
        return self._ended.joined(Lives(np.empty(0), last[seen], entered[seen & (entered > 0)]))

    def _entry_age(self, worn_hours: float, age_hours: float, entry_age_hours: float) -> float:
        return max(entry_age_hours, age_hours - (worn_hours - self.start_hours))

    def _end_in_failure(self, failure: Failure) -> None:
        worn_hours, age, entry = failure.worn_hours, failure.age_hours, failure.entry_age_hours
        assert entry is not None
        if self.span.holds(failure.key):
            seen = None if failure.seen_hours is None else age - (worn_hours - failure.seen_hours)
            self._ended.add_failure(age, self._entry_age(worn_hours, age, entry), seen)
        else:
            self.add_survivor(worn_hours, age, entry)


@dataclass(kw_only=True)
class _FollowedRecord(LifeRecord):
    period: PeriodLives

    def add(self, unit: int, failure: Failure) -> None:
        super().add(unit, failure)
        if failure.entry_age_hours is not None:
            self.period.add_failure(unit, failure)

    def withdraw(self, unit: int, failure: Failure) -> None:
        super().withdraw(unit, failure)
        if failure.entry_age_hours is not None:
            self.period.latest_failures.pop(unit, None)


@dataclass(kw_only=True)
class FollowedUnits(Units):
    period: PeriodLives
    installations: list[tuple[int, float | None]] = field(default_factory=list)
    """Each unit put in, with the part type's own hours then; None where that was taken back."""

    @classmethod
    def of(cls, units: Units, span: Span) -> "FollowedUnits":
        followed = cls(**_field_values(units), period=PeriodLives(span))
        followed._follow_record()
        return followed

    def begin_watching(self, worn_hours: float) -> None:
        super().begin_watching(worn_hours)
        self.period = PeriodLives(self.period.span, self.period.start_hours, self.period.end_hours)
        self._follow_record()

    def retire(self, unit: int, worn_hours: float) -> None:
        super().retire(unit, worn_hours)
        age = self.age(unit, worn_hours)
        self.period.add_survivor(worn_hours, age, float(self.entry_ages[unit]))

    def install(self, units: list[int], worn_hours: float, age_hours: float = 0.0) -> None:
        super().install(units, worn_hours, age_hours)
        self.installations += [(unit, worn_hours) for unit in units]

    def reinstall(self, unit: int, failure: Failure) -> None:
        super().reinstall(unit, failure)
        self.installations.append((unit, None))

    def _follow_record(self) -> None:
        self.record = _FollowedRecord(**_field_values(self.record), period=self.period)


def _field_values(instance: Units | LifeRecord) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}
