"""One replacement takes one spare and begins one life, however many people record it."""

import pytest

from cbm_daemon.post.staff import act, parse_request
from tests.desk import Desk
from tests.support import event, modules, new_post, send


def post_after(*events, part=""):
    post = new_post(modules(part=part))
    send(post, event("stock", 0, count=10))
    for one in events:
        send(post, one)
    return post


def figures(post, unit=7):
    """The stock, the failures and the lives in one position."""
    found, state = post.status.assessments["tx"]["parts"]["module"], post.analysis("tx").state
    return found["stock"], found["failures"], len(state.lives("module", [unit - 1]))


def record(hours, by=None, **fields):
    return event("replacement", hours, 7, **fields, **({"by": by} if by else {}))


def snapshot(hours, *units):
    return event("snapshot", hours, failed=[{"position": [unit]} for unit in units])


FAILURE = event("failure", 100, 7)
ONCE = {
    "two people": [record(110, "A"), record(110, "B")],
    "BSKK, and a person days later": [record(110), record(230, "A")],
    "a person, and then BSKK": [record(100, "A"), record(112)],
    "all, and then by position": [event("replacement", 110, all=True), record(111, "A")],
    "a recovery, and two late records": [
        event("recovery", 150, 7),
        *(record(700, by) for by in "AB"),
    ],
    "a record written before the work": [record(100, "A"), snapshot(101, 7), record(103)],
    "the second arrives late": [record(130, "A"), record(110)],
    "with the same serial number": [record(110, "A", serial="S1"), record(111, serial="s1")],
}


@pytest.mark.parametrize("name", ONCE)
def test_one_replacement_takes_one_spare(name):
    post = post_after(FAILURE, *ONCE[name])
    assert figures(post) == (9, 1, 2)
    assert post.status.assessments["tx"]["parts"]["module"]["failed"] == 0


TWICE = {
    "the new unit fails": ([event("failure", 115, 7), record(120, "A")], 2),
    "staff find it faulty at once": ([event("failure", 110, 7, by="B"), record(110, "B")], 2),
    "the spare was dead": ([snapshot(111, 7), record(112, "A")], 1),
    "another serial number": ([record(111, "B", serial="S2")], 1),
    "planned work a month later": ([record(900, "A")], 1),
}


@pytest.mark.parametrize("name", TWICE)
def test_a_second_replacement_takes_a_second_spare(name):
    later, failures = TWICE[name]
    assert figures(post_after(FAILURE, record(110, "A", serial="S1"), *later)) == (8, failures, 3)


def test_where_the_meter_stands_the_dates_tell_two_replacements_apart():
    post = new_post(modules())
    send(post, record(110, "A", time="2026-01-05"), record(110, "A", time="2026-06-05"))
    assert post.analysis("tx").state.spares_used == 2


def test_the_second_record_adds_what_it_knows_of_the_spare():
    second = record(120, "A", serial="S1", lot="K", age_hours=500)
    post = post_after(FAILURE, record(110), second, event("heartbeat", 200))
    life = post.analysis("tx").state.lives("module", [6])[-1]
    assert (life.serial, life.lot, life.age_hours) == ("S1", "K", 590)
    assert figures(post) == (9, 1, 2)


def test_records_of_each_unit_of_one_module_take_one_spare():
    records = [event("replacement", 110, unit) for unit in (5, 6, 7, 8)]
    assert figures(post_after(FAILURE, *records, part="units_per_module = 4")) == (9, 1, 2)


def test_if_the_first_record_is_undone_the_second_stands_also_after_a_restart():
    post = post_after(FAILURE, record(110, "A", id="first"))
    post = new_post(modules(), post.store)
    send(post, record(111, "B"))
    assert figures(post) == (9, 1, 2)
    undo = parse_request({"action": "retract", "by": "A", "event": "first"})
    act(post.store, post.equipment, undo, post.clock())
    post.catch_up()
    assert figures(post) == (9, 1, 2)


def test_the_second_record_of_the_last_spare_is_not_questioned(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.do("stock", "module", 1)
    desk.do("replace", "-u", 7, "--by", "A")
    desk.do("replace", "-u", "7=S1", "--by", "B")
    assert [line["balance"] for line in desk.do("stock", "module")["lines"]] == [1, 0]
    assert "stock" in desk.refusal("replace", "-u", "7=S2")
