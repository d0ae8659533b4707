"""cbm fit"""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from cbm_daemon.reliability.laws import LAW_NAMES, Law
from cbm_daemon.simulation.bskk import Bskk, Scenario
from tests.support import ROOT, event, modules, settings_of
from tests.unit.test_what_if import post_with

TOML = modules(400)


def simulated(folder, **truth):
    bskk = Bskk(settings_of(TOML), "tx", Scenario(heartbeat_hours=None, **truth))
    return post_with(folder, TOML, list(bskk.run_until(50000)))


def laws_of(found):
    return {law["law"]: law for law in found["laws"]}


def test_wear_out_rules_out_the_configured_exponential_law(tmp_path):
    found = simulated(tmp_path, law="weibull", shape=3)("fit", "--json")["parts"]["module"]
    weibull = laws_of(found)["weibull"]
    assert sorted(laws_of(found)) == sorted(LAW_NAMES)
    assert [law["aic"] for law in found["laws"]] == sorted(law["aic"] for law in found["laws"])
    assert (weibull["shape"]["value"], weibull["plausible"]) == (approx(3, rel=0.1), True)
    assert weibull["mttf_hours"]["value"] == approx(50000, rel=0.05)
    assert weibull["aic"] == approx(4 - 2 * weibull["log_likelihood"])
    assert 'exponential law is out: consider law = "weibull"' in found["conclusion"]


def test_exponential_lives_keep_the_configured_law(tmp_path):
    assert "Keep the configured exponential law" in simulated(tmp_path)("fit").stdout


@pytest.mark.parametrize(
    ("hours", "conclusion"),
    [
        ([], "Without a failure"),
        ([0], "Without a failure"),
        ([700], "at least 5 failures"),
        ([0, 700, 700, 900], "at least 5 failures"),
        ([900] * 6, "exponential law"),
    ],
)
def test_thin_histories_get_a_sentence_and_no_wild_figure(tmp_path, hours, conclusion):
    events = [event("failure", at, unit) for unit, at in enumerate(hours, start=1)]
    cbm = post_with(tmp_path, modules(), [*events, event("heartbeat", 900)])
    found = cbm("fit", "--json")["parts"]["module"]
    assert conclusion in found["conclusion"]
    assert found["failures_at_age_zero"] == hours.count(0)
    assert all(0 < law["mttf_hours"]["lower"] < 1e8 for law in found["laws"])
    assert conclusion in cbm("fit").stdout


def test_a_post_on_its_first_day_has_no_figures(tmp_path):
    cbm = post_with(tmp_path, modules(), [])
    laws = cbm("fit", "--json")["parts"]["module"]["laws"]
    assert {(law["status"], law["aic"]) for law in laws} == {("no_exposure", None)}
    assert "did you mean 'module'" in cbm("fit", "--part", "modul").stderr


def test_the_arrays_are_pooled_unless_one_is_named(tmp_path):
    toml = modules() + modules(name="rx").replace("[parts.module]\nmttf_hours = 50000", "")
    events = [event("failure", 100, 1, array="tx"), event("failure", 300, 1, array="rx")]
    cbm = post_with(tmp_path, toml, events)
    pooled = laws_of(cbm("fit", "--json")["parts"]["module"])["exponential"]
    assert pooled["mttf_hours"]["value"] == approx(20000)
    assert pooled["log_likelihood"] == approx(-2 * math.log(20000) - 2)
    assert cbm("fit", "--array", "rx", "--json")["parts"]["module"]["unit_hours"] == 30000


def of_case(folder, name, config):
    cases = ROOT / "tests/cases"
    toml = (cases / f"{config}.toml").read_text().partition('language = "en"')[2]
    events = [json.loads(line) for line in (cases / f"{name}.jsonl").read_text().splitlines()]
    return events, post_with(folder, toml, events)("fit", "--json")["parts"]["module"]


def test_every_law_is_scored_at_its_best_shape_even_if_that_is_not_pinned_down(tmp_path):
    events, found = of_case(tmp_path, "dn-true", "dn")
    dn = laws_of(found)["dn"]
    assert (dn["status"], dn["plausible"]) == ("shape_not_identified", True)
    assert dn["log_likelihood"] == approx(-226.7, abs=0.05)
    failed = np.array([sent["hours"] for sent in events], float)

    def at_shape(name, shape):
        def fall(log_mttf):
            law, z = Law(name, shape), failed / math.exp(log_mttf)
            return 20 * log_mttf - law.log_density(z).sum() - 85 * law.log_survival(z[-1])

        return -optimize.minimize_scalar(fall, bounds=(7, 20), method="bounded").fun

    for name, law in laws_of(found).items():
        best = max(at_shape(name, shape) for shape in np.geomspace(0.3, 40, 40))
        assert law["log_likelihood"] == approx(best, abs=0.03), name


def test_three_inspections_of_an_exponential_array_show_no_wear_out(tmp_path):
    found = of_case(tmp_path, "inspections", "inspections")[1]
    weibull = laws_of(found)["weibull"]
    assert weibull["mttf_hours"]["value"] == approx(19717, abs=1)
    assert weibull["shape"]["lower"] < 1 < weibull["shape"]["upper"]
    assert found["laws"][0]["law"] == "exponential"


def test_pooling_keeps_each_arrays_own_watch(tmp_path):
    toml = modules(array="watched_from_hours = 9000")
    toml += modules(name="rx").replace("[parts.module]\nmttf_hours = 50000", "")
    events = [
        event("snapshot", 9000, array="tx", failed=[]),
        event("failure", 9100, 1, array="tx"),
        event("snapshot", 300, array="rx", failed=[{"position": [1]}]),
    ]
    found = post_with(tmp_path, toml, events)("fit", "--json")["parts"]["module"]
    best = optimize.minimize_scalar(
        lambda mttf: math.log(mttf) + 39700 / mttf - math.log(-math.expm1(-300 / mttf)),
        bounds=(1e4, 1e5),
    )
    assert found["unit_hours"] == 40000
    assert laws_of(found)["exponential"]["mttf_hours"]["value"] == approx(best.x, rel=1e-5)
