"""Keeps the calibration readings of one part type, and finds the units that are beyond a limit.

A reading belongs to the unit that gave it, not to the position. So a unit's readings end when the
unit is replaced, go with the unit when it is moved, and do not count for its successor if they come
late. The mathematics of drift is in `reliability/drift/`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.events.event import Readings
from cbm_daemon.reliability.drift import Crossings, Drift, Track, forecast
from cbm_daemon.reliability.values import Flags, Floats, floats


class Fitting(NamedTuple):
    """When a new unit was fitted. It tells late readings of the old unit from the new unit's."""

    time: float
    """When the work was recorded, in Unix seconds."""
    until_hours: float
    """Up to these operating hours, a reading that is dated before `time` belongs to the old unit.
    """


@dataclass
class Calibration:
    """The readings of all units of one part type, and the forecasts that follow from them."""

    part: Part
    unit_count: int
    tracks: dict[str, Track] = field(default_factory=dict)
    """The readings so far, for each parameter that has been measured."""
    out_of_limits: Flags = field(init=False)
    """Whether each unit is confirmed beyond a limit that is not advisory. Never change it in place.
    """
    revision: object = field(default_factory=object, compare=False)
    """A token that is replaced at each change. Callers compare it to see if a cache is valid."""
    fittings: dict[int, Fitting] = field(default_factory=dict)
    """The recent replacements by unit. Copies share the dict, so never change it in place."""
    _crossings: dict[str, Crossings] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        self._find_units_beyond_limits()

    def copy(self) -> "Calibration":
        tracks = {parameter: track.copy() for parameter, track in self.tracks.items()}
        kept = self.revision, self.fittings, dict(self._crossings)
        return Calibration(self.part, self.unit_count, tracks, *kept)

    def measure(
        self, parameter: str, readings: Readings, working: Flags, ages: Floats, worn_hours: float
    ) -> None:
        """Adds the readings of the `working` units. The others' readings say nothing of drift."""
        if parameter not in self.tracks:
            self.tracks[parameter] = Track.new(_drift(self.part, parameter), self.unit_count)
        usable = working[readings.units]
        units, values = readings.units[usable], readings.values[usable]
        self.tracks[parameter].add(units, ages[units], values, working, worn_hours)
        self._crossings.pop(parameter, None)
        self.revision = object()
        self._find_units_beyond_limits()

    def forget(self, units: list[int]) -> None:
        """Drops the readings of units that have been replaced."""
        for track in self.tracks.values():
            track.forget(np.array(units, dtype=np.int64))
        self._note_change()

    def note_fitting(self, units: list[int], fitting: Fitting, hours: float) -> None:
        """Notes that these units are replaced now, at `hours`, and drops the expired fittings."""
        if self.part.parameters:
            recent = {unit: old for unit, old in self.fittings.items() if old.until_hours >= hours}
            self.fittings = recent | dict.fromkeys(units, fitting)

    def fitted_after(self, time: float, hours: float) -> list[int]:
        """Lists the units that were fitted after a reading with this date and these hours was
        taken.
        """
        fittings = self.fittings.items()
        return [unit for unit, new in fittings if time < new.time and hours <= new.until_hours]

    def exchange(self, one: list[int], other: list[int]) -> None:
        """Swaps the readings of the units in `one` with those of the units in `other`, pair by
        pair.
        """
        units, places = one + other, other + one
        for track in self.tracks.values():
            track.move(np.array(units, dtype=np.int64), np.array(places, dtype=np.int64))
        place_of = dict(zip(units, places, strict=True))
        self.fittings = {place_of.get(unit, unit): new for unit, new in self.fittings.items()}
        self._note_change()

    def latest(self, parameter: str) -> Floats:
        """Each unit's latest reading of the parameter, or NaN if the unit has none."""
        if (track := self.tracks.get(parameter)) is None:
            return np.full(self.unit_count, np.nan)
        return np.where(track.latest.readings > 0, track.latest.value, np.nan)

    def crossings(self, confidence: float) -> dict[str, Crossings]:
        """Forecasts for each parameter when each unit will reach a limit. The result is cached."""
        for parameter in self.tracks.keys() - self._crossings.keys():
            self._crossings[parameter] = forecast(self.tracks[parameter], confidence)
        return dict(sorted(self._crossings.items()))

    def blocks(self) -> list[Floats]:
        """Returns the readings as numpy arrays, for a saved state."""
        parameters = sorted(self.part.parameters)
        blocks = [block for track in self.tracks.values() for block in track.blocks()]
        fittings = floats([(unit, *new) for unit, new in self.fittings.items()])
        return [floats([parameters.index(name) for name in self.tracks]), *blocks, fittings]

    @classmethod
    def from_blocks(cls, part: Part, unit_count: int, blocks: Iterator[Floats]) -> "Calibration":
        """Rebuilds a calibration, taking from the iterator as many arrays as `blocks` gave."""
        names = [sorted(part.parameters)[int(index)] for index in next(blocks)]
        tracks = {name: Track.from_blocks(_drift(part, name), blocks) for name in names}
        fittings = {int(unit): Fitting(*new) for unit, *new in next(blocks).tolist()}
        return cls(part, unit_count, tracks, fittings=fittings)

    def _note_change(self) -> None:
        if self.tracks:
            self._crossings.clear()
            self.revision = object()
            self._find_units_beyond_limits()

    def _find_units_beyond_limits(self) -> None:
        self.out_of_limits = np.zeros(self.unit_count, dtype=bool)
        for name, track in self.tracks.items():
            if not self.part.parameters[name].advisory:
                self.out_of_limits |= track.latest.confirmed != 0


def _drift(part: Part, parameter: str) -> Drift:
    given = part.parameters[parameter]
    limits, wraps = (given.lower_limit, given.upper_limit), given.quantity == "phase_deg"
    return Drift(given.model, given.nominal, *limits, wraps, given.learn)
