"""Finds the part MTTFs that would give a required array MTTF (Kozachuk 2020).

The MTTFs of the chosen part types are all multiplied by one factor, and the search is for that
factor.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from scipy.optimize import brentq

from cbm_daemon.planning.array_model import ArrayModel

_LOG_FACTORS = (-28.0, 28.0)


def scaled(array: ArrayModel, parts: Collection[str], factor: float) -> ArrayModel:
    """Returns the array with the MTTFs of these part types multiplied by `factor`."""
    changed = {
        p: replace(array.lives[p], mttf_hours=factor * array.lives[p].mttf_hours) for p in parts
    }
    return replace(array, lives={**array.lives, **changed})


def best_mttf_hours(array: ArrayModel, parts: Collection[str]) -> float:
    """Returns the array MTTF that the other part types allow, however good these become."""
    return float(scaled(array, parts, math.exp(_LOG_FACTORS[1])).survival.mttf_hours())


def needed_factor(array: ArrayModel, parts: Collection[str], mttf_hours: float) -> float | None:
    """Returns the factor on these part types' MTTFs that gives the array this MTTF.

    The result is None if no factor does, as when the other part types alone fail too often.
    """

    def excess(log_factor: float) -> float:
        hours = float(scaled(array, parts, math.exp(log_factor)).survival.mttf_hours())
        return math.log(min(max(hours / mttf_hours, 1e-100), 1e100))

    least, most = _LOG_FACTORS
    if not excess(least) <= 0 <= excess(most):
        return None
    return math.exp(brentq(excess, least, most, xtol=1e-9))
