"""Works out how many spares of a part type to plan for (Kostanovskyi 2021, 4.22–4.28 and 5.10).

Each answer has two estimates. The thesis's mean lets each position fail at most once in a period,
and begins every period with a new array. Our expected use comes from the renewal process, in which
units grow older and their replacements fail too.

These figures are for a new array. `post.spares` forecasts the shelf from the post's present state.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom, poisson

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.reliability.values import Floats, floats

_STEPS = 2000
_SETTLED_LIVES = 40
"""After this many mean lives, the modules in a position are taken to fail at a steady rate."""


@dataclass(frozen=True)
class Demand:
    """The spares needed over a period of `hours`. These are JSON fields of `cbm plan spares`."""

    hours: float
    mean: float
    """The mean number of spares by the thesis's formula."""
    expected: float
    """Our expected use, on which `stock` is based."""
    stock: int
    """The smallest stock that lasts the period with the probability that was asked for."""


def for_cycle(array: ArrayModel, part: str, probability: float) -> Demand:
    """Returns the demand in one cycle, which lasts for the array's gamma life.

    Nothing is replaced within a cycle, so the number of failed modules is binomial. The thesis adds
    one spare to its mean (4.22).
    """
    hours, modules = array.gamma_life_hours, array.modules(part)
    chance = float(array.module_failure(part, hours))
    stock = int(binom.ppf(probability, modules, chance))
    return Demand(hours, modules * chance + 1, modules * chance, stock)


def for_resupply(
    arrays: Sequence[ArrayModel], part: str, hours: float, life_hours: float, probability: float
) -> Demand:
    """Returns the demand in a resupply period of `hours`.

    The expected use and the stock are for the busiest such period within the service life,
    `life_hours`.
    """
    mean = sum(array.modules(part) * float(array.module_failure(part, hours)) for array in arrays)
    starts = np.linspace(0, max(life_hours - hours, 0.0), 200)
    before, after = used_by(arrays, part, np.array([starts, starts + hours]))
    return _demand(hours, mean, float((after - before).max()), probability)


def for_life(arrays: Sequence[ArrayModel], part: str, hours: float, probability: float) -> Demand:
    """Returns the demand over a service life of `hours`."""
    cycles = [for_cycle(array, part, probability) for array in arrays]
    mean = sum(cycle.mean * hours / max(cycle.hours, 1e-9) for cycle in cycles)
    return _demand(hours, mean, float(used_by(arrays, part, floats(hours))), probability)


def used_by(arrays: Sequence[ArrayModel], part: str, hours: Floats) -> Floats:
    """Returns the expected spares used by these hours, if each failure is repaired at once."""
    return floats(sum(array.modules(part) * _renewals(array, part, hours) for array in arrays))


def _demand(hours: float, mean: float, expected: float, probability: float) -> Demand:
    """Takes the stock from the Poisson law, which the failures of many positions nearly follow."""
    return Demand(hours, mean, expected, int(poisson.ppf(probability, min(expected, 1e10))))


def _renewals(array: ArrayModel, part: str, hours: Floats) -> Floats:
    """Returns the expected number of replacements in one position by these hours.

    With F the chance that a module has failed by a given age, this number M satisfies the renewal
    equation M(t) = F(t) + ∫ F(t − x) dM(x). It is solved on a grid by the method of Xie (1989).
    """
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
