"""A reading belongs to the life in which it was taken."""

import pytest

from cbm_daemon.events.times import iso_time
from cbm_daemon.post.headline import headline
from cbm_daemon.post.staff import act, parse_request
from cbm_daemon.state import checkpoint
from tests.support import event, modules, new_post, send
from tests.unit.test_pattern_call import BLOCK, TOML, decided, phases, required

POWER = "parameters.power = { nominal = 10, lower_limit = 8, upper_limit = 12 }"
SMALL = modules(16, 2, POWER, "strategies = [3]")
NOW = 1.8e9


def power(hours, value, unit=1, hours_ago=None):
    dated = {} if hours_ago is None else {"time": iso_time(NOW - 3600 * hours_ago)}
    return event("measurement", hours, unit, parameter="power", value=value, **dated)


def record(post, *units, **fields):
    rows = [{"position": [unit]} for unit in units]
    request = parse_request({"action": "replace", "by": "crew", "units": rows, **fields})
    stored = act(post.store, post.equipment, request, post.clock())
    post.catch_up()
    return stored


def beyond(post):
    return post.catch_up().assessments["tx"]["parts"]["module"]["out_of_limits"]


def readings(post, unit=1):
    track = post.analysis("tx").state.parts["module"].calibration.tracks["power"]
    return track.latest.readings[unit - 1]


@pytest.mark.parametrize("back_at", [100.1, 200], ids=["false alarm", "unrecorded repair"])
def test_a_unit_that_had_recovered_takes_its_readings_away_and_its_order_is_done(back_at):
    post = new_post(SMALL)
    send(post, *(event("failure", 100, unit) for unit in (1, 2)))
    send(post, *(event("recovery", back_at, unit) for unit in (1, 2)))
    send(post, *(power(hours, 7, unit) for hours in (230, 235, 240, 245) for unit in (1, 2)))
    assert (beyond(post), post.status.recommendations["tx"]["state"]) == (2, "open")
    send(post, event("heartbeat", 250))
    record(post, 1, 2)
    assert (beyond(post), post.status.recommendations["tx"]["outcome"]) == (0, "done")
    assert post.analysis("tx").condition.age_hours["module"][0] == 0


def test_the_patterns_order_ends_although_its_units_had_once_recovered():
    post, block = new_post(TOML), (BLOCK.nonzero()[0] + 1).tolist()
    decided(post, *(event("failure", 1, unit) for unit in block[:4]))
    decided(post, *(event("recovery", 30, unit) for unit in block[:4]))
    for day in (3, 4):
        _, order = decided(post, phases(day, 40 * BLOCK))
    assert order["state"] == "open"
    found, order = decided(post, *(event("replacement", 100, unit) for unit in block))
    assert (found["verdict"], order["state"]) == ("operate", "closed")
    assert found["pattern"]["peak_sidelobe_db"] == found["pattern"]["intact"]["peak_sidelobe_db"]


@pytest.fixture
def replaced():
    """The link broke 100 hours ago, at hour 1000. Staff have just replaced unit 1."""
    post = new_post(SMALL)
    send(post, *(power(1000 - ago, 7, hours_ago=100 + ago) for ago in (30, 20, 10, 0)))
    assert beyond(post) == 1
    post.entry = record(post, 1)["event"]
    return post


def backlog(unit):
    return [power(1100 - ago, 7, unit, ago) for ago in (80, 60, 40, 20)]


def test_late_readings_of_the_old_unit_do_not_condemn_the_new_one(replaced):
    send(replaced, *backlog(1), *backlog(2))
    assert (beyond(replaced), readings(replaced, 1), readings(replaced, 2)) == (1, 0, 4)
    send(replaced, *(power(1100 + later, 7, hours_ago=-later) for later in (10, 20, 30)))
    assert (beyond(replaced), readings(replaced)) == (2, 3)


def test_a_saved_state_remembers_when_the_unit_was_fitted(replaced):
    state = replaced.analysis("tx").state
    restored = checkpoint.restore(replaced.equipment, "tx", checkpoint.dump(state))
    assert restored.parts["module"].calibration.fitted_after(NOW - 1, 1050) == [0]


def test_the_late_readings_count_again_once_the_record_is_undone(replaced):
    send(replaced, *backlog(1), {"type": "retraction", "event": replaced.entry})
    assert (beyond(replaced), readings(replaced)) == (1, 8)


def test_a_record_with_hours_keeps_the_readings_of_later_hours():
    post = new_post(SMALL)
    send(post, power(1000, 10, hours_ago=100))
    record(post, 1, hours=1000)
    send(post, power(1000, 7, hours_ago=99.9), *backlog(1))
    assert (beyond(post), readings(post)) == (1, 4)


def test_a_slow_clock_hides_a_new_unit_for_no_more_than_a_month():
    post = new_post(SMALL)
    send(post, power(1000, 10, hours_ago=5000))
    record(post, 1)
    send(post, *(power(1000 + on, 7, hours_ago=5000 - on) for on in range(100, 1001, 100)))
    assert (beyond(post), readings(post)) == (1, 3)


def test_a_clock_that_was_reset_hides_nothing(replaced):
    send(replaced, *(power(1100 + on, 7, hours_ago=200_000 - on) for on in (10, 20, 30)))
    assert beyond(replaced) == 1


def test_units_that_change_places_take_their_readings_along(replaced):
    send(replaced, *backlog(2))
    calibration = replaced.analysis("tx").state.parts["module"].calibration.copy()
    calibration.exchange([0, 1], [4, 5])
    assert calibration.out_of_limits.nonzero()[0].tolist() == [5]
    assert calibration.tracks["power"].trail.of(5)[1].tolist() == [7] * 4
    assert calibration.fitted_after(NOW - 1, 1050) == [4]


def test_one_stale_calibration_after_a_repair_opens_no_order_but_a_second_does():
    post = new_post(TOML)
    for day in (1, 2):
        _, order = decided(post, phases(day, 40 * BLOCK))
    decided(post, *(event("replacement", 60, unit) for unit in required(order)))
    found, order = decided(post, phases(3, 40 * BLOCK))
    assert (found["verdict"], order["number"], order["outcome"]) == ("operate", 1, "done")
    assert found["warnings"][-1]["code"] == "sidelobe_unconfirmed"
    assert decided(post, phases(4, 40 * BLOCK))[1]["number"] == 2


def told_age(post):
    remarks = headline(post, "tx").instruction.remarks
    return [remark.values["hours"] for remark in remarks if remark.code == "old_readings"]


def test_an_order_by_the_pattern_says_how_old_its_readings_are():
    post = new_post(TOML)
    decided(post, phases(1, 40 * BLOCK), phases(2, 40 * BLOCK))
    decided(post, event("heartbeat", 72))
    assert told_age(post) == []
    found, _ = decided(post, event("heartbeat", 548))
    assert told_age(post) == [500] == [found["readings_age_hours"]]
    decided(post, phases(23, 40 * BLOCK))
    assert told_age(post) == []


def test_so_does_an_order_for_units_beyond_a_limit_but_not_one_for_failed_units():
    post = new_post(SMALL)
    send(post, *(power(hours, 7, unit) for hours in (10, 20, 30) for unit in (1, 2)))
    send(post, event("heartbeat", 330))
    assert told_age(post) == [300]
    send(post, *(event("failure", 340, unit) for unit in (1, 2)))
    assert told_age(post) == []
