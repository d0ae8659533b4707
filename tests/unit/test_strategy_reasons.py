"""Each strategy shows both sides of its own test, and the assessment says which ones decided."""

import math

import pytest
from pytest import approx
from scipy.stats import binom

from cbm_adapters.language import translator
from cbm_daemon.assessment.strategies import verdict_of
from cbm_daemon.sentences import say
from tests.streams import eventful
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send, subarrays


def assessed(toml, *events):
    post = new_post(toml)
    send(post, *events)
    return post.status.assessments["tx"]


def texts(found):
    return {name: reason["text"] for name, reason in found["strategy_reasons"].items()}


def reliability(hours, mttf_hours):
    return binom.cdf(10, 100, -math.expm1(-hours / mttf_hours))


def test_the_sixth_failure_of_example_7_1_passes_every_test():
    found = assessed(modules(), *EXAMPLE_EVENTS[:6])
    assert found["strategy_tests"] == {
        "1": {"value": 3113, "limit": approx(3698.4, abs=0.05)},
        "2": {"value": approx(reliability(3113, 43755.2), abs=1e-5), "limit": 0.9},
        "3": {"value": 6, "limit": 9},
        "4": {"value": 6, "limit": 9},
        "risk": {"value": 0, "limit": 0.01},
    }
    said = texts(found)
    assert "3113 h" in said["1"] and "3698 h" in said["1"]
    assert "reliability was 0.918, above γ = 0.9" in said["2"]
    assert "due at 9 losses, and there are fewer" in said["4"] and "6 of 10" in said["4"]
    assert "0.00%, within the accepted 1.00%" in said["risk"]


def test_at_the_seventh_strategy_2_decides_alone_and_tests_the_lower_bound():
    found = assessed(modules(), *EXAMPLE_EVENTS[:7])
    lower = reliability(3397, 27351)
    assert (found["decided_by"], found["reason_code"]) == (["2"], "reliability_low")
    assert found["strategy_tests"]["2"]["value"] == approx(lower, abs=1e-4)
    assert "0.879" in found["reason"] and f"lower bound was {lower:.3f}" in found["reason"]


@pytest.mark.parametrize(("failures", "names"), [(2, []), (9, ["2", "4"]), (11, ["2", "4"])])
def test_only_chosen_strategies_decide(failures, names):
    assert assessed(modules(), *EXAMPLE_EVENTS[:failures])["decided_by"] == names


def test_strategy_4_tests_the_count_at_the_end_of_the_lead_time():
    found = assessed(modules(array="lead_hours = 720"), *EXAMPLE_EVENTS[:7])
    count = 7 + 93 * -math.expm1(-720 / 27351)
    assert found["strategy_tests"]["4"] == {"value": approx(count, abs=1e-3), "limit": 9}
    said = texts(found)["4"]
    assert "due at 9 losses" in said and "reaches that (module losses: 9.4 of 10" in said


def test_a_verdict_that_all_share_still_comes_with_each_test():
    failed = texts(assessed(modules(), *EXAMPLE_EVENTS[:11]))
    whole = texts(assessed(modules(), event("heartbeat", 9000)))
    assert all(text.startswith("The array has failed") for text in failed.values())
    assert all(text.startswith("No unit is down") for text in whole.values())
    assert "γ = 0.9" in failed["2"]
    assert "9000 h, past the datasheet's gamma life of 3698 h" in whole["1"]


def test_the_risk_strategy_names_the_failure_that_it_supposes_and_the_present_risk():
    toml = subarrays(array='lead_hours = 168\nstrategies = ["risk"]\nmax_dark_channels = 100')
    failures = [event("failure", 20 * unit, 1, unit, part="channel") for unit in range(1, 41)]
    found = assessed(toml.replace("tolerate", "# tolerate"), *failures)
    assert (found["reason_code"], found["decided_by"]) == ("risk", ["risk"])
    assert "at position 2" in found["reason"] and "margin from 60 to -4" in found["reason"]
    assert "would be 100.00%, above the accepted 1.00%" in found["reason"]
    assert found["reason"].endswith(f"within 168 h is {found['outlook']['risk']:.2%}.")


def test_an_array_that_may_lose_no_subarray_counts_channels_in_the_worst_one():
    failures = [event("failure", 100 * unit, 2, unit, part="channel") for unit in range(1, 5)]
    early, late = (assessed(subarrays(4, 16, (0, 5)), *failures[:count]) for count in (3, 4))
    assert early["strategy_tests"]["3"] == {"value": 3, "limit": 4}
    assert (early["strategies"]["3"], late["strategies"]["3"]) == ("operate", "replace")
    assert "4 of 5 permitted channel losses, and work is due at 4" in texts(late)["3"]


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [
        (say("reliability_high", hours=1.0, value=0.90004, gamma=0.9), "0.90004, above"),
        (say("reliability_low", hours=1.0, value=0.8996, gamma=0.9), "0.8996, at or below"),
        (say("reliability_high", hours=1.0, value=0.99993, gamma=0.9999), "0.99993, above"),
        (say("cycle_running", cycle_hours=3698.0, life_hours=3698.4), "3698.0 h, short"),
        (say("risk", ahead_hours=1.0, risk=0.010003, max_risk=0.01), "1.0003%, above"),
        (say("risk", ahead_hours=1.0, risk=3e-5, max_risk=1e-5), "accepted 0.001%"),
        (say("forecast_low", what="dark", ahead_hours=1.0, count=8.97, permitted=10), "8.97 of"),
    ],
)
def test_two_sides_that_differ_never_look_equal(sentence, shown):
    assert shown in sentence.text()


def test_the_reason_of_a_stored_order_is_still_translated():
    values = {"ahead_hours": 168.0, "risk": 0.038, "max_risk": 0.01}
    text = translator("uk")({"reason_code": "risk", "reason_values": values})
    assert "168 год" in text and "3,80%" in text


@pytest.mark.parametrize("tolerated", [(2, 3), (0, 4), (1, 3)])
def test_verdicts_tests_and_reasons_agree_through_any_history(tolerated):
    post = new_post(subarrays(6, 8, tolerated, "", 'lead_hours = 100\nstrategies = [4, "risk"]'))
    for fields in eventful(40, seed=sum(tolerated)):
        send(post, fields)
        found = post.status.assessments["tx"]
        assert verdict_of(post.analysis("tx")) == found["verdict"]
        assert bool(found["decided_by"]) == (found["verdict"] != "operate")
        for name, test in found["strategy_tests"].items():
            reason, value, limit = found["strategy_reasons"][name], test["value"], test["limit"]
            assert translator("uk")(reason) != reason["text"]
            is_met = {"2": value <= limit, "risk": value > limit}.get(name, value >= limit)
            if found["strategies"][name] == "replace":
                assert is_met or found["margin"] == 0
            elif is_met and found["strategies"][name] != "failed":
                assert "too little" in reason["text"] or reason["code"] == "nothing_failed"
        visit = found["next_visit"]
        for estimate in (visit["hours"], *visit["units"].values()):
            assert 0 <= estimate["lower"] <= estimate["value"] <= estimate["upper"]
        assert visit["hours"]["lower"] >= found["hours"]


@pytest.mark.parametrize(
    "margin_after, effect",
    [(2, "take the margin from 3 to 2."), (3, "though the margin would stay at 3.")],
)
def test_the_supposed_failure_is_said_to_lower_the_margin_only_if_it_does(margin_after, effect):
    said = say("risk_supposes", part="psu", position="1/1", margin=3, margin_after=margin_after)
    assert said.text().endswith(effect)


def test_the_risk_strategys_notice_explains_its_longer_horizon():
    found = assessed(modules(array='lead_hours = 120\nstrategies = ["risk"]'), *EXAMPLE_EVENTS[:7])
    assert found["verdict"] == "plan"
    assert "within 192 h" in found["reason"]
    assert "That period includes 72 h for planning" in found["reason"]
