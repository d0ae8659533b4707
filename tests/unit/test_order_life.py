"""An order keeps its word when staff step off the straight path."""

import pytest

from cbm_daemon.post.alerts import standing
from cbm_daemon.post.headline import headline
from tests.integration.two_devices import ARRAY, FAILURES
from tests.radars import failures, radar
from tests.states import snapshot
from tests.support import EXAMPLE_EVENTS, event, modules
from tests.walks import CENTRE, TAYLOR, Shift, units

ORDER = {"recommendation": "tx-1"}
PLAN = [[2, 1], [2, 2], [5, 1], [7, 1]]


def planned_post():
    """An overdue order of 13 channels, acknowledged, with a plan of four."""
    shift = Shift(ARRAY)
    shift.bskk(event("heartbeat", 1), event("stock", 1, count=20), *FAILURES)
    shift.do(ORDER | {"action": "acknowledge"})
    shift.do(ORDER | {"action": "plan", "units": units(PLAN)})
    return shift


def record(shift, positions):
    return shift.do(ORDER | {"action": "replace", "units": units(positions)})


def listed(shift):
    return [unit["position"] for unit in shift.order["replace"]]


def answer(shift, word, channels):
    named = units((4, channel) for channel in channels)
    question = {"action": "settle", "array": "tx", "doubt": "blanket_failure"}
    return shift.do(question | {"answer": word, "units": named})


@pytest.mark.parametrize("is_restarted", [False, True])
def test_undoing_a_record_brings_back_the_plan_the_acknowledgement_and_the_deadline(is_restarted):
    shift = planned_post()
    before = shift.standing()
    assert (before["due_hours"], before["acknowledged"], before["planned"]) == (5668, "A", PLAN)
    work = record(shift, PLAN)
    assert (shift.order["phase"], shift.standing()["stock"]) == ("can_wait", {"channel": 16})
    if is_restarted:
        shift.restart()
    shift.undo(work)
    assert shift.standing() == before


@pytest.mark.parametrize("kept", [1, 3])
def test_undoing_some_rows_leaves_the_order_as_if_only_the_others_had_been_recorded(kept):
    shift, twin = planned_post(), planned_post()
    shift.undo(record(shift, PLAN), PLAN[kept:])
    record(twin, PLAN[:kept])
    found = shift.standing()
    assert found == twin.standing()
    assert (found["due_hours"], found["acknowledged"]) == (5668, "A")
    assert sorted(found["planned"]) == PLAN[kept:]


@pytest.mark.parametrize("row", PLAN)
def test_undoing_one_row_of_the_short_list_brings_the_deadline_back_without_a_new_alarm(row):
    shift = planned_post()
    before, work = shift.standing(), record(shift, PLAN)
    shift.undo(work, [row])
    found = shift.standing()
    for name in ("id", "escalations", "due_hours", "acknowledged", "plan"):
        assert found[name] == before[name], name
    assert (found["phase"], found["planned"]) == ("in_progress", [row])
    record(shift, [row])
    assert shift.order["phase"] == "can_wait"


def test_undoing_a_record_of_the_whole_list_opens_the_same_order_again():
    shift = planned_post()
    before, work = shift.standing(), record(shift, listed(shift))
    assert shift.order is None
    shift.undo(work)
    assert shift.standing() == before


def test_an_order_whose_rest_can_wait_lists_later_failures_and_keeps_them_after_undoing():
    shift, twin = planned_post(), planned_post()
    work = record(shift, PLAN)
    for post in (shift, twin):
        post.bskk(event("failure", 7600, 1, 1))
    assert shift.order["phase"] == "can_wait" and [1, 1] in listed(shift)
    shift.undo(work)
    assert shift.standing() == twin.standing()


@pytest.mark.parametrize("replaced", [2, 6])
def test_undoing_work_for_the_pattern_after_later_events_brings_its_order_back(replaced):
    shift, twin = Shift(TAYLOR), Shift(TAYLOR)
    for post in (shift, twin):
        post.bskk(*(event("failure", 100 + 50 * n, unit) for n, unit in enumerate(CENTRE)))
        post.do(ORDER | {"action": "acknowledge"})
        post.do(ORDER | {"action": "plan", "units": units([unit] for unit in CENTRE)})
    work = record(shift, [[unit] for unit in CENTRE[:replaced]])
    for post in (shift, twin):
        post.bskk(event("failure", 600, 1), event("heartbeat", 900))
    shift.undo(work)
    assert shift.standing() == twin.standing()
    assert shift.standing()["acknowledged"] == "A"


def test_undoing_an_earlier_action_leaves_the_patterns_later_call_alone():
    shift = Shift(TAYLOR)
    shift.bskk(*(event("failure", 100 + 50 * n, unit) for n, unit in enumerate(CENTRE)))
    record(shift, [[unit] for unit in CENTRE[:3]])
    assert shift.order["phase"] == "can_wait"
    slip = shift.do({"action": "fail", "array": "tx", "units": units([[1]])})
    shift.bskk(*(event("failure", 500 + 50 * n, unit) for n, unit in enumerate(CENTRE[:3])))
    shift.do(ORDER | {"action": "acknowledge"})
    shift.bskk(event("heartbeat", 900))
    assert_undoing_keeps_the_call(shift, slip)


def test_undoing_an_earlier_action_leaves_an_order_that_has_left_its_window_alone():
    shift = Shift(modules(array="lead_hours = 168"))
    shift.bskk(*EXAMPLE_EVENTS[:7])
    shift.do({"action": "window", "start": "2027-01-25T08:00:00Z", "work_hours": 8})
    assert shift.order["window"]
    slip = shift.do({"action": "replace", "array": "tx", "units": [{"position": [99]}]})
    shift.bskk(event("failure", 3400, 50))
    assert not shift.order["window"]
    shift.do(ORDER | {"action": "acknowledge"})
    shift.bskk(event("heartbeat", 3450))
    assert_undoing_keeps_the_call(shift, slip)


def assert_undoing_keeps_the_call(shift, action):
    before = shift.standing()
    shift.undo(action)
    for name in ("id", "escalations", "called_hours", "due_hours", "acknowledged"):
        assert shift.standing()[name] == before[name], name


def test_while_an_order_is_due_staff_are_asked_about_the_units_that_it_may_gain():
    shift = Shift(ARRAY)
    shift.bskk(event("heartbeat", 1), *(event("failure", 1000, 4, n) for n in range(1, 13)))
    answer(shift, "faulty", range(1, 5))
    [doubt] = shift.assessment["doubts"]
    assert (doubt["decisive"], doubt["values"]["count"], len(listed(shift))) == (True, 8, 4)
    assert headline(shift.post, "tx").instruction.kind == "replace"
    alerts = standing(shift.post.equipment, shift.post.status, {}, {})
    assert {"doubt/tx/blanket_failure", f"order/{shift.order['id']}"} <= {a.key for a in alerts}

    about = {"recommendation": shift.order["id"]}
    shift.do(about | {"action": "acknowledge"})
    shift.do(about | {"action": "plan", "units": units([[4, 1], [4, 2]])})
    before, rest = shift.standing(), answer(shift, "faulty", range(5, 13))
    assert (shift.assessment["doubts"], len(listed(shift))) == ([], 12)
    shift.undo(rest)
    assert shift.standing() == before


def test_a_spare_that_is_known_to_be_dead_raises_no_question_while_an_order_is_due():
    shift = Shift(modules())
    shift.bskk(*EXAMPLE_EVENTS[:7], event("replacement", 3400), snapshot(3410, 17))
    shift.bskk(*(event("failure", 3500 + unit, unit) for unit in range(90, 98)))
    [doubt] = shift.assessment["doubts"]
    assert shift.assessment["verdict"] == "replace" and len(listed(shift)) == 9
    assert (doubt["code"], doubt["decisive"]) == ("still_reported", False)


def test_undoing_work_on_one_array_brings_back_the_order_of_the_array_that_shares_the_range():
    shift = Shift(radar(array="strategies = [3]\nlead_hours = 24"), array="rx")
    for unit in range(1, 14):
        shift.bskk(*failures("tx", [unit], 1000 * unit), *failures("rx", [unit], 1000 * unit))
    shift.do({"action": "acknowledge", "recommendation": "rx-1"})
    shift.do({"action": "plan", "recommendation": "rx-1", "units": [{"position": [1]}]})
    before = shift.standing()
    work = shift.do({"action": "replace", "recommendation": "tx-1"})
    assert shift.order is None
    shift.undo(work)
    assert shift.standing() == before


@pytest.mark.parametrize(("max_risk", "can_wait"), [(0.01, True), (1e-6, False)])
def test_undoing_a_window_gives_the_order_its_due_hour_and_acknowledgement_back(max_risk, can_wait):
    """A window that the order cannot wait for brings its due hour nearer."""
    shift = Shift(modules(array=f"lead_hours = 168\nmax_risk = {max_risk}"))
    shift.bskk(*EXAMPLE_EVENTS[:7], event("heartbeat", 3420))
    shift.do(ORDER | {"action": "acknowledge"})
    before = shift.standing()
    window = shift.do({"action": "window", "start": "2027-01-20T08:00:00Z", "work_hours": 8})
    assert bool(shift.order["window"]) == can_wait
    assert shift.order["due_hours"] != before["due_hours"]
    entered = shift.standing()
    shift.undo(shift.do({"action": "cancel-window", "window": "2027-01-20"}))
    assert shift.standing() == entered
    shift.undo(window)
    assert shift.standing() == before
