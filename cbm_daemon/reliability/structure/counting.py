"""The chance that more than so many independent things are lost.

Arrays have the kinds of node on their first axis, and any further axes are alternatives.
"""

import math

import numpy as np
from scipy.special import bdtrc, betainc, binom

from cbm_daemon.reliability.structure.inversion import NOISE, more_than_by_inversion
from cbm_daemon.reliability.structure.node_kinds import Children, total_over
from cbm_daemon.reliability.values import Floats, floats

_RECURSION_LIMIT = 8000  # children × tolerance; inversion is quicker beyond it
_MANY = 8  # losses, which few children with outsize chances no longer decide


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
    if not small:
        return more_than_by_inversion(children, lost, tolerate)
    if 8 * children.bulk[2].shape[1] <= count:  # as where only a few units drift
        return _by_recursion(children, lost, tolerate)
    if rough and (found := _by_power_sums(children, lost, tolerate)) is not None:
        return found
    return _by_recursion(children, lost, tolerate)


def about_more_than(children: Children, lost: Floats, tolerate: int) -> Floats:
    """`more_than` by the binomial law of the same mean and variance, where that is close."""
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


def _out_of_reach(children: Children, lost: Floats, tolerate: int) -> bool:
    """Whether the bound of Chernoff (1952) puts every parent's chance below the noise."""
    highest = lost.reshape(lost.shape[0], -1).max(axis=1)
    needed, mean = (
        tolerate + 1 - children.lost,
        total_over(children, highest) - children.lost + 1e-12,
    )
    if (mean >= needed).any():
        return False
    return bool((needed * (1 + np.log(mean / needed)) - mean).max() < math.log(NOISE / 100))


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
    """Add one child at a time to the binomial count of the commonest kind.

    The tail is summed directly, so tiny chances keep their digits.
    """
    parents, (kind, alike, others) = children.kinds.shape[0], children.bulk
    chances = lost.reshape(lost.shape[0], -1).copy()
    chances[0] = 0.0  # those already lost are in the starting count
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
