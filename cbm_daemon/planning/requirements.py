"""The part MTTFs that give a required array MTTF (Kozachuk 2020)."""

import math
from collections.abc import Collection
from dataclasses import replace

from scipy.optimize import brentq

from cbm_daemon.planning.array_model import ArrayModel

_LOG_FACTORS = (-28.0, 28.0)


def scaled(array: ArrayModel, parts: Collection[str], factor: float) -> ArrayModel:
    """With the MTTFs of these part types multiplied."""
    changed = {
        p: replace(array.lives[p], mttf_hours=factor * array.lives[p].mttf_hours) for p in parts
    }
    return replace(array, lives={**array.lives, **changed})


def best_mttf_hours(array: ArrayModel, parts: Collection[str]) -> float:
    """What the other parts allow, however good these become."""
    return float(scaled(array, parts, math.exp(_LOG_FACTORS[1])).survival.mttf_hours())


def needed_factor(array: ArrayModel, parts: Collection[str], mttf_hours: float) -> float | None:
    """On the MTTFs of these part types; None if no factor will do."""

    def excess(log_factor: float) -> float:
        hours = float(scaled(array, parts, math.exp(log_factor)).survival.mttf_hours())
        return math.log(min(max(hours / mttf_hours, 1e-100), 1e100))

    least, most = _LOG_FACTORS
    if not excess(least) <= 0 <= excess(most):
        return None
    return math.exp(brentq(excess, least, most, xtol=1e-9))
