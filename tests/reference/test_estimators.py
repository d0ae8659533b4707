import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from cbm_daemon.method.quantile_method import quantile_mttf
from cbm_daemon.reliability.estimation.likelihood import fit
from cbm_daemon.reliability.estimation.posterior import mttf_posterior
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life
from cbm_daemon.reliability.structure.levels import Condition, Level, Structure
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Lives
from tests.benchmarks.coverage import LAWS, coverage, with_shape

PEERS = json.loads((Path(__file__).parents[1] / "peers/results.json").read_text())


def sample(failed, survived):
    return Sample(Lives(np.sort(np.array(failed, float)), np.sort(np.array(survived, float))))


def drawn(law, units, seed=0):
    rng = np.random.default_rng(seed)
    lives, ends = 1000 * law.quantile(rng.random(units)), rng.uniform(0, 900, units)
    return sample(lives[lives <= ends], ends[lives > ends])


def log_likelihood(law, data, mttf):
    failed, survived = data.lives.failed, data.lives.survived
    densities = law.log_density(failed / mttf) - math.log(mttf)
    return densities.sum() + law.log_survival(survived / mttf).sum()


@pytest.mark.parametrize("case", PEERS["fits"], ids=lambda case: case["law"])
def test_fits_agree_with_surpyval(case):
    data, shaped = sample(case["failed"], case["survived"]), case["shape"] is not None
    found = fit(Law(case["law"]), data, 0.9, fit_shape=shaped)
    assert found.mttf_hours.value == approx(case["mttf_hours"], rel=1e-4)
    assert not shaped or found.shape.value == approx(case["shape"], rel=1e-4)


@pytest.mark.parametrize("case", PEERS["structures"], ids=lambda case: str(case["shape"]))
def test_survival_from_mixed_ages_agrees_with_repyability(case):
    ages = np.array(case["age_hours"])
    structure = Structure((Level("unit", ages.size, case["tolerate"], (("x", 1),)),))
    condition = Condition({"x": np.isin(np.arange(ages.size), case["down"])}, {"x": ages})
    lives = {"x": Life(Law("weibull", case["shape"]), case["mttf_hours"])}
    survival = Survival.of(structure, lives, condition)
    assert 1 - survival.failure(400.0) == approx(case["survival_400_hours"], rel=1e-9)
    assert survival.gamma_life_hours(0.9) == approx(case["gamma_life_hours"], rel=1e-6)


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("units", [60, 20000])
def test_every_law_agrees_with_a_direct_search_over_all_lives(name, units):
    law = Law(name, 1.5)
    data = drawn(law, units)
    best = optimize.minimize_scalar(
        lambda mttf: -log_likelihood(law, data, mttf), bounds=(200, 5000), method="bounded"
    )
    found = fit(law, data, 0.9).mttf_hours
    assert found.value == approx(best.x, rel=1e-4)
    for bound in (found.lower, found.upper):
        drop = -best.fun - log_likelihood(law, data, bound)
        assert 2 * drop == approx(stats.chi2.ppf(0.8, 1), rel=0.01)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
def test_bounds_cover_within_three_points_from_ten_failures(law):
    samples = 500 if law.name == "dn" else 3000
    assert coverage(law, 10, samples)[2] == approx(0.8, abs=0.03)


def test_bounds_cover_within_three_points_with_a_fitted_weibull_shape():
    assert coverage(LAWS[1], 10, 1500, with_shape)[2] == approx(0.8, abs=0.03)


def test_a_dn_shape_that_few_failures_barely_identify_leaves_room_below_the_estimate():
    law = Law("dn", 0.7)
    failed = Law("dn", 1.3).quantile((np.arange(10) + 0.5) / 100) * 1000
    found = fit(law, sample(failed, [failed[-1] * 1.04] * 90), 0.9, fit_shape=True)
    assert (found.status, found.shape.upper, found.mttf_hours.upper) == ("ok", None, None)
    assert found.mttf_hours.lower < 0.6 * found.mttf_hours.value
    assert found.shape.lower < 0.8 * found.shape.value


@pytest.mark.parametrize("name", LAW_NAMES)
def test_no_failures_give_only_the_bound_that_makes_them_unlikely(name):
    law = Law(name, 2)
    found = fit(law, sample([], [500] * 40), 0.9, fit_shape=law.has_shape)
    assert (found.status, found.mttf_hours.value, found.shape) == ("no_failures", None, None)
    assert 40 * law.log_survival(500 / found.mttf_hours.lower) == approx(math.log(0.1))


@pytest.mark.parametrize("name", [name for name in LAW_NAMES if Law(name).has_shape])
@pytest.mark.parametrize(
    ("failed", "survived", "status"),
    [
        ([], [0] * 9, "no_exposure"),
        ([0], [0] * 9, "no_exposure"),
        ([0], [100] * 9, "no_failures"),
        ([100], [100] * 9, "one_failure"),
        ([100] * 3, [100] * 9, "shape_not_identified"),
        ([100] * 9, [], "shape_not_identified"),
    ],
)
def test_thin_data_get_a_label_and_no_wild_figure(name, failed, survived, status):
    found = fit(Law(name, 1.5), sample(failed, survived), 0.9, fit_shape=True)
    assert (found.status, found.shape) == (status, None)
    assert all(hours is None or 0 < hours < 1e6 for hours in vars(found.mttf_hours).values())


def test_early_deaths_give_a_shape_but_no_mean():
    data = sample([0.1, 0.2, 0.6, 2, 4, 10, 20, 50, 90, 600], [1400] * 4000)
    found = fit(Law("weibull"), data, 0.9, fit_shape=True)
    assert (found.status, found.mttf_hours.value) == ("mean_not_identified", None)
    assert found.shape.upper < 0.5


def test_later_cycles_use_kaplan_meier_probabilities():
    # At risk: 5 at age 100, then 3 at age 300, since the unit aged 200 has left.
    terms = [100 / -math.log(4 / 5), 300 / -math.log(4 / 5 * 2 / 3)]
    found = quantile_mttf(Law(), sample([100, 300], [200, 400, 400]), 0.9)
    assert found.value == approx(np.mean(terms))


def test_the_last_unit_standing_is_left_out():
    assert quantile_mttf(Law(), sample([100, 300], []), 0.9).value == approx(100 / np.log(2))
    assert quantile_mttf(Law(), sample([100], []), 0.9) is None


@pytest.mark.parametrize("failures", [0, 3, 400])
@pytest.mark.parametrize("nodes", [3, 40])
def test_the_posterior_of_an_exponential_rate_is_the_conjugate_gamma(failures, nodes):
    data = sample([100] * failures, [100] * 50)
    posterior = mttf_posterior(Law(), data, 2000).reduced(nodes)
    exact = stats.gamma(failures + 1, scale=1 / (2000 + data.lives.exposure_hours))
    for power in (1, 2, 5):
        moment = posterior.weights @ posterior.mttf_hours**-power
        assert moment / exact.moment(power) == approx(1, rel=2e-3)


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("units", [3, 60])
def test_the_posterior_under_any_law_agrees_with_integration(name, units):
    law = Law(name, 1.5)
    data, ratios = drawn(law, units), np.linspace(1e-4, 25, 3000)
    density = np.exp([log_likelihood(law, data, 2000 / ratio) - ratio for ratio in ratios])
    mean = integrate.simpson(density * ratios) / integrate.simpson(density)
    assert mttf_posterior(law, data, 2000).rate * 2000 == approx(mean, rel=2e-3)
