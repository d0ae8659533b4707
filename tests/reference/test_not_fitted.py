"""Arrays with empty positions and hot nodes, against enumeration over the fitted units."""

import itertools
import re

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.levels import Condition, Level, Structure, margin
from cbm_daemon.reliability.structure.survival import Survival
from tests.support import run_cbm, subarrays

LEVELS = (Level("node", 4, 1, (("supply", 1),)), Level("channel", 4, 2, (("channel", 1),)))
FITTED = np.array([[1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 1], [1, 1, 1, 0]], dtype=bool)
LIVES = {"supply": Life(Law(), 5000.0), "channel": Life(Law("weibull", 2), 1000.0)}
HOT = np.array([1.0, 1.0, 3.0, 0.5])


def counted(structure, supplies, channels):
    """The dark channels, or the lost nodes. A node needs one working channel."""
    if structure.max_dark is not None:
        return ((channels | supplies[..., None]) & FITTED).sum(axis=(-1, -2))
    tolerated = np.minimum(2, FITTED.sum(axis=1) - 1)
    return ((supplies | (channels.sum(axis=-1) > tolerated)) & FITTED.any(axis=1)).sum(axis=-1)


@pytest.mark.parametrize("max_dark", [None, 4])
@pytest.mark.parametrize("down", [{}, {"channel": [8]}, {"supply": [2], "channel": [0]}])
def test_the_risk_and_the_expected_count_agree_with_enumeration(max_dark, down):
    structure = Structure(LEVELS, max_dark, FITTED.tobytes())
    condition = Condition.new(structure)
    condition = Condition(condition.down, {"supply": np.zeros(4), "channel": 50.0 * np.arange(16)})
    for part, units in down.items():
        condition = condition.with_failed(part, units)
    hazards = np.append(
        np.full(4, 300 / 5000),
        LIVES["channel"].hazard(condition.age_hours["channel"], 300) * HOT.repeat(4),
    )
    is_down = np.append(condition.down["supply"], condition.down["channel"])
    fitted = np.append(FITTED.any(axis=1), FITTED)
    states = np.zeros((2 ** fitted.sum(), 20), dtype=bool)
    states[:, fitted] = list(itertools.product([False, True], repeat=fitted.sum()))
    chances = np.where(is_down, 1.0, -np.expm1(-hazards)) * fitted
    weights = np.where(states, chances, 1 - chances).prod(axis=1)
    counts = counted(structure, states[:, :4], states[:, 4:].reshape(-1, 4, 4))

    survival = Survival.of(structure, LIVES, condition, {"channel": HOT})
    assert survival.failure(300.0) == approx(weights @ (counts > structure.permitted), abs=1e-8)
    assert survival.expected_count(300.0) == approx(weights @ counts, abs=1e-8)
    now = counted(structure, is_down[:4], is_down[4:].reshape(4, 4))
    assert margin(structure, condition.down) == structure.permitted - now


@pytest.mark.parametrize("hours", [8000.0, 12000.0, 16000.0])
def test_the_quick_sums_agree_with_the_exact_one(hours):
    levels = (Level("node", 100, 20, ()), Level("channel", 64, 14, (("channel", 1),)))
    structure, rng = Structure(levels), np.random.default_rng(1)
    condition = Condition.new(structure).with_failed("channel", rng.choice(6400, 500))
    exact = Survival.of(structure, {"channel": Life(Law(), 1e5)}, condition)
    risk = float(exact.failure(hours))
    assert exact.failure(hours, rough=True) == approx(risk, abs=1e-10)
    quick = Survival(exact.node_kinds, exact.lives, approximate=True)
    assert quick.failure(hours) == approx(risk, rel=0.05, abs=5e-4)


@pytest.mark.parametrize("command", ["interval", "spares", "states", "service-time"])
def test_an_array_with_empty_subarrays_is_planned_as_the_smaller_one(command, tmp_path):
    def planned(toml):
        (tmp_path / "cbm.toml").write_text(toml)
        result = run_cbm("plan", command, "-c", tmp_path / "cbm.toml", "--json")
        assert result.exit_code == 0, result.output
        return [float(x) for x in re.findall(r"\d+\.\d+(?:e-?\d+)?", result.stdout)]

    with_gaps = planned(subarrays(12, 8, (2, 3), array="not_fitted = [[1], [12]]"))
    assert with_gaps == approx(planned(subarrays(10, 8, (2, 3))), rel=1e-4)
