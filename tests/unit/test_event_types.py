"""Each type of event as a class: from a message, and again from the log."""

import json
import random
import tracemalloc

import pytest

from cbm_daemon.events.event import (
    FailureEvent,
    HeartbeatEvent,
    MeterEvent,
    MisfitEvent,
    NewUnit,
    RecoveryEvent,
    ReplacementEvent,
    RetractionEvent,
    Scope,
    SettlementEvent,
    Spare,
    StockEvent,
    named_units,
    repeated_snapshot,
)
from cbm_daemon.events.parsing import parse_event, parse_stored
from tests.support import settings_of


def post(subarrays=100, channels=64, part="module"):
    return settings_of(f"""
        [parts.supply]
        mttf_hours = 200000
        [parts.{part}]
        mttf_hours = 100000
        [arrays.tx]
        levels = [
          {{ name = "subarray", count = {subarrays}, tolerate = 0, parts = {{ supply = 1 }} }},
          {{ name = "channel", count = {channels}, tolerate = 0, parts = {{ {part} = 1 }} }},
        ]
    """)


POST = post()
AT_5 = {"array": "tx", "reading": 5.0}
USED = Spare(None, 90.5)


def stored(fields, settings=POST):
    """Accepted by POST, and read back under these settings."""
    return parse_stored(settings, "tx", parse_event(POST, {"hours": 5} | fields).serialised()[0])


def snapshot_of(modules, supplies=()):
    failed = [{"position": [unit // 64 + 1, unit % 64 + 1]} for unit in modules]
    failed += [{"position": [unit + 1]} for unit in supplies]
    return {"type": "snapshot", "hours": 5, "failed": failed}


def lists(units):
    return {part: numbers.tolist() for part, numbers in units.items()}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (
            {"type": "failure", "position": [2, 3], "mode": "standby", "time": "1.2.2026"},
            FailureEvent("module", 66, mode="standby", time="1.2.2026", **AT_5),
        ),
        (
            {"type": "recovery", "position": 7, "by": "Olena"},
            RecoveryEvent("supply", 6, by_staff=True, **AT_5),
        ),
        ({"type": "recovery", "position": 7, "by": ""}, RecoveryEvent("supply", 6, **AT_5)),
        ({"type": "heartbeat", "unchanged": "ab12"}, HeartbeatEvent("ab12", **AT_5)),
        (
            {"type": "replacement", "position": 1, "serial": "№ 0042", "corrects": "ab12"},
            ReplacementEvent((NewUnit("supply", 0, Spare("0042")),), **AT_5),
        ),
        (
            {"type": "replacement", "age_hours": "90:30", "units": [{"position": [1, 2]}]},
            ReplacementEvent((NewUnit("module", 1, USED),), **AT_5),
        ),
        (
            {"type": "replacement", "part": "Module", "age_hours": 90.5, "at_hours": 3},
            ReplacementEvent(None, "module", USED, at_hours=3.0, **AT_5),
        ),
        ({"type": "stock", "part": "supply", "count": "4"}, StockEvent("supply", 4, **AT_5)),
        ({"type": "meter", "reading": 2}, MeterEvent(shown=2.0, true_hours=5.0, **AT_5)),
        (
            {"type": "settlement", "doubt": "intermittent", "answer": "Faulty"},
            SettlementEvent("intermittent", "faulty", **AT_5),
        ),
        ({"type": "retraction", "event": 17}, RetractionEvent("17", **AT_5)),
    ],
)
def test_an_event_has_the_same_attributes_when_new_and_when_read_back(fields, expected):
    assert parse_event(POST, {"hours": 5} | fields) == stored(fields) == expected


def test_neither_an_event_nor_its_shared_units_can_be_changed():
    snapshot = stored(snapshot_of([3]))
    with pytest.raises(AttributeError):
        snapshot.reading = 6.0
    with pytest.raises(ValueError, match="read-only"):
        snapshot.failed["module"][0] = 4


@pytest.mark.parametrize("count", [0, 1, 8, 9, 500])
def test_a_snapshot_lists_each_unit_once_and_in_order(count):
    modules = random.Random(count).choices(range(6400), k=count)
    fields = snapshot_of(modules + modules[:1], supplies=[9, 2])
    expected = {"supply": [2, 9]} | ({"module": sorted(set(modules))} if modules else {})
    assert lists(parse_event(POST, fields).failed) == lists(stored(fields).failed) == expected


@pytest.mark.parametrize(
    ("settings", "modules"),
    [
        (post(subarrays=1), [*range(50, 64)]),
        (post(channels=60), [*range(50, 66)]),
        (post(part="amplifier"), []),
    ],
)
def test_a_stored_snapshot_leaves_out_the_units_that_the_array_has_lost(settings, modules):
    snapshot = stored(snapshot_of(range(50, 70), supplies=[0]), settings)
    assert set(named_units(snapshot)) == {("supply", 0), *(("module", unit) for unit in modules)}
    assert snapshot.bad_entry is not None


def test_a_stored_event_that_fits_nothing_keeps_its_hours_and_says_why():
    event = stored({"type": "failure", "position": [50, 1], "time": 1.8e9}, post(subarrays=10))
    assert isinstance(event, MisfitEvent)
    assert (event.stored_type, event.reading, event.time) == ("failure", 5.0, 1.8e9)
    assert "position [50, 1] is not a place of module" in event.misfit


def test_a_repeat_has_the_snapshots_units_and_the_heartbeats_moment():
    failed = [{"position": [2, 1]}, {"position": [2, 65]}]
    snapshot = stored({"type": "snapshot", "position": [2], "failed": failed, "mode": "work"})
    repeat = repeated_snapshot(HeartbeatEvent("ab12", reading=9.0, time=1.8e9), snapshot)
    assert (repeat.reading, repeat.time, repeat.mode) == (9.0, 1.8e9, None)
    assert (repeat.scope, lists(repeat.failed)) == (Scope(position=(2,)), {"module": [64]})
    assert "65" in repeat.bad_entry


def test_a_stored_snapshot_takes_little_more_than_four_bytes_a_unit():
    rng = random.Random(1)
    documents = (parse_event(POST, snapshot_of(rng.sample(range(6400), 5500))) for _ in range(5))
    bodies = [json.dumps(event.as_json()) for event in documents]
    parse_stored(POST, "tx", bodies.pop())
    tracemalloc.start()
    kept = [parse_stored(POST, "tx", body) for body in bodies]
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size < len(kept) * 5500 * 6
