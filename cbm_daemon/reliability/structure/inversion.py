"""The chance that a count exceeds a limit, from its generating function.

Arrays have the kinds of node on their first axis, and any further axes are alternatives.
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
"""What rounding leaves of an inverted probability."""

_DAMPING = 1e-9  # the relative error that aliasing leaves
_GROUP = 16
_PROBE_STEPS = np.linspace(0, 1, 20)
_CHUNK = 1 << 19  # complex numbers in memory at once


def more_than_by_inversion(children: Children, lost: Floats, tolerate: int) -> Floats:
    parents = children.kinds.shape[0]
    if children.kinds.size < 30 * lost.shape[0]:  # a logarithm costs as much as that many children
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
    """ln E[z^X], on a new last axis, of an X that is 1 with this chance and otherwise 0."""
    # By parts, because the complex logarithm is several times slower.
    real, imaginary = chance[..., None] * (z.real - 1), chance[..., None] * z.imag
    logs = np.empty(real.shape, dtype=np.complex128)
    logs.real = np.log1p(np.maximum(real * (2 + real) + imaginary**2, 1e-16 - 1)) / 2
    logs.imag = np.arctan2(imaginary, 1 + real)
    return logs


def by_inversion(
    generating: Callable[[Complexes, bool], Complexes], limit: int, width: int
) -> Floats:
    """P(X > limit) from the generating function of X (Abate and Whitt 1992).

    `generating(z, True)` must bound the modulus from above and fall as z turns from the real
    axis: the points at which that is negligible are skipped. `width` is its size per point.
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
    """Of children taken `_GROUP` at a time, the chance of each count, on a new last axis."""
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
