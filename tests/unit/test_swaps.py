"""Modules that change places keep their ages, their lots and their faults."""

import random

import pytest

from cbm_daemon.errors import EventError
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state import checkpoint
from cbm_daemon.state.lives.serials import stays_of
from tests.states import doubts, down, failures, snapshot, state_after
from tests.support import event, modules, new_post, send, settings_of, subarrays

PLAIN = modules()


def swap(hours, position, other, **fields):
    return event("swap", hours, position, **{"with": [other]}, **fields)


def fit(hours, **positions):
    units = [{"position": [at], "serial": serial} for serial, at in positions.items()]
    return event("replacement", hours, units=units)


def way(state, serial):
    """For each stay: the position, the age at its end, and whether the module failed there."""
    return [(s.unit + 1, s.age_hours, bool(s.failed)) for s in stays_of(state, "module", serial)]


BEFORE = fit(0, DEAD=45), fit(100, GOOD=1), event("failure", 500, 45)
SEEN = event("recovery", 600, 45), event("failure", 600.1, 1)
WAYS_TO_RECORD = {
    "swap": [swap(600, 45, 1)],
    "swap, named the other way": [swap(600, 1, 45)],
    "one record": [fit(600, GOOD=45, DEAD=1)],
    "two records": [fit(600, GOOD=45), fit(600, DEAD=1)],
    "two records, the dead module first": [fit(600, DEAD=1), fit(601, GOOD=45)],
    "a swap and its record by serial numbers": [swap(600, 45, 1), fit(602, GOOD=45, DEAD=1)],
    "BSKK reports it afterwards": [swap(600, 45, 1), *SEEN],
    "BSKK reports it first": [*SEEN, swap(603, 45, 1)],
    "BSKK reports it days before": [*SEEN, event("heartbeat", 650), swap(690, 45, 1)],
    "a snapshot shows it first": [snapshot(600, 1), fit(603, GOOD=45, DEAD=1)],
}


@pytest.mark.parametrize("recorded", WAYS_TO_RECORD.values(), ids=WAYS_TO_RECORD)
def test_a_swap_is_one_failure_and_no_spare_however_it_is_recorded(recorded):
    state = state_after(PLAIN, *BEFORE, *recorded, snapshot(700, 1), snapshot(800, 1))
    assert (down(state), failures(state), state.spares_used, doubts(state)) == ([1], 1, 2, [])
    assert way(state, "DEAD") == [(45, 500, True), (1, 500, False)]
    assert way(state, "GOOD") == [(1, 500, False), (45, 700, False)]
    assert state.parts["module"].lives(800).exposure_hours == 99 * 800 + 500
    assert state.parts["module"].timeline.units.tolist() == [44]
    assert (state.cycle.start_hours, len(state.cycle_failures("module"))) == (100, 1)


def test_a_sound_module_goes_to_the_centre_and_a_spare_to_the_rim():
    for records in (
        [fit(600, GOOD=45, NEW=1)],
        [fit(600, GOOD=45), fit(600, NEW=1)],
        [fit(600, NEW=1), fit(600, GOOD=45)],
        [event("recovery", 600, 45), event("heartbeat", 640), fit(650, GOOD=45, NEW=1)],
    ):
        state = state_after(PLAIN, *BEFORE, *records, snapshot(800))
        assert (down(state), failures(state), state.spares_used, doubts(state)) == ([], 1, 3, [])
        assert way(state, "GOOD") == [(1, 500, False), (45, 700, False)]
        assert way(state, "DEAD")[0] == (45, 500, True)


def test_the_sound_module_of_a_swap_may_be_named_for_the_first_time():
    state = state_after(PLAIN, fit(0, DEAD=45), BEFORE[2], fit(600, GOOD=45, DEAD=1))
    assert (down(state), state.spares_used) == ([1], 1)
    assert way(state, "GOOD") == [(1, 600, False), (45, 600, False)]


def test_a_repaired_module_is_a_spare_though_its_removal_was_never_recorded():
    in_place = state_after(PLAIN, *BEFORE, fit(900, DEAD=45))
    assert (down(in_place), in_place.spares_used) == ([], 3)
    elsewhere = state_after(PLAIN, *BEFORE, event("failure", 800, 7), fit(900, DEAD=7))
    assert (down(elsewhere), elsewhere.spares_used) == ([45], 3)


def test_a_fault_that_stays_at_the_position_is_a_failure_of_the_other_module():
    state = state_after(PLAIN, *BEFORE, swap(600, 45, 1), event("failure", 700, 45))
    assert (down(state), failures(state)) == ([1, 45], 2)
    assert way(state, "GOOD")[-1] == (45, 600, True)


def test_a_dead_module_is_replaced_where_it_is_now():
    state = state_after(PLAIN, *BEFORE, swap(600, 45, 1), event("replacement", 900))
    assert (down(state), failures(state), state.cycle.start_hours) == ([], 1, 900)
    spans = [(i.unit + 1, i.down_since[0], i.back[0]) for i in state.lives("module") if i.back]
    assert spans == [(1, 600, 900), (45, 500, 600)]


def test_a_module_of_several_units_moves_whole():
    toml = modules(part="units_per_module = 4")
    state = state_after(toml, fit(0, A=5), event("failure", 100, 7), swap(200, 5, 100))
    assert down(state) == [99]
    assert way(state, "A") == [(5, 100, True), (97, 100, False)]
    with pytest.raises(EventError, match="same module"):
        parse_event(settings_of(toml), swap(200, 5, 8))


def test_a_dark_position_stays_dark_and_its_new_module_has_not_failed():
    toml = subarrays(4, 8, (1, 2))
    dark = [{"part": "channel", "position": [1, at]} for at in range(1, 9)]
    failed = [{"part": "power_supply", "position": [1, 1]}, *dark]
    moved = event("swap", 110, 1, 3, part="channel", **{"with": [2, 3]})
    state = state_after(toml, event("snapshot", 100, failed=failed), moved)
    assert (state.parts["channel"].excused, down(state, "channel")) == (set(range(8)), [])


def test_readings_go_with_the_module():
    toml = modules(part="[parts.module.parameters.gain]\nnominal = 0\nlower_limit = -3")
    read = [event("measurement", at, 1, parameter="gain", value=-5) for at in (10, 20, 30, 40)]
    calibration = state_after(toml, *read, swap(50, 1, 2)).parts["module"].calibration
    assert calibration.out_of_limits.nonzero()[0].tolist() == [1]


def test_a_late_swap_and_its_retraction_give_the_states_that_they_would_have_given_on_time():
    post, moved = new_post(PLAIN), swap(600, 45, 1, id="s")
    send(post, *BEFORE, snapshot(601, 1), snapshot(700, 1))
    assert post.status.assessments["tx"]["parts"]["module"]["failures"] == 2
    send(post, moved | {"by": "A", "at_hours": 600})
    assert post.status.assessments["tx"]["parts"]["module"]["failures"] == 1
    send(post, {"type": "retraction", "event": "s"})
    assert post.status.assessments["tx"]["parts"]["module"]["failures"] == 2


@pytest.mark.parametrize("seed", range(8))
def test_the_lives_match_modules_that_are_followed_one_by_one(seed):
    """Each module here is a list: its serial number, when it was fitted, and when it failed."""
    draw, toml = random.Random(seed), modules(6, 5)
    slots = {at: [f"S{at}", 0, None] for at in range(1, 7)}
    events = [fit(0, **{module[0]: at for at, module in slots.items()})]
    everyone, failed_at = list(slots.values()), []
    for hours in range(100, 6100, 100):
        one, other = draw.sample(sorted(slots), 2)
        kind = draw.choice(["failure", "replacement", "swap", "serials"])
        if kind == "failure" and slots[one][2] is None:
            slots[one][2] = hours
            failed_at.append(one)
            events.append(event("failure", hours, one))
        elif kind == "replacement" and slots[one][2] is not None:
            everyone.append([f"N{hours}", hours, None])
            slots[one] = everyone[-1]
            events.append(fit(hours, **{slots[one][0]: one}))
        elif kind in ("swap", "serials"):
            slots[one], slots[other] = slots[other], slots[one]
            by_serials = fit(hours, **{slots[at][0]: at for at in (one, other)})
            events.append(swap(hours, one, other) if kind == "swap" else by_serials)
    state = state_after(toml, *events, event("heartbeat", 7000))
    state = checkpoint.restore(settings_of(toml), "tx", checkpoint.dump(state))
    lives = state.lives("module")
    assert down(state) == [at for at, module in slots.items() if module[2]]
    assert [state.serial_at("module", at - 1) for at in slots] == [m[0] for m in slots.values()]
    assert sorted(life.unit + 1 for life in lives if life.failed) == sorted(failed_at)
    assert (failures(state), state.spares_used) == (len(failed_at), len(everyone))
    for serial, fitted_hours, failed_hours in everyone:
        watched = [i for i in lives if i.serial == serial and i.entry_age_hours is not None]
        exposure = sum(life.age_hours - life.entry_age_hours for life in watched)
        assert exposure == (failed_hours or 7000) - fitted_hours == way(state, serial)[-1][1]
