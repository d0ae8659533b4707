"""Lives that are not watched from new: a late start, used spares, looks and empty sockets."""

import pytest

from tests.states import doubts, down, failures, snapshot, state_after, stays
from tests.support import event, modules

TEN = modules()
WATCHED = modules(array="watched_from_hours = 40000")


def lives(state):
    return state.parts["module"].lives(state.worn_hours("module"))


@pytest.mark.parametrize(
    "toml, start, expected",
    [
        (WATCHED, [snapshot(40000, 1, 2, 3)], []),
        (WATCHED, [event("failure", 40000.1, unit) for unit in (1, 2, 3)], []),
        (WATCHED, [event("failure", 900, 1), snapshot(40001, 1, 2, 3)], []),
        (
            WATCHED,
            [event("recovery", 40009, 9), *(event("failure", 40009, u) for u in (1, 2, 3))],
            [],
        ),
        (TEN, [snapshot(40000, 1, 2, 3)], ["late_start"]),
        (TEN, [event("heartbeat", 40000), snapshot(40020, 1, 2, 3)], ["late_start"]),
    ],
)
def test_earlier_hours_are_no_exposure_and_what_is_found_is_no_failure(toml, start, expected):
    state = state_after(toml, *start, event("failure", 40500, 4), event("heartbeat", 41000))
    assert (down(state), failures(state), doubts(state)) == ([1, 2, 3, 4], 1, expected)
    assert lives(state).exposure_hours == 96 * 1000 + 500
    assert (state.cycle.start_hours, list(state.cycle_failures("module"))) == (40000, [3])


def test_a_record_that_begins_with_a_failure_keeps_its_meaning():
    state = state_after(TEN, event("failure", 40000, 1), snapshot(40001, 1, 2))
    assert (failures(state), doubts(state), lives(state).entered.size) == (2, [], 0)


def test_a_first_snapshot_that_finds_what_its_hours_would_leave_is_an_inspection():
    state = state_after(TEN, event("heartbeat", 9990), snapshot(10000, *range(1, 17)))
    assert (doubts(state), lives(state).between_inspections.tolist()) == ([], [[0, 10000]] * 16)


def test_a_first_heartbeat_at_high_hours_is_a_doubt_that_names_the_key():
    start = event("heartbeat", 40000)
    [doubt] = state_after(TEN, start).doubts()
    assert "watched_from_hours" in doubt.text()
    assert lives(state_after(TEN, start, event("failure", 40010, 1))).exposure_hours == 1000
    noted = event("settlement", 40001, doubt="late_start", answer="noted")
    assert doubts(state_after(TEN, start, noted, snapshot(40002))) == []


def test_a_failure_that_a_snapshot_finds_lies_between_two_looks():
    story = [snapshot(100), snapshot(300, 1), event("failure", 350, 2), snapshot(500, 1, 2, 3)]
    assert lives(state_after(TEN, *story)).between_inspections.tolist() == [[100, 300], [300, 500]]


@pytest.mark.parametrize(
    "named", [{"position": 1, "age_hours": 7000}, {"units": [{"position": 1, "age_hours": 7000}]}]
)
def test_a_used_spare_enters_at_its_age(named):
    used = event("replacement", 100, **named)
    assert (
        state_after(TEN, used, event("heartbeat", 300)).condition().age_hours["module"][0] == 7200
    )
    found = lives(state_after(TEN, used, event("failure", 400, 1)))
    assert (found.failed.tolist(), found.entered.tolist()) == ([7300], [7000])
    assert found.exposure_hours == 100 * 400


def test_a_serial_number_that_returns_brings_its_hours_and_can_be_looked_up():
    state = state_after(
        TEN,
        event("replacement", 100, 1, serial="A 17"),
        event("failure", 600, 1),
        event("replacement", 700, 1, serial="B"),
        event("replacement", 900, 2, serial="a17"),
        event("heartbeat", 1000),
    )
    assert stays(state, "A17") == [
        ([1], 100, 500, 600, 700),
        ([2], 900, 600, None, None),
    ]
    assert (state.serial_at("module", 0), lives(state).entered.tolist()) == ("B", [500])


def test_two_units_that_change_places_keep_their_ages():
    swapped = [{"position": 1, "serial": "B"}, {"position": 2, "serial": "A"}]
    state = state_after(
        TEN,
        event("replacement", 100, 1, serial="A"),
        event("replacement", 300, 2, serial="B"),
        event("replacement", 1000, units=swapped),
    )
    assert state.condition().age_hours["module"][:2].tolist() == [700, 900]


def test_a_position_that_is_not_fitted_is_neither_failure_nor_exposure():
    toml = modules(array="not_fitted = [[1], [2]]")
    state = state_after(toml, snapshot(100, 1, 2, 3), event("failure", 100, 1))
    assert (down(state), lives(state).exposure_hours, state.misfits) == ([3], 9800, 1)
