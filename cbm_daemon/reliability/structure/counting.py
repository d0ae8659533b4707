"""The chance that more than so many independent things are lost.

Arrays have the kinds of node on their first axis, and any further axes are alternatives.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from cbm_daemon.reliability.structure.node_kinds import Children
from cbm_daemon.reliability.values import Floats, floats

Complexes = NDArray[np.complexfloating[Any, Any]]

_RECURSION_LIMIT = 8000  # children × tolerance; inversion is quicker beyond it
_DAMPING = 1e-9  # the relative error that aliasing leaves
_NOISE = 1e-11  # what rounding leaves of an inverted probability
_GROUP = 16
_CHUNK = 1 << 19  # complex numbers in memory at once


def more_than(children: Children, lost: Floats, tolerate: int, *, rough: bool = False) -> Floats:
    """For each parent, the chance that more than `tolerate` children are lost.

    `rough` allows an error of 1e-12, which is quicker but leaves nothing of a tinier chance.
    """
    parents, count = children.kinds.shape
    if not parents:
        return lost[:0]
    if children.uniform:
        already = children.lost.reshape(-1, *[1] * (lost.ndim - 1))
        return floats(bdtrc(tolerate - already, count - already, lost[children.kinds[:, -1]]))
    small = count * (tolerate + 1 - int(children.lost.min())) <= _RECURSION_LIMIT
    if (rough or not small) and _out_of_reach(children, lost, tolerate):
        return np.zeros((parents, *lost.shape[1:]))
    if small:
        if rough and (found := _by_power_sums(children, lost, tolerate)) is not None:
            return found
        return _by_recursion(children, lost, tolerate)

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


def total_over(children: Children, values: NDArray[Any]) -> NDArray[Any]:
    """For each parent, the sum of a value over its children."""
    totals: NDArray[Any] = children.counts @ values.reshape(values.shape[0], -1)
    return totals.reshape(-1, *values.shape[1:])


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

    def log_z(points: NDArray[np.int64]) -> Complexes:
        return np.asarray(log_radius + 1j * math.pi / half * points, dtype=np.complex128)

    last = half
    if half > 64:
        probes = np.geomspace(4, half, 20).astype(np.int64)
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
    return np.where(beyond < _NOISE, 0.0, np.minimum(beyond, 1.0))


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


def _out_of_reach(children: Children, lost: Floats, tolerate: int) -> bool:
    """Whether the bound of Chernoff (1952) puts every parent's chance below the noise."""
    highest = lost.reshape(lost.shape[0], -1).max(axis=1)
    needed, mean = (
        tolerate + 1 - children.lost,
        total_over(children, highest) - children.lost + 1e-12,
    )
    if (mean >= needed).any():
        return False
    return bool((needed * (1 + np.log(mean / needed)) - mean).max() < math.log(_NOISE / 100))


def _by_power_sums(children: Children, lost: Floats, tolerate: int) -> Floats | None:
    """Newton's identities on the odds. None where their alternating sums would lose digits."""
    chances = lost.reshape(lost.shape[0], -1).copy()
    chances[0] = 0.0  # those already lost use up the tolerance instead
    if chances.max() > 0.45:
        return None
    odds, room = chances / (1 - chances), tolerate - children.lost
    most = max(int(room.max()), 2)
    powers = np.cumprod(np.broadcast_to(-odds[:, None], (odds.shape[0], most, odds.shape[1])), 1)
    sums = np.ascontiguousarray(total_over(children, -powers).swapaxes(0, 1))
    if -sums[1].min() > 7:  # rounding grows as the exponential of the sum of squares
        return None
    exactly = np.empty((most + 1, *sums.shape[1:]))
    exactly[0] = np.exp(total_over(children, np.log1p(-chances)))
    for count in range(1, most + 1):
        np.einsum("kpa,kpa->pa", exactly[count - 1 :: -1], sums[:count], out=exactly[count])
        exactly[count] /= count
    within = np.einsum("kpa,kp->pa", exactly, floats(np.arange(most + 1)[:, None] <= room))
    return np.where(within > 1 - 1e-13, 0.0, np.minimum(1 - within, 1.0)).reshape(
        -1, *lost.shape[1:]
    )


def _by_recursion(children: Children, lost: Floats, tolerate: int) -> Floats:
    """Add one child at a time. The tail is summed directly, so tiny chances keep their digits."""
    parents = children.kinds.shape[0]
    common = int(children.lost.min())
    chances = lost.reshape(lost.shape[0], -1).copy()
    chances[0] = 0.0  # those already lost are in the starting count
    # The last row collects everything beyond the tolerance.
    count: Floats = np.zeros((tolerate - common + 2, parents, chances.shape[1]))
    count[children.lost - common, np.arange(parents)] = 1.0
    count = count.reshape(count.shape[0], -1)
    within, one_more, moved = count[:-1], count[1:], np.empty_like(count[1:])
    for chance in chances[children.kinds[:, common:].T].reshape(-1, count.shape[1]):
        np.multiply(within, chance, moved)
        within -= moved
        one_more += moved
    return floats(np.minimum(count[-1], 1.0)).reshape(parents, *lost.shape[1:])
