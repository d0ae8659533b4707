"""Estimates each top-level node's own failure rate, as a factor on the array's common rate.

Five failures in one subarray bring an array nearer to failing than five in different subarrays, and
suggest that more will follow there. But a few failures fall together by chance. So the factors stay
near 1 until the evidence is strong.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from cbm_daemon.reliability.values import Floats, Ints, floats

WINDOW_WEEKS = (3, 10, 26, 52)
"""The periods that are tried: the nodes may have begun to differ this many weeks ago."""
_HOT_RATIOS = floats([2.0, 4.0, 10.0, 40.0])[:, None]

# The gamma shapes that are tried for the scatter of the nodes' lasting rates. A lower shape is a
# wider scatter.
_GAMMA_SHAPES = floats([1.0, 4.0, 16.0])[:, None]
# The gamma shapes that are tried for the scatter of the nodes' rates within one week.
_WEEKLY_SHAPES = floats([4.0, 1.0, 0.25, 0.05, 0.01])[:, None]
# The prior odds that the nodes differ in any of the ways that are tried, against their being alike.
_PRIOR_ODDS = 0.02
# The factors are rounded to this many steps per doubling, so that similar nodes are still of one
# kind.
_STEPS_PER_DOUBLING = 4


@dataclass(frozen=True)
class NodeRates:
    factors: Floats
    """Each node's failure rate, divided by the common rate."""
    relative_variance: float
    """The variance of a factor, divided by the factor's square."""
    weekly_variance: float
    """The further relative variance within a single week, where failures tend to come together in
    one node.
    """

    @property
    def differ(self) -> bool:
        return bool((self.factors != 1).any())

    def variance(self, weeks: float) -> float:
        """The relative variance of a node's mean rate over the next `weeks`."""
        return self.relative_variance + self.weekly_variance / weeks


def node_rates(nodes: Ints, weeks_ago: Ints, shares: Floats) -> NodeRates:
    """Estimates the nodes' rates from each failure's node and week. The latest week is 0
    `weeks_ago`.

    `shares` has each node's share of the part type's units. Three explanations are weighed by
    Bayes' rule, and the result is their average: the nodes are alike, they all differ, or one node
    is a hot spot.
    """
    fitted, shares = np.count_nonzero(shares), np.maximum(shares, 1e-12)
    prior = math.log(_PRIOR_ODDS / 2 / len(WINDOW_WEEKS))
    logs, factors, variances = [np.zeros(1)], [np.ones((1, shares.size))], [np.zeros(1)]
    for window in WINDOW_WEEKS:
        counts = np.bincount(nodes[weeks_ago < window], minlength=shares.size)
        total, struck = counts.sum(), np.flatnonzero(counts)
        sizes = _GAMMA_SHAPES * fitted
        evidence = _log_rising_factorial(sizes * shares[struck], counts[struck]).sum(axis=1)
        logs.append(
            prior + evidence - _log_rising_factorial(sizes[:, 0], total) - math.log(sizes.size)
        )
        factors.append((sizes + counts / shares) / (sizes + total))
        variances.append(1 / (_GAMMA_SHAPES[:, 0] + total / fitted))

        log_odds, hot_factors = _one_hot_spot(counts, shares)
        logs.append(floats([prior + log_odds]))
        factors.append(hot_factors[None, :])
        variances.append(floats([1 / (counts.max() + 1) / fitted]))
    weights = _weights(np.concatenate(logs))
    steps = np.round(np.log2(weights @ np.concatenate(factors)) * _STEPS_PER_DOUBLING)
    return NodeRates(
        2 ** (steps / _STEPS_PER_DOUBLING),
        float(weights @ np.concatenate(variances)),
        _weekly_variance(nodes, weeks_ago, shares, int(fitted)),
    )


def _one_hot_spot(counts: Ints, shares: Floats) -> tuple[float, Floats]:
    """Weighs the explanation that one node, not known in advance, fails more often than the rest.

    The result is the log Bayes factor against the nodes being alike, and the nodes' mean factors if
    the explanation is true.
    """
    totals = 1 + (_HOT_RATIOS - 1) * shares
    logs = counts * np.log(_HOT_RATIOS) - counts.sum() * np.log(totals) + np.log(shares)
    odds = np.exp(logs - logs.max())
    weights = odds / odds.sum() / totals
    factors = weights.sum() + (weights * (_HOT_RATIOS - 1)).sum(axis=0)
    return float(logs.max() + math.log(odds.sum() / _HOT_RATIOS.size)), floats(factors)


def _weekly_variance(nodes: Ints, weeks_ago: Ints, shares: Floats, fitted: int) -> float:
    """Estimates `NodeRates.weekly_variance`, from the Dirichlet-multinomial law of each week's
    failures among the nodes.
    """
    cells, counts = np.unique(weeks_ago * shares.size + nodes, return_counts=True)
    usual = (np.bincount(nodes, minlength=shares.size) + fitted * 4 * shares) / (
        nodes.size + fitted * 4
    )
    sizes = _WEEKLY_SHAPES * fitted
    evidence = _log_rising_factorial(sizes * usual[cells % shares.size], counts).sum(axis=1)
    evidence -= _log_rising_factorial(sizes, np.bincount(weeks_ago)).sum(axis=1)
    weights = _weights(np.append(evidence + math.log(_PRIOR_ODDS / sizes.size), 0.0))
    return float(weights[:-1] @ (1 / _WEEKLY_SHAPES[:, 0]))


def _log_rising_factorial(base: Floats, counts: Ints) -> Floats:
    """The log of base·(base + 1)·…·(base + counts − 1) / base^counts, a term of the
    Dirichlet-multinomial law.
    """
    return floats(gammaln(base + counts) - gammaln(base) - counts * np.log(base))


def _weights(logs: Floats) -> Floats:
    odds = np.exp(logs - logs.max())
    return floats(odds / odds.sum())
