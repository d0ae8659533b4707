"""The comparison of lots and places, against plain loops and against simulated posts."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.reliability.estimation.log_rank import Peers
from tests.benchmarks.lots import WEARING, settings_for, warned
from tests.lot_worlds import YEAR, World


def test_shares_and_evidence_equal_those_of_a_plain_loop():
    rng = np.random.default_rng(1)
    starts = rng.integers(0, 5, 200).astype(float)
    ends, strata = starts + rng.integers(0, 9, 200), rng.integers(0, 3, 200)
    failed, group = rng.random(200) < 0.4, rng.random(200) < 0.3
    shares = [
        group[(starts <= ends[i]) & (ends >= ends[i]) & (strata == strata[i])].mean()
        for i in np.flatnonzero(failed)
    ]
    ratios = [
        r ** (failed & group).sum() / math.prod(1 + (r - 1) * share for share in shares)
        for r in (2.0, 4.0, 10.0, 40.0)
    ]
    peers = Peers.of(starts, ends, failed, strata)
    assert peers.expected[group].sum() == approx(sum(shares))
    assert peers.evidence(group) == approx(math.log(sum(ratios) / 4))


def test_the_example_of_the_manual():
    """Of 20 failures, 14 are in a group that holds a quarter of the units."""
    group, failed = np.arange(80) < 20, np.zeros(80, dtype=bool)
    failed[:14] = failed[20:26] = True
    peers = Peers.of(np.zeros(80), np.ones(80), failed, np.zeros(80, dtype=np.int64))
    assert peers.expected[group].sum() == approx(5)
    assert math.exp(peers.evidence(group)) == approx(2434, abs=1)


def ever_blamed(world, seeds):
    settings = settings_for(world)
    return [set().union(*(found for _, found in warned(world, settings, s))) for s in seeds]


@pytest.mark.parametrize(
    "world",
    [
        replace(WEARING, panels=8, channels=16, years=12),
        World(panels=8, channels=32, step=(2 * YEAR, 8.0)),
    ],
    ids=["old lots wear out", "all rates rise under new lots"],
)
def test_equal_lots_and_places_are_not_blamed(world):
    assert ever_blamed(world, range(3)) == [set()] * 3


def test_a_bad_lot_that_fills_whole_panels_is_blamed_and_the_panels_are_not():
    world = World(lot_mttfs={"B": 0.2}, built="by panel", years=1)
    assert ever_blamed(world, range(3)) == [{"B"}] * 3
