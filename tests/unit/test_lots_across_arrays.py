"""A lot's figures, claim and warning at a post with two arrays."""

import pytest

from cbm_daemon.post import alerts
from cbm_daemon.reporting.claim import make_claim
from tests.desk import Desk
from tests.support import new_post, send

ARRAY = """
[arrays.{name}]
[[arrays.{name}.levels]]
name = "module"
count = 100
tolerate = 60
parts = {{ module = 1 }}
"""
CONFIG = "[parts.module]\nmttf_hours = 100000\n" + "".join(
    ARRAY.format(name=name) for name in ("tx", "rx")
)


def at(array, kind, hours, day, position=None, **fields):
    where = {"position": [position]} if position else {}
    time = f"2026-{day}T10:00:00+00:00"
    return {"type": kind, "array": array, "hours": hours, "time": time, **where, **fields}


# K-1 runs 5000 h in tx and 100 h in rx. Nobody records what went into its position in tx.
MOVED = [
    at("tx", "replacement", 10, "01-02", 1, serial="K-1", lot="K"),
    at("tx", "heartbeat", 5010, "07-29"),
    at("rx", "replacement", 100, "07-30", 7, serial="K-1", id="moved"),
    at("rx", "failure", 200, "08-04", 7),
    at("tx", "heartbeat", 5400, "08-15"),
]


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_module_takes_its_hours_to_another_array_and_is_no_longer_in_the_first(is_restarted):
    post = new_post(CONFIG)
    for event in MOVED:
        send(post, event)
    claim = make_claim(new_post(CONFIG, post.store) if is_restarted else post, "K")
    assert [(unit.array, unit.age_hours) for unit in claim.failed] == [("rx", 5100)]
    assert (claim.working, claim.figures.unit_hours) == ([], 5100)


def test_a_failure_in_the_position_that_a_module_has_left_is_not_its_lots(tmp_path):
    desk = Desk(tmp_path, CONFIG)
    desk.bskk(*MOVED, at("tx", "failure", 5500, "08-20", 1))
    report = desk.do("report")
    lot = report["lots"]["module"]["K"]
    assert (lot["failures"], lot["unit_hours"]) == (1, 5100)
    assert report["arrays"]["tx"]["parts"]["module"]["failures"] == 1
    assert [unit["array"] for unit in desk.do("claim", "K")["failed"]] == ["rx"]


def test_undoing_the_move_puts_the_module_back():
    post = new_post(CONFIG)
    send(post, *MOVED)
    send(post, {"type": "retraction", "event": "moved"})
    claim = make_claim(post, "K")
    assert [(unit.array, unit.position) for unit in claim.working] == [("tx", [1])]
    assert (claim.failed, claim.figures.unit_hours) == ([], 5390)


def post_with_a_lot_in_each_array(**failures):
    """Each array is refitted whole at hour 0. The datasheet expects about 3 failures in 3000 h."""
    post = new_post(CONFIG)
    for array, lot in (("tx", "A"), ("rx", "K")):
        units = [{"position": [n]} for n in range(1, 101)]
        events = [{"type": "replacement", "hours": 0, "units": units, "lot": lot}]
        events += [
            {"type": "failure", "hours": hours, "position": [n]}
            for n, hours in enumerate(failures[array], start=1)
        ]
        send(post, *(event | {"array": array} for event in events))
    return post


def blamed(post):
    standing = alerts.standing(post.equipment, post.status, {}, {})
    return [alert.key for alert in standing if "lot" in alert.key]


USUAL, OFTEN = [900, 2100, 3000], range(150, 3001, 150)


def test_a_lot_that_fills_an_array_is_judged_by_its_datasheet():
    post = post_with_a_lot_in_each_array(tx=USUAL, rx=OFTEN)
    assert blamed(post) == ["bad_lot/module/K"]
    (warning,) = post.status.lot_warnings(["module"])
    unit_hours = sum(OFTEN) + 80 * 3000
    assert (warning.code, warning.values["failures"]) == ("lot_below_datasheet", 20)
    assert warning.values["expected"] == pytest.approx(unit_hours / 100_000)
    assert warning.values["working"] == 80


@pytest.mark.parametrize(
    ("tx", "rx"), [(USUAL, USUAL), (OFTEN, OFTEN), (USUAL, [*USUAL, *[3010] * 20])]
)
def test_no_lot_is_blamed_for_chance_for_a_wrong_datasheet_or_for_one_storm(tx, rx):
    assert blamed(post_with_a_lot_in_each_array(tx=tx, rx=rx)) == []
