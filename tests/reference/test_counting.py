"""The approximate count of lost children, where many parents are computed at once."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from cbm_daemon.reliability.structure.counting import about_more_than, more_than
from cbm_daemon.reliability.structure.node_kinds import Children


def parents_with_losses(generator, kinds, tolerate):
    """200 parents of 64 children. Some can bear one more loss and some none."""
    rows = generator.integers(1, kinds, (200, 64))
    rows[np.arange(64) < generator.integers(0, tolerate + 1, (200, 1))] = 0
    return Children(np.sort(rows, axis=1), kinds)


@pytest.mark.parametrize("tolerate", [0, 1, 14, 39, 40])
def test_kinds_with_one_chance_follow_the_binomial_law(tolerate):
    children = parents_with_losses(np.random.default_rng(tolerate), 3, tolerate)
    chances = np.array([0.0, 1e-9, 1e-4, 0.1, 0.5, 0.99, 1.0])
    lost = np.stack((np.ones_like(chances), chances, chances))
    already = children.lost[:, None]
    expected = binom.sf(tolerate - already, 64 - already, chances)
    assert about_more_than(children, lost, tolerate) == approx(expected, rel=1e-9, abs=1e-12)


def test_kinds_that_differ_come_within_a_few_percent_of_the_exact_count():
    generator = np.random.default_rng(1)
    children = parents_with_losses(generator, 20, 14)
    lost = generator.uniform(0.5, 1.5, (20, 1)) * [0.01, 0.1, 0.3]
    lost[0] = 1.0
    exact = more_than(children, lost, 14)
    assert about_more_than(children, lost, 14) == approx(exact, rel=0.03, abs=1e-5)
