"""The planning values of Kostanovskyi (2021) and Sakovych (2019), by their formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, poisson

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.equipment.bill_of_materials import read_bill
from cbm_daemon.planning import availability, requirements, series, service_time, spares, states
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.interval import PeriodicService
from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life
from tests.support import EXAMPLES, modules, new_post, subarrays

DN = 'law = "dn"'
WEIBULL = 'law = "weibull"\nshape = 2'


def bases(toml, shares=None):
    post = new_post(toml)
    return [ArrayModel.of(post.analysis(name), shares) for name in post.equipment.arrays]


def flat(count, tolerate, mttf=50000, **keys):
    return bases(modules(count, tolerate, **keys).replace("50000", str(mttf)))[0]


def channels_only(tolerate, mttf=1):
    toml = subarrays(tolerate=tolerate).replace("subarray_module = 1, power_supply = 2", "")
    return bases(toml.replace("100000\n", f"{mttf}\n", 1))[0]


@pytest.mark.parametrize(
    ("law", "names", "utilisation", "cost"),
    [
        ("exponential", ["rx"], (0.9912, 233), (0.7586, 189)),
        ("exponential", ["tx"], (0.9838, 143), (2.0692, 121)),
        ("exponential", ["rx", "tx"], (0.9747, 166), (2.8823, 133)),
        ("dn", ["rx"], (0.9988, 490), (0.0998, 490)),
        ("dn", ["tx"], (0.9975, 245), (0.2994, 245)),
        ("dn", ["rx", "tx"], (0.9957, 291), (0.4528, 277)),
    ],
)
def test_intervals_match_example_6_3(law, names, utilisation, cost):
    toml = (EXAMPLES / "example-6.3.toml").read_text()
    arrays = bases(toml.replace("mttf_hours", f'law = "{law}"\nmttf_hours'))
    for criterion, (value, hours) in {"utilisation": utilisation, "cost": cost}.items():
        found = PeriodicService([a for a in arrays if a.name in names], criterion).optimum()
        assert found.value == approx(value, abs=5e-5)
        assert found.interval_hours == approx(hours, abs=1)


@pytest.mark.parametrize(("tolerate", "gain"), [(12, 0.192), (25, 0.184)])
def test_gains_follow_the_formulas_of_table_6_1(tolerate, gain):
    array = flat(256, tolerate, 10000, array="service = { unit_hours = 0.15, repair_hours = 10 }")
    assert PeriodicService([array], "utilisation").optimum().gain == approx(gain, abs=5e-4)


def test_the_near_range_ends_where_the_cost_is_one_percent_higher():
    def cost(hours):
        failed = -math.expm1(-hours / 50000)
        return (60 * (1 + 100 * failed) - 700 * binom.logcdf(10, 100, failed)) / hours

    found = PeriodicService([flat(100, 10)], "cost").optimum()
    assert found.near_hours[0] < found.interval_hours < found.near_hours[1]
    assert [cost(hours) for hours in found.near_hours] == approx([1.01 * found.value] * 2)
    assert found.run_to_failure == approx(700 * 90 / 50000)


def test_a_group_may_outlast_its_weakest_array():
    weak = flat(10, 0, 1000, array="service = { unit_cost = 6, repair_cost = 0.1 }")
    hours = np.linspace(2000, 6000, 40001)
    failed = -np.expm1(-hours / 50000)
    cost = 60 * (1 + 100 * failed) - 700 * binom.logcdf(10, 100, failed)
    cost = (cost + 6 * (1 - 10 * np.expm1(-hours / 1000)) + 0.1 * hours / 100) / hours
    found = PeriodicService([weak, flat(100, 10)], "cost").optimum()
    assert (found.interval_hours, found.value) == approx((hours[cost.argmin()], cost.min()), 1e-4)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (flat(100, 0), "No finite optimum"),
        (flat(100, 0, part='law = "weibull"\nshape = 0.5'), "No finite optimum"),
        (flat(100, 10, array="service = { repair_cost = 1 }"), "No finite optimum"),
        (flat(100, 10, array="service = { repair_cost = 0 }"), "No finite optimum"),
        (flat(100, 10, array="service = { unit_cost = 0 }"), "shorter one is always better"),
        (flat(100, 10, array="service = { unit_cost = 0, repair_cost = 0 }"), "Every interval"),
    ],
)
def test_an_interval_that_does_not_exist_is_explained(array, words):
    found = PeriodicService([array], "cost").optimum()
    assert found.interval_hours is None and words in found.note


@pytest.mark.parametrize("name", LAW_NAMES)
def test_the_final_hazard_is_the_slope_of_the_far_tail(name):
    law = Law(name, 1.0 if "weibull" in name else 0.7, 0.3)
    before, after = law.log_survival([1e5, 1e5 + 1])
    assert law.final_hazard == approx(before - after, rel=1e-4)


@pytest.mark.parametrize(
    ("count", "mttf", "hours", "mean"), [(100, 1000, 24, 2.37), (6400, 10000, 240, 151.8)]
)
def test_spares_for_an_interval_match_5_10(count, mttf, hours, mean):
    found = spares.for_resupply([flat(count, 10, mttf)], "module", hours, 175200, 0.95)
    assert found.mean == approx(mean, rel=1e-3)
    rate = count * hours / mttf
    assert poisson.cdf(found.stock - 1, rate) < 0.95 <= poisson.cdf(found.stock, rate)


@pytest.mark.parametrize(("law", "z", "per_life"), [("", 0.07638, 2472), (DN, 0.2106, 897)])
def test_spares_match_tables_4_11_and_4_12(law, z, per_life):
    """They take the gamma life of 100 units and apply it to 6400."""
    life_hours = flat(100, 9, part=law, array="gamma = 0.8").gamma_life_hours
    assert life_hours / 50000 == approx(z, abs=5e-5)
    large = flat(6400, 640, part=law)
    vars(large)["gamma_life_hours"] = life_hours
    assert spares.for_cycle(large, "module", 0.9).mean == approx(472, abs=0.5)
    assert spares.for_life([large], "module", 20000, 0.9).mean == approx(per_life, abs=3)


def test_the_stock_for_a_cycle_is_the_least_that_suffices():
    found = spares.for_cycle(flat(100, 10), "module", 0.95)
    chance = -math.expm1(-found.hours / 50000)
    assert binom.cdf(found.stock - 1, 100, chance) < 0.95 <= binom.cdf(found.stock, 100, chance)


@pytest.mark.parametrize(("size", "hours"), [(1, 175200), (4, 175200), (1, 5e6)])
def test_the_demand_under_wear_out_agrees_with_simulation(size, hours):
    array = flat(100, 10, part=f"{WEIBULL}\nunits_per_module = {size}")
    lives = np.random.default_rng(1).weibull(2, (400, 100 // size, 24 if hours < 1e6 else 130))
    ends = (lives * 50000 / math.gamma(1.5) / math.sqrt(size)).cumsum(axis=2)
    used = (ends <= hours).sum(axis=(1, 2))
    found = spares.for_life([array], "module", hours, 0.9)
    assert found.expected == approx(used.mean(), rel=0.01)
    assert (used <= found.stock).mean() >= 0.9


def test_the_longest_restore_time_matches_example_5_1():
    policy = service_time.by_units(flat(100, 6, 5000))
    assert policy.longest_restore_hours(0.99) == approx(121.6, abs=0.05)
    assert policy.utilisation(100) == approx(binom.cdf(6, 100, 100 / 5100))


def test_the_longest_restore_time_of_subarrays_matches_example_5_2():
    policy = service_time.by_nodes(channels_only((10, 7), 25000))
    assert policy.mean_hours["subarray"] == approx(3338, abs=0.5)
    assert policy.longest_restore_hours(0.99) == approx(172, abs=0.5)


@pytest.mark.parametrize(
    ("tolerate", "ratio"),
    [((16, 8), 0.10286), ((4, 10), 0.10479), ((14, 15), 0.21222), ((0, 3), 0.01317)],
)
def test_states_match_table_4_1(tolerate, ratio):
    found = states.state_at_mttf(channels_only((20, 14)), tolerate, "transmit")
    assert found.mttf_hours == approx(ratio, abs=5e-6)
    assert found.dark_channels == approx(-6400 * math.expm1(-ratio), abs=0.05)
    assert found.range_loss == approx(-math.expm1(-ratio / 2), abs=1e-5)


def test_matching_tolerances_are_the_highest_within_the_limit():
    def dark_share_is_within(outer, inner):
        return 100 * binom.sf(inner, 64, 0.1) >= outer + 1

    found = [
        state.tolerate for state in states.highest_tolerances(channels_only((20, 14)), 0.1, "both")
    ]
    assert (4, 10) in found
    assert all(dark_share_is_within(o, i) and not dark_share_is_within(o + 1, i) for o, i in found)
    assert not dark_share_is_within(0, found[-1][1] + 1)


def test_the_redundancy_gain_matches_4_17_to_4_20():
    found = states.redundancy_gain(flat(64, 3), 5000)
    assert (found.mttf, found.failure_probability) == approx((3.94, 1.147), rel=1e-3)


def test_the_life_by_range_matches_3_32_and_3_51():
    rates = {"transmitter": 7e-6, "supply": 4e-6, "receiver": 1e-6, "module": 1e-6}
    toml = "".join(f"[parts.{part}]\nmttf_hours = {1 / rate}\n" for part, rate in rates.items())
    for role, part in (("transmit", "transmitter"), ("receive", "receiver")):
        toml += f"""[arrays.{role}]
        role = "{role}"
        max_range_loss = 0.1
        levels = [
            {{ name = "subarray", count = 100, parts = {{ supply = 1, module = 1 }} }},
            {{ name = "channel", count = 64, parts = {{ {part} = 1 }} }},
        ]
        """
    assert states.range_life_hours(bases(toml), 0.1) == approx(14048, abs=0.5)
    assert states.range_life_hours(bases(toml), 0.1, summed=True) == approx(13475, abs=0.5)


def dark_limited(part=""):
    toml = subarrays(part=part, array="max_dark_channels = 1280")
    return bases(toml.replace("tolerate = 20", "").replace("tolerate = 14", ""))[0]


def test_requirements_match_the_2020_paper():
    array = dark_limited()
    assert array.survival.mttf_hours() / 100000 == approx(0.1718, abs=5e-5)
    assert requirements.needed_factor(array, array.parts, 100000) == approx(5.82, abs=5e-3)


def test_one_part_alone_meets_a_requirement_only_as_far_as_the_others_allow():
    array, hazard = dark_limited(), -math.log(1 - 1281 / 6400)
    factor = requirements.needed_factor(array, ["channel"], 30000)
    assert 1 / (factor * 100000) + 3e-6 == approx(hazard / 30000)
    assert requirements.needed_factor(array, ["channel"], 80000) is None
    assert requirements.best_mttf_hours(array, ["channel"]) == approx(hazard / 3e-6)


def test_requirements_hold_under_any_law():
    factor = requirements.needed_factor(flat(100, 10, part=WEIBULL), ["module"], 30000)
    scale = factor * 50000 / math.gamma(1.5)
    assert math.exp(-((30000 / scale) ** 2)) == approx(0.89)


# Tables 2.1 and 2.2: number, failures per million hours, sudden share; then the gradual MTTF and
# the shape under the Weibull law and under the DN.
COMPONENTS = [
    (3, 0.138, 0.44, (185931, 3.72), (656020, 1.16)),
    (4, 0.024, 0.41, (395636, 2.76), (473570, 0.65)),
    (4, 0.04227, 0.05, (276628, 2.74), (418176.7, 0.79)),
    (10, 0.0791, 0.05, (339867, 2.30), (384636, 0.74)),
    (1, 0.01457, 0.83, (133620, 4.99), (461669.8, 1.04)),
    (1, 0.0952, 0.20, (203496, 3.70), (693066.9, 1.16)),
    (1, 0.01114, 0.95, (223805, 3.27), (145401, 0.22)),
    (16, 0.04428, 0.50, (743227, 2.13), (449879.5, 0.45)),
    (2, 0.2, 0.05, (2813100, 1.13), (334546.3, 0.29)),
]


@pytest.mark.parametrize(
    ("law", "gamma_life"),
    [("exponential", 39030), ("exponential-weibull", 33133), ("exponential-dn", 55519)],
)
def test_the_module_of_tables_2_1_and_2_2(tmp_path, law, gamma_life):
    lines = [
        "component,quantity,failures_per_million_hours,sudden_share,law,gradual_mttf_hours,shape"
    ]
    for number, rate, share, weibull, dn in COMPONENTS:
        gradual = {"exponential-weibull": weibull, "exponential-dn": dn}.get(law, ("", ""))
        lines.append(",".join(map(str, ["part", number, rate, share, law, *gradual])))
    (path := tmp_path / "bill.csv").write_text("\n".join(lines))
    needed = [(c.life, c.quantity) for c in read_bill(Source(path, "bill")).components]
    assert series.gamma_life_hours(needed, 0.9) == approx(gamma_life, abs=0.5)
    if law == "exponential":
        assert series.mean_hours(needed) == approx(370443, abs=0.5)


@pytest.mark.parametrize("shape", [0.3, 1, 5])
@pytest.mark.parametrize(
    "name", [n for n in LAW_NAMES if n not in ("exponential-dn", "exponential-weibull")]
)
def test_the_mean_of_one_component_is_its_mttf(name, shape):
    assert series.mean_hours([(Life(Law(name, shape), 1000), 1)]) == approx(1000, rel=1e-5)


def test_availability_matches_sakovych():
    [radio] = bases((EXAMPLES / "modes.toml").read_text(), {"transmit": 0.1, "receive": 0.9})
    repair = availability.Repair(3.5, 8, 0.997, 0.96)
    found = availability.availability(radio, repair)
    assert (found.mtbf_hours, found.mtbf_ignoring_modes_hours) == approx((1507, 1007), abs=0.5)
    assert found.restore_minutes == approx(49.6, abs=0.05)
    assert found.unavailability == approx(0.000548, abs=5e-7)
    sure = availability.availability(radio, replace(repair, check_probability=1))
    assert math.log(sure.restore_minutes / found.restore_minutes, 0.997) == approx(10.195, abs=5e-4)
