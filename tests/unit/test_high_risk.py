"""A risk above `max_risk` for which no chosen strategy calls."""

import math

import pytest
from scipy.stats import binom

from cbm_daemon.post.instruction import instruction
from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send, subarrays
from tests.unit.test_alerts import Desk as AlertDesk

# Eight subarrays are left with no channel to spare, where only four may be lost.
CROWDED = subarrays(tolerate=(4, 14)).replace("mttf_hours = 100000\n", "mttf_hours = 20000\n")
CROWDED_FAILURES = [
    event("failure", 3 * (1 + n), 1 + n // 14, 1 + n % 14, part="channel") for n in range(8 * 14)
]


def told(post):
    order = post.status.open_recommendation("tx")
    actions = post.store.decisions.actions(order["id"]) if order else []
    return instruction(post.equipment, post.status, "tx", actions)


def replacement(hours, units):
    rows = [{"part": unit["part"], "position": unit["position"]} for unit in units]
    return event("replacement", hours, units=rows)


def full_subarrays(count, tolerate=3):
    """The failures that leave so many subarrays with no channel to spare."""
    channels = [(node, n) for node in range(1, count + 1) for n in range(1, tolerate + 1)]
    return [event("failure", 500 * i, *at, part="channel") for i, at in enumerate(channels, 1)]


def small(array=""):
    """Twelve subarrays of which three may be lost, and channels whose datasheet is trusted."""
    toml = subarrays(12, 16, (3, 3), part="estimate = false", array=array)
    return toml.replace("mttf_hours = 100000\n", "mttf_hours = 5000\n")


def test_the_verdict_stays_but_the_instruction_and_the_alert_name_what_lowers_the_risk():
    desk = AlertDesk(CROWDED, failures=0)
    assert not send(desk.post, *CROWDED_FAILURES)
    now, found = desk.post.status.assessments["tx"], told(desk.post)
    assert now["verdict"] in ("operate", "plan") and now["replace"] == []
    assert now["outlook"]["horizon_risk"] > 0.1
    assert (found.kind, found.tone, len(found.units)) == ("risk", "replace", 8 * 14)
    assert ("risk", "warning") in desk.priorities()
    assert "useful first: ★ channel " in desk.text() and "/high-risk?name=tx" in desk.text()

    send(desk.post, replacement(now["hours"], [unit for unit in found.units if unit["required"]]))
    assert desk.post.status.assessments["tx"]["outlook"]["horizon_risk"] <= 0.01
    assert told(desk.post).kind in ("operate", "plan")
    assert ("over", "success") in desk.priorities()
    assert "is back within the accepted 1.00%" in desk.text()


@pytest.mark.parametrize("lead_hours, horizon_hours", [(0, 72), (100, 100)])
def test_it_begins_where_the_binomial_law_passes_the_accepted_risk(lead_hours, horizon_hours):
    post = new_post(small(f"strategies = [3]\nlead_hours = {lead_hours}"))
    # A subarray with no channel to spare is lost with any one of its 13 working channels.
    loss, failures, kinds = 1 - math.exp(-13 * horizon_hours / 5000), full_subarrays(8), []
    for full in range(1, 9):
        send(post, *failures[3 * full - 3 : 3 * full])
        kinds.append(told(post).kind == "risk")
        assert kinds[-1] == (binom.sf(3, full, loss) > 0.01)
    assert not kinds[0] and kinds[-1]


def test_an_order_whose_rest_can_wait_does_not_hide_it():
    post = new_post(small("strategies = [3]"))
    supplies = [event("failure", 20_000, node, 1, part="power_supply") for node in (11, 12)]
    send(post, *full_subarrays(8), *supplies)
    assert told(post).kind == "replace"
    [order] = send(post, replacement(20_001, supplies))
    assert order["reason_code"] == "can_wait" and "safe" not in order["reason"]
    assert (told(post).kind, len(told(post).units)) == ("risk", 24)


def test_where_it_rests_on_unsure_units_staff_are_asked_about_them():
    post = new_post(small("strategies = [3]"))
    send(post, *full_subarrays(8), event("snapshot", 12_001, failed=[]))
    assert post.status.assessments["tx"]["outlook"]["horizon_risk"] > 0.01
    assert told(post).kind == "question"


def test_an_array_that_is_over_the_risk_when_new_is_asked_only_for_work_that_helps():
    array = "strategies = [3]\nlead_hours = 3000\nplan_hours = 1"
    desk = AlertDesk(modules(part="estimate = false", array=array), failures=0)
    post, as_new = desk.post, binom.sf(10, 100, 1 - math.exp(-3000 / 50000))
    send(post, event("heartbeat", 1))
    assert (told(post).kind, told(post).tone, told(post).units) == ("risk", "plan", ())
    assert desk.priorities() == [("risk", "info")]

    send(post, event("failure", 100, 17))
    assert post.status.assessments["tx"]["high_risk"]["risk_after"] == pytest.approx(as_new)
    assert [unit["position"] for unit in told(post).units] == [[17]]
    assert desk.priorities() == [("risk", "warning")]

    send(post, event("replacement", 101, 17))
    assert desk.priorities() == [("over", "success")]
    assert "No more work would lower the risk" in desk.text() and "back within" not in desk.text()


def test_the_commands_say_so_too(tmp_path):
    Desk(tmp_path, small("strategies = [3]")).bskk(*full_subarrays(8))
    status = run_cbm("status", "-c", tmp_path / "cbm.toml").stdout
    assert status.splitlines()[0].endswith("HIGH RISK") and "Nothing to do" not in status
    assert "Replace 24 units without delay," in status and "and 4 more" in status
    supposed = run_cbm("what-if", "--replace-all", "-c", tmp_path / "cbm.toml").stdout
    assert supposed.count("High risk") == 1
    shown = run_cbm("replace", "-u", "channel:1/1", "--dry-run", "-c", tmp_path / "cbm.toml").stdout
    assert "The page will then say: High risk." in shown
    listed = run_cbm("worklist", "-c", tmp_path / "cbm.toml").stdout
    assert "cbm status asks for all 24 units" in listed


@pytest.mark.parametrize(("lead_hours", "is_high"), [(720, True), (24, False)])
def test_an_order_says_so_if_waiting_for_the_crew_is_risky(lead_hours, is_high):
    post = new_post(modules(array=f"strategies = [2]\nlead_hours = {lead_hours}"))
    send(post, *EXAMPLE_EVENTS[:7])
    found = told(post)
    assert (found.kind, len(found.units)) == ("replace", 7)
    assert any("Do not put it off" in remark.text() for remark in found.remarks) == is_high
