import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life

Z = np.array([0.01, 0.1, 0.5, 1.0, 2.0, 5.0])
LAWS = [Law(name, shape, 0.3) for name in LAW_NAMES for shape in (0.5, 2.0)]


def weibull(z, shape):
    return stats.weibull_min.sf(z, shape, scale=1 / math.gamma(1 + 1 / shape))


def inverse_gaussian(variation):
    return stats.invgauss(variation**2, scale=variation**-2)


def by_scipy(law, z):
    shape, sudden = law.shape, law.sudden_share
    return {
        "exponential": np.exp(-z),
        "weibull": weibull(z, shape),
        "dn": inverse_gaussian(shape).sf(z),
        "exponential-dn": np.exp(-sudden * z) * inverse_gaussian(shape).sf((1 - sudden) * z),
        "exponential-weibull": np.exp(-sudden * z) * weibull((1 - sudden) * z, shape),
        "generalised-exponential": 4 * np.exp(-1.6 * z) - 3 * np.exp(-2 * z),
        "exponential-weibull-mixture": (np.exp(-0.625 * z) + weibull(2.5 * z, shape)) / 2,
    }[law.name]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_survival_and_density_agree_with_scipy(law):
    assert np.exp(law.log_survival(Z)) == approx(by_scipy(law, Z), rel=1e-10)
    slope = (by_scipy(law, Z * (1 - 1e-5)) - by_scipy(law, Z * (1 + 1e-5))) / (2e-5 * Z)
    assert np.exp(law.log_density(Z)) == approx(slope, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_quantile_inverts_the_law(law):
    shares = np.array([1e-7, 1e-3, 0.1, 0.5, 0.999999])
    assert -np.expm1(law.log_survival(law.quantile(shares))) == approx(shares, rel=1e-5)


def test_a_narrow_dn_law_keeps_both_tails():
    z = np.array([0.6, 0.9, 1.0, 1.1, 2.0])
    assert Law("dn", 0.02).log_survival(z) == approx(inverse_gaussian(0.02).logsf(z), rel=1e-8)


@pytest.mark.parametrize("name", LAW_NAMES)
@pytest.mark.parametrize("shape", [0.02, 1, 50])
def test_extreme_ages_give_finite_numbers(name, shape):
    law, z = Law(name, shape), np.array([0, 1e-300, 1e-9, 1e6, 1e18])
    assert np.isfinite(law.log_survival(z)).all()
    assert np.isfinite(law.log_density(z)).all()
    assert (Life(law, 1.0).hazard(z, 1.0) >= 0).all()
