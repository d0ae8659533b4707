"""The question about a blanket failure, and the answer that the power is off."""

import pytest

from cbm_adapters.language import translator
from cbm_daemon.post.staff import act, check, parse_request
from tests.support import event, modules, new_post, send, subarrays

DARK = [{"part": "channel", "position": [4, n]} for n in range(1, 17)]


def doubts(post):
    return {doubt["code"]: doubt for doubt in post.status.assessments["tx"]["doubts"]}


def channels(post):
    found = post.status.assessments["tx"]["parts"]["channel"]
    return found["failed"], found["failures"]


def answered_off():
    post = new_post(subarrays(10, 16, (1, 3)))
    send(
        post,
        event("failure", 1, 9, 9, part="channel"),
        event("recovery", 1.1, 9, 9, part="channel"),
    )
    send(post, event("heartbeat", 90), [event("failure", 100) | unit for unit in DARK])
    fields = {"action": "settle", "doubt": "blanket_failure", "answer": "off", "by": "Duty"}
    act(post.store, post.equipment, check(post, parse_request(fields)), post.clock())
    post.catch_up()
    return post


@pytest.mark.parametrize(
    "toml, failed, english, ukrainian",
    [
        (subarrays(10, 16, (1, 3)), DARK, "of subarray 4 failed", "вузла «subarray 4»"),
        (modules(), [{"position": [n]} for n in range(1, 90)], "the whole array", "усієї решітки"),
    ],
)
def test_the_question_names_the_node_and_asks_one_thing(toml, failed, english, ukrainian):
    post = new_post(toml)
    send(post, event("heartbeat", 1), event("snapshot", 100, failed=failed))
    doubt = doubts(post)["blanket_failure"]
    assert english in doubt["text"] and ukrainian in translator("uk")(doubt)
    assert doubt["text"].count("?") == 1 and " and " not in doubt["text"]


def test_units_without_power_are_no_failures_and_leave_no_trace_when_it_returns():
    post = answered_off()
    send(post, event("heartbeat", 101), event("snapshot", 110, failed=DARK))
    assert (channels(post), doubts(post)) == ((0, 0), {})
    send(post, event("snapshot", 112, failed=[]), event("heartbeat", 300))
    assert (channels(post), doubts(post)) == ((0, 0), {})
    assert post.status.open_recommendation("tx") is None


def test_a_day_later_staff_are_asked_about_the_units_that_have_not_come_back():
    post = answered_off()
    send(post, [event("recovery", 105) | unit for unit in DARK[2:]], event("heartbeat", 123))
    assert channels(post) == (0, 0)
    send(post, event("heartbeat", 125))
    assert channels(post) == (2, 0)
    assert doubts(post)["not_reported_back"]["values"]["units"] == DARK[:2]
