"""The drift formulas and fits against closed forms and scipy.stats."""

import math

import numpy as np
import pytest
from scipy import stats

from cbm_daemon.reliability.drift import (
    Drift,
    Track,
    diffusion_survival,
    exponential_residual_hours,
    forecast,
    linear_survival,
    power_residual_hours,
)
from cbm_daemon.reliability.drift.formulas import dn_quantile, linear_bounds_hours
from tests.calibrations import read

MODELS = ("power", "exponential", "linear", "diffusion")
every_model = pytest.mark.parametrize("model", MODELS)


def days(count):
    return 24.0 * np.arange(1, count + 1)


def fitted(drift, ages, values):
    """The forecast from these readings: a row for each age, and a column for each unit."""
    rows = np.asarray(values, float).reshape(len(ages), -1)
    track = Track.new(drift, rows.shape[1])
    for age, row in zip(ages, rows, strict=True):
        read(track, age, row)
    return forecast(track, 0.9)


def test_the_deterministic_formulas_give_the_time_left_on_their_curves():
    assert power_residual_hours(100, 2, 18, 2) == pytest.approx(200)
    assert exponential_residual_hours(8, 1, math.log(2) / 50) == pytest.approx(150)


def test_linear_survival_is_the_chance_that_the_rate_is_too_slow_to_arrive():
    assert linear_survival(400, 10, 0.02, 0.004) == pytest.approx(
        stats.norm.cdf(10 / 400, 0.02, 0.004)
    )


def test_linear_bounds_from_a_known_start_are_quantiles_of_the_published_law():
    rate_error = stats.norm.ppf(0.9) * 0.004
    bounds = linear_bounds_hours(*np.array([[10.0], [0.02], [0.0], [rate_error]]))
    assert linear_survival(np.ravel(bounds), 10, 0.02, 0.004) == pytest.approx([0.9, 0.1])


@pytest.mark.parametrize("variation", [0.02, 0.3, 1.0, 5.0])
def test_diffusion_follows_the_inverse_gaussian(variation):
    law = stats.invgauss(variation**2, scale=1 / variation**2)
    expected = law.sf(1.03) / law.sf(0.98)
    assert diffusion_survival(50, 1000, variation, 980) == pytest.approx(expected)
    for p in (0.05, 0.9):
        assert dn_quantile(p, np.array([variation])) == pytest.approx(law.ppf(p), rel=1e-3)


@pytest.mark.parametrize("readings", [6, 20, 300])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("power", lambda used, side: 100 + side * 20 * used**0.4),
        ("power", lambda used, side: 100 + side * 20 * used),
        ("power", lambda used, side: 100 + side * 20 * used**3),
        ("exponential", lambda used, side: 99 * ((100 + side * 20) / 99) ** used),
        ("linear", lambda used, side: 100 + side * (3 + 17 * used)),
        ("diffusion", lambda used, side: 100 + side * (3 + 17 * used)),
    ],
)
def test_clean_readings_give_the_exact_crossing(model, curve, side, readings):
    ages = days(readings)
    found = fitted(Drift(model, 100, 80, 120), ages, curve(ages / 9000, side))
    assert found.drifting[0]
    assert found.age_hours[0] == pytest.approx(9000, rel=1e-7)
    assert [*found.lower_age_hours, *found.upper_age_hours] == pytest.approx([9000] * 2, rel=1e-5)
    assert found.has_interval[0] == (model in ("linear", "diffusion"))
    assert found.limit[0] == 100 + side * 20


def test_an_exponential_parameter_may_be_negative():
    found = fitted(Drift("exponential", -10, -20, -5), days(8), -10 * 2 ** (days(8) / 5000))
    assert (found.age_hours[0], found.limit[0]) == pytest.approx((5000, -20))


def test_the_linear_bounds_are_where_the_regression_band_meets_the_limit():
    ages = days(40)
    values = 0.004 * ages + np.random.default_rng(0).normal(0, 0.3, 40)
    found = fitted(Drift("linear", 0, None, 10), ages, values)
    line = stats.linregress(ages, values)
    bounds = np.array([found.lower_age_hours[0], found.upper_age_hours[0]])
    band = stats.t.ppf(0.9, 38) * line.stderr * np.hypot(ages.std(), bounds - ages.mean())
    assert line.intercept + line.slope * bounds + [1, -1] * band == pytest.approx(10)


@every_model
def test_nothing_is_forecast_without_a_move_towards_a_limit(model):
    drift = Drift(model, 100, 80, None)
    for found in (
        forecast(Track.new(drift, 1), 0.9),
        fitted(drift, days(30), np.full(30, 80.1)),
        fitted(drift, days(30), 100 + days(30) / 10),
    ):
        assert not found.drifting[0]
        assert found.age_hours[0] == found.lower_age_hours[0] == math.inf


@every_model
def test_repeating_two_readings_does_not_make_a_trend(model):
    found = fitted(Drift(model, 100, 80, 120), [24] * 5 + [48] * 5, [99] * 5 + [97] * 5)
    assert not found.drifting[0]


@every_model
@pytest.mark.parametrize("steady_days", [0, 2, 200])
@pytest.mark.parametrize("value", [75.0, 0.0, -1e12])
def test_three_readings_beyond_the_limit_count_and_two_do_not(model, steady_days, value):
    drift, ages = Drift(model, 100, 80, 120), days(steady_days + 3)
    values = np.append(np.random.default_rng(1).normal(100, 0.5, steady_days), [value] * 3)
    assert not fitted(drift, ages[:-1], values[:-1]).drifting[0]
    found = fitted(drift, ages, values)
    assert found.drifting[0]
    assert found.age_hours[0] <= ages[-1]
    assert (found.beyond[0], found.limit[0]) == (True, 80)


@every_model
def test_one_wild_reading_at_any_time_leaves_the_forecast_alone(model):
    ages = days(30)
    clean = 100 * 0.8 ** (ages / 2000) if model == "exponential" else 100 - ages / 100
    for wild in np.eye(30)[[0, 1, 2, 5, 15, 28, 29]]:
        found = fitted(Drift(model, 100, 80, 120), ages, np.where(wild, 1e6, clean))
        assert found.age_hours[0] == pytest.approx(2000)


@every_model
def test_a_slow_drift_shows_through_a_coarse_meter(model):
    found = fitted(Drift(model, 100, 80, 120), days(300), np.round(100 - days(300) / 500))
    assert found.drifting[0]
    assert found.age_hours[0] == pytest.approx(10_000, rel=0.05)


@every_model
def test_absurd_readings_still_give_ordered_ages(model):
    rng, units = np.random.default_rng(4), np.arange(500)
    drift = Drift(model, 1e-3, 1e-4, 5.0)
    track, ages = Track.new(drift, units.size), np.zeros(units.size)
    for _ in range(60):
        ages = ages + rng.choice([0, 0, 1e-300, 1e-9, 24, 1e6], units.size)
        values = rng.choice([0, 1e-300, 1e-3, 2e-3, -1, 7, 1e12, -1e12], units.size)
        track.add(units, ages, values, units >= 0, ages.max())
        found = forecast(track, rng.choice([0.3, 0.5, 0.9, 0.999999]))
        assert all(
            np.isfinite(rows).all()
            for rows in (track.absolute_sums, track.relative_sums, track.table)
        )
        assert (found.lower_age_hours >= 0).all()
        assert (found.lower_age_hours <= found.age_hours).all()
        assert (found.age_hours <= found.upper_age_hours).all()


@every_model
def test_a_reading_changes_only_its_own_unit(model):
    track, units = Track.new(Drift(model, 100, 80, 120), 3), np.array([2, 0])
    track.add(units, np.array([5.0, 7.0]), np.array([99.0, 101.0]), np.ones(3, bool), 7.0)
    assert not track.absolute_sums[:, 1].any()
    assert track.latest.value.tolist() == [101, 0, 99]
