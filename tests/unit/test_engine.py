"""The same events give the same state and the same open order, however they are grouped."""

import json
import random
from itertools import count

import pytest

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.engine import log
from cbm_daemon.engine.saved_states import SavedStates
from cbm_daemon.events.event import BEGINNING, IMPORT_PREFIX
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post import array_monitor
from cbm_daemon.post.post import Post
from cbm_daemon.recommendations.model import can_wait
from tests.states import snapshot
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send, settings_of, subarrays
from tests.unit.test_state_properties import PART, muddle

UNFAILED = [unit for unit in range(1, 101) if all([unit] != e["position"] for e in EXAMPLE_EVENTS)]
STANDBY = subarrays(8, 16, (2, 3), 'modes = ["transmit"]', "strategies = [3]")
SETTINGS = [
    "strategies = [3]",
    "strategies = [2, 4]",
    "strategies = [2, 4]\nlead_hours = 168",
    "strategies = [1]\nlead_hours = 48",
    'strategies = ["risk"]\nlead_hours = 100',
]


def channel(kind, hours, subarray, number, **fields):
    return event(kind, hours, subarray, number, part="channel", **fields)


def story(seed, scenes=36):
    """What a post of 8 × 16 channels sees: failures, bursts, visits, quiet days and mistakes."""
    rng, hours, down, events = random.Random(seed), 0.0, set(), []

    def failures():
        for _ in range(rng.randint(1, 4)):
            down.add(unit := (rng.randint(1, 3), rng.randint(1, 16)))
            yield channel("failure", hours, *unit)

    def burst():
        first, step = rng.randint(3, 7), rng.choice([0, 0.001, 0.03])
        units = [(s, n) for s in (first, first + 1) for n in range(1, rng.choice([7, 17]))]
        yield from (channel("failure", hours + step * i, *unit) for i, unit in enumerate(units))
        if rng.random() < 0.8:
            yield from (channel("recovery", hours + 1, *unit) for unit in units)

    def visit():
        for unit in rng.sample(sorted(down), rng.choice([len(down), len(down) // 2])):
            down.remove(unit)
            yield channel("replacement", hours, *unit)

    def look():
        listed = [{"part": "channel", "position": list(unit)} for unit in sorted(down)]
        yield event("snapshot", hours, failed=listed[rng.choice([0, 0, 1]) :])

    def quiet_hours():
        yield from (event("heartbeat", hours + step / 4) for step in range(4))

    def late_failure():
        yield channel("failure", max(hours - rng.choice([0.1, 20, 300]), 0), 2, rng.randint(1, 16))

    def retraction():
        yield {"type": "retraction", "event": f"e-{rng.randint(len(events) - 5, len(events))}"}

    weights = {failures: 8, burst: 1, visit: 2, look: 2, quiet_hours: 4}
    weights |= {late_failure: 1, retraction: 1}
    for _ in range(scenes):
        hours += rng.choice([1, 3, 20, 100, 400, 900]) + rng.choice([0, 0.25])
        [scene] = rng.choices(list(weights), list(weights.values()))
        events += [one | {"id": f"e-{len(events) + i}"} for i, one in enumerate(scene())]
    return events


def outcome(post):
    """The chance that the spares last is left out, as it is forecast aside."""
    found, order = post.status.assessments["tx"], post.status.open_recommendation("tx")
    assert found["error"] is None
    warnings = [warning for warning in found["warnings"] if "spares" not in warning["code"]]
    if order:
        units = [(unit["part"], unit["position"], unit["required"]) for unit in order["replace"]]
        order = units, order["due_hours"], order["called_hours"], order["severity"], can_wait(order)
    return found | {"warnings": warnings}, order


def import_into(post, events):
    with post.store.transaction():
        for fields in events:
            post.store.events.append(parse_event(post.equipment, fields), IMPORT_PREFIX + "file", 0)


def check_groupings(toml, events, seed):
    """After each group, the post stands as the one that took the events singly stood there."""
    rng, singly, expected = random.Random(seed), new_post(toml), []
    for one in events:
        send(singly, one)
        expected.append(outcome(singly))
    together = new_post(toml)
    send(together, *events)
    assert outcome(together) == expected[-1]
    post, done = new_post(toml), 0
    while done < len(events):
        group = events[done : done + rng.choice([2, 5, 12, 40])]
        send(post, *group)
        done += len(group)
        assert outcome(post) == expected[done - 1], done
        if rng.random() < 0.3:
            for name in ("tx", "tx/meter") * rng.randint(0, 1):
                post.store.saved_states.discard(name, BEGINNING)
            post = new_post(toml, post.store)
    return expected


@pytest.mark.parametrize("seed", range(5))
def test_any_grouping_gives_the_same_state_and_open_order_even_with_saved_states_dropped(
    seed, monkeypatch
):
    monkeypatch.setattr(SavedStates, "is_due", lambda _, to_come: to_come % 7 == 0)
    toml = subarrays(8, 16, (2, 3), array=SETTINGS[seed % len(SETTINGS)])
    assert any(order for _, order in check_groupings(toml, story(seed), seed))


def test_the_last_reports_of_a_burst_withdraw_no_order_that_was_due_before_it():
    """While one unit of the burst is left, strategy 2 judges at its hour and says `operate`."""
    toml = subarrays(8, 16, (2, 3), array="strategies = [2, 4]\nlead_hours = 168")
    outcomes = check_groupings(toml, story(112)[:103], seed=1)
    assert "operate" in [found["verdict"] for found, _ in outcomes[97:]]
    assert {order[1] for _, order in outcomes[97:]} == {4092.75}


@pytest.mark.parametrize("seed", range(2))
def test_so_it_is_with_reports_that_contradict_each_other(seed):
    events = [one | {"id": f"e-{number}"} for number, one in enumerate(muddle(seed, 100))]
    assert any(order for _, order in check_groupings(subarrays(3, 6, (1, 3), PART), events, seed))


def test_the_due_hour_of_an_import_is_the_one_that_the_live_events_give():
    toml = modules(30, 4, array="strategies = [3]")
    events = [event("failure", h, unit) for unit, h in enumerate([930, 1230, 1530, 1531, 2461], 1)]
    live, imported = new_post(toml), new_post(toml)
    for one in events:
        send(live, one)
    import_into(imported, events)
    imported.catch_up()
    assert outcome(imported) == outcome(live)
    assert 1531 <= live.status.open_recommendation("tx")["due_hours"] <= 1536


ALL_DARK = [channel("failure", 500, s, n) for s in range(1, 9) for n in range(1, 17)]


def test_a_trip_that_is_reported_channel_by_channel_opens_at_most_one_order():
    post = new_post(STANDBY)
    published = [revision for one in ALL_DARK for revision in send(post, one)]
    assert {revision["id"] for revision in published} == {"tx-1"}
    assert [revision["state"] for revision in published].index("closed") == len(published) - 1
    assert send(new_post(STANDBY), *ALL_DARK) == []


def test_real_failures_in_the_wake_of_a_blanket_failure_are_asked_about_and_then_call():
    post = new_post(STANDBY)
    assert send(post, *ALL_DARK[:16], *ALL_DARK[16:20]) == []
    assert post.status.assessments["tx"]["doubts"][0]["decisive"]
    [order] = send(post, event("heartbeat", 501.5))
    assert {unit["position"][0] for unit in order["replace"]} == {2}


def test_a_trip_neither_makes_an_open_order_overdue_nor_withdraws_one_that_can_wait():
    four = [channel("failure", 100 * number, 8, number) for number in range(1, 5)]
    for work in ([], [channel("replacement", 450, 8, 1)]):
        post = new_post(STANDBY)
        send(post, *four, *work)
        before = outcome(post)[1]
        for one in ALL_DARK[:48]:
            send(post, one)
        assert outcome(post)[1][1:] == before[1:]


def test_an_order_that_an_earlier_release_dated_by_gamma_is_dated_by_the_accepted_risk():
    send(post := new_post(modules()), *EXAMPLE_EVENTS[:7])
    record = json.loads(post.store.memory.get("array/tx"))
    call = record.pop("progress")["call"]
    record["case"] = {"number": 1, "since": call["last_repair"], "called": call["key"]}
    record["case"] |= {"severity": 1, "escalations": 1, "outcome": None}
    record["recommendation"] |= {"due_hours": 4222.6, "due_basis": "a5376932"}
    post.store.memory.set("array/tx", json.dumps(record | {"configuration": "of that release"}))
    assert new_post(modules(), post.store).status.open_recommendation("tx")["due_hours"] == 3753


def hurried_post(toml, store=None):
    """Its clock runs so fast that a step has time for only a few events."""
    ticks = count()
    post = Post(
        settings_of(toml),
        store or sqlite_store(connect_in_memory()),
        lambda: 1.8e9 + next(ticks) / 5,
    )
    post.step()
    return post


@pytest.mark.parametrize("is_killed", [False, True])
def test_an_import_that_takes_many_steps_shows_and_publishes_only_its_end(is_killed):
    first_cycle = [*EXAMPLE_EVENTS[:9], event("replacement", 4500)]
    events = [*first_cycle, *(event("failure", 4600 + 100 * unit, unit) for unit in range(1, 10))]
    whole, post, shown = new_post(modules()), hurried_post(modules()), []
    send(whole, *events)
    import_into(post, events)
    while post.step() is not None:
        shown.append(post.status.assessments["tx"]["hours"])
        if is_killed and post.has_work():
            post = hurried_post(modules(), post.store)
    published = [waiting.content["id"] for waiting in post.store.outbox.waiting("mqtt", 99)]
    assert len(shown) > 2
    assert is_killed or set(shown) == {0, 5500}  # a daemon that starts is not ready until the end
    assert published == ["tx-2"]
    assert outcome(post) == outcome(whole)


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_return_that_takes_many_steps_ends_as_one_that_takes_one(is_killed):
    events = [*EXAMPLE_EVENTS[:7], *(event("heartbeat", 3400 + hours) for hours in range(30))]
    whole, post = new_post(modules()), hurried_post(modules())
    for each in (whole, post):
        send(each, *events)
        import_into(each, [{"type": "retraction", "event": "e-2"}, event("heartbeat", 3440)])
    whole.catch_up()
    post.step()
    assert post.has_work() and post.status.open_recommendation("tx")
    if is_killed:
        post = hurried_post(modules(), post.store)
    post.catch_up()
    assert outcome(post) == outcome(whole)
    assert post.status.recommendations["tx"]["outcome"] == "withdrawn"


def test_a_kill_amid_an_import_leaves_no_stale_verdict():
    for more in range(4, 9):
        post = hurried_post(modules())
        send(post, *EXAMPLE_EVENTS[:7])
        import_into(post, [event("failure", 3500 + unit, unit) for unit in UNFAILED[:more]])
        post.step()
        found = new_post(modules(), post.store).status.assessments["tx"]
        assert (found["verdict"], found["parts"]["module"]["failed"]) == ("failed", 7 + more)


def test_an_assessment_that_is_slow_and_fails_is_not_tried_for_ever(monkeypatch):
    send(post := hurried_post(modules()), *EXAMPLE_EVENTS[:6])

    def slow_failure(_):
        for _ in range(9):
            post.clock()
        raise ArithmeticError

    monkeypatch.setattr(array_monitor, "assess", slow_failure)
    import_into(post, [EXAMPLE_EVENTS[6], event("failure", 100, 1)])
    assert any(post.step() is None for _ in range(30))
    assert post.status.assessments["tx"]["error"]


def test_a_retraction_counts_though_its_array_was_out_of_the_configuration(monkeypatch):
    monkeypatch.setattr(SavedStates, "is_due", lambda *_: True)
    send(post := new_post(modules()), *EXAMPLE_EVENTS[:7])
    others = modules(name="rx") + "[[arrays.ry" + modules(name="ry").split("[[arrays.ry")[1]
    send(new_post(others, post.store), {"type": "retraction", "event": "e-2"})
    assert (
        new_post(modules(), post.store).status.assessments["tx"]["parts"]["module"]["failed"] == 6
    )


@pytest.fixture
def parsed(monkeypatch):
    """The bodies that the engine has parsed from the log."""
    bodies, parse = [], log.parse_stored
    monkeypatch.setattr(
        log, "parse_stored", lambda *given: bodies.append(given[2]) or parse(*given)
    )
    return bodies


@pytest.mark.parametrize("hours_back", [5, 400, 3000])
def test_after_an_import_going_back_reads_about_what_lies_between_the_change_and_now(
    hours_back, parsed
):
    post = new_post(modules())
    import_into(post, [event("heartbeat", hours) for hours in range(20_000)])
    post.catch_up()
    assert len(post.store.saved_states.listed("tx")) < 16
    parsed.clear()
    send(post, event("failure", 20_000 - hours_back - 0.5, 1))
    assert hours_back <= len(parsed) <= 3 * hours_back + 300


def test_late_events_in_a_row_share_one_return(parsed):
    post = new_post(modules())
    send(post, *(event("heartbeat", hours) for hours in range(80)))
    parsed.clear()
    send(post, *(event("failure", unit, unit) for unit in range(1, 6)))
    assert len([body for body in parsed if '"hours":79.0' in body]) <= 4


def test_a_late_event_among_snapshots_of_one_reading_parses_none_of_them_twice(parsed):
    post = new_post(modules())
    for minute in range(10, 40):
        time = 1.7e9 + 60 * minute
        late = event("recovery", 100, minute - 5, time=time - 420)
        send(post, snapshot(100, [minute], [minute + 1]) | {"time": time}, late)
    snapshots = [body for body in parsed if '"snapshot"' in body]
    assert len(snapshots) == len(set(snapshots)) == 30
