"""The model warnings: quiet while the model holds, and raised when it does not."""

import numpy as np
import pytest

from cbm_daemon.reliability.estimation import departures
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.values import Lives
from tests.benchmarks.false_alarms import (
    WEIBULL,
    shares,
    sixteen,
    with_surge,
)
from tests.support import modules

RARELY = {"heartbeat_hours": 2000}


@pytest.mark.parametrize(
    ("toml", "cycles", "cycle"),
    [
        (modules(), 150, 1),
        (modules(), 50, 6),
        (sixteen(), 15, 1),
        (sixteen(WEIBULL.format(2)), 8, 2),
    ],
    ids=["first", "sixth", "two levels", "wear-out"],
)
def test_a_cycle_of_the_configured_array_seldom_raises_a_warning(toml, cycles, cycle):
    found = shares(toml, cycles, cycle=cycle, **RARELY)
    assert max(found.values()) <= departures.FALSE_ALARM_RATE + 1 / cycles


def test_the_early_deaths_that_the_law_expects_are_not_a_burst_in_hindsight():
    toml = modules(2000, 150, part=WEIBULL.format(0.4))
    assert shares(toml, 4, **RARELY)["burst"] == 0


@pytest.mark.parametrize(
    ("code", "toml", "keys"),
    [
        ("rate_high", sixteen(), {"mttf_factor": 0.25}),
        ("rate_low", modules(), {"mttf_factor": 4}),
        ("wear_out", modules(256, 60), {"law": "weibull", "shape": 3}),
        ("burst", modules(), {"stream": with_surge}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_each_departure_is_noticed_within_one_cycle(code, toml, keys):
    assert shares(toml, 5, **RARELY, **keys)[code] >= 0.8


def first_failures(rng, units, count):
    return np.sort(rng.exponential(size=units))[:count]


def rate_alarm(rng):
    """The evidence peaks just before a failure and just after one."""
    expected = np.cumsum(rng.exponential(size=200)).tolist()
    return any(
        departures.rate_departs(i + new, x) for i, x in enumerate(expected) for new in (0, 1)
    )


def wear_alarm(rng):
    ages = first_failures(rng, 300, 50)
    histories = (Sample(Lives(ages[:i], np.full(300 - i, ages[i - 1]))) for i in range(1, 51))
    return any(map(departures.wears_out, histories))


def burst_alarm(rng):
    """A crowd once proven stays so, which makes one look at the end enough."""
    return departures.burst(np.cumsum(rng.exponential(5.0, size=500)), 0.2) is not None


@pytest.mark.parametrize("alarm", [rate_alarm, wear_alarm, burst_alarm])
def test_each_statistic_keeps_its_false_alarm_rate_when_consulted_at_every_failure(alarm):
    rng = np.random.default_rng(1)
    assert np.mean([alarm(rng) for _ in range(1000)]) <= departures.FALSE_ALARM_RATE
