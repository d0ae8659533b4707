"""The short list, held against really replacing it, and the plans that staff save."""

import math
import random

import pytest
from scipy.stats import binom

from cbm_daemon.errors import CbmError
from cbm_daemon.post.instruction import instruction
from cbm_daemon.post.staff import act, parse_request
from cbm_daemon.recommendations.model import can_wait, required_units
from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send, subarrays


def places(units):
    return [(unit["part"], *unit["position"]) for unit in units]


def replacement(hours, units):
    rows = [{"part": unit["part"], "position": unit["position"]} for unit in units]
    return event("replacement", hours, units=rows)


def called(toml, seed=1):
    """A post whose channels have failed at about the datasheet's rate until work is due."""
    post = new_post(toml)
    channels = [(node, channel) for node in range(1, 13) for channel in range(1, 17)]
    for count, position in enumerate(random.Random(seed).sample(channels, 150), start=1):
        if send(post, event("failure", 520 * count, *position, part="channel")):
            return post
    raise AssertionError("no call for work")


@pytest.mark.parametrize("visit_hours", [720, 2000, 4000])
def test_it_is_the_binomial_count_where_the_datasheet_is_trusted(visit_hours):
    array = f"strategies = [3]\nlead_hours = 168\nvisit_hours = {visit_hours}"
    post = new_post(modules(part="estimate = false", array=array))
    send(post, *EXAMPLE_EVENTS[:10])
    failing = 1 - 2.718281828 ** (-(168 + visit_hours) / 50000)
    lasting = [n for n in range(11) if binom.sf(n, 90 + n, failing) <= 0.01]
    assert len(required_units(post.status.assessments["tx"])) == min(lasting, default=10)


@pytest.mark.parametrize("strategies", ["[1]", "[2, 4]", "[3]", '["risk"]'])
def test_once_it_is_done_no_strategy_sees_work_before_the_next_visit(strategies):
    array = f"strategies = {strategies}\nlead_hours = 168\nvisit_hours = 2000\nplan_hours = 2000"
    post = called(subarrays(12, 16, (3, 3), array=array))
    order = post.status.open_recommendation("tx")
    required = required_units(order)
    assert required == required_units(post.status.assessments["tx"])
    assert 0 < len(required) < len(order["replace"])
    [order] = send(post, replacement(order["hours"], required))
    assert post.status.assessments["tx"]["verdict"] == "operate"
    assert post.analysis("tx").outlook.risk(168 + 2000) <= 0.01
    assert can_wait(order) and not required_units(order)


def test_it_lasts_for_the_hours_that_the_binomial_law_gives():
    post = new_post(modules(part="estimate = false", array="strategies = [3]"))
    order = send(post, *EXAMPLE_EVENTS[:9])[-1]
    down, hours = 9 - len(required_units(order)), order["short_list_hours"]
    risks = [binom.sf(10 - down, 100 - down, 1 - math.exp(-h / 50000)) for h in (hours, hours + 1)]
    assert risks[0] <= 0.01 < risks[1] and hours >= 720


@pytest.mark.parametrize("seed", range(4))
def test_the_list_and_its_marks_are_the_same_singly_and_together(seed):
    channels = [(node, channel) for node in range(1, 13) for channel in range(1, 17)]
    failures = [
        event("failure", 520 * count, *position, part="channel")
        for count, position in enumerate(random.Random(seed).sample(channels, 45), start=1)
    ]
    singly, together = (new_post(subarrays(12, 16, (3, 3))) for _ in range(2))
    for failure in failures:
        send(singly, failure)
    send(together, *failures)
    orders = [post.status.open_recommendation("tx") for post in (singly, together)]
    assert orders[0]["revision"] > 2
    assert (
        orders[0]["replace"] == orders[1]["replace"] == singly.status.assessments["tx"]["replace"]
    )


def do(post, action, **fields):
    fields = {"action": action, "by": "A", "recommendation": "tx-1"} | fields
    act(post.store, post.equipment, parse_request(fields), post.clock())
    post.catch_up()
    return told(post)


def told(post):
    return instruction(post.equipment, post.status, "tx", post.store.decisions.actions("tx-1"))


def rows(*numbers):
    return [{"position": EXAMPLE_EVENTS[number]["position"]} for number in numbers]


def test_after_part_of_the_work_it_says_what_remains_and_the_least_of_that():
    post = new_post(modules(array="visit_hours = 1500"))
    send(post, *EXAMPLE_EVENTS[:7])
    least = len(required_units(post.status.recommendations["tx"]))
    first, *rest = told(post).units
    found = do(post, "replace", units=[{"position": first["position"]}])
    assert (found.kind, found.sentence.code) == ("plan", "finish")
    assert places(found.units) == places(rest) and len(rest) == 6
    assert [remark.values["count"] for remark in found.remarks] == [least - 1]


def test_once_a_narrowed_plan_is_done_nothing_is_asked_until_it_is_widened():
    post = new_post(modules())
    send(post, *EXAMPLE_EVENTS[:7])
    short = do(post, "plan").units
    found = do(post, "replace", units=[{"position": unit["position"]} for unit in short])
    assert (found.kind, found.units) == ("operate", ())
    assert len(do(post, "plan", all=True).units) == 7 - len(short)


def test_a_narrowed_plan_keeps_its_units_and_takes_on_those_that_become_required():
    post = called(subarrays(12, 16, (3, 3)))
    on_paper = set(places(do(post, "plan").units))
    order = post.status.recommendations["tx"]
    sound = next(n for n in range(1, 13) if all(place[1] != n for place in on_paper))
    send(post, event("failure", order["hours"] + 1, sound, 1, part="power_supply"))
    required = set(places(required_units(post.status.recommendations["tx"])))
    assert required - on_paper
    assert set(places(told(post).units)) == on_paper | required


def test_a_plan_that_an_earlier_release_stored_with_no_units_means_the_short_list():
    post = new_post(modules())
    [order] = send(post, *EXAMPLE_EVENTS[:7])
    stored = {"action": "plan", "revision": 1, "escalations": 1, "plan": 1, "planned": None}
    found = instruction(post.equipment, post.status, "tx", [stored])
    assert found.units == required_units(order) != order["replace"]


def test_the_commands_narrow_and_widen_the_plan(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7])
    for command, count in (("narrow", 2), ("widen", 7)):
        desk.do(command, "tx-1")
        status = run_cbm("status", "-c", tmp_path / "cbm.toml").stdout
        assert f"Replace these {count} units" in status and f"replace {count} by hour" in status
        work = printed(desk, "worklist")
        assert work.startswith(f"Order tx-1: Replace these {count} units by hour")
        assert ("Take 7 × module" in work) == (count == 7)
        assert ("The plan takes 2 × module" in work) == (count == 2)
        assert ("all 7, replace the first 2" in work) == (count == 7)
        assert "No replacement is needed" not in work and "Needed" not in work
        assert "Hours until the risk reaches 10%" in work and "risk reaches 10%" in status


def printed(desk, *arguments):
    result = run_cbm(*arguments, "-c", desk.folder / "cbm.toml")
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def narrowed(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7])
    assert "no plan with units left" in desk.refusal("replace", "tx-1", "--plan")
    assert "Replace these 2 units" in printed(desk, "narrow", "tx-1")
    return desk


def test_a_script_that_records_more_than_the_plan_is_warned_and_goes_on(narrowed):
    result = run_cbm("replace", "tx-1", "--all", "-c", narrowed.folder / "cbm.toml")
    assert result.exit_code == 0 and "has 2 of the 7 listed units" in result.stderr
    assert narrowed.modules["failed"] == 0


def test_a_script_that_records_the_rest_after_the_plan_is_warned_too(narrowed):
    printed(narrowed, "replace", "tx-1", "--plan")
    result = run_cbm("replace", "tx-1", "--all", "-c", narrowed.folder / "cbm.toml")
    assert "has no units left" in result.stderr


def test_the_plan_alone_is_recorded_and_then_nothing_is_left_to_narrow(narrowed):
    printed(narrowed, "replace", "tx-1", "--plan")
    assert narrowed.modules["failed"] == 5
    assert printed(narrowed, "worklist").startswith("Order tx-1: The plan is done.")
    assert "no plan with units left" in narrowed.refusal("replace", "tx-1", "--plan")
    assert "The plan has 5 units left" in printed(narrowed, "widen", "tx-1")
    assert "no short list" in narrowed.refusal("narrow", "tx-1")


def test_a_plan_that_has_lapsed_is_not_taken_for_the_whole_list(narrowed):
    narrowed.bskk(*EXAMPLE_EVENTS[7:10])
    assert "A plan lapses" in narrowed.refusal("replace", "tx-1", "--plan")


def test_a_sound_unit_is_refused_with_the_command_that_records_it(narrowed):
    refusal = narrowed.refusal("replace", "tx-1", "-u", "module:1")
    assert "not on the list of tx-1. That unit is not down." in refusal
    assert narrowed.do(*refusal.partition("run cbm ")[2].split())["units"] == 1


def test_a_short_list_of_one_unit_is_called_the_first():
    post = new_post(modules())
    send(post, *EXAMPLE_EVENTS[:7])
    [remark] = do(post, "replace", units=[{"position": told(post).units[0]["position"]}]).remarks
    assert remark.text().startswith("If you cannot replace all 6, replace the first.")


def test_a_saved_plan_outlives_a_restart_and_further_failures_but_not_a_worsening():
    post = new_post(modules())
    send(post, *EXAMPLE_EVENTS[:7])
    plan = places(do(post, "plan", units=rows(6)).units)
    assert plan == [("module", 29)]
    post = new_post(modules(), post.store)
    send(post, EXAMPLE_EVENTS[7])
    assert places(told(post).units) == plan
    send(post, *EXAMPLE_EVENTS[8:10])
    assert len(told(post).units) == 10


def test_a_plan_can_be_dropped_and_takes_only_listed_units():
    post = new_post(modules())
    send(post, *EXAMPLE_EVENTS[:7])
    short = required_units(post.status.recommendations["tx"])
    assert len(do(post, "plan", units=rows(*range(5))).units) == 5
    assert do(post, "plan").units == short
    with pytest.raises(CbmError, match="not on the list"):
        do(post, "plan", units=rows(8))


def test_a_plan_that_was_too_short_gives_way_to_the_whole_list():
    post = new_post(modules())
    send(post, *EXAMPLE_EVENTS)
    do(post, "plan", units=rows(0))
    found = do(post, "replace", units=rows(0))
    assert found.kind == "failed" and len(found.units) == 11
