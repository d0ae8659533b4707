"""Whatever is reported, in whatever order, the state stays whole."""

import random
from collections import Counter

import numpy as np
import pytest

from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.state import checkpoint
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.record import Replacement
from tests.states import entries_of
from tests.support import settings_of, subarrays

PART = 'modes = ["transmit"]\nunits_per_module = 2'


def muddle(seed, count=400):
    """Reports about a few units that contradict each other, at all distances in time."""
    rng, hours, listed = random.Random(seed), 0.0, []

    def unit():
        part = rng.choices(["channel", "power_supply"], [12, 1])[0]
        last = rng.randint(1, 6 if part == "channel" else 2)
        return {"part": part, "position": [rng.randint(1, 3), last]}

    def snapshot():
        listed[:] = [item for item in listed if rng.random() < 0.7] + [unit()] * rng.randint(0, 1)
        return {"type": "snapshot", "failed": [dict(item) for item in listed]}

    def swap():
        one, other = ([node, rng.randint(1, 6)] for node in rng.sample([1, 2, 3], 2))
        return {"type": "swap", "part": "channel", "position": one, "with": other}

    def settlement():
        doubt = rng.choice(list(ANSWERS)[:7])
        return {"type": "settlement", "doubt": doubt, "answer": rng.choice(ANSWERS[doubt])}

    makers = {
        lambda: {"type": "failure", **unit()}: 8,
        lambda: {"type": "recovery", **unit()}: 5,
        lambda: {"type": rng.choice(["failure", "recovery"]), "by": "Olena", **unit()}: 1,
        lambda: {"type": "replacement", "serial": rng.choice("ABCD"), **unit()}: 2,
        lambda: {"type": "replacement"}: 1,
        lambda: {"type": "heartbeat", "mode": rng.choice(["transmit"] * 3 + ["standby"])}: 1,
        lambda: {"type": "heartbeat"}: 3,
        snapshot: 5,
        swap: 1,
        settlement: 1,
    }
    for _ in range(count):
        hours += rng.choices([0, 0.5, 3, 30, 200, 900], [8, 8, 6, 6, 2, 1])[0]
        yield rng.choices(list(makers), list(makers.values()))[0]() | {"hours": hours}


def outcome(state):
    by_part = []
    for part, units in state.parts.items():
        lives = units.lives(state.worn_hours(part))
        arrays = (lives.failed, lives.survived, lives.entered, lives.between_inspections)
        arrays += (units.census.at_risk, units.timeline.counts)
        by_part.append((units.spells, state.lives(part), [a.tolist() for a in arrays]))
    return by_part, state.cycle, state.doubts()


def equipment_for(seed):
    watched = "watched_from_hours = 2000" if seed % 2 else ""
    return settings_of(subarrays(3, 6, (1, 3), PART, watched))


@pytest.mark.parametrize("seed", range(10))
def test_a_copy_a_checkpoint_and_a_log_without_heartbeats_all_give_the_same_state(seed):
    equipment = equipment_for(seed)
    whole, copied, saved, thinned = (ArrayState.new(equipment, "tx") for _ in range(4))
    for entry in entries_of(equipment, muddle(seed)):
        whole.apply(entry)
        saved.apply(entry)
        original, copied = copied, copied.copy()
        copied.apply(entry)
        original.apply(entry)  # which must not reach the copy
        if not entry.event.is_plain_heartbeat:
            thinned.apply(entry)
            if entry.number % 20 == 0:
                saved = checkpoint.restore(equipment, "tx", checkpoint.dump(saved))
                assert outcome(whole) == outcome(copied) == outcome(saved) == outcome(thinned)
                assert checkpoint.dump(saved) == checkpoint.dump(whole)


@pytest.mark.parametrize("seed", range(10))
def test_the_records_agree_with_each_other_after_every_event(seed):
    equipment = equipment_for(seed)
    state = ArrayState.new(equipment, "tx")
    for entry in entries_of(equipment, muddle(seed)):
        state.apply(entry)
        state.doubts()
        for part, units in state.parts.items():
            lives = units.lives(state.worn_hours(part))
            keys = [failure.key for failure in units.open_failures.values()]
            assert keys == sorted(keys)
            assert sorted(units.open_failures) == np.flatnonzero(units.down).tolist()
            assert sum(units.timeline.counts) == pytest.approx(lives.failures)
            watched_hours = state.worn_hours(part) - units.census.start_hours
            assert -1e-6 <= lives.exposure_hours <= max(watched_hours, 0) * units.down.size + 1e-6
            spells = units.spells
            assert {*units.open_failures} == {unit for unit in spells if spells[unit].is_down}
            assert units.in_doubt == {unit for unit in spells if spells[unit].doubt}
            assert units.working_count == units.working_ages(0.0).size
            assert not state.without_unsure().unsure(part)


@pytest.mark.parametrize("seed", range(10))
def test_the_estimates_rest_on_the_lives_that_every_other_reader_sees(seed):
    equipment = equipment_for(seed)
    state = ArrayState.new(equipment, "tx")
    for entry in entries_of(equipment, muddle(seed)):
        state.apply(entry)
        if entry.number % 10 or state.hours < state.watched_from_hours:
            continue
        for part, units in state.parts.items():
            sample, lives = units.lives(state.worn_hours(part)), state.lives(part)
            watched = [life for life in lives if life.entry_age_hours is not None]
            assert sorted(life.age_hours for life in watched if life.failed) == [*sample.failed]
            # A unit that is moved leaves one row at the age at which it enters the next.
            ages = Counter(life.age_hours for life in watched if not life.failed)
            ages.update(sample.entered.tolist())
            expected = Counter(sample.survived.tolist())
            expected.update(life.entry_age_hours for life in watched)
            ages[0] = expected[0] = 0
            assert ages == expected
            in_place = [life.unit for life in lives if life.removed is None]
            assert in_place == list(range(units.down.size))
            fitted = {life.fitted for life in lives if isinstance(life.fitted, Replacement)}
            assert sum(found.took_spare for found in fitted) == units.spares_used
