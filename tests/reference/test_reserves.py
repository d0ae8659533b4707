"""Redundant parts, such as two supplies of three, against the enumeration of every state."""

import itertools

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.ranking.jobs import after, best_jobs, fewest_jobs, ranked_jobs
from cbm_daemon.reliability.structure.levels import (
    Condition,
    Level,
    Structure,
    dark_channels,
    darkening_units,
    margin,
)
from cbm_daemon.reliability.structure.margins import repairable_margin
from cbm_daemon.reliability.structure.survival import Survival
from tests.reference.test_outlook import outlook_of

HOURS = 300.0
MTTF_HOURS = {"x": 2000.0, "y": 3000.0}


def panels(count, tolerate, supplies, reserve, channels=2):
    top = Level("a", count, tolerate, (("x", supplies),), (("x", reserve),))
    return top, Level("b", channels, 1, (("y", 1),))


PAIRS = (Level("a", 2, 1, (("y", 1),)), Level("b", 2, 1, (("x", 2),), (("x", 1),)))
SMALL = {
    "one level": Structure((Level("a", 2, 1, (("x", 4), ("y", 1)), (("x", 2),)),)),
    "two levels": Structure(panels(2, 1, 3, 1)),
    "no panel to spare": Structure(panels(2, 0, 3, 1)),
    "dark channels": Structure(panels(2, 0, 3, 1), 2),
    "not all fitted": Structure(panels(2, 0, 3, 2), 1, b"\1\1\1\0"),
    "in the channels": Structure(PAIRS),
    "in the dark channels": Structure(PAIRS, 2),
}


def lost_and_dark(structure, down, depth=0, node=0):
    """Of one node, straight from the definitions: whether it is lost, and its dark channels."""
    level, channels = structure.levels[depth], structure.fitted_channels[depth][node]
    for part, count in level.parts:
        working = count - down[part][node * count : (node + 1) * count].sum()
        if working < count - dict(level.reserves).get(part, 0):
            return True, channels
    if depth + 1 == len(structure.levels):
        return False, 0
    below = structure.levels[depth + 1]
    children = range(node * below.count, (node + 1) * below.count)
    lost, dark = zip(*(lost_and_dark(structure, down, depth + 1, n) for n in children), strict=True)
    return sum(lost) > below.tolerate, sum(dark)


def every_state(structure):
    """A row of flags for each state of the fitted units, and the same by part type."""
    fitted = np.concatenate([structure.fitted_units(part) for part in structure.places])
    states = np.array(list(itertools.product(*([False, True][: 1 + f] for f in fitted.tolist()))))
    cut = [next(iter(structure.places.values())).units]
    return states, [dict(zip(structure.places, np.split(row, cut), strict=True)) for row in states]


def counts_of(structure, downs):
    tops = range(structure.levels[0].count)
    found = np.array([[lost_and_dark(structure, down, 0, n) for n in tops] for down in downs])
    return found.sum(axis=1)[:, int(structure.max_dark is not None)], found.sum(axis=1)[:, 1]


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("law", [Law(), Law("weibull", 2.5)], ids=lambda law: law.name)
def test_margin_and_risk_from_every_state_are_those_of_enumeration(name, law):
    structure, rng = SMALL[name], np.random.default_rng(1)
    lives = {part: Life(law, MTTF_HOURS[part]) for part in structure.places}
    ages = {part: rng.choice([0.0, 900, 1500], p.units) for part, p in structure.places.items()}
    chances = np.concatenate([-np.expm1(-lives[p].hazard(ages[p], HOURS)) for p in ages])
    chances *= np.concatenate([structure.fitted_units(part) for part in ages])
    states, downs = every_state(structure)
    counts, dark = counts_of(structure, downs)
    for index in range(0, len(states), 1 if law.memoryless else 5):
        down, own = downs[index], np.where(states[index], 1.0, chances)
        weights = np.where(states, own, 1 - own).prod(axis=1)
        survival = Survival.of(structure, lives, Condition(down, ages))
        assert margin(structure, down) == structure.permitted - counts[index]
        assert dark_channels(structure, down).sum() == dark[index]
        risk = weights @ (counts > structure.permitted)
        assert survival.failure(HOURS) == approx(risk, abs=2e-9)
        assert survival.expected_count(HOURS) == approx(weights @ counts)


@pytest.mark.parametrize("name", ["no panel to spare", "one level", "in the channels"])
def test_the_margin_of_a_reserve_is_the_fewest_failures_that_lose_the_array_less_one(name):
    structure = SMALL[name]
    _, downs = every_state(structure)
    downs = [down for down in downs if not down["y"].any()]
    supplies, (counts, _) = np.array([down["x"] for down in downs]), counts_of(structure, downs)
    seen = 0
    for down in downs:
        if (found := repairable_margin(structure, down)) and found.part:
            fewest = (supplies[counts > structure.permitted] & ~down["x"]).sum(axis=1).min()
            assert found.remaining == fewest - 1
            seen += 1
    assert seen


def damaged(structure, seed, supplies, channels):
    rng, condition = np.random.default_rng(seed), Condition.new(structure)
    for part, count in (("x", supplies), ("y", channels)):
        units = rng.choice(structure.places[part].units, count, replace=False)
        condition = condition.with_failed(part, units)
    return outlook_of(structure, condition, {p: Life(Law(), h) for p, h in MTTF_HOURS.items()})


LARGER = [Structure(panels(5, 2, 3, 1, 4)), Structure(panels(5, 0, 3, 1, 4), 11)]


@pytest.mark.parametrize("structure", LARGER)
@pytest.mark.parametrize("seed", range(6))
def test_the_head_of_the_ranking_is_never_more_than_one_job_behind_the_best(structure, seed):
    """This is the measure of `test_ranking.py`, as no order can be best at every length."""
    outlook = damaged(structure, seed, 4, 3)
    jobs = ranked_jobs(outlook, {"x": 1, "y": 1}, 100)
    assert len(jobs) == 7
    for count in range(1, 7):
        least = min(after(outlook, some).risk(100) for some in itertools.combinations(jobs, count))
        assert after(outlook, jobs[: count + 1]).risk(100) <= least * (1 + 1e-6)
        assert after(outlook, best_jobs(outlook, jobs, 100, count)).risk(100) == approx(least)
        assert len(fewest_jobs(outlook, jobs, 100, least * (1 + 1e-6))) <= count


def test_a_reserve_that_guards_a_panel_goes_before_a_single_dark_channel():
    structure = Structure(panels(4, 0, 2, 1, 32), 20)
    condition = Condition.new(structure).with_failed("x", [2]).with_failed("y", [0, 70])
    outlook = outlook_of(structure, condition, {p: Life(Law(), 1e5) for p in "xy"})
    assert [job.part for job in ranked_jobs(outlook, {"x": 1, "y": 1}, 100)] == ["x", "y", "y"]


@pytest.mark.parametrize("structure", LARGER)
@pytest.mark.parametrize("seed", range(8))
def test_no_failure_of_a_supply_is_worse_than_the_one_that_is_supposed(structure, seed):
    outlook = damaged(structure, seed, seed % 4, 0)
    condition = outlook.condition
    worse = outlook.after_one_more_failure(0.0)
    assert sum(down.sum() for down in worse.condition.down.values()) == seed % 4 + 1
    assert worse.risk(168) >= max(
        0.999
        * outlook_of(structure, condition.with_failed("x", [n]), outlook.survival.lives).risk(168)
        for n in range(15)
    )


def test_the_fewest_modules_that_light_a_node_are_those_with_the_most_dead_units():
    structure = Structure((Level("a", 2, 0, (("x", 6),), (("x", 2),)),))
    down = np.array([1, 0, 1, 1, 0, 1, 1, 0, 0, 0, 1, 0], dtype=bool)
    assert np.flatnonzero(darkening_units(structure, {"x": down}, {"x": 2})["x"]).tolist() == [2, 3]
