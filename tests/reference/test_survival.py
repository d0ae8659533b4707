"""The survival function against enumeration, convolution and simulation."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life
from cbm_daemon.reliability.structure.levels import Condition, Level, Structure, margin
from cbm_daemon.reliability.structure.survival import Survival

SMALL = [
    (Level("a", 8, 3, (("x", 1),)),),
    (Level("a", 4, 1, (("x", 2), ("y", 1))),),
    (Level("a", 3, 1, (("x", 1),)), Level("b", 3, 1, (("y", 1),))),
    (Level("a", 2, 1, (("x", 2),)), Level("b", 4, 2, (("y", 1),))),
    (Level("a", 3, 1, (("x", 1),)), Level("b", 2, 0, ())),
    (Level("a", 2, 1, ()), Level("b", 2, 0, (("x", 1),)), Level("c", 2, 1, (("y", 1),))),
    (
        Level("a", 2, 1, (("x", 1),)),
        Level("b", 1, 0, ()),
        Level("c", 2, 1, ()),
        Level("d", 2, 0, (("y", 1),)),
    ),
]


def counted(structure, down):
    """Lost top-level nodes, or dark channels, from the definition; `down` has a row per trial."""
    trials = len(next(iter(down.values())))
    below = None
    for depth, level in reversed(list(enumerate(structure.levels))):
        broken = np.zeros((trials, structure.nodes(depth)), dtype=bool)
        for part, number in level.parts:
            broken |= down[part].reshape(trials, -1, number).any(axis=2)
        inside = 0 if below is None else below.reshape(trials, broken.shape[1], -1).sum(axis=2)
        if structure.max_dark is not None:
            below = np.where(broken, structure.channels // structure.nodes(depth), inside)
        elif below is None:
            below = broken
        else:
            below = broken | (inside > structure.levels[depth + 1].tolerate)
    return below.sum(axis=1)


def random_state(structure, rng, down_share=0.15, ages=(0.0, 300.0, 900.0)):
    places = structure.places.items()
    lives = {part: Life(Law(rng.choice(LAW_NAMES), 1.5), 1000.0, 0.8) for part, _ in places}
    return lives, Condition(
        {part: rng.random(place.units) < down_share for part, place in places},
        {part: rng.choice(ages, place.units) for part, place in places},
    )


def unit_chances(lives, condition, hours):
    chances = {}
    for part, life in lives.items():
        z = condition.age_hours[part] / life.mttf_hours
        later = z + hours * life.duty / life.mttf_hours
        survives = np.exp(life.law.log_survival(later) - life.law.log_survival(z))
        chances[part] = np.where(condition.down[part], 1.0, 1 - survives)
    return chances


@pytest.mark.parametrize("levels", SMALL)
@pytest.mark.parametrize("max_dark", [None, 0, 2])
@pytest.mark.parametrize("seed", range(6))
def test_small_structures_agree_with_enumeration(levels, max_dark, seed):
    structure = Structure(levels, max_dark)
    lives, condition = random_state(structure, np.random.default_rng(seed), 0.08 * seed)
    chances = unit_chances(lives, condition, 250.0)
    flat = np.concatenate(list(chances.values()))
    states = np.array(list(itertools.product([False, True], repeat=flat.size)))
    weights = np.where(states, flat, 1 - flat).prod(axis=1)
    columns = np.split(states, np.cumsum([c.size for c in chances.values()])[:-1], axis=1)
    counts = counted(structure, dict(zip(chances, columns, strict=True)))

    survival = Survival.of(structure, lives, condition)
    assert survival.failure(250.0) == approx(weights @ (counts > structure.permitted), abs=1e-8)
    assert survival.expected_count(250.0) == approx(weights @ counts)
    now = counted(structure, {part: down[None] for part, down in condition.down.items()})
    assert margin(structure, condition.down) == structure.permitted - now[0]


@pytest.mark.parametrize("max_dark", [None, 900])
def test_the_full_size_array_of_mixed_ages_agrees_with_simulation(max_dark):
    levels = (Level("a", 100, 20, (("x", 1), ("y", 2))), Level("b", 64, 14, (("z", 1),)))
    structure, rng = Structure(levels, max_dark), np.random.default_rng(1)
    _, condition = random_state(structure, rng, 0.01, np.linspace(0, 40000, 1000))
    lives = {
        "x": Life(Law(), 1e6),
        "y": Life(Law("weibull", 2), 6e5),
        "z": Life(Law("exponential-dn", 0.7), 1e5),
    }
    survival = Survival.of(structure, lives, condition)
    hours = float(survival.gamma_life_hours(0.7))
    chances = unit_chances(lives, condition, hours)
    down = {part: rng.random((4000, c.size), np.float32) < c for part, c in chances.items()}
    failed = counted(structure, down) > structure.permitted
    assert failed.mean() == approx(0.3, abs=3 * (0.21 / 4000) ** 0.5)


@pytest.mark.parametrize("hours", [60.0, 100.0, 140.0])
def test_a_wide_level_of_mixed_ages_agrees_with_convolution(hours):
    structure = Structure((Level("a", 3000, 400, (("x", 1),)),))
    _, condition = random_state(structure, np.random.default_rng(2), 0.05)
    lives = {"x": Life(Law("weibull", 1.5), 1000.0)}
    count = np.ones(1)
    for chance in unit_chances(lives, condition, hours)["x"]:
        count = np.convolve(count, [1 - chance, chance])
    found = Survival.of(structure, lives, condition).failure(hours)
    assert found == approx(count[401:].sum(), rel=1e-7, abs=2e-11)


def test_a_million_channels_agree_with_the_binomial():
    levels = (Level("a", 1000, 0, ()), Level("b", 1000, 0, (("x", 1),)))
    survival = Survival.of(Structure(levels, 100_000), {"x": Life(Law(), 1e5)})
    expected = stats.binom.sf(100_000, 10**6, -np.expm1(-0.105))
    assert survival.failure(10500.0) == approx(expected, abs=1e-7)


@pytest.mark.parametrize("max_dark", [None, 2])
def test_alternatives_on_their_own_axes_equal_separate_calls(max_dark):
    structure = Structure(SMALL[2], max_dark)
    lives, condition = random_state(structure, np.random.default_rng(0), 0.0)

    def failure(x, y):
        varied = {"x": Life(lives["x"].law, x), "y": Life(lives["y"].law, y)}
        return Survival.of(structure, varied, condition).failure(200.0)

    xs, ys = np.array([800.0, 900.0]), np.array([500.0, 1000.0, 2000.0])
    assert failure(xs[:, None], ys) == approx(np.array([[failure(x, y) for y in ys] for x in xs]))
