import pytest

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
    assert found["due_hours"] == 3397 + post.status.assessments["tx"]["outlook"]["safe_hours"]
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
    assert send(post, event("failure", 3408, 1)) == []
    [found] = send(post, event("replacement", 3409, *SEVEN[-1]["position"]))
    assert (found["id"], found["state"], found["outcome"]) == ("tx-1", "closed", "done")


@pytest.mark.parametrize(
    "cause",
    [
        event("recovery", 3400, *SEVEN[-1]["position"]),
        {"type": "retraction", "event": "e-7"},
        event(
            "snapshot", 3400, failed=[{"position": failure["position"]} for failure in SEVEN[:3]]
        ),
    ],
)
def test_it_closes_when_its_cause_is_withdrawn(post, cause):
    [found] = send(post, cause)
    assert (found["state"], found["outcome"]) == ("closed", "withdrawn")


def test_a_recovery_that_leaves_the_cause_leaves_it_open(post):
    send(post, *EXAMPLE_EVENTS[7:9])
    [found] = send(post, event("recovery", 4500, *SEVEN[0]["position"]))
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


def test_retracting_the_replacement_calls_the_crew_again(post):
    send(post, event("replacement", 3400, id="wrong"))
    [found] = send(post, {"type": "retraction", "event": "wrong"})
    assert (found["state"], len(found["replace"])) == ("open", 7)
