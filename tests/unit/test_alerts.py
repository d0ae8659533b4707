"""What is announced, and what the staff's actions do to that. Time is a plain number here."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from cbm_adapters.notify.wording import compose
from cbm_daemon.errors import CbmError
from cbm_daemon.post import alerts
from cbm_daemon.post.staff import act, attention, parse_request
from cbm_daemon.running.alert_outbox import AlertOutbox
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
        status = self.post.status
        status = replace(status, assessments={"tx": status.assessments["tx"] | self.shown})
        order = status.open_recommendation("tx")
        actions = self.post.store.decisions.actions(order["id"]) if order else []
        charge = {"tx": attention(order, actions, time)} if order else {}
        standing = list(
            alerts.standing(self.post.equipment, status, charge, self.silent, {"tx": actions})
        )
        due = alerts.due(standing, self.told, time, self.reminder_seconds)
        self.told = alerts.remembered(standing, self.told, due, time)
        self.sent = [alert.content for alert in due]
        return [(m["kind"], *filter(m.get, ("reminder", "worse", "eased"))) for m in self.sent]

    def priorities(self, time=NOON):
        self.announced(time)
        return [(message["kind"], message["priority"]) for message in self.sent]

    def text(self):
        return "\n".join(compose(settings_of(f'{modules()}[post]\nlanguage = "en"'), self.sent))


def doubts(*codes, decisive=True):
    found = [say(code, array="tx", count=1, hours=10.0, entry="3") for code in codes]
    return {"doubts": [doubt.to_json() | {"decisive": decisive} for doubt in found]}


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
    assert desk.announced(NOON + 99 * HOUR) == [("recommendation", "worse")]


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


def test_overdue_work_says_by_how_much():
    desk = Desk()
    desk.announced(NOON)
    assert "overdue" not in desk.text()
    due_hours = desk.post.status.recommendations["tx"]["due_hours"]
    send(desk.post, event("heartbeat", due_hours + 30))
    desk.announced(NOON + HOUR)
    assert "(overdue)" in desk.text() and "now (30 h overdue)" in desk.text()


def test_a_call_goes_from_warning_to_failure_and_back_to_its_all_clear():
    desk = Desk(reminder_seconds=0)
    assert desk.priorities() == [("recommendation", "warning")]
    send(desk.post, *EXAMPLE_EVENTS[7:])
    assert desk.priorities() == [("recommendation", "failure")]
    desk.do("acknowledge")
    desk.do("replace", units=[{"position": e["position"]} for e in EXAMPLE_EVENTS[:2]])
    assert desk.priorities() == [("recommendation", "warning")]
    assert "Working again" in desk.text()
    desk.do("replace")
    assert desk.priorities() == [("over", "success")]
    assert "have been replaced" in desk.text() and "Nothing to do" in desk.text()
    assert desk.priorities() == []


def test_a_withdrawn_order_is_announced():
    desk = Desk()
    desk.announced(NOON)
    send(desk.post, {"type": "retraction", "event": "e-7"})
    assert ("over", "success") in desk.priorities()
    assert "The work is no longer needed" in desk.text()


def test_work_that_is_undone_after_its_all_clear_is_called_for_again():
    desk = Desk()
    desk.announced(NOON)
    desk.do("acknowledge")
    send(desk.post, event("replacement", 3400, id="slip"))
    assert desk.priorities() == [("over", "success")]
    send(desk.post, {"type": "retraction", "event": "slip"})
    assert desk.priorities() == [("recommendation", "warning")]


def test_an_order_asks_for_the_whole_list_and_tells_the_least_that_would_do():
    desk = Desk()
    desk.announced(NOON)
    _, instruction, take, units, least, reason, _ = desk.text().splitlines()
    assert instruction.startswith("tx: Replace these 7 units by hour ")
    assert take == "Take: module × 7."
    assert (units.count("module"), units.count("★")) == (7, 2)
    assert least.startswith("If you cannot replace all 7, replace the first 2")
    assert "0.879" in reason


def test_the_reminder_of_a_narrowed_order_says_what_is_left_out():
    desk = Desk()
    desk.announced(NOON)
    desk.do("plan")
    desk.announced(NOON + HOUR)
    assert "Replace these 2 units" in desk.text() and "5 more units are worth" in desk.text()
    assert "Strategy 2, as published, asks for the whole list of 7 units." in desk.text()


def test_silence_and_a_shortage_are_announced_once_and_so_are_their_ends():
    desk = Desk(reminder_seconds=0)
    desk.announced(NOON)
    send(desk.post, {"type": "stock", "count": 1})
    desk.silent = {"tx": 20.0}
    assert desk.priorities() == [("silent", "warning"), ("spares", "warning")]
    assert desk.priorities(NOON + 9 * HOUR) == []
    send(desk.post, {"type": "stock", "count": 50})
    desk.silent = {}
    assert sorted(desk.priorities()) == [("over", "success"), ("returned", "success")]
    assert desk.priorities() == []


def test_plan_is_announced_once_between_two_calls():
    desk = Desk(failures=6)
    desk.shown = {"verdict": "plan"}
    assert desk.priorities() == [("plan", "info")]
    assert "Check the spares and the crew" in desk.text()
    for hour, verdict in enumerate(["operate", "plan", "operate", "plan"]):
        desk.shown = {"verdict": verdict}
        assert desk.announced(NOON + 30 * hour * HOUR) == []
    send(desk.post, EXAMPLE_EVENTS[6], event("replacement", 3400))
    assert desk.announced(NOON + 99 * HOUR) == [("plan",)]


def at_risk(risk):
    """The fields of an assessment in which no strategy calls for work."""
    unit = {"part": "module", "position": [17], "required": True}
    high = {"replace": [unit], "risk_after": 0.0, "short_list_hours": None}
    return {
        "outlook": {"horizon_risk": risk, "horizon_hours": 72.0, "safe_hours": 900},
        "high_risk": high if risk > 0.01 else None,
    }


def test_a_risk_that_no_strategy_heeds_is_never_said_to_equal_its_limit():
    desk = Desk(failures=2)
    desk.shown = at_risk(0.010004)
    assert desk.priorities() == [("risk", "warning")]
    assert "is 1.01%, above the accepted 1.00%" in desk.text()


def test_a_risk_that_hovers_at_its_limit_is_one_alert_and_a_tenfold_rise_is_another():
    desk, announced = Desk(failures=2), []
    for hour, risk in enumerate([0.011, 0.009] * 20 + [0.2, 0.05, 0.2] + [0.009] * 30):
        desk.shown = at_risk(risk)
        announced += [(hour, *marks) for marks in desk.announced(NOON + hour * HOUR)]
    assert announced == [(0, "risk"), (40, "risk", "worse"), (43 + 24, "over")]


def test_a_high_risk_gets_no_all_clear_when_an_order_takes_over():
    desk = Desk(failures=6, reminder_seconds=0)
    desk.shown = at_risk(0.2)
    assert desk.announced(NOON) == [("risk",)]
    desk.shown = at_risk(0.2) | {"high_risk": None}
    send(desk.post, EXAMPLE_EVENTS[6])
    assert desk.announced(NOON) == [("recommendation",)]
    assert desk.announced(NOON + 99 * HOUR) == []
    desk.shown = {}
    desk.do("replace")
    assert desk.announced(NOON + 99 * HOUR) == [("over",), ("over",)]


def test_only_a_decisive_doubt_alerts_as_one_question_whose_end_is_announced():
    desk = Desk(failures=2)
    desk.shown = doubts("rejected", decisive=False)
    assert desk.priorities() == []
    desk.shown = doubts("rejected", "bad_position") | {"verdict": "failed"}
    assert desk.priorities() == [("doubt", "warning")]
    desk.shown = {}
    assert desk.priorities() == [("over", "success")]
    assert "All clear: tx: The question is answered" in desk.text()


def test_the_all_clear_of_an_alert_that_comes_and_goes_waits_for_a_quiet_day():
    desk, announced = Desk(failures=2), []
    for hour in range(300):
        desk.shown = doubts("rejected") if hour % 3 == 0 and hour < 200 else {}
        announced += [(hour, kind) for (kind,) in desk.announced(NOON + hour * HOUR)]
    assert announced == [
        *[(0, "doubt"), (1, "over"), (3, "doubt"), (4, "over")],
        *[(6, "doubt"), (199 + 24, "over")],
    ]


def test_what_an_earlier_release_told_is_not_repeated_and_gets_its_all_clear():
    desk = Desk(reminder_seconds=0)
    stored = {"order/tx-1": [1, NOON], "doubt/tx/rejected": [1, NOON]}
    desk.post.store.memory.set("told", json.dumps(stored))
    desk.told = AlertOutbox(desk.post.store, []).told()
    assert desk.announced(NOON) == []
    desk.do("replace")
    assert desk.priorities() == [("over", "success")]


def test_an_all_clear_goes_apart_and_an_alert_that_is_over_does_not_go():
    desk = Desk(failures=2)
    outbox = AlertOutbox(desk.post.store, ["mail"])
    a, b = (alerts.plain("link", name, say("starting"), "warning") for name in "ab")
    for standing in ([a], [b]):
        due = alerts.due(standing, outbox.told(), NOON, 0)
        outbox.put(standing, due, alerts.remembered(standing, outbox.told(), due, NOON))
    assert [list(letter.alerts) for letter in outbox.letters("mail")] == [
        ["over/link/a"],
        ["link/b"],
    ]


def test_a_flapping_unit_is_one_call_and_two_questions_at_most():
    desk = Desk(reminder_seconds=0)
    announced = desk.announced(NOON)
    for step in range(1, 11):
        kind = "recovery" if step % 2 else "failure"
        send(desk.post, EXAMPLE_EVENTS[6] | {"type": kind, "hours": 3397 + step / 2, "id": step})
        announced += desk.announced(NOON + step * HOUR / 2)
    assert announced == [("recommendation",), *[("doubt",), ("over",)] * 2]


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
        ("shelve", {}, "until which the order is shelved"),
        ("shelve", {"until": at(NOON - 1)}, "in the future"),
        ("shelve", {"until": at(NOON + 1e9)}, "at most 30 days"),
        ("acknowledge", {"by": " "}, "by: "),
        ("acknowledge", {"recommendation": "tx-9"}, "no work order tx-9"),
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
