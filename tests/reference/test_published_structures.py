"""Values of Kostanovskyi (2021), recomputed from the thesis's formulas."""

import math

import pytest
from pytest import approx

from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.levels import Level, Structure
from cbm_daemon.reliability.structure.survival import Survival

EXPONENTIAL = Law()
GENERALISED = Law("generalised-exponential")
MIXTURE = Law("exponential-weibull-mixture", 2)


def flat(count, tolerate, law=EXPONENTIAL, mttf=1.0):
    structure = Structure((Level("unit", count, tolerate, (("unit", 1),)),))
    return Survival.of(structure, {"unit": Life(law, mttf)})


def channels_only(subarrays, channels, mttf=1.0):
    levels = (Level("subarray", 100, subarrays, ()), Level("channel", 64, channels, (("c", 1),)))
    return Survival.of(Structure(levels), {"c": Life(EXPONENTIAL, mttf)})


@pytest.mark.parametrize(
    ("count", "tolerate", "z", "law", "expected"),
    [
        (64, 3, 0.15, EXPONENTIAL, 0.0163),
        (64, 3, 0.15, Law("dn", 1), 0.9226),
        (64, 3, 0.15, Law("weibull", 2), 0.9739),
        (64, 3, 0.15, GENERALISED, 0.2743),
        (64, 3, 0.15, MIXTURE, 0.1206),
        (256, 25, 0.10, EXPONENTIAL, 0.6062),
        (256, 25, 0.10, GENERALISED, 0.9997),
        (256, 25, 0.10, MIXTURE, 0.9983),
    ],
)
def test_reliability_matches_tables_4_7_and_4_8(count, tolerate, z, law, expected):
    assert 1 - flat(count, tolerate, law).failure(z) == approx(expected, abs=5e-5)


def test_array_hazard_matches_table_4_8():
    before, after = 1 - flat(256, 25).failure([0.1 - 1e-6, 0.1 + 1e-6])
    assert math.log(before / after) / 2e-6 == approx(31.6, abs=0.05)


def test_lives_match_tables_4_3_to_4_6():
    array = flat(256, 12, mttf=372856)
    lives = [float(array.gamma_life_hours(gamma)) for gamma in (0.99, 0.98, 0.95)]
    assert lives == approx([9098, 10001, 11470], abs=0.5)
    assert array.mttf_hours() == approx(19432, abs=0.5)


@pytest.mark.parametrize(
    ("subarrays", "channels", "ratio"),
    [(16, 8, 0.10286), (4, 10, 0.10479), (14, 15, 0.21222), (0, 3, 0.01317)],
)
def test_two_level_mttf_matches_tables_3_1_and_4_1(subarrays, channels, ratio):
    assert channels_only(subarrays, channels).mttf_hours() == approx(ratio, abs=5e-6)


def test_the_full_size_array_agrees_with_repyability_0_15():
    array = channels_only(20, 14, mttf=100000)
    assert 1 - array.failure(17000) == approx(0.999997854313, abs=1e-12)
    assert array.gamma_life_hours(0.9) == approx(19671.10, abs=0.005)
    assert array.mttf_hours() == approx(20802, abs=0.5)


def test_mttf_by_dark_channels_matches_example_3_1():
    levels = (
        Level("subarray", 100, 0, (("module", 1), ("supply", 2))),
        Level("channel", 64, 0, (("channel", 1),)),
    )
    rates = {"channel": 1e-5, "module": 5e-6, "supply": 1e-6}
    lives = {part: Life(EXPONENTIAL, 1 / rate) for part, rate in rates.items()}
    assert Survival.of(Structure(levels, 640), lives).mttf_hours() == approx(6208, abs=0.5)


@pytest.mark.parametrize(("rise", "share"), [(3, 0.01), (6, 0.026), (9, 0.05279), (12, 0.09528)])
def test_sidelobe_rise_matches_table_3_2(rise, share):
    found = aperture.dark_share_at_sidelobe_rise(rise, aperture.SIDELOBE_COEFFICIENTS)
    assert found == approx(share, abs=5e-6)
    assert aperture.sidelobe_rise_db(found, aperture.SIDELOBE_COEFFICIENTS) == approx(rise)


@pytest.mark.parametrize(("role", "exponent"), [("transmit", 2), ("receive", 1), ("both", 3)])
def test_range_follows_the_radar_equation(role, exponent):
    loss = aperture.range_loss(0.1, role)
    assert (1 - loss) ** 4 == approx(0.9**exponent)
    assert aperture.dark_share_at_range_loss(loss, role) == approx(0.1)
