"""Everything that is kept of one parameter's readings, for all the units of a part type.

Each unit is fitted twice. The first fit takes the readings with only the jumps of the calibration's
reference removed, and is compared with the limits. The second takes the readings relative to the
level that all units share. It tells a unit's own drift from the weather.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.drift import paths
from cbm_daemon.reliability.drift.common import FEWEST_UNITS, CommonLevel
from cbm_daemon.reliability.drift.limits import LimitStatus
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.sums import add_readings, new_sums
from cbm_daemon.reliability.drift.trail import Trail
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats, Ints, floats


class Latest(NamedTuple):
    """The rows of `Track.table` by name, each with a number for every unit. All are 0 before a
    unit's first reading.

    The table is saved as it is, so the order of these fields must stay.
    """

    readings: Floats
    """How many readings the unit has had."""
    value: Floats
    """The latest reading, even if it is an outlier.

    A phase is brought within half a turn of nominal.
    """
    age_hours: Floats
    change: Floats
    """The change of the deviation from the reading before."""
    in_round: Floats
    """1 if the unit has been read in the round of calibration that is under way."""
    has_peers: Floats
    """1 once the unit has been read in a round that gave a common level."""
    error: Floats
    """The latest reading less nominal and the common level, in the parameter's own unit."""
    error_before: Floats
    """The `error` of the reading before.

    It is 0 at a unit's first reading, so one reading alone confirms no error.
    """
    first_own: Floats
    """The unit's first deviation from the common level."""
    first_level: Floats
    """The unit's `level` at its first reading."""
    level: Floats
    """The share of the way to a limit, with the noise smoothed.

    It is negative towards the lower limit.
    """
    finished: Floats
    """1 once the unit can give no further path: it has given one, or it jumped to its limit."""
    side: Floats
    run: Floats
    confirmed: Floats
    """The side on which the unit is confirmed beyond a limit, or 0.

    With `side` and `run`, it forms a `LimitStatus`.
    """


@dataclass
class Track:
    """The record of one parameter for all the units of a part type.

    Its methods change it in place.
    """

    drift: Drift
    table: Floats
    absolute_sums: Floats
    """The sums of the fit that is compared with the limits."""
    relative_sums: Floats
    """The sums of the fit relative to the common level."""
    passages: Floats
    """The age at which each unit passed each of `paths.LEVELS`."""
    trail: Trail
    common: CommonLevel
    finished: paths.Paths
    ages_together: bool = False
    """Whether common ageing has already taken a unit to its limit.

    If so, later units are expected to go the same way.
    """

    @classmethod
    def new(cls, drift: Drift, units: int) -> "Track":
        table, passages = (np.zeros((n, units)) for n in (len(Latest._fields), paths.LEVELS.size))
        absolute_sums, relative_sums = new_sums(drift, units), new_sums(drift, units)
        trail, finished = Trail.new(units), paths.Paths.none()
        return cls(
            drift, table, absolute_sums, relative_sums, passages, trail, CommonLevel(), finished
        )

    @property
    def latest(self) -> Latest:
        return Latest(*self.table)

    def copy(self) -> "Track":
        table, absolute_sums, relative_sums, passages = (rows.copy() for rows in self._by_unit)
        trail = Trail(self.trail.slots.copy())
        return replace(
            self,
            table=table,
            absolute_sums=absolute_sums,
            relative_sums=relative_sums,
            passages=passages,
            trail=trail,
        )

    def add(self, units: Ints, ages: Floats, values: Floats, working: Flags, hours: float) -> None:
        """Adds one reading for each of these units. No unit may be listed twice.

        A calibration may arrive in many such calls. `working` flags the working units of the whole
        part type, and tells when the round is complete.
        """
        latest, values = self.latest, self.drift.unwrapped(values)
        # A reading sent twice is no new evidence.
        new = (ages != latest.age_hours[units]) | (values != latest.value[units])
        new |= latest.readings[units] == 0
        if not new.any():
            return
        units, ages, values = units[new], ages[new], values[new]
        if latest.in_round[units].any():
            self._close_round(working, hours)
        deviations, earlier = self.drift.deviation(values), latest.readings[units]
        before = self.drift.deviation(latest.value[units])
        latest.change[units] = self.drift.wrapped(deviations - before)
        latest.value[units], latest.age_hours[units] = values, ages
        latest.readings[units], latest.in_round[units] = earlier + 1, 1.0
        self.trail.add(units, earlier, ages, values)

        # If most units are read at once, their common level can be taken now. A smaller part of a
        # round might be just one drifting subarray.
        if 2 * units.size > np.count_nonzero(working):
            self._close_round(working, hours)
        if not self.common.is_absurd(self.drift):
            self._fit_absolute(units, ages, self.drift.wrapped(deviations - self.common.reference))
            self._fit_relative(units, ages, self.drift.wrapped(deviations - self.common.level))
        if np.count_nonzero(latest.in_round) >= np.count_nonzero(working):
            self._close_round(working, hours)

    def forget(self, units: Ints) -> None:
        """Clears the readings of units that have been replaced.

        A unit that was nearly at a limit still gives a path.
        """
        self._finish(units[np.abs(self.latest.level[units]) >= paths.NEARLY_THERE])
        for rows in self._by_unit:
            rows[:, units] = 0.0
        self.trail.slots[:, :, units] = np.nan

    def move(self, units: Ints, places: Ints) -> None:
        """Moves the readings of `units[i]` to `places[i]`, as when modules are swapped."""
        for rows in (*self._by_unit, self.trail.slots):
            rows[..., places] = rows[..., units]

    def blocks(self) -> list[Floats]:
        """The track as plain arrays, to be written into a saved state.

        `from_blocks` reads them back.
        """
        scalars = floats([self.ages_together, *astuple(self.common)])
        trail: Floats = self.trail.slots  # type: ignore[assignment]  # single precision is kept
        return [*self._by_unit, trail, scalars, *astuple(self.finished)]

    @classmethod
    def from_blocks(cls, drift: Drift, blocks: Iterator[Floats]) -> "Track":
        table, absolute_sums, relative_sums, passages, trail, scalars = (
            next(blocks) for _ in range(6)
        )
        together, *common = scalars.tolist()
        finished = paths.Paths(next(blocks), next(blocks), next(blocks))
        kept = Trail(trail.astype(np.float32))
        return cls(
            drift,
            table,
            absolute_sums,
            relative_sums,
            passages,
            kept,
            CommonLevel(*common),
            finished,
            bool(together),
        )

    @property
    def _by_unit(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.table, self.absolute_sums, self.relative_sums, self.passages

    def _close_round(self, working: Flags, hours: float) -> None:
        """Ends the round of calibration, and takes a new common level from it if enough units were
        read.
        """
        latest = self.latest
        read = (latest.in_round > 0) & working
        count, known = np.count_nonzero(read), np.count_nonzero((latest.readings > 0) & working)
        # A round needs many of the units, because a few that are read by themselves may all have
        # the same fault.
        if count >= max(FEWEST_UNITS, np.count_nonzero(working) / 4) and 2 * count > known:
            deviations = self.drift.deviation(latest.value[read])
            changes = latest.change[read & (latest.readings > 1)]
            young = 2 * int(np.count_nonzero(latest.readings[read] == 2)) > changes.size
            self.common = self.common.after(self.drift, deviations, changes, hours, young=young)
            latest.has_peers[read] = 1.0
        latest.in_round[:] = 0.0

    def _fit_relative(self, units: Ints, ages: Floats, deviations: Floats) -> None:
        """Adds deviations from the common level to the second fit, and notes each unit's error."""
        latest, drift = self.latest, self.drift
        before = Trend.from_rows(self.relative_sums)
        unfitted = before.line.count[units] == 0
        add_readings(drift, self.relative_sums, units, ages, deviations)
        latest.first_own[units[unfitted]] = deviations[unfitted]
        errors = drift.unwrapped(latest.value[units] - drift.departure(self.common.level))
        errors = errors - drift.nominal
        latest.error_before[units] = latest.error[units]
        latest.error[units] = errors

    def _fit_absolute(self, units: Ints, ages: Floats, deviations: Floats) -> None:
        """Adds deviations to the first fit, compares the units with their limits, and notes the
        levels that they passed.
        """
        latest, limits = self.latest, self.common.limits(self.drift)
        before = Trend.from_rows(self.absolute_sums)
        unfitted, ages_before = before.line.count[units] == 0, before.age_hours[units]
        trend, taken = add_readings(self.drift, self.absolute_sums, units, ages, deviations)
        status = LimitStatus(latest.side[units], latest.run[units], latest.confirmed[units])
        status = status.after(trend, ages - ages_before, limits)
        latest.side[units], latest.run[units], latest.confirmed[units] = status

        position = trend.position(ages - ages_before, taken)
        levels = position / np.where(position > 0, limits[1], -limits[0])
        levels_before = np.where(unfitted, levels, latest.level[units])
        latest.first_level[units[unfitted]] = levels[unfitted]
        latest.level[units] = levels
        steps = [paths.LEVELS.searchsorted(abs(at), "right") for at in (levels_before, levels)]
        if (rose := (steps[1] > steps[0]) | (levels * levels_before < 0)).any():
            self.passages[:, units[rose]] = paths.note_passages(
                self.passages[:, units[rose]],
                *(row[rose] for row in (levels_before, levels, ages_before, ages)),
            )
        # A unit that jumps to its limit has not drifted there.
        latest.finished[units[(abs(levels) >= paths.NEARLY_THERE) & (abs(levels_before) < 0.5)]] = 1
        reached = (deviations <= limits[0]) | (deviations >= limits[1])
        self._finish(units[reached & (abs(levels) >= paths.NEARLY_THERE)])

    def _finish(self, units: Ints) -> None:
        """Adds these units' paths to the finished paths, unless a unit has given its
        path already.
        """
        latest = self.latest
        if (units := units[latest.finished[units] == 0]).size:
            self.finished = self.finished.added(
                self.passages[:, units],
                latest.level[units],
                latest.age_hours[units],
                latest.first_level[units],
            )
            latest.finished[units] = 1.0
            self.ages_together |= self.common.is_ageing(self.drift)
