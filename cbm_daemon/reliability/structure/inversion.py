"""The chance that a count X exceeds a limit, computed from its generating function E[z^X].

The generating function of a sum of independent counts is the product of theirs. So it is cheap to
compute even for thousands of channels, where adding one child at a time is not. The chance is
recovered from its values at points z on a circle in the complex plane.

Chances have the kinds of node on their first axis. Any further axes hold alternatives, such as
several MTTFs.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbm_daemon.reliability.structure.node_kinds import Children, total_over
from cbm_daemon.reliability.values import Floats, Ints

Complexes = NDArray[np.complexfloating[Any, Any]]

NOISE = 1e-11
"""The rounding error of a chance that is found by inversion. A smaller chance is returned as 0."""

# Using only a finite number of points leaves this relative error.
_DAMPING = 1e-9
_GROUP = 16
_PROBE_STEPS = np.linspace(0, 1, 20)
# At most about this many complex numbers are held at once.
_CHUNK = 1 << 19


def more_than_by_inversion(children: Children, lost: Floats, tolerate: int) -> Floats:
    """For each kind of parent, the chance that more than `tolerate` of its children are lost."""
    parents = children.kinds.shape[0]
    # One kind's logarithm costs as much as multiplying about 30 children, so take the cheaper way.
    if children.kinds.size < 30 * lost.shape[0]:
        groups = _counts_in_groups(lost[children.kinds])

        def by_groups(z: Complexes, _ceiling: bool) -> Complexes:
            powers = np.ascontiguousarray(np.vander(z, _GROUP + 1, increasing=True).T)
            values = groups.reshape(-1, _GROUP + 1) @ powers.view(np.float64)
            return np.asarray(values.view(np.complex128).reshape(*groups.shape[:-1], -1).prod(1))

        return by_inversion(by_groups, tolerate, groups[..., 0].size)

    def by_kinds(z: Complexes, _ceiling: bool) -> Complexes:
        return np.asarray(np.exp(total_over(children, log_generating(lost, z))))

    return by_inversion(by_kinds, tolerate, (lost.shape[0] + parents) * lost[0].size)


def log_generating(chance: Floats, z: Complexes) -> Complexes:
    """The log generating function, ln(1 + chance·(z − 1)), of a count that is 1 with this chance
    and otherwise 0.

    The points `z` lie on a new last axis.
    """
    # The real and imaginary parts are computed apart, because the complex logarithm is several
    # times slower.
    real, imaginary = chance[..., None] * (z.real - 1), chance[..., None] * z.imag
    logs = np.empty(real.shape, dtype=np.complex128)
    logs.real = np.log1p(np.maximum(real * (2 + real) + imaginary**2, 1e-16 - 1)) / 2
    logs.imag = np.arctan2(imaginary, 1 + real)
    return logs


def complex_log(values: NDArray[np.inexact[Any]]) -> Complexes:
    """The same as `np.log`, which is several times slower for complex numbers near modulus 1."""
    return np.asarray(np.log(np.abs(values)) + 1j * np.angle(values))


def by_inversion(
    generating: Callable[[Complexes, bool], Complexes], limit: int, width: int
) -> Floats:
    """Computes P(X > limit) from the generating function of X (Abate and Whitt 1992).

    `generating(z, False)` gives the function at the points z. `generating(z, True)` must give an
    upper bound of its modulus that falls as z turns away from the real axis. The points at which
    that bound is negligible are skipped. `width` is how many numbers the function holds for each
    point, and limits how many points are computed at once.
    """
    half = math.ceil(1.5 * (limit + 1)) + 4
    log_radius = math.log(_DAMPING) / (2 * half)

    def log_z(points: Ints) -> Complexes:
        return np.asarray(log_radius + 1j * math.pi / half * points, dtype=np.complex128)

    last = half
    if half > 64:
        probes = (4 * (half / 4) ** _PROBE_STEPS).astype(np.int64)
        ceiling = np.abs(generating(np.exp(log_z(probes)), True)).reshape(-1, probes.size)
        negligible = probes[ceiling.max(axis=0) < 1e-16]
        last = int(negligible[0]) if negligible.size else half

    at_most = np.zeros(())
    step = max(_CHUNK // width, 1)
    for start in range(0, last + 1, step):
        points = np.arange(start, min(start + step, last + 1))
        logs = log_z(points)
        weights = np.where(points % half, 1.0, 0.5) * np.exp(-limit * logs) / -np.expm1(logs)
        at_most = at_most + (generating(np.exp(logs), False) * weights).real.sum(axis=-1) / half
    beyond = 1 / (1 - _DAMPING) - at_most
    return np.where(beyond < NOISE, 0.0, np.minimum(beyond, 1.0))


def _counts_in_groups(chances: Floats) -> Floats:
    """Splits the children into groups of `_GROUP`, and gives the chance of each count of losses in
    each group.

    The counts lie on a new last axis.
    """
    parents, children, *rest = chances.shape
    padded = np.concatenate((chances, np.zeros((parents, -children % _GROUP, *rest))), axis=1)
    members = padded.swapaxes(0, 1).reshape(_GROUP, -1, parents, *rest)
    counts = np.zeros((_GROUP + 1, *members.shape[1:]))
    counts[0] = 1.0
    for size, chance in enumerate(members, start=1):
        moved = counts[:size] * chance
        counts[:size] -= moved
        counts[1 : size + 1] += moved
    return np.ascontiguousarray(np.moveaxis(counts, 0, -1).swapaxes(0, 1))
