"""How many spares a part type takes (Kostanovskyi 2021, 4.22–4.28 and 5.10).

The published means count each position once and begin every cycle with a new array. Beside them
stands the demand of the renewal process, in which units age and their replacements fail too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom, poisson

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.reliability.values import Floats, floats

_STEPS = 2000
_SETTLED_LIVES = 40  # after which units fail at a steady rate


@dataclass(frozen=True)
class Demand:
    hours: float
    mean: float
    """By the published formula."""
    expected: float
    stock: int
    """Enough with the stated probability."""


def for_cycle(array: ArrayModel, part: str, probability: float) -> Demand:
    hours, modules = array.gamma_life_hours, array.modules(part)
    chance = float(array.module_failure(part, hours))
    stock = int(binom.ppf(probability, modules, chance))
    return Demand(hours, modules * chance + 1, modules * chance, stock)


def for_resupply(
    arrays: Sequence[ArrayModel], part: str, hours: float, life_hours: float, probability: float
) -> Demand:
    """The stock is for the busiest such period of the service life."""
    mean = sum(array.modules(part) * float(array.module_failure(part, hours)) for array in arrays)
    starts = np.linspace(0, max(life_hours - hours, 0.0), 200)
    before, after = used_by(arrays, part, np.array([starts, starts + hours]))
    return _demand(hours, mean, float((after - before).max()), probability)


def for_life(arrays: Sequence[ArrayModel], part: str, hours: float, probability: float) -> Demand:
    cycles = [for_cycle(array, part, probability) for array in arrays]
    mean = sum(cycle.mean * hours / max(cycle.hours, 1e-9) for cycle in cycles)
    return _demand(hours, mean, float(used_by(arrays, part, floats(hours))), probability)


def used_by(arrays: Sequence[ArrayModel], part: str, hours: Floats) -> Floats:
    """The spares expected to be used by then, if each failure is replaced at once."""
    return floats(sum(array.modules(part) * _renewals(array, part, hours) for array in arrays))


def _demand(hours: float, mean: float, expected: float, probability: float) -> Demand:
    """The renewals of many positions together are nearly a Poisson stream."""
    return Demand(hours, mean, expected, int(poisson.ppf(probability, min(expected, 1e10))))


def _renewals(array: ArrayModel, part: str, hours: Floats) -> Floats:
    """Of one position. The renewal equation is solved by the method of Xie (1989)."""
    life, size = array.lives[part], array.parts[part].units_per_module
    if life.law.memoryless:
        return size * life.hazard(0.0, hours)
    end = min(float(hours.max()), _SETTLED_LIVES * float(life.mttf_hours) / life.duty / size)
    grid = np.linspace(0, end, _STEPS + 1)
    failed, halfway = (array.module_failure(part, at) for at in (grid, grid + grid[1] / 2))
    rises, count = np.zeros(_STEPS + 1), 0.0
    for i in range(1, _STEPS + 1):
        earlier = halfway[i - 1 : 0 : -1] @ rises[1:i]
        rises[i] = (failed[i] + earlier - count) / max(1 - halfway[0], 1e-9)
        count += rises[i]
    steady = rises[-_STEPS // 4 :].mean() / grid[1]
    return floats(np.interp(hours, grid, rises.cumsum()) + steady * np.maximum(hours - end, 0.0))
