"""What the tolerances buy and what they cost (Kostanovskyi 2021, table 4.1, 3.32, 4.17–4.20)."""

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
    """The array at its MTTF. Everything is None if it tolerates so much that it has none."""

    tolerate: tuple[int, ...]
    """Of the outermost level, and of the next if there is one."""
    mttf_hours: float | None = None
    dark_channels: float | None = None
    range_loss: float | None = None
    sidelobe_rise_db: float | None = None


@dataclass(frozen=True)
class RedundancyGain:
    """Over an array that has only the units it needs."""

    mttf: float | None
    failure_probability: float | None
    at_hours: float


def state_at_mttf(array: ArrayModel, tolerate: Sequence[int], role: aperture.Role) -> StateAtMttf:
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
    return array.config.sidelobe_model or aperture.SIDELOBE_COEFFICIENTS


def highest_tolerances(
    array: ArrayModel, dark_share: float, role: aperture.Role
) -> list[StateAtMttf]:
    """For each inner tolerance, the highest outer one that keeps within this share."""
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
            break  # the outer level's own parts decide from here on
        found.append(best)
    return found


def evenly_spaced_tolerances(highest: int, most: int) -> list[int]:
    """At most so many tolerances from 0 to the highest, evenly."""
    return list(range(0, highest + 1, highest // most + 1))


def redundancy_gain(array: ArrayModel, hours: float) -> RedundancyGain:
    needed = [(array.lives[part], units) for part, units in array.needed_units.items()]
    rate = sum(units * life.duty / float(life.mttf_hours) for life, units in needed)
    bare, risk = 1 - float(series.reliability(needed, hours)), float(array.survival.failure(hours))
    mttf_gain = finite(rate * float(array.survival.mttf_hours()))
    return RedundancyGain(mttf_gain, bare / risk if risk > 1e-10 else None, hours)


def range_life_hours(arrays: Sequence[ArrayModel], loss: float, *, summed: bool = False) -> float:
    """Until the arrays that have a role have lost this much range together.

    `summed` adds the parts' dark shares as 3.32 does, which counts a channel dark twice over.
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
    hazards = floats([array.node_hazard(part, hours) for part in array.structure.places])
    if summed:
        return floats(np.minimum(-np.expm1(-hazards).sum(axis=0), 1.0))
    return floats(1 - np.exp(-hazards.sum(axis=0)))
