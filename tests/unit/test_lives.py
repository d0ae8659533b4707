"""The lives that follow from the spells and the replacements."""

import numpy as np
import pytest

from cbm_daemon.events.event import Entry, FailureEvent, NewUnit, ReplacementEvent, Spare
from cbm_daemon.state import checkpoint
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.record import KEPT_ROWS
from tests.states import hours, snapshot, state_after, stays
from tests.support import event, modules, new_post, send, settings_of

TEN = modules()
NOON = 1_767_268_800  # 2026-01-01T12:00:00Z


def rows(state, unit=1):
    """For each life: the serial, the meter's hours when fitted, failed and removed, and the age."""

    return [
        (life.serial, hours(life.fitted), hours(life.failed), hours(life.removed), life.age_hours)
        for life in state.lives("module", [unit - 1])
    ]


def test_a_life_has_its_events_by_the_meter_its_own_hours_and_the_calendar():
    state = state_after(
        modules(part='modes = ["transmit"]'),
        event("heartbeat", 100, mode="standby"),
        event("heartbeat", 130, mode="transmit"),
        event("replacement", 200, 1, serial="A", age_hours=50),
        event("failure", 500, 1, time="2026-01-01T12:00:00Z"),
        event("replacement", 510, 1, time="2026-01-01T22:00:00Z"),
    )
    first, second, third = state.lives("module", [0])
    assert (first.fitted, first.failed, first.age_hours) == (None, None, 170)
    assert second.fitted == first.removed == (0, (200, 3), 170, None, 3, 3, "A", 50, None, True)
    assert second.failed == ((500, 4), 470, NOON, 4, None)
    assert (second.entry_age_hours, second.age_hours) == (50, 350)
    assert (
        second.removed
        == third.fitted
        == (0, (510, 5), 480, NOON + 36_000, 5, 5, None, 0, None, True)
    )


def test_a_life_cites_its_own_events_where_events_at_one_hour_change_places():
    post = new_post(TEN)
    send(post, event("failure", 100, 1, time="2026-01-01T12:30:00Z"))
    send(post, event("failure", 100, 2, time="2026-01-01T12:00:00Z"))
    first, second = (life.failed for life in post.analysis("tx").state.lives("module", [0, 1]))
    assert (first.number, second.number) == (1, 2)
    assert second.key < first.key


def test_a_replacement_is_assumed_until_it_is_recorded_and_keeps_its_hour():
    seen = event("failure", 100, 1), event("recovery", 300, 1), event("heartbeat", 400)
    assumed = state_after(TEN, *seen)
    recorded = state_after(TEN, *seen, event("replacement", 400, 1, serial="A"))
    assert rows(assumed) == [(None, None, 100, 300, 100), (None, 300, None, None, 100)]
    assert rows(recorded) == [(None, None, 100, 300, 100), ("A", 300, None, None, 100)]
    for state, number, spares in ((assumed, None, 0), (recorded, 4, 1)):
        assert (state.lives("module", [0])[1].fitted.recorded_in, state.spares_used) == (
            number,
            spares,
        )


def test_a_false_alarm_leaves_the_life_as_it_was():
    alarm = event("failure", 100, 1), event("recovery", 101, 1), event("heartbeat", 400)
    assert rows(state_after(TEN, *alarm)) == [(None, None, None, None, 400)]


def test_a_spare_that_never_worked_has_its_stay_but_is_no_part_of_the_statistics():
    state = state_after(
        TEN,
        snapshot(100, 1),
        event("replacement", 200, 1, serial="A"),
        snapshot(201, 1),
        event("replacement", 210, 1, serial="B"),
        snapshot(300),
    )
    assert rows(state) == [
        (None, None, 100, 200, 100),
        ("A", 200, None, 210, 10),
        ("B", 210, None, None, 90),
    ]
    assert [life.entry_age_hours for life in state.lives("module", [0])] == [0, None, 0]
    assert (state.spares_used, state.lives("module", [0])[0].back) == (2, (210, 4))


def test_a_serial_number_that_is_fitted_elsewhere_has_left_its_position():
    state = state_after(
        TEN,
        event("replacement", 100, 1, serial="A"),
        event("replacement", 300, 2, serial="A"),
        event("failure", 400, 1),
    )
    assert stays(state, "A") == [
        ([1], 100, 200, None, 300),
        ([2], 300, 300, None, None),
    ]
    assert [state.serial_at("module", unit) for unit in (0, 1)] == [None, "A"]


def test_a_module_fails_with_the_first_of_its_units():
    state = state_after(
        modules(part="units_per_module = 2"),
        event("replacement", 100, 1, serial="A"),
        event("failure", 300, 2),
        event("failure", 400, 1),
        event("replacement", 500, 1),
    )
    assert stays(state, "A") == [([1], 100, 200, 300, 500)]


def test_a_very_long_history_keeps_its_totals_and_its_serial_numbers_in_a_bounded_size():
    """All 1000 units fail every 500 hours, and are replaced at once."""
    equipment, visits = settings_of(modules(1000)), 45
    state = ArrayState.new(equipment, "tx")
    events = [(0, ReplacementEvent((NewUnit("module", 0, Spare("A")),)))]
    for visit in range(1, visits + 1):
        events += [(500 * visit - 10, FailureEvent("module", unit)) for unit in range(0, 1000, 3)]
        events += [
            (500 * visit, ReplacementEvent(tuple(NewUnit("module", u) for u in range(1000))))
        ]
    for number, (at, one) in enumerate(events, start=1):
        state.apply(Entry(at, number, one))
    saved = checkpoint.dump(state)
    state = checkpoint.restore(equipment, "tx", saved)
    units = state.parts["module"]
    sample, failures = units.lives(state.hours), 334 * visits
    assert checkpoint.dump(state) == saved
    assert (sample.failures, units.timeline.counts.sum()) == (failures, failures)
    assert sample.exposure_hours == pytest.approx(1000 * 500 * visits - 10 * failures)
    assert (state.spares_used, state.cycle.start_hours) == (1000 * visits + 1, 500 * visits)
    assert stays(state, "A") == [([1], 0, 490, 490, 500)]
    lives = state.lives("module")
    assert KEPT_ROWS < len(lives) < 1000 * (visits - 5)
    assert np.unique([life.age_hours for life in lives]).tolist() == [0, 490, 500]
