"""Each top-level node's own failure rate, shrunk toward the common one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from cbm_daemon.reliability.values import Floats, Ints, floats

WINDOW_WEEKS = (3, 10, 26, 52)
"""How long ago the nodes may have begun to differ."""
_HOT_RATIOS = floats([2.0, 4.0, 10.0, 40.0])[:, None]

_GAMMA_SHAPES = floats([1.0, 4.0, 16.0])[:, None]  # of the spread of the nodes' rates
_WEEKLY_SHAPES = floats([4.0, 1.0, 0.25, 0.05, 0.01])[:, None]  # of their strays in one week
_PRIOR_ODDS = 0.02  # that the nodes differ in one of the ways tried, against their being alike
_STEPS_PER_DOUBLING = 4  # factors are rounded, so that like nodes are still computed once


@dataclass(frozen=True)
class NodeRates:
    factors: Floats
    """Each node's rate over the common one."""
    doubt: float
    """The relative variance of a factor."""
    weekly_variance: float
    """The same, of what a single week adds when failures come together in one node."""

    @property
    def differ(self) -> bool:
        return bool((self.factors != 1).any())

    def variance(self, weeks: float) -> float:
        return self.doubt + self.weekly_variance / weeks


def node_rates(nodes: Ints, weeks_ago: Ints, shares: Floats) -> NodeRates:
    """From each failure's node and week, 0 being the last. `shares` are the nodes' of the units.

    It averages over the nodes being alike, all differing, and one running hot.
    """
    fitted, shares = np.count_nonzero(shares), np.maximum(shares, 1e-12)
    prior = math.log(_PRIOR_ODDS / 2 / len(WINDOW_WEEKS))
    logs, factors, doubts = [np.zeros(1)], [np.ones((1, shares.size))], [np.zeros(1)]
    for window in WINDOW_WEEKS:
        counts = np.bincount(nodes[weeks_ago < window], minlength=shares.size)
        total, struck = counts.sum(), np.flatnonzero(counts)
        sizes = _GAMMA_SHAPES * fitted
        evidence = _rising(sizes * shares[struck], counts[struck]).sum(axis=1)
        logs.append(prior + evidence - _rising(sizes[:, 0], total) - math.log(sizes.size))
        factors.append((sizes + counts / shares) / (sizes + total))
        doubts.append(1 / (_GAMMA_SHAPES[:, 0] + total / fitted))

        log_odds, hot_factors = _one_hot(counts, shares)
        logs.append(floats([prior + log_odds]))
        factors.append(hot_factors[None, :])
        doubts.append(floats([1 / (counts.max() + 1) / fitted]))
    weights = _weights(np.concatenate(logs))
    steps = np.round(np.log2(weights @ np.concatenate(factors)) * _STEPS_PER_DOUBLING)
    return NodeRates(
        2 ** (steps / _STEPS_PER_DOUBLING),
        float(weights @ np.concatenate(doubts)),
        _weekly_variance(nodes, weeks_ago, shares, int(fitted)),
    )


def _one_hot(counts: Ints, shares: Floats) -> tuple[float, Floats]:
    """The log Bayes factor of some one node running hot, and the mean factors if one does."""
    totals = 1 + (_HOT_RATIOS - 1) * shares
    logs = counts * np.log(_HOT_RATIOS) - counts.sum() * np.log(totals) + np.log(shares)
    odds = np.exp(logs - logs.max())
    weights = odds / odds.sum() / totals
    factors = weights.sum() + (weights * (_HOT_RATIOS - 1)).sum(axis=0)
    return float(logs.max() + math.log(odds.sum() / _HOT_RATIOS.size)), floats(factors)


def _weekly_variance(nodes: Ints, weeks_ago: Ints, shares: Floats, fitted: int) -> float:
    """By the Dirichlet-multinomial law of each week's failures among the nodes."""
    cells, counts = np.unique(weeks_ago * shares.size + nodes, return_counts=True)
    usual = (np.bincount(nodes, minlength=shares.size) + fitted * 4 * shares) / (
        nodes.size + fitted * 4
    )
    sizes = _WEEKLY_SHAPES * fitted
    evidence = _rising(sizes * usual[cells % shares.size], counts).sum(axis=1)
    evidence -= _rising(sizes, np.bincount(weeks_ago)).sum(axis=1)
    weights = _weights(np.append(evidence + math.log(_PRIOR_ODDS / sizes.size), 0.0))
    return float(weights[:-1] @ (1 / _WEEKLY_SHAPES[:, 0]))


def _rising(base: Floats, counts: Ints) -> Floats:
    """ln of base·(base + 1)·…, with so many terms, over base to that power."""
    return floats(gammaln(base + counts) - gammaln(base) - counts * np.log(base))


def _weights(logs: Floats) -> Floats:
    odds = np.exp(logs - logs.max())
    return floats(odds / odds.sum())
