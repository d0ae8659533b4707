"""However the events arrive, the outcome is the same."""

import random

import pytest

from cbm_daemon.engine import saved_states
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import BEGINNING, Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.streams import eventful, failures_and_visits
from tests.support import event, modules, new_post, send, settings_of, subarrays

MODES = 'modes = ["transmit"]\nresupply_hours = 2000\n'
SMALL = subarrays(6, 8, (3, 3), MODES, "lead_hours = 100")


@pytest.mark.parametrize("seed", range(10))
def test_any_order_and_any_duplication_give_the_same_assessment(seed):
    rng, events = random.Random(seed), eventful(50, seed)
    orderly, jumbled = new_post(SMALL), new_post(SMALL)
    send(orderly, *events)
    delivered = events + rng.choices(events, k=20)
    rng.shuffle(delivered)
    while delivered:
        send(jumbled, *[delivered.pop() for _ in range(min(rng.randint(1, 20), len(delivered)))])

    def without_spares(post):
        """The chance that they last also depends on whether a recommendation is open."""
        found = post.status.assessments["tx"]
        return found | {"warnings": [w for w in found["warnings"] if "spares" not in w["code"]]}

    assert without_spares(jumbled) == without_spares(orderly)


@pytest.mark.parametrize("seed", range(4))
def test_events_together_give_the_same_recommendations_as_one_at_a_time(seed):
    def outcome(post, published):
        keys = ("opened_hours", "closed_hours", "outcome", "opening", "escalations", "spares")
        return post.status.assessments, {r["id"]: [r[key] for key in keys] for r in published}

    events, singly, together = eventful(90, seed), new_post(SMALL), new_post(SMALL)
    expected = outcome(singly, [found for one in events for found in send(singly, one)])
    assert expected[1]
    assert outcome(together, send(together, *events)) == expected


@pytest.mark.parametrize("strategies", ["1", "2", "3", "4", '"risk"', "2, 4"])
@pytest.mark.parametrize("law", ["", 'law = "weibull"\nshape = 1.5', 'law = "dn"\nshape = 2'])
def test_assessing_by_batches_misses_no_order_that_is_done_or_still_open(strategies, law):
    array = f"lead_hours = 168\nstrategies = [{strategies}]"
    equipment = settings_of(subarrays(12, 32, (4, 5), law, array))
    events = failures_and_visits(210, 12, 32, visit_at=68, seed=len(strategies + law))
    entries = [Entry(e["hours"], n, parse_event(equipment, e)) for n, e in enumerate(events, 1)]

    def calls(runs):
        engine = Engine(ArrayState.new(equipment, "tx"))
        latest = {turn.number: turn for run in runs for turn in engine.advance(run)}
        kept = [order for order in latest.values() if order.outcome != "withdrawn"]
        return [(order.call.key, order.call.due, order.closing) for order in kept]

    singly = calls([entry] for entry in entries)
    assert singly
    assert calls([entries]) == singly


@pytest.mark.parametrize("seed", range(4))
def test_a_checkpoint_equals_a_full_replay(seed, monkeypatch):
    monkeypatch.setattr(saved_states, "LEAST_COST", -50)
    toml = SMALL + "[parts.channel.parameters.gain]\nnominal = 1\nlower_limit = 0.5"
    rng, post, events = random.Random(seed), new_post(toml), eventful(120, seed)
    for number in range(4, 120, 8):
        values = [1 - number * unit / 9000 + rng.gauss(0, 0.01) for unit in range(48)]
        hours = events[number]["hours"] + 0.001
        events[number] = event("measurement", hours, parameter="gain", values=values)
    events.insert(100, events.pop(50))
    for start in range(0, 120, 12):
        send(post, *events[start : start + 12])
    assert post.store.saved_states.listed("tx")[-1][1] > 80

    def assessment_after_restart():
        restarted = new_post(toml, post.store)
        hours = post.status.assessments["tx"]["hours"]
        send(restarted, event("heartbeat", hours, note=str(rng.random())))
        return restarted.status.assessments["tx"]

    from_checkpoint = assessment_after_restart()
    post.store.saved_states.discard("tx", BEGINNING)
    assert assessment_after_restart() == from_checkpoint == post.status.assessments["tx"]
    assert from_checkpoint["drifting"]


def test_a_flood_of_reports_is_judged_a_few_times_and_its_real_failures_call_for_work(monkeypatch):
    post, judged = new_post(modules(2000, 200)), []
    without_unsure = ArrayState.without_unsure
    monkeypatch.setattr(
        ArrayState, "without_unsure", lambda state: judged.append(1) or without_unsure(state)
    )
    units = random.Random(1).sample(range(1, 2001), 2000)
    send(post, *(event("heartbeat", hours) for hours in range(0, 101, 10)))
    assert not send(post, *(event("failure", 100 + n / 1e4, u) for n, u in enumerate(units)))
    judged.clear()
    send(post, *(event("recovery", 102 + n / 1e3, u) for n, u in enumerate(units[200:])))
    assert len(judged) < 20
    down = [{"position": [unit]} for unit in units[:200]]
    send(post, event("snapshot", 110, failed=down))
    assert len(post.status.open_recommendation("tx")["replace"]) == 200
