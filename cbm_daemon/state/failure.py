"""A failure, and the record of each part type's failures that the estimates rest on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import Key
from cbm_daemon.reliability.estimation.ended_lives import EndedLives
from cbm_daemon.reliability.values import Floats, Ints, Lives, floats
from cbm_daemon.state.timeline import Timeline
from cbm_daemon.state.wear_clock import WearClock


class Failure(NamedTuple):
    key: Key
    """Since when the unit counts as down."""
    clock: WearClock
    worn_hours: float
    """When it was reported, in the part type's own hours."""
    age_hours: float
    entry_age_hours: float | None
    """The age from which the unit was watched. None if it failed before that, unobserved."""
    seen_hours: float | None
    """If a snapshot revealed it: the part type's own hours when the unit was last seen working."""
    by_staff: bool = False

    @property
    def timed(self) -> bool:
        return self.seen_hours is None and self.entry_age_hours is not None


@dataclass
class LifeRecord:
    """The latest failure at each position is kept apart, as later reports may take it back."""

    latest: Floats
    """A column for each unit: its ages at failure, when first watched and when last seen working.

    NaN stands for no failure, and in the last row for a failure that was reported as it happened.
    """
    ended: EndedLives
    timeline: Timeline

    @classmethod
    def new(cls, units: int, start_hours: float, *, by_age: bool) -> "LifeRecord":
        timeline = Timeline.new(start_hours, by_age=by_age)
        return cls(np.full((3, units), np.nan), EndedLives(), timeline)

    def copy(self) -> "LifeRecord":
        return LifeRecord(self.latest.copy(), self.ended.copy(), self.timeline.copy())

    def add(self, unit: int, failure: Failure) -> None:
        if failure.entry_age_hours is None:
            return
        latest = self.latest
        if not math.isnan(age := latest.item(0, unit)):
            entry_age, seen_age = latest.item(1, unit), latest.item(2, unit)
            self.ended.add_failure(age, entry_age, None if math.isnan(seen_age) else seen_age)
        seen_age = math.nan
        if failure.seen_hours is not None and failure.seen_hours < failure.worn_hours:
            unseen_hours = failure.worn_hours - failure.seen_hours
            seen_age = max(failure.age_hours - unseen_hours, failure.entry_age_hours)
        latest[0, unit], latest[1, unit] = failure.age_hours, failure.entry_age_hours
        latest[2, unit] = seen_age
        self.timeline.add(unit, failure.worn_hours, failure.seen_hours)

    def withdraw(self, unit: int, failure: Failure) -> None:
        """It must be the last that was added for this unit."""
        if failure.entry_age_hours is not None:
            self.latest[:, unit] = np.nan
            self.timeline.withdraw(unit, failure.worn_hours, failure.seen_hours)

    def lives(self, working_ages: Floats, working_entry_ages: Floats) -> Lives:
        failed, entered, seen = self.latest.take(self._failed_units(), axis=1)
        entered = np.concatenate((entered, working_entry_ages))
        between_looks = np.column_stack((seen, failed))[seen < failed]
        return self.ended.joined(Lives(failed, working_ages, entered[entered > 0], between_looks))

    def blocks(self) -> list[Floats]:
        """For a checkpoint. Positions that have had no failure take no room."""
        units = self._failed_units()
        latest = np.vstack((floats(units), self.latest[:, units]))
        return [latest, *self.ended.to_blocks(), *self.timeline.blocks()]

    @classmethod
    def from_blocks(cls, units: int, blocks: Iterator[Floats]) -> "LifeRecord":
        saved, latest = next(blocks), np.full((3, units), np.nan)
        latest[:, saved[0].astype(np.int64)] = saved[1:]
        return cls(latest, EndedLives.from_blocks(blocks), Timeline.from_blocks(blocks))

    def _failed_units(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.latest[0]))
