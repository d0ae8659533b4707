import pytest

from cbm_daemon.recommendations.model import can_wait, overdue_hours, recordable
from tests.states import snapshot
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send

SEVEN = EXAMPLE_EVENTS[:7]


@pytest.fixture
def post():
    post = new_post(modules())
    send(post, *SEVEN)
    return post


def positions(recommendation):
    return sorted(unit["position"][0] for unit in recommendation["replace"])


def test_it_says_why_by_when_and_which(post):
    found = post.status.open_recommendation("tx")
    assert "0.879" in found["reason"]
    assert found["due_hours"] == pytest.approx(3753, abs=3)  # test_due_hour.py checks this hour
    assert positions(found) == sorted(failure["position"][0] for failure in SEVEN)
    assert found["spares"] == {"module": 7}


def test_it_opens_at_the_same_event_in_a_burst():
    first, last = send(new_post(modules()), *EXAMPLE_EVENTS)
    assert (first["hours"], len(first["replace"]), first["verdict"]) == (3397, 7, "replace")
    assert (last["id"], len(last["replace"]), last["verdict"]) == (first["id"], 12, "failed")


def test_heartbeats_do_not_repeat_it(post):
    assert send(post, *[event("heartbeat", hours) for hours in (3400, 3500, 3600)]) == []


def test_it_stays_open_while_the_crew_works_through_it(post):
    for done, failure in enumerate(SEVEN[:-1], start=1):
        [found] = send(post, event("replacement", 3400 + done, *failure["position"]))
        assert (found["id"], found["state"], len(found["replace"])) == ("tx-1", "open", 7 - done)
    assert post.status.assessments["tx"]["verdict"] == "operate"
    [found] = send(post, event("failure", 3408, 1))
    assert (can_wait(found), positions(found)) == (True, [1, 29])
    send(post, event("replacement", 3409, *SEVEN[-1]["position"]))
    [found] = send(post, event("replacement", 3410, 1))
    assert (found["id"], found["state"], found["outcome"]) == ("tx-1", "closed", "done")


@pytest.mark.parametrize(
    "cause",
    [
        event("recovery", 3400, *SEVEN[-1]["position"]),
        {"type": "retraction", "event": "e-7"},
        snapshot(3400, *[failure["position"] for failure in SEVEN[:-1]]),
    ],
)
def test_it_closes_when_its_cause_is_withdrawn(post, cause):
    assert bool(send(post, cause)) == (cause["type"] == "retraction")  # BSKK's word takes a day
    send(post, snapshot(3425, *[failure["position"] for failure in SEVEN[:-1]]))
    found = post.status.recommendations["tx"]
    assert (found["state"], found["outcome"]) == ("closed", "withdrawn")


def test_a_recovery_that_leaves_the_cause_leaves_it_open(post):
    send(post, *EXAMPLE_EVENTS[7:9])
    assert send(post, event("recovery", 4500, *SEVEN[0]["position"])) == []
    [found] = send(post, event("heartbeat", 4525))
    assert (found["state"], len(found["replace"])) == ("open", 8)


def test_an_alarm_from_one_early_failure_lapses_once_the_hours_refute_it():
    post = new_post(modules(array="lead_hours = 168"))
    assert send(post, event("failure", 2, 1))[0]["state"] == "open"
    assert send(post, event("heartbeat", 600))[0]["outcome"] == "withdrawn"


def test_a_restart_neither_loses_it_nor_opens_another(post):
    again = new_post(modules(), post.store)
    assert again.status == post.status
    assert send(again, EXAMPLE_EVENTS[7])[0]["id"] == "tx-1"


def test_the_next_cycle_gets_its_own(post):
    send(post, event("replacement", 3400))
    published = send(post, *[event("failure", 3500 + 10 * unit, unit) for unit in range(1, 10)])
    assert {found["id"] for found in published} == {"tx-2"}


def test_retracting_the_replacement_reopens_it_as_it_was(post):
    send(post, event("replacement", 3400, id="wrong"))
    [found] = send(post, {"type": "retraction", "event": "wrong"})
    assert (found["id"], found["state"], len(found["replace"])) == ("tx-1", "open", 7)
    assert (found["outcome"], found["closed_hours"], found["escalations"]) == (None, None, 1)


def replacements(hours, failures):
    return [event("replacement", hours, *f["position"], id=f"for-{f['id']}") for f in failures]


def test_retracting_one_unit_of_the_work_reopens_it_for_that_unit(post):
    send(post, *replacements(3400, SEVEN))
    [found] = send(post, {"type": "retraction", "event": "for-e-7"})
    assert (found["id"], found["state"], positions(found)) == ("tx-1", "open", [29])
    assert can_wait(found)


def test_after_a_partial_repair_the_rest_can_wait_until_work_is_due_again(post):
    [waiting] = send(post, *replacements(3400, SEVEN[:4]))
    assert (can_wait(waiting), waiting["verdict"], waiting["escalations"]) == (True, "operate", 1)
    assert overdue_hours(waiting, 9000) == 0
    again = send(post, *[event("failure", 6000 + 50 * unit, unit) for unit in range(1, 4)])[0]
    assert (again["id"], can_wait(again), again["escalations"]) == ("tx-1", False, 2)
    assert again["due_hours"] > again["called_hours"] > 6000


def test_staff_close_it_when_the_rest_can_wait_and_can_retract_that(post):
    closing = event("settlement", 3401, doubt="can_wait", answer="close", id="close")
    assert send(post, closing | {"hours": 3398, "id": "too early"}) == []
    send(post, *replacements(3400, SEVEN[:4]))
    [found] = send(post, closing)
    assert (found["outcome"], found["reason_code"]) == ("done", "done_in_part")
    assert send(post, event("heartbeat", 3399, mode="late")) == []
    [found] = send(post, {"type": "retraction", "event": "close"})
    assert (found["state"], can_wait(found)) == ("open", True)


@pytest.mark.parametrize(
    "seen", [[snapshot(3400)], [event("recovery", 3400, *f["position"]) for f in SEVEN]]
)
def test_work_that_bskk_saw_first_can_still_be_recorded_against_it(post, seen):
    found = send(post, *seen, snapshot(3424))[-1]
    assert (found["outcome"], found["reason_code"]) == ("done", "done_unrecorded")
    assert len(recordable(found)) == 7
    [found] = send(post, *replacements(3430, SEVEN))
    assert (found["reason_code"], recordable(found)) == ("done", [])


def test_an_empty_snapshot_leaves_it_as_it_is(post):
    assert send(post, snapshot(3400)) == []


def test_a_flapping_unit_is_one_recommendation_that_gets_no_worse(post):
    kinds = ["recovery", "failure"] * 5
    published = [r for n, kind in enumerate(kinds) for r in send(post, event(kind, 3398 + n, 29))]
    assert published == []


def test_each_unit_bears_the_revision_that_first_listed_it(post):
    [found] = send(post, EXAMPLE_EVENTS[7])
    joined = dict(
        zip((u["position"][0] for u in found["replace"]), found["listed_in"], strict=True)
    )
    assert joined.pop(EXAMPLE_EVENTS[7]["position"][0]) == 2
    assert set(joined.values()) == {1}


def test_the_date_follows_the_configuration_both_ways(post):
    for lead_hours in (24, 100):
        post = new_post(modules(array=f"lead_hours = {lead_hours}"), post.store)
        found = post.status.open_recommendation("tx")
        assert found["due_hours"] == 3397 + lead_hours
    assert overdue_hours(found, 3500) == 3


def test_work_that_only_makes_up_for_later_failures_leaves_it_due(post):
    due_hours = send(post, *EXAMPLE_EVENTS[7:9])[-1]["due_hours"]
    [found] = send(post, *replacements(4420, SEVEN[:2]))
    assert (can_wait(found), found["due_hours"], len(found["replace"])) == (False, due_hours, 7)
    assert can_wait(send(post, *replacements(4421, SEVEN[2:5]))[-1])


def test_retracting_work_from_an_order_that_staff_closed_does_not_publish_it_as_open(post):
    send(post, *replacements(3400, SEVEN[:6]))
    send(post, event("settlement", 3401, doubt="can_wait", answer="close"))
    published = send(post, {"type": "retraction", "event": "for-e-6"})
    assert all(found["state"] == "closed" for found in published)
    assert post.status.open_recommendation("tx") is None
