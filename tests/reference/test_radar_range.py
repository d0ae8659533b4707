"""The limit on range of several arrays together, against enumeration and simulation."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, gamma

from cbm_daemon.assessment.radar.whole_radar import radar_survival
from tests.radars import failures, radar
from tests.support import new_post, send

KNOWN = "estimate = false"


def loss(transmit, receive):
    return 1 - ((1 - transmit) ** 2 * (1 - receive)) ** 0.25


def post_with(toml, **dark):
    post = new_post(toml)
    for array, count in dark.items():
        send(post, *failures(array, range(1, count + 1), 100))
    return post


def with_sound_partner(channels):
    sound = f"[parts.r]\nmttf_hours = 1e12\n{KNOWN}"
    return radar(channels=(channels, 100)).replace("[parts.r]\nmttf_hours = 1e5", sound)


def chances(channels, dark, hours):
    """Of each total number of dark channels."""
    return binom.pmf(np.arange(channels + 1) - dark, channels - dark, -np.expm1(-hours / 1e5))


@pytest.mark.parametrize("tx, rx", [(0, 0), (5, 9), (12, 3), (2, 16), (9, 10)])
@pytest.mark.parametrize("limit, most", [("", 100), ("max_dark_channels = 13", 13)])
def test_risk_and_margin_are_those_of_every_pair_of_counts(tx, rx, limit, most):
    post = post_with(radar(part=KNOWN, tx=limit, channels=(100, 60)), tx=tx, rx=rx)
    fit = loss(np.arange(101)[:, None] / 100, np.arange(61) / 60) <= 0.1 + 1e-12
    fit[most + 1 :] = False
    outlooks = {name: post.analysis(name).outlook for name in ("tx", "rx")}
    assert post.status.assessments["tx"]["margin"] == fit[:, rx].sum() - 1 - tx
    for hours in (10, 500, 4000, 12000):
        survival = chances(100, tx, hours) @ fit @ chances(60, rx, hours)
        assert outlooks["tx"].risk(hours) == approx(1 - survival, abs=1e-8)
        survival = chances(100, tx, hours) @ fit @ chances(60, rx, hours / 2)
        assert radar_survival(outlooks, {"tx": hours, "rx": hours / 2}) == approx(
            survival, abs=1e-8
        )


def test_an_array_that_does_both_counts_in_both_shares():
    third = '[arrays.both]\nrole = "both"\nmax_dark_channels = 29\n'
    third += '[[arrays.both.levels]]\nname = "c"\ncount = 30\nparts = { t = 1 }\n'
    post = post_with(radar(part=KNOWN, channels=(40, 20)) + third, tx=2, rx=1, both=3)
    t, r, b = np.ix_(range(41), range(21), range(31))
    weights = chances(40, 2, 5000)[t] * chances(20, 1, 5000)[r] * chances(30, 3, 5000)[b]
    found = post.analysis("rx").radar
    assert found.loss == approx(loss(5 / 70, 4 / 50)) == post.status.range_loss
    assert found.risk(5000) == approx(weights[loss((t + b) / 70, (r + b) / 50) > 0.1].sum())


def test_with_supplies_the_risk_is_a_little_above_that_of_simulation():
    level = '[[arrays.{0}.levels]]\nname = "panel"\ncount = 25\nparts = {{ psu = 1 }}\n'
    toml = radar(part=KNOWN, channels=(8, 8), tx=level.format("tx"), rx=level.format("rx"))
    post, rng = new_post(f"{toml}[parts.psu]\nmttf_hours = 2e5\n{KNOWN}"), np.random.default_rng(1)

    def dark_share():
        supplies = rng.exponential(2e5, (20_000, 25, 1)) < 7000
        return (supplies | (rng.exponential(1e5, (20_000, 25, 8)) < 7000)).mean(axis=(1, 2))

    simulated = (loss(dark_share(), dark_share()) > 0.1).mean()
    assert 0.05 < simulated <= post.analysis("tx").radar.risk(7000) <= 1.35 * simulated


@pytest.mark.parametrize(
    "channels, failed, gap_hours, law, parts",
    [
        (100, 14, 1000, "", "t = 1"),
        (100, 4, 1000, "", "t = 1"),
        (100, 14, 1000, 'law = "weibull"\nshape = 2', "t = 1"),
        (100, 14, 500, "", "t = 1, u = 1"),
        (1000, 170, 100, "", "t = 1"),
    ],
    ids=["near the limit", "little evidence", "ageing", "two part types", "a large array"],
)
def test_with_uncertain_rates_the_shared_risk_is_near_the_arrays_own(
    channels, failed, gap_hours, law, parts
):
    """With a partner that never fails, the shared limit is the array's own."""
    toml = with_sound_partner(channels).replace("t = 1 }", parts + " }")
    toml = toml.replace("[parts.t]", f"[parts.t]\n{law}")
    post = new_post(toml + "[parts.u]\nmttf_hours = 1e5" * ("u" in parts))
    events = (failures("tx", [n], gap_hours * n)[0] for n in range(1, failed + 1))
    send(post, *(each | {"part": "tu"[n % 2 * ("u" in parts)]} for n, each in enumerate(events)))
    now = post.analysis("tx")
    for hours in (1000, 2000, 5000):
        assert now.radar.risk(hours) == approx(now.outlook.own.risk(hours), rel=0.3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("supplies, error", [("1", 0.3), ("{ count = 3, needs = 2 }", 0.5)])
def test_with_estimated_supplies_the_shared_risk_is_near_the_arrays_own(supplies, error):
    """With a reserve, a gamma law only approximates the hazard. A risk of 0.04% is 40% too low."""
    panels = f'[[arrays.tx.levels]]\nname = "panel"\ncount = 50\nparts = {{ psu = {supplies} }}\n'
    toml = with_sound_partner(8).replace("[[arrays.tx.levels]]", panels + "[[arrays.tx.levels]]")
    post = new_post(toml + "[parts.psu]\nmttf_hours = 2e5")
    unit = {"type": "failure", "array": "tx", "part": "t"}
    send(post, *({**unit, "hours": 250 * n, "position": [n, 1]} for n in range(1, 41)))
    now = post.analysis("tx")
    for hours in (168, 720, 2000, 4000, 6000):
        assert now.radar.risk(hours) == approx(now.outlook.own.risk(hours), rel=error)


@pytest.mark.parametrize("channels, failed, gap_hours", [(100, 4, 1000), (1000, 170, 100)])
def test_even_a_tiny_shared_risk_is_near_the_integral_over_the_forecast(
    channels, failed, gap_hours
):
    post = new_post(with_sound_partner(channels))
    send(post, *(failures("tx", [n], gap_hours * n)[0] for n in range(1, failed + 1)))
    now, tails, working = post.analysis("tx"), np.geomspace(1e-14, 1, 1001), channels - failed
    own = now.outlook.own
    for hours in (72, 500, 2000):
        expected = own.long_run_failures("t", hours)
        laws = own.changes.forecast("t", own.prospects.mean_lives["t"], expected, hours)
        means = gamma.isf(np.sqrt(tails[1:] * tails[:-1])[:, None], laws.shapes, scale=laws.scales)
        risks = binom.sf(own.margin, working, -np.expm1(-means / working))
        assert now.radar.risk(hours) == approx(np.diff(tails) @ risks @ laws.weights, rel=0.2)


@pytest.mark.parametrize("channels", [(100, 100), (100, 40), (60, 100)])
def test_each_head_of_the_ranking_restores_the_most_range_that_so_many_units_can(channels):
    post = post_with(radar(channels=channels), tx=12, rx=12)
    lists = {name: found["replace"] for name, found in post.status.assessments.items()}
    ranked = sorted((u["range_rank"], name, u["range_gain"]) for name in lists for u in lists[name])
    assert [rank for rank, _, _ in ranked] == list(range(1, 25))
    for count in range(1, 25):
        least = min(
            loss((12 - t) / channels[0], (12 - r) / channels[1])
            for t, r in itertools.product(range(13), repeat=2)
            if t + r == count
        )
        assert post.status.range_loss - sum(g for _, _, g in ranked[:count]) == approx(least)
