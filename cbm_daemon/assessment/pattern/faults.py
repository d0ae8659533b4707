"""Copies from an array's state the faults that affect its pattern."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.reliability.antenna.field import Weights
from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Flags, Floats
from cbm_daemon.state.units import Units

# Gain errors are clipped to this range. No amplifier gives more, whatever its reading says.
_GAIN_DB = (-200.0, 20.0)


@dataclass(frozen=True, eq=False)
class Faults:
    """An array's dark units, and its errors of gain and phase. Each mapping is by part type.

    It shares nothing with the live state, so another thread can compute the pattern from it.
    """

    dark: Mapping[str, Flags]
    unsure: Mapping[str, Flags]
    """The dark units that may in fact be working."""
    latest: Mapping[str, Weights]
    """Each unit's factor on its channels' field, where gain or phase has been measured."""
    confirmed: Mapping[str, Weights]
    """The factors from the smaller of each unit's last two errors, so a lone reading is ignored."""
    installed_hours: Mapping[str, Floats]
    revisions: list[object]
    """The revisions of the calibrations, which tell whether new readings have arrived."""

    @classmethod
    def of(cls, now: Analysis) -> "Faults":
        parts = now.state.parts
        dark = {part: _dark(units) for part, units in parts.items()}
        measured = {part: units for part, units in parts.items() if _quantities(units)}
        return cls(
            dark,
            _unsure(now),
            {part: _factors(units, confirmed=False) for part, units in measured.items()},
            {part: _factors(units, confirmed=True) for part, units in measured.items()},
            {part: units.installed_hours.copy() for part, units in parts.items()},
            _revisions(now),
        )

    def still_hold(self, now: Analysis) -> bool:
        """Tell whether the array still has exactly these faults, and so the same pattern."""
        unsure = _unsure(now)
        return self.revisions == _revisions(now) and all(
            np.array_equal(self.dark[part], _dark(units))
            and np.array_equal(self.unsure[part], unsure[part])
            and np.array_equal(self.installed_hours[part], units.installed_hours)
            for part, units in now.state.parts.items()
        )

    def mended(self, jobs: Iterable[Job]) -> "Faults":
        """Return the faults that are left after these jobs. Only `dark` and `confirmed` change."""
        dark = {part: flags.copy() for part, flags in self.dark.items()}
        confirmed = {part: factors.copy() for part, factors in self.confirmed.items()}
        for job in jobs:
            dark[job.part][job.units] = False
            if job.part in confirmed:
                confirmed[job.part][job.units] = 1.0
        return replace(self, dark=dark, confirmed=confirmed)


def channel_factors(structure: Structure, factors: Mapping[str, Weights]) -> Weights:
    """Return each channel's factor on its field: the product of its own and all units' above it."""
    found: Weights = np.ones(structure.channels)
    for part, by_unit in factors.items():
        by_node = by_unit.reshape(-1, structure.places[part].per_node).prod(axis=1)
        found = found * by_node.repeat(structure.channels // by_node.size)
    return found


def _dark(units: Units) -> Flags:
    """Flag the units that are taken to radiate nothing.

    They are the units that are down or beyond a limit. A limit on gain or phase is an exception,
    because that reading says what the unit radiates.
    """
    dark = units.down.copy()
    for name, track in units.calibration.tracks.items():
        parameter = units.part.parameters[name]
        if not parameter.advisory and not parameter.quantity:
            dark |= track.latest.confirmed != 0
    return dark


def _unsure(now: Analysis) -> dict[str, Flags]:
    certain = now.certain.state.parts
    return {part: units.down & ~certain[part].down for part, units in now.state.parts.items()}


def _quantities(units: Units) -> list[str]:
    """Return the names of the part type's measured parameters that are a gain or a phase."""
    return [name for name in units.calibration.tracks if units.part.parameters[name].quantity]


def _revisions(now: Analysis) -> list[object]:
    return [units.calibration.revision for units in now.state.parts.values() if _quantities(units)]


def _factors(units: Units, *, confirmed: bool) -> Weights:
    """Return each unit's complex factor on the field, from its errors of gain and phase.

    A unit that is down gets 1, which is the factor that its replacement will have.
    """
    factors: Weights = np.ones(units.down.size)
    for name in _quantities(units):
        latest = units.calibration.tracks[name].latest
        errors, before = latest.error, latest.error_before
        if confirmed:
            errors = np.clip(errors, np.minimum(before, 0.0), np.maximum(before, 0.0))
        if units.part.parameters[name].quantity == "gain_db":
            factors = factors * 10 ** (np.clip(errors, *_GAIN_DB) / 20)
        elif errors.any():
            factors = factors * np.exp(1j * np.radians(errors))
    return np.where(units.down, 1.0, factors)
