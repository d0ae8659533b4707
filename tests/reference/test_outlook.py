"""The outlook against enumeration, closed forms and simulation, and the rule that rests on it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from cbm_daemon.reliability.estimation.posterior import Posterior, mttf_posterior
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.levels import Condition, Level, Structure
from cbm_daemon.reliability.structure.outlook import Outlook, Prospects
from cbm_daemon.reliability.values import Lives
from tests.reference.test_survival import SMALL, counted, random_state, unit_chances
from tests.support import event, modules, new_post, send

FULL_SIZE = (Level("a", 100, 20, (("x", 1), ("y", 2))), Level("b", 64, 14, (("z", 1),)))


def outlook_of(structure, condition, lives, posteriors=None):
    """The parts that have no posterior are certain."""
    certain = {part: Posterior.certain(life.law, life.mttf_hours) for part, life in lives.items()}
    duties = {part: life.duty for part, life in lives.items()}
    return Outlook(
        structure, condition, Prospects.of(structure, certain | (posteriors or {}), duties)
    )


def evidence(life, failures, survivors=20):
    """A posterior from so many failures, and the Gamma posterior of an exponential rate."""
    lives = Lives(np.full(failures, life.mttf_hours), np.full(survivors, life.mttf_hours / 100))
    gamma_rate = stats.gamma(failures + 1, scale=1 / (life.mttf_hours + lives.exposure_hours))
    return mttf_posterior(life.law, Sample(lives), life.mttf_hours), gamma_rate


def enumerator(structure, condition):
    """The risk as a function of lives and hours, summed over every way that the array can fail."""
    sizes = [place.units for place in structure.places.values()]
    states = np.array(list(itertools.product([False, True], repeat=sum(sizes))))
    columns = dict(zip(structure.places, np.split(states, np.cumsum(sizes)[:-1], 1), strict=True))
    fatal = states[counted(structure, columns) > structure.permitted]

    def risk(lives, hours):
        flat = np.concatenate(list(unit_chances(lives, condition, hours).values()))
        return np.where(fatal, flat, 1 - flat).prod(axis=1).sum()

    return risk


@pytest.mark.parametrize("levels", SMALL)
@pytest.mark.parametrize("max_dark", [None, 2])
@pytest.mark.parametrize("seed", range(3))
def test_risk_and_safe_hours_of_mixed_ages_agree_with_enumeration(levels, max_dark, seed):
    structure = Structure(levels, max_dark)
    lives, condition = random_state(structure, np.random.default_rng(seed), 0.1)
    outlook, risk = outlook_of(structure, condition, lives), enumerator(structure, condition)
    assert outlook.risk(168) == approx(risk(lives, 168), abs=1e-8)
    expected = 0.0
    if outlook.margin >= 0:
        expected = optimize.brentq(lambda hours: risk(lives, hours) - 0.1, 0, 5000)
    assert outlook.safe_hours(0.9) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("failures", [0, 4, 300])
def test_an_uncertain_rate_with_no_margin_gives_the_lomax_law(failures):
    structure, life = Structure((Level("a", 12, 2, (("x", 1),)),)), Life(Law(), 1000.0)
    posterior, gamma_rate = evidence(life, failures)
    condition = Condition.new(structure).with_failed("x", [3, 4])
    outlook = outlook_of(structure, condition, {"x": life}, {"x": posterior})
    exact = stats.lomax(failures + 1, scale=(failures + 1) / gamma_rate.mean() / 10)
    assert outlook.risk(20) == approx(exact.cdf(20), rel=1e-3)
    assert outlook.safe_hours(0.9) == approx(exact.ppf(0.1), rel=1e-3)


@pytest.mark.parametrize("max_dark", [None, 3])
@pytest.mark.parametrize("failures", [0, 5])
def test_an_uncertain_rate_among_ageing_parts_agrees_with_quadrature(max_dark, failures):
    structure = Structure(SMALL[3], max_dark)
    _, condition = random_state(structure, np.random.default_rng(3), 0.0)
    condition = condition.with_failed("y", [2])
    lives = {"x": Life(Law("dn", 0.7), 3000.0), "y": Life(Law(), 1000.0, 0.8)}
    posterior, gamma_rate = evidence(lives["y"], failures)
    outlook = outlook_of(structure, condition, lives, {"y": posterior})
    risk = enumerator(structure, condition)

    def averaged(hours):
        def integrand(rate):
            return gamma_rate.pdf(rate) * risk(lives | {"y": Life(Law(), 1 / rate, 0.8)}, hours)

        return integrate.quad(integrand, 0, gamma_rate.isf(1e-10), epsrel=1e-5)[0]

    assert outlook.risk(168) == approx(averaged(168), rel=2e-3)
    assert averaged(outlook.safe_hours(0.9)) == approx(0.1, rel=2e-3)


@pytest.mark.parametrize("max_dark", [None, 900])
@pytest.mark.parametrize("uncertain", [False, True])
def test_the_full_size_array_survives_its_safe_hours_as_often_as_promised(max_dark, uncertain):
    structure, rng, trials = Structure(FULL_SIZE, max_dark), np.random.default_rng(1), 3000
    _, condition = random_state(structure, rng, 0.01, np.linspace(0, 40000, 9))
    lives = {"x": Life(Law(), 1e6), "y": Life(Law(), 2e6), "z": Life(Law("weibull", 2), 1e5)}
    known = {part: evidence(lives[part], 3) for part in "xy" if uncertain}
    posteriors = {part: posterior for part, (posterior, _) in known.items()}
    hours = outlook_of(structure, condition, lives, posteriors).safe_hours(0.8)
    drawn = {
        part: replace(lives[part], mttf_hours=1 / gamma_rate.rvs((trials, 1), random_state=rng))
        for part, (_, gamma_rate) in known.items()
    }
    chances = unit_chances(lives | drawn, condition, hours)
    down = {p: rng.random((trials, c.shape[-1]), np.float32) < c for p, c in chances.items()}
    failed = counted(structure, down) > structure.permitted
    assert failed.mean() == approx(0.2, abs=3 * (0.16 / trials) ** 0.5)


def single_failures(outlook):
    for part, down in outlook.condition.down.items():
        for unit in np.flatnonzero(~down):
            yield replace(outlook, condition=outlook.condition.with_failed(part, [unit]))


@pytest.mark.parametrize("levels", SMALL)
@pytest.mark.parametrize("max_dark", [None, 2])
def test_one_more_failure_never_lowers_the_risk_under_fixed_laws(levels, max_dark):
    structure, rng = Structure(levels, max_dark), np.random.default_rng(4)
    for _ in range(8):
        lives, condition = random_state(structure, rng, rng.uniform(0, 0.2))
        outlook, hours = outlook_of(structure, condition, lives), rng.uniform(1, 600)
        risk = outlook.risk(hours)
        assert all(worse.risk(hours) >= risk - 1e-10 for worse in single_failures(outlook))
        assert outlook.after_one_more_failure(0).risk(hours) >= risk - 1e-10


@pytest.mark.parametrize(
    ("structure", "law"),
    [
        *((Structure(SMALL[0]), Law("weibull", shape)) for shape in (0.5, 1, 3)),
        (Structure((Level("a", 5, 2, (("x", 2),)), Level("b", 4, 1, (("y", 1),)))), Law()),
        (Structure((Level("a", 5, 2, (("x", 2),)), Level("b", 4, 1, (("y", 1),))), 9), Law()),
        (Structure((Level("a", 5, 2, ()), Level("b", 4, 1, (("y", 1),)))), Law()),
    ],
)
def test_the_failure_that_the_risk_strategy_supposes_is_the_most_harmful(structure, law):
    rng, lives = np.random.default_rng(5), dict.fromkeys(structure.places, Life(law, 2000.0))
    for _ in range(10):
        outlook = outlook_of(structure, random_state(structure, rng, 0.08)[1], lives)
        worst = max(worse.risk(50) for worse in single_failures(outlook))
        assert outlook.after_one_more_failure(0).risk(50) == approx(worst)


def test_a_supposed_failure_is_evidence_of_one_more():
    structure, life = Structure((Level("a", 12, 1, (("x", 1),)),)), Life(Law(), 1000.0)
    posterior, gamma_rate = evidence(life, 2)
    outlook = outlook_of(structure, Condition.new(structure), {"x": life}, {"x": posterior})
    exact = stats.lomax(4, scale=3 / gamma_rate.mean() / 11)
    assert outlook.after_one_more_failure(0).risk(20) == approx(exact.cdf(20), rel=1e-3)


def test_one_young_unit_does_not_make_the_supposed_failure_damning():
    structure, life = Structure((Level("a", 50, 4, (("x", 1),)),)), Life(Law("dn", 0.7), 1000.0)
    posterior, old = evidence(life, 2)[0], Condition.new(structure)
    old = Condition(old.down, {"x": np.full(50, 200.0)})
    risks = [
        outlook_of(structure, condition, {"x": life}, {"x": posterior}).after_one_more_failure(24)
        for condition in (old, old.with_renewed("x", [0]))
    ]
    assert risks[1].risk(10) == approx(risks[0].risk(10), rel=1e-6)


def test_a_single_point_of_failure_does_not_call_the_crew_at_every_failure():
    post = new_post("""
        parts = { supply = { mttf_hours = 1e8 }, channel = { mttf_hours = 1e5 } }
        [arrays.tx]
        strategies = ["risk"]
        lead_hours = 168
        max_dark_channels = 10
        levels = [
            { name = "quadrant", count = 4, parts = { supply = 1 } },
            { name = "channel", count = 25, parts = { channel = 1 } },
        ]
    """)
    opened = [bool(send(post, event("failure", 1000 * i, 1, i))) for i in range(1, 10)]
    # With nine dark, two more within the week have a chance of 1.2%.
    assert opened.index(True) + 1 == 8


def test_a_cluster_of_channels_is_no_danger_to_a_supply_that_never_fails():
    post = new_post("""
        parts = { supply = { mttf_hours = 1e8 }, channel = { mttf_hours = 1e5 } }
        [arrays.tx]
        lead_hours = 168
        levels = [
            { name = "quadrant", count = 4, tolerate = 0, parts = { supply = 1 } },
            { name = "channel", count = 25, tolerate = 10, parts = { channel = 1 } },
        ]
    """)
    send(post, event("failure", 1000, 1, 1, part="channel"))
    assert post.analysis("tx").after_one_more.risk(168) < 0.001


def test_a_risk_that_even_a_new_array_exceeds_is_said_to_be_unattainable():
    post = new_post(modules(array='strategies = ["risk"]\nlead_hours = 5000'))
    send(post, event("failure", 500, 1))
    found = post.status.assessments["tx"]
    assert (found["verdict"], found["reason_code"]) == ("replace", "risk_unattainable")
