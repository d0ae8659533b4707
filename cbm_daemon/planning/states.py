"""Weighs an array's tolerances against its performance (Kostanovskyi 2021, table 4.1).

An array that tolerates more lost nodes has a longer MTTF. But by that time it has more dark
channels, and so a shorter range and higher sidelobes. `cbm plan states` prints the fields of the
classes here.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.planning import series
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.values import Floats, finite, floats


@dataclass(frozen=True)
class StateAtMttf:
    """The expected state of an array when it reaches its MTTF, under one choice of tolerances.

    The figures are None if the array tolerates so much that its MTTF is infinite.
    """

    tolerate: tuple[int, ...]
    """The `tolerate` of the outermost level, and of the next level if there is one."""
    mttf_hours: float | None = None
    dark_channels: float | None = None
    range_loss: float | None = None
    sidelobe_rise_db: float | None = None


@dataclass(frozen=True)
class RedundancyGain:
    """How much better the array is than one with only the units that it needs (4.17–4.20)."""

    mttf: float | None
    """How many times longer the array's MTTF is, or None if there is no limit."""
    failure_probability: float | None
    """How many times less likely a failure is within `at_hours`, or None if the risk is almost 0.
    """
    at_hours: float


def state_at_mttf(array: ArrayModel, tolerate: Sequence[int], role: aperture.Role) -> StateAtMttf:
    """Returns the state that the array would reach with these tolerances in place of its limits."""
    levels = array.structure.levels
    changed = [replace(v, tolerate=t) for v, t in zip(levels, tolerate, strict=False)]
    structure = Structure((*changed, *levels[len(changed) :]), None, array.structure.fitted_mask)
    if math.isinf(hours := float(Survival.of(structure, array.lives).mttf_hours())):
        return StateAtMttf(tuple(tolerate))
    share = float(_dark_share(array, floats(hours)))
    return StateAtMttf(
        tuple(tolerate),
        hours,
        share * structure.channel_count,
        aperture.range_loss(share, role),
        aperture.sidelobe_rise_db(share, sidelobe_model(array)),
    )


def sidelobe_model(array: ArrayModel) -> tuple[float, ...]:
    """Returns the array's own coefficients of the sidelobe rise, or else those of the thesis."""
    return array.config.sidelobe_model or aperture.SIDELOBE_COEFFICIENTS


def highest_tolerances(
    array: ArrayModel, dark_share: float, role: aperture.Role
) -> list[StateAtMttf]:
    """For each inner tolerance, finds the highest outer one that keeps within `dark_share`.

    The share of dark channels is the one that is expected at the array's MTTF.
    """
    outer, *inner = array.structure.levels[:2]
    limit = dark_share * array.structure.channel_count
    found: list[StateAtMttf] = []
    for rest in (
        [(t,) for t in evenly_spaced_tolerances(inner[0].count - 1, 128)] if inner else [()]
    ):

        def dark(tolerate: int, rest: tuple[int, ...] = rest) -> float:
            channels = state_at_mttf(array, (tolerate, *rest), role).dark_channels
            return math.inf if channels is None else channels

        if not (fitting := bisect_right(range(outer.count), limit * (1 + 1e-7), key=dark)):
            break
        best = state_at_mttf(array, (fitting - 1, *rest), role)
        if found and best.tolerate[0] == found[-1].tolerate[0] and _have_same_mttf(best, found[-1]):
            break  # a higher inner tolerance changes nothing, as the outer level's parts fail first
        found.append(best)
    return found


def evenly_spaced_tolerances(highest: int, most: int) -> list[int]:
    """Returns at most `most` numbers from 0 up to `highest`, in equal steps."""
    return list(range(0, highest + 1, highest // most + 1))


def redundancy_gain(array: ArrayModel, hours: float) -> RedundancyGain:
    needed = [(array.lives[part], units) for part, units in array.needed_units.items()]
    rate = sum(units * life.duty / float(life.mttf_hours) for life, units in needed)
    bare, risk = 1 - float(series.reliability(needed, hours)), float(array.survival.failure(hours))
    mttf_gain = finite(rate * float(array.survival.mttf_hours()))
    return RedundancyGain(mttf_gain, bare / risk if risk > 1e-10 else None, hours)


def range_life_hours(arrays: Sequence[ArrayModel], loss: float, *, summed: bool = False) -> float:
    """Returns the hours until the arrays that have a `role` have together lost this share of range.

    By the radar equation, range⁴ is proportional to the square of the share of transmit channels
    that work, times the share of receive channels that work. `summed` is explained in
    `_dark_share`.
    """

    def lost(hours: Floats) -> Floats:
        kept = np.ones(hours.shape)
        for role, power in (("transmit", 2), ("receive", 1)):
            if ours := [array for array in arrays if array.config.role in (role, "both")]:
                dark = sum(a.structure.channel_count * _dark_share(a, hours, summed) for a in ours)
                kept = kept * (1 - dark / sum(a.structure.channel_count for a in ours)) ** power
        return 1 - kept

    return float(hours_until(lost, 1 - (1 - loss) ** 4, floats(arrays[0].gamma_life_hours)))


def _have_same_mttf(one: StateAtMttf, other: StateAtMttf) -> bool:
    return math.isclose(one.mttf_hours or 0.0, other.mttf_hours or 0.0, rel_tol=0.01)


def _dark_share(array: ArrayModel, hours: Floats, summed: bool = False) -> Floats:
    """Returns the expected share of dark channels at these hours, if nothing is replaced.

    With `summed`, the shares that each part type darkens are simply added, as in equation 3.32.
    That counts a channel twice if both it and its supply have failed.
    """
    hazards = floats([array.node_hazard(part, hours) for part in array.structure.places])
    if summed:
        return floats(np.minimum(-np.expm1(-hazards).sum(axis=0), 1.0))
    return floats(1 - np.exp(-hazards.sum(axis=0)))
