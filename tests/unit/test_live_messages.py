"""What only live messages bring: repeated frames, a calendar clock, and rejections."""

import json
from itertools import product

import pytest

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.events.event import BEGINNING
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.post.post import Post
from tests.support import event, modules, new_post, run_cbm, send, settings_of

START = 1_767_225_600  # 2026-01-01 00:00 UTC, which is 02:00 in Kyiv
CALENDAR = 'post.time_zone = "Europe/Kyiv"\n' + modules(
    part='modes = ["on"]', array='clock = "calendar"\ncommissioned_time = 2026-01-01T02:00:00'
)
UNITS = """
[mappings.units]
topic = "unit/{position}"
states = { format = "single", failed = "1", working = "0" }
"""


class Live:
    """A post whose wall clock stands at `hours` after START."""

    def __init__(self, toml):
        self.hours, self.settings = 0.0, settings_of(toml)
        self.post = Post(self.settings, sqlite_store(connect_in_memory()), self.time)
        self.post.catch_up()

    def time(self):
        return START + 3600 * self.hours

    def hear(self, hours, *values, topic="t", retained=False):
        self.hours, post = hours, self.post
        messages = [Message(topic, json.dumps(value).encode(), retained) for value in values]
        sources = Sources("t", self.settings.sources.mappings)
        return receive(post.store, self.settings, sources, [messages], self.time(), post.repeats)

    def at(self, hours):
        self.hours = hours
        return self.post.catch_up().assessments["tx"]

    def shown(self, hours=None):
        found = self.at(self.hours if hours is None else hours)
        doubts = [doubt["code"] for doubt in found["doubts"]]
        return round(found["hours"], 3), found["parts"]["module"]["failed"], doubts

    def rows(self):
        return self.post.store.events.db.value("select count(*) from events")


def frame(hours, *down):
    return event("snapshot", hours, failed=[{"position": [unit]} for unit in down])


def story(step):
    """A reboot, a repair that nobody records, and then a recorded one that did not help."""
    for index in range(round(70 / step) + 1):
        hours = round(index * step, 4)
        down = [] if 20 <= hours < 20.3 else [1, 2] * (5 <= hours < 40) + [3] * (hours >= 7.6)
        yield frame(hours, *down)
        if hours == 50:
            yield event("replacement", 50, 3, by="crew")


def test_unchanged_frames_are_left_out_and_the_assessment_is_the_same():
    live, whole, frames = Live(modules()), new_post(modules()), list(story(0.05))
    for one in frames:
        assert live.hear(one["hours"], one).heard == {"tx"}
    with whole.store.transaction():
        messages = [Message("t", json.dumps(one).encode()) for one in frames]
        receive(whole.store, whole.equipment, Sources("t"), [messages], 0.0)
    assert live.at(71) == whole.catch_up().assessments["tx"]
    assert (len(frames), live.rows() < 90) == (1402, True)
    live.post.store.saved_states.discard("tx", BEGINNING)
    restarted = new_post(modules(), live.post.store)
    assert restarted.analysis("tx").state.failed_units == live.shown()[1] == 1


def test_the_last_frame_is_stored_when_frames_stop():
    live = Live(modules())
    for index in range(20):
        live.hear(index / 360, frame(100 + index / 100, 1))
    assert live.shown()[0] == 100
    assert (live.shown(live.hours + 40 / 3600)[0], live.rows()) == (100.19, 2)


def test_a_frame_that_was_left_out_does_not_undo_a_failure_of_the_same_hour():
    live = Live(modules())
    live.hear(0, frame(5) | {"id": 1}, frame(5) | {"id": 2}, event("failure", 5, 1))
    assert live.shown(1) == (5, 1, [])


def test_old_repeats_are_thinned_to_one_a_day_and_no_figure_changes():
    live = Live(modules())
    for hours in range(3000):
        live.hear(hours, frame(hours, *range(1, 1 + hours // 500)))
    found = live.at(3000)
    assert live.post.store.events.db.value("select count(*) from events where hours < 720") < 45
    live.post.store.saved_states.discard("tx", BEGINNING)
    rebuilt = new_post(modules(), live.post.store)
    send(rebuilt, event("heartbeat", 2999))
    assert rebuilt.status.assessments["tx"] == found


def test_one_topic_for_each_unit_needs_no_hours_and_its_repeats_are_left_out():
    live = Live(modules() + UNITS)
    for state in (1, 1, 1):
        live.hear(0, state, topic="unit/7", retained=True)
    assert (live.shown(), live.rows()) == ((0, 1, ["no_hours"]), 1)
    live.hear(0.1, event("heartbeat", 400))
    assert live.post.catch_up() and live.post.store.events.after(0, 1)[0].hours == 400
    live.hear(0.2, 0, 1, 0, 1, topic="unit/7")
    assert (live.shown()[:2], live.rows()) == ((400, 1), 6)


def test_units_that_repeat_their_states_show_which_subarray_has_fallen_silent():
    rows = """
[parts.module]
mttf_hours = 50000
[arrays.tx]
clock = "calendar"
commissioned_time = 2026-01-01T00:00:00Z
levels = [
    { name = "row", count = 3, tolerate = 1 },
    { name = "module", count = 2, tolerate = 1, parts = { module = 1 } },
]
"""
    live = Live(rows + UNITS.replace("{position}", "{row}/{module}"))
    for hours in range(0, 330, 3):
        for row, module in product((1, 2, 3) if hours < 240 else (1, 2), (1, 2)):
            live.hear(hours, 0, topic=f"unit/{row}/{module}")
        if hours == 240:
            assert live.shown()[2] == []
    assert [doubt["values"]["nodes"] for doubt in live.at(330)["doubts"]] == [[3]]
    assert live.rows() < 200


@pytest.mark.parametrize(
    "time", ["2026-01-05T04:00:00Z", "05.01.2026 06:00", 46027.25, START + 360_000, None]
)
def test_a_calendar_clock_counts_from_commissioning_by_time_or_arrival(time):
    live = Live(CALENDAR)
    live.hear(100 if time is None else 101, {"type": "failure", "position": 1, "time": time})
    assert live.shown() == (100, 1, [])


def test_a_calendar_clock_leaves_out_the_modes_in_which_a_part_rests():
    live = Live(CALENDAR)
    for hours, mode in ((0, "on"), (10, "off"), (40, "on"), (45, "on")):
        live.hear(hours, {"type": "heartbeat", "mode": mode})
    assert live.at(45)["parts"]["module"]["operating_hours"] == pytest.approx(15)


def test_calendar_hours_pass_between_messages_only_if_the_clocks_agree():
    live, replayed = Live(CALENDAR), Live(CALENDAR)
    live.hear(100, {"type": "heartbeat"})
    replayed.hear(900, {"type": "heartbeat", "time": START + 360_000})
    assert [live.shown(hours)[0] for hours in (101, 103, 900)] == [100, 103, 900]
    assert live.shown(100_000)[0] == 900
    assert replayed.shown(950) == (100, 0, [])


@pytest.mark.parametrize("time", ["1970-01-01T00:00:09Z", "2000-01-01", "2099-01-01", "soon"])
def test_a_live_failure_with_an_impossible_time_counts_at_its_arrival(time):
    live = Live(CALENDAR)
    live.hear(100, {"type": "failure", "position": 1, "time": time})
    assert live.shown() == (100, 1, ["clock_wrong"])
    live.hear(101, {"type": "heartbeat", "time": START + 101 * 3600})
    assert live.shown() == (101, 1, [])


def test_a_time_months_ahead_is_set_aside_by_the_next_message():
    live = Live(CALENDAR)
    for hours, said in ((100, 100), (101, 3000), (102, 102)):
        live.hear(hours, {"type": "heartbeat", "time": START + said * 3600})
    assert live.shown() == (102, 0, [])


def test_undated_work_that_the_broker_delivers_again_is_not_done_again():
    live, work = Live(CALENDAR), {"type": "replacement", "id": "w"}
    live.hear(1, work)
    live.hear(2, {"type": "failure", "position": 1})
    live.hear(3, work)
    live.hear(3, {"type": "replacement"}, retained=True)
    assert live.shown()[1] == 1


def test_frames_without_hours_move_to_their_times_once_the_clock_is_the_calendar():
    live = Live(modules() + UNITS)
    live.hear(100, 1, topic="unit/7")
    live.at(100)
    found = new_post(CALENDAR, live.post.store)
    assert found.store.events.after(0, 1)[0].hours == pytest.approx(100)


def test_an_array_without_data_is_in_doubt_until_its_first_report():
    live = Live(modules())
    live.hear(0, {"type": "stock", "count": 5})
    assert live.shown()[2] == ["no_data"]
    live.hear(0, event("heartbeat", 0))
    assert live.shown()[2] == []


def rejecting():
    live = Live(modules())
    live.hear(0, event("heartbeat", 10))
    live.at(0)
    live.hear(0, event("failure", 11, 999))
    assert live.shown()[2] == ["rejected"]
    return live


def test_a_rejection_stays_a_doubt_through_heartbeats_and_restarts_for_a_day():
    live = rejecting()
    live.hear(1, event("heartbeat", 12), event("heartbeat", 30))
    assert live.shown()[2] == ["rejected"]
    assert Post(live.settings, live.post.store, live.time).catch_up() == live.post.status
    live.hear(1, event("heartbeat", 36))
    assert live.shown()[2] == []


def test_a_snapshot_or_the_staff_or_a_week_end_the_doubt_about_a_rejection():
    noted = {"type": "settlement", "doubt": "rejected", "answer": "noted", "by": "crew"}
    for cure in (frame(12), noted):
        live = rejecting()
        live.hear(1, cure)
        assert live.shown()[2] == []
    live = rejecting()
    assert [live.shown(hours)[2] for hours in (100, 170)] == [["rejected"], []]


def test_a_rejection_that_names_its_array_leaves_the_others_alone():
    live = Live(modules() + modules(name="rx").partition("50000")[2])
    live.hear(0, event("heartbeat", 1, array="tx"), event("failure", 2, 999, array="rx"))
    assert live.shown()[2] == []
    assert "rejected" in [doubt["code"] for doubt in live.post.status.assessments["rx"]["doubts"]]


def test_a_replay_with_a_bad_row_is_in_doubt_to_its_end(tmp_path):
    (tmp_path / "cbm.toml").write_text(modules())
    events = [event("failure", 1, 999), frame(5), event("heartbeat", 900)]
    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, events)))
    result = run_cbm("replay", tmp_path / "log.jsonl", "-c", tmp_path / "cbm.toml", "--json")
    assert [doubt["code"] for doubt in json.loads(result.stdout)["doubts"]] == ["rejected"]
