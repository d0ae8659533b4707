"""The chance that a node loses more children than it tolerates, if they are lost independently.

Where the children are all alike, this is the tail of the binomial law. Where they differ, it is the
tail of the Poisson binomial law, and `more_than` chooses the quickest of three methods.

The argument `lost` has the chance of loss for each kind of child on its first axis (see
`node_kinds.py`). Any further axes hold alternatives, such as several MTTFs.
"""

import math

import numpy as np
from scipy.special import bdtrc, betainc, binom

from cbm_daemon.reliability.structure.inversion import NOISE, more_than_by_inversion
from cbm_daemon.reliability.structure.node_kinds import Children, total_over
from cbm_daemon.reliability.values import Floats, floats

# Where the children times the tolerance exceed this, inversion is quicker than recursion.
_RECURSION_LIMIT = 8000
# Where at least this many losses are needed, a few children with large chances no longer decide the
# result.
_MANY = 8


def more_than(children: Children, lost: Floats, tolerate: int, *, rough: bool = False) -> Floats:
    """For each kind of parent, the chance that more than `tolerate` of its children are lost.

    `rough` allows an absolute error of about 1e-12. That is quicker, but a smaller chance may come
    out as 0.
    """
    parents, count = children.kinds.shape
    if not parents:
        return lost[:0]
    if children.uniform:
        already = children.lost.reshape(-1, *[1] * (lost.ndim - 1))
        return floats(bdtrc(tolerate - already, count - already, lost[children.kinds[:, -1]]))
    small = count * (tolerate + 1 - int(children.lost.min())) <= _RECURSION_LIMIT
    if (rough or not small) and _is_negligible(children, lost, tolerate):
        return np.zeros((parents, *lost.shape[1:]))
    if not small:
        return more_than_by_inversion(children, lost, tolerate)
    # Recursion is quick if nearly all children are alike, as when only a few units drift.
    if 8 * children.commonest_kind[2].shape[1] <= count:
        return _by_recursion(children, lost, tolerate)
    if rough and (found := _by_power_sums(children, lost, tolerate)) is not None:
        return found
    return _by_recursion(children, lost, tolerate)


def about_more_than(children: Children, lost: Floats, tolerate: int) -> Floats:
    """A quick approximation of `more_than`, by the binomial law with the same mean and variance.

    Where a few children with large chances would decide the result, it falls back on `more_than`.
    """
    if children.uniform or not children.kinds.size:
        return more_than(children, lost, tolerate, rough=True)
    chances = np.concatenate((0 * lost[:1], lost[1:]))
    mean = total_over(children, chances) + 1e-100
    chance = np.minimum(total_over(children, chances**2) / mean + 1e-100, 1.0)
    needed = (tolerate + 1 - children.lost).reshape(-1, *[1] * (lost.ndim - 1))
    trials = mean / chance
    if ((trials < 3 * needed) & (needed < _MANY)).any():
        return more_than(children, lost, tolerate, rough=True)
    spared = np.maximum(trials - needed + 1, 1e-100)
    return floats(betainc(needed, spared, chance))


def _is_negligible(children: Children, lost: Floats, tolerate: int) -> bool:
    """Whether every parent's chance is too small to matter, by the bound of Chernoff (1952)."""
    highest = lost.reshape(lost.shape[0], -1).max(axis=1)
    needed, mean = (
        tolerate + 1 - children.lost,
        total_over(children, highest) - children.lost + 1e-12,
    )
    if (mean >= needed).any():
        return False
    return bool((needed * (1 + np.log(mean / needed)) - mean).max() < math.log(NOISE / 100))


def _by_power_sums(children: Children, lost: Floats, tolerate: int) -> Floats | None:
    """Computes the chance of each count from the power sums of the children's odds, by Newton's
    identities.

    The sums alternate in sign, so they lose digits when the chances are large. The result is then
    None.
    """
    chances = lost.reshape(lost.shape[0], -1).copy()
    # Children that are already lost are taken off the tolerance instead.
    chances[0] = 0.0
    if chances.max() > 0.45:
        return None
    odds, margin_left = chances / (1 - chances), tolerate - children.lost
    most = max(int(margin_left.max()), 2)
    powers = np.cumprod(np.broadcast_to(-odds[:, None], (odds.shape[0], most, odds.shape[1])), 1)
    sums = np.ascontiguousarray(total_over(children, -powers).swapaxes(0, 1))
    # The rounding error grows as the exponential of the sum of the squared odds.
    if -sums[1].min() > 7:
        return None
    exactly = np.empty((most + 1, *sums.shape[1:]))
    exactly[0] = np.exp(total_over(children, np.log1p(-chances)))
    for count in range(1, most + 1):
        np.einsum("kpa,kpa->pa", exactly[count - 1 :: -1], sums[:count], out=exactly[count])
        exactly[count] /= count
    within = np.einsum("kpa,kp->pa", exactly, floats(np.arange(most + 1)[:, None] <= margin_left))
    return np.where(within > 1 - 1e-13, 0.0, np.minimum(1 - within, 1.0)).reshape(
        -1, *lost.shape[1:]
    )


def _by_recursion(children: Children, lost: Floats, tolerate: int) -> Floats:
    """Starts from the binomial count of the commonest kind of child, and adds the other children
    one at a time.

    The tail is summed directly, and not taken from 1, so that a tiny chance keeps its digits.
    """
    parents, (kind, alike, others) = children.kinds.shape[0], children.commonest_kind
    chances = lost.reshape(lost.shape[0], -1).copy()
    # Children that are already lost are in the starting count instead.
    chances[0] = 0.0
    more = (np.arange(int(children.lost.min()), tolerate + 1)[:, None] - children.lost)[..., None]
    trials, chance = alike[:, None], chances[kind]
    possible = more.clip(0, trials)
    exactly = binom(trials, possible) * chance**possible * (1 - chance) ** (trials - possible)
    # The last row collects everything beyond the tolerance.
    beyond = bdtrc(np.minimum(more[-1], trials), trials, chance)
    count = np.concatenate((exactly * (more == possible), beyond[None])).reshape(len(more) + 1, -1)
    within, one_more, moved = count[:-1], count[1:], np.empty_like(count[1:])
    for chance in chances[others.T].reshape(-1, count.shape[1]):
        np.multiply(within, chance, moved)
        within -= moved
        one_more += moved
    return floats(np.minimum(count[-1], 1.0)).reshape(parents, *lost.shape[1:])
