"""The due hour with no lead time, against the binomial law."""

import numpy as np
import pytest
from scipy.stats import binom, gamma

from tests.support import EXAMPLE_EVENTS, modules, new_post, send

SEVEN = EXAMPLE_EVENTS[:7]
# The datasheet counts as one more failure in 50,000 h, so the failure rate has a gamma law.
EXPOSURE_HOURS = sum(failure["hours"] for failure in SEVEN) + 93 * 3397 + 50_000
LIKELY_RATES = gamma.ppf((np.arange(2000) + 0.5) / 2000, 7 + 1, scale=1 / EXPOSURE_HOURS)


def risk_until(hours, rates=LIKELY_RATES):
    """That more than three of the 93 working modules fail between the call and that hour."""
    return np.mean(binom.sf(3, 93, -np.expm1(-rates * (hours - 3397))))


def due_hours(post):
    return post.status.open_recommendation("tx")["due_hours"]


def called(toml):
    post = new_post(toml)
    send(post, *SEVEN)
    return post


@pytest.mark.parametrize("max_risk", [0.005, 0.01, 0.05])
def test_example_7_1_is_due_before_the_risk_passes_the_accepted_one(max_risk):
    post = called(modules(array=f"max_risk = {max_risk}"))
    # The outlook also allows for a change of the rate, which brings the hour a little nearer.
    assert 0.6 * max_risk < risk_until(due_hours(post)) <= max_risk
    assert post.analysis("tx").outlook.risk(due_hours(post) - 3397) <= max_risk
    safe_hours = post.status.assessments["tx"]["outlook"]["safe_hours"]
    assert risk_until(3397 + safe_hours) == pytest.approx(0.1, rel=0.1)


def test_with_a_trusted_datasheet_it_is_the_last_whole_hour_within_the_risk():
    post = called(modules(part="estimate = false", array="strategies = [2]\ngamma = 0.95"))
    hours = due_hours(post)
    assert risk_until(hours, 1 / 50_000) <= 0.01 < risk_until(hours + 1, 1 / 50_000)


def test_the_hour_follows_the_accepted_risk_both_ways():
    post = called(modules())
    for max_risk in (0.05, 0.001):
        toml = modules(array=f"max_risk = {max_risk}")
        assert due_hours(new_post(toml, post.store)) == due_hours(called(toml))
