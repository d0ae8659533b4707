"""Lives that came under watch late, failures between two looks, and long histories."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from cbm_daemon.method.quantile_method import quantile_mttf
from cbm_daemon.reliability.estimation.ended_lives import (
    KEPT_SINGLY,
    NO_FAILURE,
    lives_from,
    tallied,
)
from cbm_daemon.reliability.estimation.exposure import expected_failures, time_on_test_shares
from cbm_daemon.reliability.estimation.likelihood import fit, lower_bound
from cbm_daemon.reliability.estimation.posterior import mttf_posterior
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life
from tests.benchmarks.coverage import LAWS, WATCHES, Watch, coverage, lives_of, watched

PEERS = json.loads((Path(__file__).parents[1] / "peers/results.json").read_text())
MIXED = Watch(used_share=0.5, looks=4, timed_share=0.3)


def sample(failed, survived, entered=(), between_inspections=(), **_others):
    return Sample(lives_of(failed, survived, entered, between_inspections))


def log_likelihood(law, lives, mttf):
    """Straight from the definition, life by life."""
    first, last = lives.between_inspections.T
    timed = lives.failed[~np.isin(lives.failed, last)]
    assert timed.size + last.size == lives.failed.size
    chances = np.exp(law.log_survival(first / mttf)) - np.exp(law.log_survival(last / mttf))
    return (
        (law.log_density(timed / mttf) - math.log(mttf)).sum()
        + np.log(chances).sum()
        + law.log_survival(lives.survived / mttf).sum()
        - law.log_survival(lives.entered / mttf).sum()
    )


def drawn(law, watch, units, share=0.3):
    return watched(law, watch, units, share, np.random.default_rng(3))


@pytest.mark.parametrize("case", PEERS["incomplete"], ids=lambda case: case["name"])
def test_fits_agree_with_surpyval(case):
    shaped = case["shape"] is not None
    found = fit(Law(case["law"]), sample(**case), 0.9, fit_shape=shaped)
    assert found.mttf_hours.value == approx(case["mttf_hours"], rel=1e-3)
    assert not shaped or found.shape.value == approx(case["shape"], rel=1e-3)


def test_the_quantile_method_has_the_risk_sets_of_surpyval():
    case = PEERS["kaplan_meier"]
    terms = np.array(case["failed"]) / -np.log1p(-np.array(case["probabilities"]))
    assert quantile_mttf(Law(), sample(**case), 0.9).value == approx(terms.mean(), rel=1e-9)


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("units", [80, 8000])
@pytest.mark.parametrize("watch", [*WATCHES.values(), MIXED, Watch(looks=3000)], ids=str)
def test_every_law_agrees_with_a_direct_search_over_all_lives(name, units, watch):
    law = Law(name, 1.5)
    lives = drawn(law, watch, units)
    best = optimize.minimize_scalar(
        lambda mttf: -log_likelihood(law, lives, mttf), bounds=(300, 4000), method="bounded"
    )
    found = fit(law, Sample(lives), 0.9)
    assert found.mttf_hours.value == approx(best.x, rel=3e-4)
    assert found.log_likelihood == approx(-best.fun, rel=1e-3)
    for bound in (found.mttf_hours.lower, found.mttf_hours.upper):
        drop = -best.fun - log_likelihood(law, lives, bound)
        assert 2 * drop == approx(stats.chi2.ppf(0.8, 1), rel=0.03)


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("watch", [MIXED, Watch(looks=1)], ids=str)
def test_the_posterior_agrees_with_integration(name, watch):
    law = Law(name, 1.5)
    lives, ratios = drawn(law, watch, 200, share=0.8), np.linspace(0.8, 4.5, 150)
    heights = np.array([log_likelihood(law, lives, 2000 / ratio) - ratio for ratio in ratios])
    density = np.exp(heights - heights.max())
    mean = integrate.simpson(density * ratios) / integrate.simpson(density)
    assert mttf_posterior(law, Sample(lives), 2000).rate * 2000 == approx(mean, rel=2e-3)


def test_the_quantile_method_spreads_only_the_failures_that_one_look_revealed_together():
    looks = [(0, 300), (300, 900), (300, 900), (300, 900)]
    found = quantile_mttf(Law(), sample([300, 900, 900, 900], [900] * 96, (), looks), 0.9)
    assert found == quantile_mttf(Law(), sample([300, 500, 700, 900], [900] * 96), 0.9)


def test_one_look_gives_the_closed_form():
    data = sample([1500] * 14, [1500] * 186, between_inspections=[(0, 1500)] * 14)
    assert fit(Law(), data, 0.9).mttf_hours.value == approx(-1500 / math.log(186 / 200))
    assert fit(Law("weibull"), data, 0.9, fit_shape=True).status == "shape_not_identified"


@pytest.mark.parametrize("name", LAW_NAMES)
def test_units_never_seen_working_give_only_an_upper_bound(name):
    law, data = Law(name, 1.5), sample([900] * 2, [], between_inspections=[(0, 900)] * 2)
    found = fit(law, data, 0.9, fit_shape=law.has_shape)
    assert (found.status, found.mttf_hours.value) == ("mean_not_identified", None)
    chance = -np.expm1(law.log_survival(900 / found.mttf_hours.upper))
    assert -4 * np.log(chance) == approx(stats.chi2.ppf(0.8, 1), rel=1e-3)
    assert lower_bound(law, data, 0.99) is None
    assert 1 / 50000 < mttf_posterior(law, data, 50000).rate < 1 / 500


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("failed", [[], [40000.1]])
def test_at_the_start_of_a_late_record_the_datasheet_stands(name, failed):
    ages = [40000.1] * 6250
    law, data = Law(name, 1.5), sample(failed, ages[len(failed) :], entered=ages)
    assert fit(law, data, 0.9, fit_shape=law.has_shape).status == "no_exposure"
    assert quantile_mttf(law, data, 0.9) is None
    assert expected_failures(Life(law, 1e5), data) == 0
    assert 0.8 < mttf_posterior(law, data, 1e5).rate * 1e5 < 3.5


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
@pytest.mark.parametrize("new_units", [0, 2])
def test_the_quantile_method_takes_no_unwatched_age_as_free_of_failures(law, new_units):
    lives = drawn(law, Watch(late_share=0.3), 6400, share=0.05)
    lives = replace(lives, survived=np.append([lives.entered[0]] * new_units, lives.survived))
    assert quantile_mttf(law, Sample(lives), 0.9).value == approx(1000, rel=0.1)


@pytest.mark.parametrize("name", LAW_NAMES)
def test_the_true_law_expects_as_many_failures_as_there_were(name):
    law = Law(name, 1.5)
    lives = drawn(law, Watch(used_share=0.5, looks=1), 20000, share=0.6)
    assert expected_failures(Life(law, 1000), Sample(lives)) == approx(lives.failures, rel=0.02)


@pytest.mark.parametrize("watch", WATCHES.values(), ids=str)
def test_exponential_failures_fall_evenly_over_the_time_on_test(watch):
    shares, counts = time_on_test_shares(Sample(drawn(Law(), watch, 20000)))
    assert np.average(shares, weights=counts) == approx(0.5, abs=0.01)


@pytest.mark.parametrize("watch", WATCHES.values(), ids=list(WATCHES))
def test_bounds_cover_within_three_points(watch):
    assert coverage(Law(), 10, 1200, watch=watch)[2] == approx(0.8, abs=0.03)


def long_history(law, look_hours, count=4 * KEPT_SINGLY + 500):
    """The same lives twice: as the state keeps them, and every one by itself."""
    rng = np.random.default_rng(5)
    entered = np.where(rng.random(count) < 0.3, rng.uniform(0, 400, count), 0.0)
    ages, ends = 1000 * law.quantile(rng.random(count)), entered + rng.uniform(0, 4000, count)
    entered, ends, ages = (values[ages > entered] for values in (entered, ends, ages))
    failed, seen = ages < ends, ages
    if look_hours:
        seen = entered + (ages - entered) // look_hours * look_hours
        ages = seen + look_hours
    rows = np.array([np.where(failed, ages, ends), entered, np.where(failed, seen, NO_FAILURE)])
    kept = None
    for first in range(0, ages.size, KEPT_SINGLY):
        kept = lives_from(*rows[:, first : first + KEPT_SINGLY], kept and tallied(kept))
    looks = np.column_stack((seen, ages))[failed & (seen < ages)]
    return kept, lives_of(ages[failed], ends[~failed], entered[entered > 0], looks)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
@pytest.mark.parametrize("look_hours", [0, 2, 200])
def test_a_long_history_is_tallied_and_gives_the_same_estimates(law, look_hours):
    kept, whole = long_history(law, look_hours)
    assert kept.failed.size < KEPT_SINGLY < kept.failures == whole.failures
    assert kept.earlier.failed.ages.size < 2000
    assert kept.exposure_hours == approx(whole.exposure_hours, rel=1e-12)
    best = optimize.minimize_scalar(
        lambda mttf: -log_likelihood(law, whole, mttf), bounds=(900, 1100), method="bounded"
    )
    assert fit(law, Sample(kept), 0.9).mttf_hours.value == approx(best.x, rel=3e-4)
    ours, exact = (quantile_mttf(law, Sample(lives), 0.9).value for lives in (kept, whole))
    assert ours == approx(exact, rel=1e-3)
