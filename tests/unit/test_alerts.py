"""What is announced, and what the staff's actions do to that. Time is a plain number here."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from cbm_adapters.notify.wording import compose
from cbm_daemon.errors import CbmError
from cbm_daemon.post import alerts
from cbm_daemon.post.staff import act, attention, parse_request
from cbm_daemon.sentences import say
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send, settings_of

HOUR, NOON = 3600, 1.8e9


class Desk:
    def __init__(self, toml=None, failures=7, reminder_seconds=HOUR):
        self.post, self.told, self.silent = new_post(toml or modules()), {}, {}
        self.reminder_seconds, self.sent, self.shown = reminder_seconds, [], {}
        send(self.post, *EXAMPLE_EVENTS[:failures])

    def do(self, action, time=NOON, **fields):
        request = parse_request({"action": action, "by": "A", "recommendation": "tx-1"} | fields)
        act(self.post.store, self.post.equipment, request, time)
        self.post.catch_up()

    def announced(self, time):
        """The kind and the marks of each. `shown` overrides fields of the assessment."""
        status, actions = self.post.status, self.post.store.decisions.actions("tx-1")
        status = replace(status, assessments={"tx": status.assessments["tx"] | self.shown})
        order = status.open_recommendation("tx")
        charge = {"tx": attention(order, actions, time)} if order else {}
        standing = list(alerts.standing(self.post.equipment, status, charge, self.silent))
        due = alerts.due(standing, self.told, time, self.reminder_seconds)
        self.told = alerts.remembered(standing, self.told, due, time)
        self.sent = [alert.content for alert in due]
        return [(m["kind"], *(k for k in ("reminder", "worse") if m.get(k))) for m in self.sent]

    def text(self):
        return "\n".join(compose(settings_of(f'{modules()}[post]\nlanguage = "en"'), self.sent))


def doubt(code):
    return {"doubts": [say(code, hours=10.0, count=1, positions="3").to_json()]}


def at(time):
    return datetime.fromtimestamp(time, UTC)


def test_it_reminds_until_acknowledged_and_again_when_it_gets_worse():
    desk = Desk()
    assert desk.announced(NOON) == [("recommendation",)]
    assert desk.announced(NOON + HOUR - 1) == []
    assert desk.announced(NOON + HOUR) == [("recommendation", "reminder")]
    desk.do("acknowledge")
    send(desk.post, *EXAMPLE_EVENTS[7:9])
    assert desk.announced(NOON + 99 * HOUR) == []
    send(desk.post, EXAMPLE_EVENTS[9])
    assert desk.announced(NOON + 99 * HOUR) == [("recommendation", "worse"), ("risk",)]


@pytest.mark.parametrize("reminder_seconds", [0, HOUR, 24 * HOUR])
def test_a_shelving_ends(reminder_seconds):
    desk = Desk(reminder_seconds=reminder_seconds)
    desk.announced(NOON)
    desk.do("acknowledge")
    desk.do("shelve", until=at(NOON + 5 * HOUR))
    assert desk.announced(NOON + 4 * HOUR) == []
    assert desk.announced(NOON + 5 * HOUR) == [("recommendation", "reminder")]
    assert desk.announced(NOON + 5 * HOUR + 60) == []


@pytest.mark.parametrize("jump", [-1e9, 1e9])
def test_a_jump_of_the_wall_clock_costs_one_reminder_and_silences_nothing(jump):
    desk = Desk()
    desk.announced(NOON)
    desk.do("shelve", until=at(NOON + HOUR))
    assert desk.announced(NOON + jump) == [("recommendation", "reminder")]
    assert desk.announced(NOON + jump + 60) == []


def test_silence_risk_and_spares_are_each_announced_once():
    desk = Desk(modules(array="lead_hours = 1000"))
    send(desk.post, {"type": "stock", "count": 1})
    desk.silent = {"tx": 20.0}
    assert desk.announced(NOON) == [("recommendation",), ("risk",), ("silent",), ("spares",)]
    desk.do("acknowledge")
    assert desk.announced(NOON + 9 * HOUR) == []
    desk.silent = {}
    assert desk.announced(NOON + 9 * HOUR) == [("returned",)]
    assert desk.announced(NOON + 9 * HOUR) == []
    desk.silent = {"tx": 20.0}
    assert desk.announced(NOON + 9 * HOUR) == [("silent",)]


def test_plan_is_announced_once_in_a_cycle():
    desk = Desk(failures=6)
    desk.shown = {"verdict": "plan"}
    assert desk.announced(NOON) == [("plan",)]
    assert "order what is lacking" in desk.text()
    for hour, verdict in enumerate(["operate", "plan", "operate", "plan"]):
        desk.shown = {"verdict": verdict}
        assert desk.announced(NOON + 30 * hour * HOUR) == []
    desk.shown = {"verdict": "plan", "cycle_start_hours": 4000.0}
    assert desk.announced(NOON + 99 * HOUR) == [("plan",)]


def test_with_no_lead_time_the_risk_is_announced_for_three_days():
    desk = Desk(failures=10)
    assert desk.post.status.assessments["tx"]["outlook"]["risk"] == 0
    assert desk.announced(NOON) == [("recommendation",), ("risk",)]
    assert "within 72 h" in desk.text()


def test_overdue_work_says_by_how_much():
    desk = Desk()
    desk.announced(NOON)
    assert "overdue" not in desk.text()
    due_hours = desk.post.status.recommendations["tx"]["due_hours"]
    send(desk.post, event("heartbeat", due_hours + 30))
    desk.announced(NOON + HOUR)
    assert "(overdue)" in desk.text() and "The work is 30 h overdue." in desk.text()


def test_a_doubt_that_comes_and_goes_is_announced_once():
    desk, announced = Desk(failures=2), []
    for minute in range(200):
        desk.shown = doubt("intermittent") if minute % 3 == 0 else {}
        announced += desk.announced(NOON + 60 * minute)
    assert announced == [("doubt",)]


def test_a_doubt_that_usually_passes_is_announced_again_only_if_it_lasts():
    desk, announced = Desk(failures=2), []
    for hour in range(2000):  # BSKK reboots every ten days
        desk.shown = doubt("unconfirmed_recovery") if hour % 240 < 2 else {}
        announced += desk.announced(NOON + hour * HOUR)
    assert announced == [("doubt",)]
    desk.shown = doubt("unconfirmed_recovery")
    lasting = [desk.announced(NOON + hour * HOUR) for hour in range(2000, 2100)]
    assert [(hour, found) for hour, found in enumerate(lasting) if found] == [(30, [("doubt",)])]


def test_a_flapping_unit_is_one_alert():
    desk = Desk(reminder_seconds=0)
    announced = desk.announced(NOON)
    for step in range(1, 11):
        kind = "recovery" if step % 2 else "failure"
        send(desk.post, EXAMPLE_EVENTS[6] | {"type": kind, "hours": 3397 + step / 2, "id": step})
        announced += desk.announced(NOON + step * HOUR / 2)
    assert announced == [("recommendation",)]


def test_a_sharp_rise_of_the_rate_is_announced_once():
    desk, announced = Desk(failures=2), []
    rise = say("rate_rising", part="module", failures=9, hours=168.0, expected=0.3).to_json()
    for hour in range(48):
        desk.shown = {"warnings": [rise] * (hour % 5 == 0)}
        announced += desk.announced(NOON + hour * HOUR)
    assert announced == [("rate_rising",)]


@pytest.mark.parametrize(
    "action, fields, cause",
    [
        ("shelve", {}, "until"),
        ("shelve", {"until": at(NOON - 1)}, "in the future"),
        ("shelve", {"until": at(NOON + 1e9)}, "at most 30 days"),
        ("acknowledge", {"by": " "}, "by: "),
        ("acknowledge", {"recommendation": "tx-9"}, "no recommendation tx-9"),
        ("acknowledge", {"escalations": 0}, "got worse"),
        ("acknowledge", {"nots": "x"}, "did you mean 'note'"),
        ("note", {}, "note"),
        ("replace", {"units": [{"position": [1]}]}, "not on the list"),
        ("retract", {"event": "nothing"}, "no event nothing"),
    ],
)
def test_an_action_that_makes_no_sense_is_refused_and_leaves_no_trace(action, fields, cause):
    desk = Desk()
    with pytest.raises(CbmError, match=cause):
        desk.do(action, **fields)
    assert desk.post.store.decisions.actions("tx-1") == []
    assert desk.post.store.events.last_number() == 7


def test_a_name_cannot_add_a_header_or_a_line():
    settings = settings_of(modules())
    matter = {"kind": "error", "array": "tx", "code": "error", "values": {"error": "a\r\nBcc: b"}}
    title, body = compose(settings, [matter])
    assert title == "[post] Стан невідомий"
    assert body.endswith(r"a\r\nBcc: b")
