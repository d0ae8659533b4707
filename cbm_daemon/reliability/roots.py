"""Finds where a rising function crosses zero, starting from a guess in place of a bracket.

SciPy's `brentq` would do the same job, but an assessment takes up to 1.8 times as long with it,
because it needs a bracket and solves one column at a time. Loading `scipy.optimize` would also
add 21 MB to a daemon that should stay under 150 MB. The planning commands do use `brentq`.
"""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from cbm_daemon.reliability.values import Floats

_TOLERANCE = 1e-6  # the secant's last step; the root is then good to about 1e-9
_MAX_STEPS = 200


def rising_roots(
    function: Callable[[Floats], Floats],
    guesses: Sequence[float],
    slope: float,
    limits: tuple[float, float],
    tolerance: float = _TOLERANCE,
) -> list[float]:
    """Where each column of a rising function crosses zero; ±inf if that is beyond `limits`.

    `slope` is a rough guess at the derivative. The function may return ±inf far from its root.
    """
    searches = {i: _search(guess, slope, limits, tolerance) for i, guess in enumerate(guesses)}
    points = [next(search) for search in searches.values()]
    roots = list(points)
    while searches:
        values = function(np.array(points)).tolist()
        for i, search in list(searches.items()):
            try:
                points[i] = search.send(values[i])
            except StopIteration as done:
                roots[i] = done.value
                del searches[i]
    return roots


def rising_root(
    function: Callable[[float], float],
    guess: float,
    slope: float,
    limits: tuple[float, float],
    tolerance: float = _TOLERANCE,
) -> float:
    """`rising_roots` for one scalar function."""

    def column(points: Floats) -> Floats:
        return np.array([function(float(points[0]))])

    return rising_roots(column, [guess], slope, limits, tolerance)[0]


def _search(
    x: float, slope: float, limits: tuple[float, float], tolerance: float
) -> Generator[float, float, float]:
    """The secant method, bisecting or striding out wherever it cannot be trusted."""
    first, last = limits
    below, above, stride = -math.inf, math.inf, 1.0
    x = min(max(x, first), last)
    before = (math.nan, math.nan)
    for steps in range(_MAX_STEPS):
        y = yield x
        if y == 0:
            return x
        if x == (last if y < 0 else first):
            return math.copysign(math.inf, -y)
        below, above = (x, above) if y < 0 else (below, x)
        if math.isfinite(y - before[1]):
            slope = (y - before[1]) / (x - before[0])
        step = -y / slope if slope > 0 else math.copysign(math.inf, -y)
        if abs(step) < tolerance and abs(x - before[0]) < 10 * math.sqrt(tolerance):
            return x + step
        if above - below < 1e-11:
            return x
        if math.isfinite(y):
            before = (x, y)
        if math.isinf(above - below):
            size = min(max(abs(step), tolerance), stride)
            x, stride = x + math.copysign(size, step), stride * 2
        elif below < x + step < above and (steps < 10 or steps % 2):
            x += step
        else:
            x = (below + above) / 2
        x = min(max(x, first), last)
    return x
