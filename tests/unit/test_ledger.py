"""The stock is the latest count by date, plus the deliveries, less the uses after it."""

import json
import random
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from cbm_daemon.errors import EventError
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.staff import parse_request
from cbm_daemon.sentences import Refusal
from tests.desk import Desk
from tests.support import event, modules, new_post, run_cbm, send, settings_of

START = datetime(2025, 1, 1, tzinfo=UTC)
TWO_ARRAYS = modules() + "[arrays.rx]" + modules(name="rx").partition("[arrays.rx]")[2]


def day(number):
    return (START + timedelta(days=number)).isoformat()


def count(spares, on=None, **fields):
    return {"type": "stock", "count": spares, **fields} | ({"time": day(on)} if on else {})


def delivery(spares, on=None, **fields):
    return {"type": "delivery", "count": spares, **fields} | ({"time": day(on)} if on else {})


def ledger_after(*events):
    post = new_post(modules())
    for one in events:
        send(post, one)
    return post.status.shelves["module"].ledger


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, modules())


def load(desk, *events, name="file.jsonl"):
    (desk.folder / name).write_text("\n".join(map(json.dumps, events)))
    desk.do("import", desk.folder / name)


@pytest.mark.parametrize("seed", range(6))
def test_a_shared_shelf_agrees_with_a_storekeeper_in_any_order_of_arrival(seed):
    rng, events, on_shelf = random.Random(seed), [count(30, 1)], 30
    for on in range(2, 40):
        if (draw := rng.random()) < 0.1:
            events.append(count(on_shelf := rng.randrange(30, 60), on))
        elif draw < 0.3:
            events.append(delivery(spares := rng.randrange(1, 9), on))
            on_shelf += spares
        else:
            array, hours = rng.choice([("tx", 10 * on), ("rx", 5000 + 20 * on)])
            events.append(event("replacement", hours, on, array=array, time=day(on)))
            on_shelf -= 1
    rng.shuffle(events)
    post = new_post(TWO_ARRAYS)
    for one in events:
        send(post, one)
    for status in (post.status, new_post(TWO_ARRAYS, post.store).status):
        stocks = [found["parts"]["module"]["stock"] for found in status.assessments.values()]
        assert stocks == [on_shelf, on_shelf]


def test_the_ledger_shows_each_step_and_what_came_before_the_count():
    ledger = ledger_after(
        count(10, 5),
        event("replacement", 400, units=[{"position": [1]}, {"position": [2]}], time=day(20)),
        delivery(1, 40, repaired=True),
        delivery(5, 30),
        delivery(7, 2),
    )
    steps = [(line.kind, line.count, line.balance) for line in ledger.lines]
    assert steps == [("count", 10, 10), ("use", 2, 8), ("delivery", 5, 13), ("return", 1, 14)]
    assert [line.count for line in ledger.earlier] == [7]


def test_without_dates_the_meter_orders_a_count_and_the_uses():
    uses = [event("replacement", hours, unit) for unit, hours in enumerate((100, 300, 400), 1)]
    assert ledger_after(*uses, count(10, hours=200)).stock == 8
    assert ledger_after(event("heartbeat", 350), count(10), *uses).stock == 9


def test_a_shelf_that_was_never_counted_begins_with_its_first_delivery():
    assert ledger_after(event("replacement", 10, 1)).stock is None
    ledger = ledger_after(event("replacement", 10, 1), delivery(5), event("replacement", 20, 2))
    assert (ledger.stock, ledger.is_counted) == (4, False)


def test_a_repair_that_bskk_saw_long_before_the_count_is_not_taken_twice():
    repair = event("failure", 10, 1), event("recovery", 100, 1), event("heartbeat", 300)
    assert ledger_after(*repair, count(10), event("replacement", 310, 1, by="A")).stock == 10


def test_a_count_that_is_dated_years_ahead_does_not_freeze_the_stock():
    assert ledger_after(count(10, 30_000), event("replacement", 10, 1)).stock == 9


def test_undated_repairs_of_a_file_are_older_than_the_count(desk):
    desk.do("stock", "module", 10)
    load(desk, event("failure", 100, 1), event("replacement", 200, 1))
    assert desk.modules["stock"] == 10


def test_an_undated_count_of_a_file_is_older_than_a_dated_count(desk):
    desk.do("stock", "module", 3)
    load(desk, count(40), delivery(5))
    assert desk.modules["stock"] == 3
    shown = run_cbm("stock", "-c", desk.folder / "cbm.toml").stdout
    assert "+5" in shown.partition("before the latest count")[2]


@pytest.mark.parametrize(("counted_on", "stock"), [(5, 8), (13, 9), (19, 10)])
def test_an_undated_repair_is_dated_between_its_neighbours(desk, counted_on, stock):
    """The repairs fall on days 12 and 18. That of hour 50 precedes every date."""
    repairs = [event("replacement", hours, unit) for unit, hours in enumerate((50, 120, 180), 1)]
    first, last = (event("heartbeat", 10 * on, time=day(on)) for on in (10, 20))
    load(desk, repairs[0], first, *repairs[1:], last)
    desk.do("stock", "module", 10, "--date", day(counted_on))
    assert desk.modules["stock"] == stock


def test_work_that_staff_date_before_the_count_by_the_meter_takes_nothing(desk):
    load(desk, event("heartbeat", 900))
    desk.do("stock", "module", 10)
    desk.do("replace", "-u", 1, "--hours", 500)
    desk.do("replace", "-u", 2, "--hours", 900)
    assert desk.modules["stock"] == 9


def test_a_count_is_never_a_change(desk):
    desk.do("stock", "module", 10)
    assert "cbm deliver module 5" in desk.refusal("stock", "module", "+5")
    (table := desk.folder / "count.csv").write_text("type,count\nstock,+5\n")
    assert "row 2" in desk.refusal("import", table)
    with pytest.raises(Refusal, match="is a change"):
        parse_request({"action": "stock", "by": "A", "count": " +5"})


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, "count is missing"),
        ({"count": 0}, "at least 1"),
        ({"count": 1, "serials": ["A", "B"]}, "2 serial numbers, but its count is 1"),
        ({"serials": "A1, a1"}, "twice"),
        ({"count": 1, "expected": "soon"}, "expected must be a date"),
        ({"count": 1, "time": "yesterday"}, "time must be a date"),
        ({"count": 1, "repaired": "partly"}, "true or false"),
        ({"count": 1, "part": "modul"}, "unknown part"),
    ],
)
def test_a_bad_delivery_is_refused_with_its_cause(fields, reason):
    with pytest.raises(EventError, match=reason):
        parse_event(settings_of(modules()), {"type": "delivery", **fields})


def test_a_delivery_is_undone_and_a_repeated_serial_number_is_questioned(desk):
    desk.do("stock", "module", 10)
    entry = desk.do("deliver", "module", "--serial", "S1,S2")["event"]
    assert "S2 is on the shelf already" in desk.refusal("deliver", "module", "--serial", "S2")
    assert "future" in desk.refusal("deliver", "module", 1, "--date", "2150-01-01")
    assert desk.modules["stock"] == 12
    assert desk.do("retract", entry, "--dry-run")["after"]["stock"] == {"module": 10}
    desk.do("retract", entry)
    assert (desk.modules["stock"], desk.do("stock", "module")["serials"]) == (10, [])


def test_the_shelf_knows_its_serial_numbers_and_lots():
    ledger = ledger_after(
        delivery(5, 1, lot="K", serials=["K1", "K2"]),
        delivery(2, 2, lot="M"),
        event("replacement", 100, 1, serial="k1", time=day(5)),
        event("replacement", 100, 2, serial="K2", time=day(5)),
        event("replacement", 100, 3, lot="M", time=day(5)),
        event("replacement", 200, 2, serial="X", time=day(10)),
        delivery(1, 20, serials=["K2"], repaired=True),
    )
    assert (ledger.stock, ledger.serials, ledger.lots) == (4, {"K2": "K"}, {"K": 4, "M": 1})
    assert ledger_after(delivery(5, 1, lot="K"), count(2, 2)).count_of_lot("K") == 2


@pytest.mark.parametrize("form", ["jsonl", "csv", "xlsx"])
def test_an_export_brings_the_same_ledger_into_another_database(desk, tmp_path_factory, form):
    (table := desk.folder / "shelf.csv").write_text(
        "type;count;time;serials;lot;repaired;expected\n"
        "stock;4;01.03.2025;;;;\n"
        "delivery;3;05.04.2025;007, K-2;K;;\n"
        "delivery;1;06.04.2025;S5;;так;\n"
        "delivery;20;07.04.2025;;;;01.03.2150\n"
    )
    desk.do("import", table)
    desk.do("replace", "-u", "1=K-2")
    before = desk.do("stock", "module")
    assert (before["stock"], before["on_order"], before["serials"]) == (7, 20, ["007", "S5"])
    history = run_cbm("history", "-c", desk.folder / "cbm.toml").stdout
    assert "2150-03-01" in history and "repaired" in history
    export, other = desk.folder / f"all.{form}", Desk(tmp_path_factory.mktemp("other"), modules())
    assert run_cbm("export", export, "-c", desk.folder / "cbm.toml").exit_code == 0
    other.do("import", export)
    assert other.do("stock", "module") == before
    assert desk.do("import", export)["new"] == 0


def test_an_upgrade_shows_and_records_the_stock_that_it_corrects(desk):
    """Release 0.3.0 took the count that was entered last, and both records of the replacement."""
    desk.do("stock", "module", 3)
    load(desk, count(40, 1))
    for by in "AB":
        desk.do("replace", "-u", 7, "--by", by)
    with closing(sqlite3.connect(desk.folder / "cbm.db")) as db, db:
        db.execute("update memory set value = '0.3.0' where name = 'release'")
    found = desk.do("upgrade-preview")
    assert (found["before"]["stock"], found["after"]["stock"]) == ({"module": 38}, {"module": 2})
    shown = run_cbm("upgrade-preview", "-c", desk.folder / "cbm.toml").stdout
    assert "stock of module: 38 → 2" in shown
    desk.do("note", "--shift", "this opens the database")
    assert any("38 → 2" in note["note"] for note in desk.lines("history", "notes"))
    assert desk.do("upgrade-preview")["before"]["stock"] == {"module": 2}
