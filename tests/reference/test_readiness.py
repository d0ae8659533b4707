"""The stated readiness against closed forms, enumeration and a simulation of its own."""

from datetime import UTC, datetime
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from cbm_daemon.planning.readiness import readiness
from tests.desk import Desk
from tests.radars import radar
from tests.support import event, modules, new_post, run_cbm, send, subarrays

KNOWN = "estimate = false"
RX = "[arrays.rx]" + modules(80, 9, name="rx").partition("[arrays.rx]")[2]
TWO_ARRAYS = modules(part=KNOWN) + RX
SIZES = {"tx": (100, 10), "rx": (80, 9)}


def failures(**down):
    return [
        event("failure", 10 * unit, unit, array=array)
        for array, count in down.items()
        for unit in range(1, count + 1)
    ]


def binomial(array, down, hours):
    count, tolerate = SIZES[array]
    return binom.cdf(tolerate - down, count - down, -np.expm1(-hours / 50_000))


def test_the_command_gives_the_binomial_chance_of_each_array_and_their_product(tmp_path):
    desk = Desk(tmp_path, TWO_ARRAYS)
    desk.bskk(*failures(tx=7, rx=5))
    found = desk.do("readiness", "--days", 30)
    expected = {"tx": binomial("tx", 7, 720), "rx": binomial("rx", 5, 720)}
    assert found["arrays"] == approx(expected)
    assert found["chance"] == approx(expected["tx"] * expected["rx"])
    printed = run_cbm("readiness", "-c", tmp_path / "cbm.toml").stdout
    assert "range" not in printed
    assert f"replace {len(found['replace'])} units." in printed


def test_days_become_operating_hours_at_the_arrays_own_pace():
    post = new_post(TWO_ARRAYS)
    for day in range(30):
        time = datetime.fromtimestamp(post.clock() - (29 - day) * 86_400, UTC).isoformat()
        send(post, event("heartbeat", 100 + 8 * day, array="tx", time=time))
    found = readiness(post, 300)
    assert found.hours == approx({"tx": 2400, "rx": 7200})
    assert found.arrays["tx"] == approx(binomial("tx", 0, 2400))


@pytest.mark.parametrize(("tx", "rx", "days"), [(7, 5, 30), (10, 9, 45), (12, 0, 7), (6, 6, 55)])
def test_the_least_work_is_the_least_by_enumeration(tx, rx, days):
    post = new_post(TWO_ARRAYS)
    send(post, *failures(tx=tx, rx=rx))
    found = readiness(post, days)
    chances = {
        (a, b): binomial("tx", tx - a, 24 * days) * binomial("rx", rx - b, 24 * days)
        for a, b in product(range(tx + 1), range(rx + 1))
    }
    counts = tuple(len(found.replace.get(array, ())) for array in SIZES)
    assert sum(counts) == min(sum(work) for work, chance in chances.items() if chance >= 0.99) > 0
    assert found.chance_after == approx(chances[counts])
    assert found.work_hours == 0.5 * sum(counts)


@pytest.mark.parametrize(
    ("down", "days", "code"),
    [
        (1, 10, "ready_as_it_is"),
        (3, 200, "not_ready_after_work"),
        (0, 200, "not_ready_and_no_work"),
    ],
)
def test_no_work_is_listed_where_none_is_needed_or_none_would_do(down, days, code):
    post = new_post(modules(part=KNOWN))
    send(post, *failures(tx=down))
    found = readiness(post, days)
    assert (found.advice().code, found.replace) == (code, {})
    assert found.can_meet_target == (binomial("tx", 0, 24 * days) >= 0.99)


def test_the_chance_of_worn_subarrays_agrees_with_a_simulation_before_and_after_the_work():
    toml = subarrays(12, 16, (2, 3), part=f'{KNOWN}\nlaw = "weibull"\nshape = 2.0')
    post, age, hours = new_post(toml.replace("1000000", f"1000000\n{KNOWN}")), 20_000, 24 * 200
    down = [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1), (2, 2), (2, 3), (3, 5), (3, 6), (4, 1), (4, 2)]
    send(post, *(event("failure", age, *place, part="channel") for place in down))
    found = readiness(post, hours / 24)
    replaced = [tuple(unit["position"]) for unit in found.replace["tx"]]
    luck, runs, scale = np.random.default_rng(1), 20_000, 100_000 / 0.886227

    def simulated(renewed):
        ages = np.full((12, 16), float(age))
        for subarray, channel in renewed:
            ages[subarray - 1, channel - 1] = 0.0
        left = scale * np.sqrt((ages / scale) ** 2 + luck.exponential(size=(runs, 12, 16))) - ages
        for subarray, channel in set(down) - set(renewed):
            left[:, subarray - 1, channel - 1] = 0.0
        unpowered = luck.exponential(1e6, (runs, 12, 3)).min(axis=2) < hours
        return ((((left < hours).sum(axis=2) > 3) | unpowered).sum(axis=1) <= 2).mean()

    assert found.chance < 0.97
    assert found.chance == approx(simulated([]), abs=0.005)
    assert found.chance_after == approx(simulated(replaced), abs=0.002)


def test_with_an_unknown_mttf_the_chance_agrees_with_posts_whose_true_mttf_varies():
    """Each post has run 3000 h. Its true MTTF is from half to twice the datasheet's."""
    luck, hours = np.random.default_rng(1), 720
    lives = luck.exponential(50_000 * 2 ** luck.uniform(-1, 1, (50_000, 1)), (50_000, 100))
    down, later = (lives < 3000).sum(axis=1), (lives < 3000 + hours).sum(axis=1)
    for count in (4, 6, 8, 9, 10):
        post = new_post(modules())
        send(post, *(event("failure", 3000 * n / (count + 1), n) for n in range(1, count + 1)))
        send(post, event("heartbeat", 3000))
        simulated = (later[down == count] <= 10).mean()
        assert readiness(post, hours / 24).chance == approx(simulated, abs=0.035)


@pytest.mark.parametrize(("tx", "rx", "days"), [(12, 11, 30), (16, 16, 10), (3, 27, 60)])
def test_the_chance_and_the_least_work_under_a_shared_limit_of_range_by_enumeration(tx, rx, days):
    dark = np.arange(101)
    keeps_range = ((1 - dark[:, None] / 100) ** 2 * (1 - dark / 100)) ** 0.25 >= 0.9 - 1e-12

    def chance(*down):
        of_tx, of_rx = (binom.pmf(dark - d, 100 - d, -np.expm1(-24 * days / 1e5)) for d in down)
        return of_tx @ keeps_range @ of_rx

    post = new_post(radar(part=KNOWN))
    send(post, *failures(tx=tx, rx=rx))
    found = readiness(post, days)
    chances = {(a, b): chance(tx - a, rx - b) for a, b in product(range(tx + 1), range(rx + 1))}
    counts = tuple(len(found.replace.get(array, ())) for array in ("tx", "rx"))
    assert found.chance == approx(chances[0, 0], abs=1e-6)
    assert found.remark().code == "ready_by_shared_range"
    assert sum(counts) == min(sum(work) for work, after in chances.items() if after >= 0.99) > 0
    assert found.chance_after == approx(chances[counts], abs=1e-6)
