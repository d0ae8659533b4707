"""What is announced, and what the staff's actions do to that. Time is a plain number here."""

from datetime import UTC, datetime

import pytest

from cbm_adapters.notify.wording import compose
from cbm_daemon.errors import CbmError
from cbm_daemon.post import alerts
from cbm_daemon.post.staff import act, attention, parse_request
from tests.support import EXAMPLE_EVENTS, modules, new_post, send, settings_of

HOUR, NOON = 3600, 1.8e9


class Desk:
    def __init__(self, toml=None):
        self.post, self.told, self.silent = new_post(toml or modules()), {}, {}
        send(self.post, *EXAMPLE_EVENTS[:7])

    def do(self, action, time=NOON, **fields):
        request = parse_request({"action": action, "by": "A", "recommendation": "tx-1"} | fields)
        act(self.post.store, self.post.equipment, request, time)
        self.post.catch_up()

    def announced(self, time):
        status, actions = self.post.status, self.post.store.decisions.actions("tx-1")
        order = status.open_recommendation("tx")
        charge = {"tx": attention(order, actions, time)} if order else {}
        standing = list(alerts.standing(self.post.equipment, status, charge, self.silent))
        due = alerts.due(standing, self.told, time, HOUR)
        self.told = alerts.remembered(standing, self.told, due, time)
        return [
            (m.content["kind"], *(k for k in ("reminder", "worse") if m.content[k])) for m in due
        ]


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


def test_a_shelving_ends():
    desk = Desk()
    desk.announced(NOON)
    desk.do("acknowledge")
    desk.do("shelve", until=at(NOON + 5 * HOUR))
    assert desk.announced(NOON + 4 * HOUR) == []
    assert desk.announced(NOON + 5 * HOUR) == [("recommendation", "reminder")]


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
    assert desk.announced(NOON + 9 * HOUR) == []
    desk.silent = {"tx": 20.0}
    assert desk.announced(NOON + 9 * HOUR) == [("silent",)]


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
