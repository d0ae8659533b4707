"""An array's technical utilisation under continuous service (Kostanovskyi 2021, 5.1–5.9).

Under continuous service, each failed item is restored τ hours after it fails, while the array runs
on. An item whose mean life is T hours is then working with the chance T / (T + τ). The utilisation
is the chance that enough items are working for the array not to have failed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.series import mean_hours
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.levels import Level, Structure
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.values import Floats, floats


@dataclass(frozen=True)
class ContinuousService:
    """An array whose items are restored one by one. An item is a unit or a top-level node."""

    structure: Structure
    mean_hours: Mapping[str, float]
    """The mean life T of each kind of item."""

    def utilisation(self, restore_hours: ArrayLike) -> Floats:
        # `Survival` works on lives, so give each item an exponential life under which it survives
        # one hour with the chance T / (T + τ). Then ask whether the array survives one hour.
        lives = {
            name: Life(Law(), 1 / np.log1p(np.maximum(floats(restore_hours) / mean, 1e-200)))
            for name, mean in self.mean_hours.items()
        }
        return 1 - Survival.of(self.structure, lives).failure(1.0)

    def longest_restore_hours(self, target: float) -> float:
        """Returns the longest time to restore an item that still gives the `target` utilisation."""
        guess = floats(0.01 * min(self.mean_hours.values()))
        return float(hours_until(lambda hours: 1 - self.utilisation(hours), 1 - target, guess))


def by_units(array: ArrayModel) -> ContinuousService:
    """Returns the service in which every failed unit is restored by itself."""
    return ContinuousService(
        array.structure, {p: mean_hours([(life, 1)]) for p, life in array.lives.items()}
    )


def by_nodes(array: ArrayModel) -> ContinuousService | None:
    """Returns the service in which a top-level node is restored whole, once it is lost (5.4–5.6).

    The result is None if such a node has no MTTF, or if the array has one level or a limit on dark
    channels in place of `tolerate`.
    """
    top, *inner = array.structure.levels
    if not inner or array.structure.max_dark is not None or inner[0].tolerate + 1 == inner[0].count:
        return None
    within = Survival.of(Structure(tuple(inner)), array.lives)

    def lost_share(hours: Floats) -> Floats:
        own = sum(array.node_hazard(part, hours) for part, _ in top.parts)
        return floats(1 - np.exp(-own) * (1 - within.expected_count(hours) / inner[0].count))

    share, guess = (inner[0].tolerate + 1) / inner[0].count, floats(array.gamma_life_hours)
    if not 0 < (mttf_hours := float(hours_until(lost_share, share, guess))) < math.inf:
        return None
    nodes = Level(
        top.name, array.structure.fitted_nodes(0), array.structure.permitted, ((top.name, 1),)
    )
    return ContinuousService(Structure((nodes,)), {top.name: mttf_hours})
