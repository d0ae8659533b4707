"""The calendar of windows: its dates, its events, and the commands that change it."""

import calendar
import json
from datetime import date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

from cbm_daemon.errors import EventError
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.intake import Message, Sources, receive
from tests.desk import Desk
from tests.support import event, modules, new_post, run_cbm, send, settings_of

KYIV = ZoneInfo("Europe/Kyiv")
POST = '[post]\ntime_zone = "Europe/Kyiv"\n'
TWO_ARRAYS = modules() + "[arrays.rx]" + modules(name="rx").partition("[arrays.rx]")[2]


def window(start, work_hours=8, **fields):
    return {"type": "window", "start": start, "work_hours": work_hours, **fields}


def starts(post, count, since="2000-01-01"):
    time = datetime.fromisoformat(since).replace(tzinfo=KYIV).timestamp()
    found = islice(post.status.calendar.windows_from(time), count)
    return [f"{datetime.fromtimestamp(each.start, KYIV):%Y-%m-%d %H:%M}" for each in found]


def post_with(*events, toml=TWO_ARRAYS):
    post = new_post(POST + toml)
    send(post, *events)
    return post


@pytest.mark.parametrize("start", ["2027-03-21T09:00", "2027-03-21T07:00Z", "21.03.2027 09:00"])
def test_a_window_stays_at_nine_when_the_clocks_change(start):
    post = post_with(window(start, every_days=7))
    days = (date(2027, 3, 21) + timedelta(weeks=week) for week in range(60))
    assert starts(post, 60) == [f"{day} 09:00" for day in days]


@pytest.mark.parametrize("months", [1, 3, 12])
@pytest.mark.parametrize("day", [15, 30, 31])
def test_a_monthly_window_keeps_its_day_wherever_the_month_has_it(day, months):
    post, expected = post_with(window(f"2027-08-{day}T09:00", every_months=months)), []
    for step in range(100):
        year, month = divmod(2027 * 12 + 7 + step * months, 12)
        last_day = calendar.monthrange(year, month + 1)[1]
        expected.append(f"{date(year, month + 1, min(day, last_day))} 09:00")
    assert starts(post, 100) == expected
    assert starts(post, 3, since=expected[70]) == expected[70:73]


def test_a_window_in_the_hour_that_the_clocks_skip_is_held_an_hour_later_that_day():
    post = post_with(window("2027-03-27T03:30", 1, every_days=1))
    assert starts(post, 3) == ["2027-03-27 03:30", "2027-03-28 04:30", "2027-03-29 03:30"]


def test_a_window_is_under_way_from_its_start_until_its_hours_have_passed():
    found = post_with(window("2027-03-14T09:00", every_days=91)).status.calendar
    start = datetime(2027, 3, 14, 9, tzinfo=KYIV).timestamp()
    under_way = [found.window_at(start + s) is not None for s in (-1, 0, 28_799, 28_800)]
    assert under_way == [False, True, True, False]


def test_windows_that_overlap_or_touch_are_one_stop_from_its_first_minute_to_its_last():
    hours = {"09:00": 4, "10:00": 1, "12:00": 3, "15:00": 2, "17:01": 1}
    events = (window(f"2027-03-14T{start}", length) for start, length in hours.items())
    found = post_with(*events).status.calendar
    start = datetime(2027, 3, 14, 9, tzinfo=KYIV).timestamp()
    for hour in (-1, 0, 4.5, 7.9):
        stops = [(stop.start, stop.work_hours) for stop in found.stops_from(start + 3600 * hour)]
        assert stops == [(start, 8), (start + 8 * 3600 + 60, 1)]


def test_two_series_that_leave_no_gap_are_always_under_way():
    events = (window(f"2027-03-14T{start}", 13, every_days=1) for start in ("00:00", "12:00"))
    found = post_with(*events).status.calendar
    start = datetime(2027, 3, 14, tzinfo=KYIV).timestamp()
    assert all(found.window_at(start + 3600 * hour) for hour in range(0, 2000, 7))


def test_a_stop_that_was_entered_twice_half_an_hour_apart_does_not_double_the_yearly_hours():
    events = (window(f"2127-03-14T{start}", 1, every_days=73) for start in ("09:00", "09:30"))
    (warning,) = post_with(*events, toml=modules()).status.windows.warnings
    assert (warning.code, warning.values["granted_hours"]) == ("windows_too_short", 7.5)


@pytest.mark.parametrize("toml", [modules(), TWO_ARRAYS])
@pytest.mark.parametrize("retraction_first", [False, True])
def test_a_retraction_cancels_a_series_with_its_moved_dates(toml, retraction_first):
    series = window("2027-03-14T09:00", every_months=3, id="q")
    moved = window("2027-06-16T10:00", series="q", instead_of="2027-06-14")
    events = [series, moved, {"type": "retraction", "event": "q", "id": "r"}]
    post = post_with(*(reversed(events) if retraction_first else events), toml=toml)
    assert not post.status.calendar
    send(post, {"type": "retraction", "event": "r"})
    expected = ["2027-03-14 09:00", "2027-06-16 10:00", "2027-09-14 09:00"]
    assert starts(post, 3) == starts(new_post(POST + toml, post.store), 3) == expected


def test_a_window_moves_no_hour_meter_and_belongs_to_no_array():
    post = post_with(event("heartbeat", 10), toml=modules())
    send(post, window("2027-03-14T09:00", hours=9000, array="tx"))
    assert post.status.assessments["tx"]["hours"] == 10
    assert starts(post, 2) == ["2027-03-14 09:00"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"start": None}, "start is missing"),
        ({"start": "next Monday"}, "start must be a date and a time"),
        ({"start": "2027-02-30T09:00"}, "start must be a date and a time"),
        ({"work_hours": None}, "work_hours is missing"),
        ({"work_hours": 0}, "work_hours must be above 0"),
        ({"work_hours": -8}, "work_hours must be above 0"),
        ({"work_hours": "long"}, "work_hours must be a number"),
        ({"every_days": 0}, "every_days must be a whole number from 1"),
        ({"every_months": 1.5}, "every_months must be a whole number from 1"),
        ({"every_days": True}, "every_days must be a number"),
        ({"every_days": 7, "every_months": 1}, "not both"),
        ({"every_days": 1, "work_hours": 24}, "would not end before the next begins"),
        ({"cancelled": True}, "series is missing"),
        ({"series": "q", "instead_of": "2027-03-14", "every_days": 7}, "cannot recur"),
    ],
)
def test_a_malformed_window_is_refused_with_the_cause(fields, cause):
    with pytest.raises(EventError, match=cause):
        parse_event(settings_of(TWO_ARRAYS), window("2027-03-14T09:00") | fields)


def warnings(post):
    return [notice.code for notice in post.status.notices if notice.code.startswith("window_")]


def test_a_rejected_window_warns_until_the_calendar_changes_and_puts_no_array_in_doubt():
    post = post_with(event("heartbeat", 5), toml=modules())
    message = Message("test", json.dumps(window("soon")).encode())
    receive(post.store, post.equipment, Sources("test"), [[message]], post.clock(), post.repeats)
    send(post)
    assert (warnings(post), post.status.assessments["tx"]["doubts"]) == (["window_rejected"], [])
    send(post, window("2127-03-14T09:00"))
    assert warnings(post) == []


def test_a_change_that_fits_no_window_warns_until_it_fits_or_is_undone():
    def cancellation(day, **fields):
        return {"type": "window", "series": "hq", "instead_of": day, "cancelled": True, **fields}

    post, unmatched = post_with(cancellation("2127-04-30")), ["window_change_unmatched"]
    steps = [
        (window("2127-01-31T09:00", every_months=3, id="hq"), []),
        (cancellation("2127-05-01", id="slip"), unmatched),
        ({"type": "retraction", "event": "slip"}, []),
        (cancellation("2001-05-01"), []),
        (window("2127-02-03T09:00", every_months=3, series="hq"), []),
        ({"type": "retraction", "event": "hq"}, []),
    ]
    assert warnings(post) == unmatched
    for step, expected in steps:
        send(post, step)
        assert warnings(post) == expected, step


def listed(desk, count=4):
    found = desk.lines("window", "list", "-n", count)
    return [f"{each['start'][:16].replace('T', ' ')} {each['work_hours']:g}" for each in found]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, TWO_ARRAYS)
    desk.do("window", "add", "2127-01-31 09:00", "--hours", 8, "--every-months", 3)
    return desk


QUARTERLY = [f"2127-{day} 09:00 8" for day in ("01-31", "04-30", "07-31", "10-31")]


def test_staff_move_and_cancel_one_date_alone_and_undo_it(desk):
    moved = desk.do("window", "move", "30.04.2127", "--to", "2127-05-02 10:00", "--hours", 6)
    cancelled = desk.do("window", "cancel", "2127-07-31")
    assert listed(desk, 3) == [QUARTERLY[0], "2127-05-02 10:00 6", QUARTERLY[3]]
    moved_again = desk.do("window", "move", "2127-05-02", "--to", "2127-01-02 08:00")
    assert listed(desk, 3) == ["2127-01-02 08:00 6", QUARTERLY[0], QUARTERLY[3]]
    for action in (moved_again, cancelled, moved):
        desk.do("retract", action["event"], "--all")
    assert listed(desk) == QUARTERLY


def test_a_window_that_is_moved_to_a_day_keeps_its_time_of_day(desk):
    desk.do("window", "move", "2127-01-31", "--to", "05.04.2127")  # into summer time
    assert listed(desk, 2) == ["2127-04-05 09:00 8", QUARTERLY[1]]
    desk.do("window", "move", "2127-04-05", "--to", "2127-02-03", "--series")
    assert listed(desk, 2) == ["2127-02-03 09:00 8", "2127-05-03 09:00 8"]


def test_the_command_says_how_it_read_a_window_that_is_too_far_off_to_be_listed(desk):
    arguments = ("add", "03.04.2131 9:30", "--hours", 6, "-c", desk.folder / "cbm.toml")
    assert "2131-04-03 09:30, 6 h, once" in run_cbm("window", *arguments).stdout


def test_a_series_that_moves_to_another_hour_keeps_its_days_and_its_cancelled_dates(desk):
    desk.do("window", "cancel", "2127-01-31")
    desk.do("window", "move", "2127-04-30", "--to", "2127-04-30 22:00", "--series")
    assert listed(desk, 2) == ["2127-04-30 22:00 8", "2127-07-31 22:00 8"]


def test_a_whole_series_is_moved_and_cancelled_and_each_change_is_undone(desk):
    moved = desk.do(
        "window", "move", "2127-01-31", "--to", "2127-02-03 08:00", "--series", "--every-days", 7
    )
    assert listed(desk, 2) == ["2127-02-03 08:00 8", "2127-02-10 08:00 8"]
    cancelled = desk.do("window", "cancel", "2127-02-10", "--series")
    assert listed(desk) == []
    desk.do("retract", cancelled["event"])
    desk.do("retract", moved["event"])
    assert listed(desk) == QUARTERLY


def test_a_stop_that_headquarters_and_the_staff_both_entered_is_one_window(desk):
    desk.bskk(window("2127-04-30T09:00:00+03:00", 4))
    assert listed(desk) == QUARTERLY
    cancelled = desk.do("window", "cancel", "2127-04-30")
    assert listed(desk, 2) == [QUARTERLY[0], QUARTERLY[2]]
    desk.do("retract", cancelled["event"], "--all")
    assert listed(desk) == QUARTERLY


def test_a_slip_is_refused_and_stores_nothing(desk):
    again = "add", "2127-01-31 09:00", "--hours", 8, "--every-months", 3
    assert "entered already" in desk.refusal("window", *again)
    assert "over already" in desk.refusal("window", "add", "2020-01-31 09:00", "--hours", 8)
    assert "over already" in desk.refusal("window", "move", "2127-01-31", "--to", "2020-01-31")
    assert "No window" in desk.refusal("window", "cancel", "2127-02-01")
    assert "above 0" in desk.refusal("window", "move", "2127-01-31", "--hours", 0)
    later = "move", "2127-07-31", "--to", "2127-08-01 09:00", "--series"
    assert "next window, which begins at 2127-01-31 09:00" in desk.refusal("window", *later)
    desk.do("window", "add", "2127-01-31 20:00", "--hours", 1)
    assert "time of day" in desk.refusal("window", "cancel", "2127-01-31")


@pytest.mark.parametrize("form", ["jsonl", "csv", "xlsx"])
def test_the_calendar_survives_an_export_and_an_import(desk, tmp_path, form):
    desk.do("window", "move", "2127-04-30", "--to", "2127-05-02 10:00", "--hours", 6.5)
    desk.do("window", "cancel", "2127-07-31")
    desk.do("retract", desk.do("window", "cancel", "2127-10-31")["event"])
    file, folder = tmp_path / f"log.{form}", tmp_path / "other"
    assert run_cbm("export", "-c", tmp_path / "cbm.toml", file).exit_code == 0
    folder.mkdir()
    other = Desk(folder, TWO_ARRAYS)
    assert other.do("import", file)["new"] == 5
    assert other.lines("window", "list") == desk.lines("window", "list")
    assert desk.do("import", file)["new"] == 0


def test_a_table_that_a_person_wrote_brings_windows(tmp_path):
    desk, file = Desk(tmp_path, TWO_ARRAYS), tmp_path / "windows.csv"
    file.write_text("start;work_hours;every_months\n31.01.2127 09:00;7,5;3\n01.02.2127 10:00;2;\n")
    desk.do("import", file, "--type", "window")
    assert listed(desk, 3) == ["2127-01-31 09:00 7.5", "2127-02-01 10:00 2", "2127-04-30 09:00 7.5"]
    assert "work_hours 7.5" in desk.lines("history", "--type", "window")[0]["gist"]


def test_a_replay_takes_windows_among_the_other_events(tmp_path):
    desk, file = Desk(tmp_path, modules()), tmp_path / "events.jsonl"
    events = [window("2127-01-31T09:00", id="w"), event("failure", 5, 1)]
    file.write_text("\n".join(map(json.dumps, [*events, {"type": "retraction", "event": "w"}])))
    assert [each["hours"] for each in desk.lines("replay", file, "--each", "--strict")] == [0, 5, 5]
