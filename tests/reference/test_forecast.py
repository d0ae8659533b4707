"""The forecast of a changing, clustered rate, against closed forms and simulated counts."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.reliability.forecast.gammas import TAILS, Gammas
from cbm_daemon.reliability.forecast.learning import Learned, learn
from cbm_daemon.reliability.forecast.nodes import node_rates
from cbm_daemon.reliability.values import floats

WEEKS = 400


def learned(counts, expected=5.0):
    return learn(floats(counts), np.full(len(counts), expected), Learned.nothing())


@pytest.mark.parametrize("failures", [3, 12, 25, 60])
def test_the_slices_of_a_mixture_give_its_negative_binomial_tail(failures):
    weights, shapes, scales = floats([[0.9, 0.08, 0.02], [200, 0.4, 3], [0.02, 9, 10]])
    mixture = Gammas(weights, shapes, scales)
    exact = weights @ stats.nbinom.sf(failures - 1, shapes, 1 / (1 + scales))
    assert mixture.at_least(floats(failures)) == approx(exact)
    means = mixture.slice_means(TAILS)
    assert np.diff(TAILS) @ means == approx(weights @ (shapes * scales), rel=1e-4)
    assert np.diff(TAILS) @ stats.poisson.sf(failures - 1, means) == approx(exact, rel=0.08)


def seasons(rng):
    return rng.poisson(5 * (1 + 0.8 * np.sin(np.arange(WEEKS) * 2 * np.pi / 52)))


def ramp(rng):
    return rng.poisson(np.linspace(1, 30, WEEKS))


def clusters(rng):
    return rng.negative_binomial(5 / 3, 1 / 4, WEEKS)


def shocks(rng):
    return rng.poisson(5, WEEKS) + rng.poisson(0.05, WEEKS) * rng.poisson(30, WEEKS)


@pytest.mark.parametrize("world", [seasons, ramp, clusters, shocks])
def test_the_weekly_bounds_hold_about_as_often_as_they_say(world):
    rng = np.random.default_rng(1)
    tail_chances = np.concatenate([learned(world(rng)).tail_chances for _ in range(3)])
    assert 0.03 <= (tail_chances <= 0.1).mean() <= 0.14
    assert (tail_chances <= 0.01).mean() <= 0.02


def test_steady_counts_leave_the_constant_rate_in_charge():
    counts = np.random.default_rng(2).poisson(2, WEEKS)
    beliefs = learned(counts).beliefs[-1]
    assert beliefs.weights[0] > 0.9
    assert beliefs.long_run_rate[0] == approx((1 + counts.sum()) / (1 + 5 * WEEKS))
    assert beliefs.variance_ratio(2) < 1.05


def test_the_variance_ratio_of_clustered_counts_is_learned():
    assert 2.5 <= learned(clusters(np.random.default_rng(3))).beliefs[-1].variance_ratio(5) <= 6


@pytest.mark.parametrize("revised_week", [3, 90, 119])
def test_earlier_learning_changes_nothing_but_the_time_taken(revised_week):
    counts = floats(clusters(np.random.default_rng(4))[:120])
    earlier = learned(counts.copy())
    counts[revised_week] += 7
    again, afresh = learn(counts, earlier.expected, earlier), learned(counts)
    assert again.tail_chances.tolist() == afresh.tail_chances.tolist()
    assert again.beliefs[-1].weights.tolist() == afresh.beliefs[-1].weights.tolist()


def rates_of(rng, chances, failures=300, together=1):
    nodes = rng.choice(len(chances), failures // together, p=floats(chances) / sum(chances))
    weeks_ago = rng.integers(52, size=nodes.size)
    shares = np.full(len(chances), 1 / len(chances))
    return node_rates(nodes.repeat(together), weeks_ago.repeat(together), shares)


def test_like_nodes_are_seldom_told_apart():
    rng = np.random.default_rng(5)
    assert np.mean([rates_of(rng, [1] * 20).differ for _ in range(100)]) <= 0.05


def test_a_hot_node_gets_its_own_rate():
    found = rates_of(np.random.default_rng(6), [1, 1, 6, 1, 1])
    assert found.factors == approx([0.5, 0.5, 3, 0.5, 0.5], rel=0.3)
    assert found.weekly_variance < 0.05


def test_failures_that_come_together_in_one_node_are_learned():
    assert rates_of(np.random.default_rng(7), [1] * 20, together=6).weekly_variance > 2


@pytest.mark.parametrize("expected", [1e-4, 0.05, 1.0, 300.0])
def test_weeks_learned_earlier_change_no_result(expected):
    """Through calm weeks, shocks, a surge and a lull, with the shares that looks leave."""
    rng = np.random.default_rng(4)
    factors = np.repeat([1, 8, 1, 0, 3], [40, 3, 20, 20, 17])
    counts = rng.poisson(expected * factors) + rng.choice([0, 0.3, 60], 100, p=[0.9, 0.07, 0.03])
    whole = learned(counts, expected)
    # The steady model has the gamma posterior: one failure of prior, and all that were seen.
    assert whole.beliefs[-1].long_run_rate == approx((1 + counts.sum()) / (1 + 100 * expected))
    for earlier in (counts[:70], [*counts[:90], 500], [500, *counts], [*counts, 3]):
        again = learn(counts, np.full(100, expected), learned(earlier, expected))
        assert again.tail_chances == approx(whole.tail_chances)
        assert floats(again.beliefs[-1].arrays()) == approx(floats(whole.beliefs[-1].arrays()))
