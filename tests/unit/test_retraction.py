"""Any event followed by its retraction gives the same state as neither."""

import random

import pytest

from cbm_daemon.engine.saved_states import SavedStates
from tests.streams import eventful
from tests.support import event, new_post, send, subarrays

SMALL = subarrays(6, 8, (3, 3), 'modes = ["transmit"]', "lead_hours = 100\nstrategies = [1]")


def untidy(rng, seed):
    """Whole hours with many ties, work without hours, and a reset that may be corrected."""
    events = [e for e in eventful(40, seed, step=15) if e["type"] != "retraction"]
    reset, dated, corrected = rng.randint(15, 30), seed % 2, seed % 3 == 0
    zero = events[reset]["hours"] // 20 * 20
    for index, one in enumerate(events):
        if dated:
            one["time"] = 1.7e9 + 3600 * one["hours"]
        one["hours"] = one["hours"] // 20 * 20 - zero * (index >= reset)
        if one["type"] == "replacement" and rng.random() < 0.5:
            one |= {"hours": None, "by": "crew"}
    if corrected:
        events.insert(reset + 3, event("meter", zero + 70, reading=60, id="m"))
    return events


def extras(rng, near):
    """`near` is the event before the extra one, so that their hours can be equal."""
    hours, unit = near["hours"] or 0, {"part": "channel", "position": [rng.randint(1, 6), 1]}
    time = {"time": near["time"] + rng.choice([-60, 60])} if "time" in near else {}
    return [
        event("meter", rng.choice([hours + 5000, 3]), reading=hours),
        event("heartbeat", rng.choice([0, 65_535, 100 * hours + 90, 4e9]), **time),
        event("failure", rng.choice([hours, 0, 70_100]), **unit, **time),
        event("replacement", hours, **time),
        {"type": "replacement", "by": "crew"},
        {"type": "failure", "by": "crew", **unit},
        event("snapshot", hours + rng.choice([0, 900]), failed=[], **time),
        event("recovery", hours, **unit),
        event("heartbeat", hours, mode="standby"),
        {"type": "stock", "part": "channel", "count": 2},
        {"type": "settlement", "doubt": "meter_held", "answer": "noted", "by": "crew"},
        {"type": "retraction", "event": near["id"]},
    ]


def outcome(post):
    """The spares' warning is left out: it also depends on what has been recommended before."""
    found = post.status.assessments["tx"]
    warnings = [warning for warning in found["warnings"] if "spares" not in warning["code"]]
    sql = "select id, hours from events where not void and type != 'retraction' order by number"
    notices = post.status.array_notices
    return found | {"warnings": warnings}, notices, list(post.store.events.db.rows(sql))


@pytest.mark.parametrize("seed", range(6))
def test_any_event_followed_by_its_retraction_gives_the_same_state_as_neither(seed, monkeypatch):
    monkeypatch.setattr(SavedStates, "is_due", lambda *_: True)
    rng = random.Random(seed)
    events, neither = untidy(rng, seed), new_post(SMALL)
    send(neither, *events)
    for kind in range(seed % 2, 12, 2) if seed > 1 else range(12):
        at = rng.randint(1, len(events))
        until = rng.choice([at, rng.randint(at, len(events)), len(events)])
        extra, post = extras(rng, events[at - 1])[kind] | {"id": "x"}, new_post(SMALL)
        send(post, *events[:at])
        send(post, extra, *events[at:until])
        if rng.random() < 0.3:
            post = new_post(SMALL, post.store)
        hours = rng.choice([None, extra.get("hours")])
        send(post, event("retraction", hours, event="x"), *events[until:])
        assert outcome(post) == outcome(neither), (extra, at, until)
