"""The hours under a meter that resets, rolls over and throws wild values."""

import json
import random
from datetime import UTC, datetime
from itertools import product

import pytest

from cbm_adapters.storage import thinning
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.placing import place_all
from cbm_daemon.state.hours.readings import Clock
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send, settings_of

START = 1_790_000_000
SPELLINGS = {
    "none": lambda seconds: None,
    "seconds": lambda seconds: seconds,
    "milliseconds": lambda seconds: seconds * 1000,
    "iso": lambda seconds: datetime.fromtimestamp(seconds, UTC).isoformat(),
    "day first": lambda seconds: datetime.fromtimestamp(seconds, UTC).strftime("%d.%m.%Y %H:%M"),
}


def dated(kind, true_hours, reading, *position, spelling="seconds", **fields):
    time = SPELLINGS[spelling](START + 3600 * true_hours)
    return event(kind, reading, *position, time=time, **fields)


def beats(hours, spelling="none", offset=0):
    return [dated("heartbeat", h, h - offset, spelling=spelling) for h in hours]


def after(*batches, toml=None):
    post = new_post(toml or modules())
    for batch in batches:
        send(post, *batch)
    return post


def shown(post):
    found = post.status.assessments["tx"]
    return found["hours"], found["parts"]["module"]["failed"], [d["code"] for d in found["doubts"]]


def counted(post, kind):
    sql = "select hours from events where type = ? order by number"
    return [hours for (hours,) in post.store.events.db.rows(sql, (kind,))]


@pytest.mark.parametrize("spelling", list(SPELLINGS)[1:])
def test_the_hours_go_on_over_a_reset_and_the_doubt_lapses(spelling):
    before = [event("replacement", 600), *beats(range(680, 701), spelling)]
    failure = dated("failure", 702, 2, 1, spelling=spelling)
    post = after(before, [*beats([701], spelling, 700), failure], beats([703], spelling, 700))
    assert (shown(post), counted(post, "failure")) == ((703, 1, ["meter_held"]), [702])
    send(post, *beats(range(724, 1500, 24), spelling, 700))
    assert shown(post) == (1492, 1, [])


def test_a_reset_shows_in_failures_alone_once_they_have_a_time():
    post = after([dated("failure", 500, 500, 1), dated("replacement", 600, 600)])
    send(post, dated("failure", 650, 40, 2))
    assert shown(post) == (600, 1, ["meter_held"])
    send(post, dated("failure", 850, 240, 3), dated("failure", 1050, 440, 4))
    assert (shown(post), counted(post, "failure")) == ((1050, 3, []), [500, 650, 850, 1050])


def test_a_failure_that_a_reset_may_have_buried_is_a_doubt():
    post = after([event("failure", 500, 1), event("replacement", 600), event("failure", 40, 2)])
    assert shown(post) == (600, 0, ["meter_behind"])


def asked(post):
    return [d["code"] for d in post.status.assessments["tx"]["doubts"] if d["decisive"]]


@pytest.mark.parametrize("start", [0, 5000])
@pytest.mark.parametrize("clock_too", [False, True])
def test_a_reset_that_no_date_shows_is_a_question_and_hides_no_failure(start, clock_too):
    def reset(kind, hours, *position):
        return event(kind, hours, *position, time=946_684_800 + 3600 * hours if clock_too else None)

    spelling = "iso" if clock_too else "none"
    looks = [
        beat | {"type": "snapshot", "failed": []}
        for beat in beats(range(start, 5701, 50), spelling)
    ]
    post = after(looks, [reset("heartbeat", 1), reset("failure", 2, 1), reset("failure", 3, 2)])
    assert (shown(post)[:2], asked(post)) == ((5700, 2), ["meter_behind"])
    send(post, reset("replacement", 10, 1), event("meter", 5720, reading=20))
    send(post, reset("failure", 30, 3))
    assert (shown(post)[:2], asked(post)) == ((5730, 2), [])
    assert counted(post, "failure") == [5702, 5703, 5730]


def test_a_backlog_that_looked_like_a_reset_goes_back_to_its_own_hours():
    early, newest = beats([0, 24]), [event("replacement", 900)]
    backlog = [event("failure", hours, unit) for unit, hours in enumerate((400, 450, 500), 1)]
    post = after(early, newest, backlog)
    assert (shown(post)[:2], asked(post)) == ((900, 3), ["meter_behind"])
    send(post, event("heartbeat", 901))
    assert (shown(post), counted(post, "failure")) == ((901, 0, []), [400, 450, 500])


@pytest.mark.parametrize("ahead", [5, 20, 300])
def test_a_record_whose_hours_are_ahead_clears_nothing_that_is_dated_after_it(ahead):
    work = dated("replacement", 701, 701 + ahead, by="crew")
    post = after(beats([690, 700], "seconds"), [work], [dated("failure", 703, 703, 1)])
    assert shown(post)[1:] == (1, [])


def test_a_register_that_stays_unreadable_is_a_note_and_then_a_question():
    post = after(beats([699, 700]), [event("heartbeat", 65_535, id=1)])
    assert (shown(post), asked(post)) == ((700, 0, ["meter_held"]), [])
    send(post, *(event("heartbeat", 65_535, id=number) for number in (2, 3)))
    assert (shown(post)[0], asked(post)) == (700, ["meter_held"])


def test_whole_hours_that_repeat_old_heartbeats_after_a_reset_are_no_duplicates():
    post = after(beats(range(100)))
    for hour in range(5):
        message = Message("t", json.dumps(event("heartbeat", hour)).encode())
        receive(post.store, post.equipment, Sources("t"), [[message]], post.clock() + 1e6)
    post.catch_up()
    send(post, event("meter", 104, reading=4))
    assert counted(post, "heartbeat")[-5:] == [100, 101, 102, 103, 104]


@pytest.mark.parametrize("spelling", ["none", "seconds"])
def test_an_event_of_the_old_meter_that_comes_after_the_reset_keeps_its_hours(spelling):
    late = dated("failure", 699, 699, 1, spelling=spelling)
    post = after(beats([690, 700], spelling), beats(range(701, 705), spelling, 700))
    send(post, *[event("meter", 704, reading=4)] * (spelling == "none"), late)
    assert (shown(post)[:2], counted(post, "failure")) == ((704, 1), [699])


@pytest.mark.parametrize("spelling", ["none", "seconds"])
@pytest.mark.parametrize("kind", ["heartbeat", "failure"])
@pytest.mark.parametrize("wild", [1500, 7010, 65_535, 70_100, 4_294_967_295])
def test_a_lone_wild_reading_is_set_aside_by_its_neighbours(wild, kind, spelling):
    odd = dated(kind, 700.5, wild, 1, spelling=spelling)
    post = after(beats(range(660, 701), spelling), [odd], beats([701, 702], spelling))
    assert shown(post) == (702, kind == "failure", [])
    assert max(counted(post, kind)) <= 702
    assert post.store.events.db.value("select max(hours) from assessments") <= 702


@pytest.mark.parametrize("spelling", ["none", "seconds"])
def test_a_lone_zero_is_no_reset(spelling):
    zero = dated("heartbeat", 700.5, 0, spelling=spelling)
    post = after(beats([699, 700], spelling), [zero], beats([701], spelling))
    assert shown(post) == (701, 0, [])


def test_a_slip_in_the_hours_that_staff_type_is_set_aside_by_dated_heartbeats():
    slip = event("replacement", 7000, 5, by="crew", time=START)
    post = after(beats([699, 700], "iso"), [slip], beats([701, 702], "iso"))
    assert (shown(post), counted(post, "replacement")) == ((702, 0, []), [700])


def test_failures_alone_that_count_up_from_near_zero_are_a_doubt():
    post = after([event("failure", hours, n) for n, hours in enumerate([900, 2, 30, 70], 1)])
    assert shown(post) == (900, 4, ["meter_behind"])


def test_a_wild_reading_does_not_withdraw_a_recommendation():
    post = after(EXAMPLE_EVENTS[:7])
    for hours in (65_535, 3400, 20_000, 3401):
        assert not send(post, event("heartbeat", hours))
    assert (shown(post), post.status.open_recommendation("tx")["id"]) == ((3401, 7, []), "tx-1")


@pytest.mark.parametrize("spelling", ["none", "seconds"])
def test_a_backlog_behind_the_newest_event_ends_as_if_it_had_come_on_time(spelling):
    early, backlog = beats(range(100), spelling), beats(range(100, 300), spelling)
    newest = [dated("failure", 300, 300, 1, spelling=spelling)]
    post = after(early, newest, backlog)
    assert post.status.assessments == after(early, backlog, newest).status.assessments


@pytest.mark.parametrize("period", [24, 100, 500])
def test_events_in_any_order_are_never_taken_for_a_reset_or_a_wild_value(period):
    settings = settings_of(modules())
    clock = Clock.of(settings, "tx")
    events = [*EXAMPLE_EVENTS, *(event("heartbeat", h) for h in range(0, 6000, period))]
    for seed in range(40):
        random.Random(seed).shuffle(events)
        readings = [
            clock.read(n, parse_event(settings, e), "test", 0) for n, e in enumerate(events)
        ]
        hours = place_all(HourMeter.new(clock), readings, clock)
        assert list(hours.values()) == [fields["hours"] for fields in events], seed


def test_nothing_is_thinned_on_hours_that_are_unconfirmed(monkeypatch):
    monkeypatch.setattr(thinning, "_DENSE_HEARTBEATS", 50)
    early = beats(range(0, 700, 7))
    for wrong in (
        beats([70_100]),
        beats(range(7010, 7100)),
        [event("meter", 50_000, reading=701), *beats(range(702, 900, 4))],
    ):
        post = after(early, wrong)
        assert set(counted(post, "heartbeat")) >= set(range(0, 700, 7))


def test_retracting_a_wrong_correction_takes_its_offset_from_later_events():
    wrong = event("meter", 25_000, reading=1900, id="m")
    post = after(EXAMPLE_EVENTS[:4], [wrong], EXAMPLE_EVENTS[4:6])
    assert shown(post)[0] == 3113 + 23_100
    send(post, {"type": "retraction", "event": "m"}, EXAMPLE_EVENTS[6])
    assert post.status.assessments == after(EXAMPLE_EVENTS[:7]).status.assessments


def test_a_meter_may_count_minutes_and_is_doubted_if_nobody_said_so():
    minutes = [dated("heartbeat", hours, 60 * hours) for hours in range(1, 5)]
    assert shown(after(minutes))[2] == ["meter_fast"]
    post = after(minutes, toml=modules(array='meter_unit = "minutes"'))
    assert shown(post) == (4, 0, [])
    send(post, event("meter", 1000, reading=240), event("heartbeat", 300))
    send(post, event("failure", "5:30", 1))
    assert (shown(post), counted(post, "failure")) == ((1001.5, 1, []), [1001.5])


def test_dates_without_a_time_of_day_and_idle_days_raise_no_doubt():
    days = [1, 1, 1, 2, 2, 3, 9, 9, 10]
    hours = [0, 11, 23, 24, 47, 60, 62, 80, 100]
    events = [event("heartbeat", h, time=f"{d}.03.2026") for d, h in zip(days, hours, strict=True)]
    post = new_post(modules())
    for one in events:
        send(post, one)
        assert shown(post)[2] == []


@pytest.mark.parametrize("together", [True, False])
def test_equal_hours_are_ordered_by_time(together):
    events = [
        event("replacement", 100, 1, time="01.03.2026 09:40"),
        event("failure", 100, 2, time="01.03.2026 09:50"),
        event("failure", 100, 1, time="01.03.2026 09:10"),
        event("replacement", 100, 2, time="01.03.2026 09:20"),
    ]
    post = after(*([events] if together else [[one] for one in events]))
    assert post.analysis("tx").state.parts["module"].down.nonzero()[0].tolist() == [1]


def test_work_without_hours_follows_what_came_before_it_whatever_the_clocks_say():
    work = {"type": "replacement", "by": "crew", "time": "2026-01-01T00:00:00Z"}
    post = after([event("failure", 100, 1, time="2030-01-01"), work])
    send(post, event("failure", 100, 2, time="2020-01-01"))
    assert post.analysis("tx").state.parts["module"].down.nonzero()[0].tolist() == [1]


WILD = {"zero": 0, "all ones": 2**32 - 1, "sentinel": 65535, "slip": None}


@pytest.mark.parametrize("spelling", ["none", "seconds"])
@pytest.mark.parametrize("count", [2, 3])
def test_wild_readings_in_a_row_never_put_later_events_in_the_past(spelling, count):
    settings = settings_of(modules())
    clock, true = Clock.of(settings, "tx"), range(18_000, 18_400, 8)
    for kinds in product(WILD, repeat=count):
        events = beats(true, spelling)
        for beat, kind in zip(events[20:], kinds, strict=False):
            beat["hours"] = 100 * beat["hours"] if kind == "slip" else WILD[kind]
        readings = [
            clock.read(n, parse_event(settings, beat), "live", 0.0) for n, beat in enumerate(events)
        ]
        found = place_all(HourMeter.new(clock), readings, clock)
        errors = [found[n] - true[n] for n in range(20 + count, len(true))]
        # Without times, the hours from the last good reading to the next one may be lost.
        assert min(errors) >= -8 * (count + 1), kinds
        assert count > 2 or max(errors) <= 24, kinds
