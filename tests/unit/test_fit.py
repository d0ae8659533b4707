"""cbm fit"""

import math

import pytest
from pytest import approx

from cbm_daemon.reliability.laws import LAW_NAMES
from cbm_daemon.simulation.bskk import Bskk, Scenario
from tests.support import event, modules, settings_of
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
