"""Finds where a rising function crosses zero, starting from a guess in place of a bracket.

SciPy's `brentq` would do the same job, but an assessment takes up to 1.8 times as long with it,
because it needs a bracket and solves one column at a time. Loading `scipy.optimize` would also
add 21 MB to a daemon that should stay under 150 MB. The planning commands do use `brentq`.
"""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from cbm_daemon.reliability.values import Floats

# A search ends when its step is smaller than this. The root is then good to about 1e-9.
_TOLERANCE = 1e-6
_MAX_STEPS = 200


def rising_roots(
    function: Callable[[Floats], Floats],
    guesses: Sequence[float],
    slope: float,
    limits: tuple[float, float],
    tolerance: float = _TOLERANCE,
) -> list[float]:
    """Solves several equations at once, one for each of the `guesses`.

    `function` takes an array with a trial point for each equation, and returns an array of values.
    Each value must rise with its own point, and may be ±inf far from the root. `slope` is a rough
    guess at the derivative. A root that lies beyond `limits` is returned as ±inf.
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
    """Where a rising function of one number crosses zero, or ±inf if that is beyond `limits`."""

    def column(points: Floats) -> Floats:
        return np.array([function(float(points[0]))])

    return rising_roots(column, [guess], slope, limits, tolerance)[0]


def _search(
    x: float, slope: float, limits: tuple[float, float], tolerance: float
) -> Generator[float, float, float]:
    """Searches for one root by the secant method. It yields each trial point, and is sent the value
    there.

    Until the root is bracketed, a step is limited to a stride that doubles each time. After that,
    the search bisects whenever the secant leaves the bracket or is slow to converge.
    """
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
