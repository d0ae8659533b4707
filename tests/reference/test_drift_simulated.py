"""Drift forecasts against simulated units.

Run this file to print the figures of docs/evidence/estimates.md.
"""

import numpy as np
import pytest

from cbm_daemon.reliability.drift import Drift, Track, forecast
from tests.calibrations import read

MODELS = ("power", "exponential", "linear", "diffusion")
DAY = 24.0
VISIT_HOURS = 90 * DAY
NOMINAL, MARGIN = 100.0, 20.0


def parameter(model):
    return Drift(model, NOMINAL, NOMINAL - MARGIN, NOMINAL + MARGIN, learn=False)


def daily(model, readings):
    """The forecast after each day's readings, and which units it puts on the work list."""
    track = None
    for day, values in enumerate(readings, 1):
        track = track or Track.new(parameter(model), values.size)
        read(track, day * DAY, values)
        found = forecast(track, 0.9)
        yield found, found.drifting & (found.age_hours < day * DAY + VISIT_HOURS)


def falling_units(model, units, life_days, noise, rng):
    """Daily readings of units that follow the model down to the limit, and their true lives."""
    life = life_days * rng.uniform(0.8, 1.2, units)
    used = np.arange(1, 4 * life_days + 1)[:, None] / life
    if model == "exponential":
        fallen = NOMINAL / MARGIN * (1 - (1 - MARGIN / NOMINAL) ** used)
    else:
        fallen = used ** (rng.uniform(0.5, 2.0, units) if model == "power" else 1.0)
    if model == "diffusion":
        fallen += np.cumsum(rng.normal(0, 0.2 / np.sqrt(life), used.shape), axis=0)
        life = np.argmax(fallen >= 1, axis=0) + 0.5
    return NOMINAL - MARGIN * (fallen + rng.normal(0, noise, used.shape)), life * DAY


def recovery(model, units, life_days, noise):
    """Median error and interval coverage at 60% of the mean life, and the share listed in time."""
    readings, life_hours = falling_units(model, units, life_days, noise, np.random.default_rng(1))
    warned = np.zeros(units, bool)
    last_day = int(life_hours.max() / DAY)
    for day, (found, listed) in enumerate(daily(model, readings[:last_day]), 1):
        warned |= listed & (day == life_hours // DAY - 7)
        if day == int(0.6 * life_days):
            running = life_hours > day * DAY
            error = np.median(np.abs(found.age_hours / life_hours - 1)[running])
            inside = (found.lower_age_hours <= life_hours) & (life_hours <= found.upper_age_hours)
            bounded = found.has_interval & running
    return error, inside[bounded].mean() if bounded.any() else None, warned.mean()


STEADY = ("noise", "offsets", "quantised", "coarse", "outliers", "heavy tails")


def steady_readings(kind, units, days):
    """Noise of a tenth of the margin, on units that do not move."""
    rng = np.random.default_rng(2)
    level = NOMINAL + MARGIN * rng.uniform(-0.5, 0.5, units) * (kind != "noise")
    wild_day = (days ** rng.random(units)).astype(int) - 1
    wild = rng.choice([-1, 1], units) * MARGIN * 10 ** rng.uniform(-0.5, 3, units)
    step = MARGIN * {"quantised": 0.05, "coarse": 0.25}.get(kind, 1e-9)
    carried = 0.5 if kind == "correlated" else 0.0
    error = np.zeros(units)
    for day in range(days):
        noise = (
            rng.standard_t(4, units) / 2**0.5 if kind == "heavy tails" else rng.normal(size=units)
        )
        error = carried * error + np.sqrt(1 - carried**2) * noise
        values = level + 0.1 * MARGIN * error + wild * (wild_day == day) * (kind == "outliers")
        yield np.round(values / step) * step


def falsely_listed(model, kind, units, days):
    ever = np.zeros(units, bool)
    for _, listed in daily(model, steady_readings(kind, units, days)):
        ever |= listed
    return int(ever.sum())


def late_onset(model, units, steady_days, ramp_days):
    """Days of warning for units that stand off nominal, then ramp to the limit; 0 is none."""
    rng = np.random.default_rng(3)
    start = rng.uniform(-0.3, 0.3, units)
    ramp = np.maximum(np.arange(1 - steady_days, ramp_days + 1), 0)[:, None] / ramp_days
    fallen = start + (1 - start) * ramp + rng.normal(0, 0.05, (ramp.size, units))
    listed = np.array([listed for _, listed in daily(model, NOMINAL - MARGIN * fallen)])
    return listed[steady_days:].sum(axis=0)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_recovers_simulated_crossing_times(model):
    error, coverage, warned = recovery(model, 600, 150, noise=0.02)
    assert error < (0.15 if model == "diffusion" else 0.03)
    assert warned > 0.9
    if model in ("linear", "diffusion"):
        assert coverage == pytest.approx(0.8, abs=0.06)
    else:
        assert coverage is None


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", STEADY)
def test_noise_does_not_list_a_steady_unit(model, kind):
    assert falsely_listed(model, kind, 1000, 60) == 0


@pytest.mark.parametrize("model", MODELS)
def test_a_drift_that_starts_late_is_listed_before_it_reaches_the_limit(model):
    assert np.quantile(late_onset(model, 100, 400, 100), 0.05) >= 14


if __name__ == "__main__":
    print("model, noise: median error, coverage of the 80% interval, listed a week ahead")
    for name in MODELS:
        for share in (0.02, 0.1):
            print(name, share, *recovery(name, 1000, 500, share))
    print("days listed after five steady years and a ramp of 100 days, median and 5th percentile")
    print(*np.quantile(late_onset("linear", 300, 1825, 100), [0.5, 0.05]))
    print("steady units ever listed of 6400 in their first year")
    for kind in (*STEADY, "correlated"):
        print(kind, falsely_listed("linear", kind, 6400, 365))
