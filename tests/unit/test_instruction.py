"""The one sentence, and the pace that puts dates into it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from cbm_adapters.language import translator
from cbm_daemon.post.instruction import instruction
from cbm_daemon.sentences import say
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send

MONDAY = datetime(2026, 3, 2, 9, tzinfo=UTC)
UTC_POST = '[post]\ntime_zone = "UTC"\n'


def said(post, language="en", **shown):
    status = replace(post.status, assessments={"tx": post.status.assessments["tx"] | shown})
    found = instruction(post.equipment, status, "tx")
    return found.kind, translator(language, post.equipment)(found.sentence)


def called_on_monday(*hours_a_day, array="lead_hours = 60"):
    """Example 7.1 at its call, after a heartbeat a day. The last of `hours_a_day` is the latest."""
    post, hours, beats = new_post(UTC_POST + modules(array=array)), 3397, []
    for days, step in enumerate((0, *reversed(hours_a_day))):
        hours -= step
        beats.append(event("heartbeat", hours, time=(MONDAY - timedelta(days)).isoformat()))
    call = EXAMPLE_EVENTS[6] | {"time": MONDAY.isoformat()}
    failures = [{**failure, "time": None} for failure in EXAMPLE_EVENTS[:6]]
    send(post, *sorted(failures + beats, key=lambda found: found["hours"]), call)
    return post


@pytest.mark.parametrize(
    "hours_a_day, days_left",
    [
        ([24] * 40, 2.5),
        ([12] * 60, 5),
        ([24] * 40 + [6] * 30, 10),  # lately it has run less
        ([6] * 60 + [20] * 40, 3),
        ([8] * 3, 7.5),  # a new post
    ],
)
def test_the_date_follows_the_pace_of_the_last_weeks(hours_a_day, days_left):
    order = called_on_monday(*hours_a_day).status.recommendations["tx"]
    assert order["due_hours"] == 3397 + 60
    left = datetime.fromisoformat(order["due_time"]) - MONDAY
    assert left / timedelta(1) == pytest.approx(days_left, rel=0.1)


def test_it_names_the_units_the_day_and_the_work_in_both_languages():
    post = called_on_monday(*[12] * 60)
    sentence = "Replace these 7 units by Saturday 7 March, about 3.5 h of work."
    assert said(post) == ("replace", sentence)
    assert "до 7 березня (субота)" in said(post, "uk")[1]


def test_a_date_that_passed_while_the_radar_rested_moves_on():
    post = called_on_monday(*[12] * 60)
    send(post, event("heartbeat", 3399, time=(MONDAY + timedelta(14)).isoformat()))
    # It has run 170 h in the last 28 days, so the 58 h left take 9.6 days.
    assert "by Wednesday 25 March" in said(post)[1]


def test_a_backlog_without_times_gives_no_date():
    post = new_post(modules(array="lead_hours = 60"))
    [order] = send(post, *({**failure, "time": None} for failure in EXAMPLE_EVENTS[:7]))
    assert order["due_time"] is None
    assert "by hour 3457 on the meter" in said(post)[1]


def test_without_times_the_arrival_of_the_events_gives_the_pace():
    post = new_post(UTC_POST + modules(array="lead_hours = 60"))
    for failure in EXAMPLE_EVENTS[:7]:
        arrival = MONDAY - timedelta(hours=3 * (3397 - failure["hours"]))
        post.clock = arrival.timestamp
        send(post, {**failure, "time": None})
    order = post.status.recommendations["tx"]
    assert datetime.fromisoformat(order["due_time"]) == MONDAY + timedelta(hours=3 * 60)


def test_a_calendar_clock_is_its_own_pace():
    clock = 'lead_hours = 48\nclock = "calendar"\ncommissioned_time = 2026-01-01T00:00:00'
    post = new_post(UTC_POST + modules(array=clock))
    failures = [
        {"type": "failure", "position": [n], "time": MONDAY.isoformat()} for n in range(1, 10)
    ]
    order = send(post, *failures)[0]
    assert datetime.fromisoformat(order["due_time"]) == MONDAY + timedelta(2)


def test_with_nothing_to_do_it_says_when_work_is_expected():
    post = called_on_monday(*[12] * 60)
    send(post, event("replacement", 3397, time=MONDAY.isoformat()))
    now = post.status.assessments["tx"]
    left_hours = now["next_visit"]["hours"]["value"] - 3397
    month = MONDAY + timedelta(left_hours / 12)
    assert said(post) == ("operate", f"Nothing to do; next work expected around {month:%B %Y}.")


def test_a_question_about_units_outranks_the_order_but_one_about_the_link_does_not():
    post = called_on_monday()
    doubt = say("rejected", array="tx", count=1).to_json() | {"decisive": True}
    assert said(post, doubts=[doubt])[0] == "replace"
    about_units = doubt | {"values": doubt["values"] | {"units": []}}
    assert said(post, doubts=[about_units]) == ("question", doubt["text"])
    assert said(post, doubts=[about_units | {"decisive": False}])[0] == "replace"
