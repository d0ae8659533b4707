"""What each release stored opens whole. tests/formats.py makes a new format's fixtures."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from cbm_adapters.language import translator
from cbm_adapters.storage.schema import KNOWN
from cbm_daemon import __version__
from tests.formats import EQUIPMENT, FIXTURES, tell_history
from tests.support import modules, run_cbm

FORMATS = (2, 3, 4, 5)
NEWEST = FIXTURES / f"format-{FORMATS[-1]}.db"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(f'{EQUIPMENT}\n[post]\nname = "north"')
    return tmp_path


def printed(*arguments):
    result = run_cbm(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def history(what):
    return printed("history", what, "-n", 99)


def picked(rows, *names):
    return [[row.get(name) for name in names] for row in rows]


def query(database, sql):
    with closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as db:
        return db.execute(sql).fetchall()


def figures(assessment):
    module = assessment["parts"]["module"]
    counts = picked([module], "failed", "failures", "stock")
    mttf = pytest.approx(module["likelihood"]["mttf_hours"]["value"])
    return assessment["hours"], assessment["verdict"], counts, mttf


@pytest.mark.parametrize("form", ["in place", "db", "jsonl", "csv", "xlsx"])
@pytest.mark.parametrize("number", FORMATS)
def test_a_database_its_backup_and_its_exports_open_whole(number, form):
    said = json.loads((FIXTURES / f"format-{number}.json").read_text())
    if form == "in place":
        shutil.copy(FIXTURES / f"format-{number}.db", "cbm.db")
    else:
        fixture = shutil.copy(FIXTURES / f"format-{number}.{form}", ".")
        printed("restore" if form == "db" else "import", fixture)
    printed("note", "tx-2", "it can be written to")

    tx, rx = printed("status")
    assert figures(tx) == figures(said["arrays"]["tx"])
    assert (rx["hours"], [part["failed"] for part in rx["parts"].values()]) == (400, [1, 1])
    kept = {
        "log": ("id", "type", "array", "hours", "retracted"),
        "recommendations": ("id", "state", "outcome", "opened_hours"),
    }
    if form in ("in place", "db"):
        kept["log"] += ("event", "source", "received")
        kept |= {"actions": ("time", "by", "action", "note"), "rejects": ("reason", "content")}
    for what, names in kept.items():
        ours = history(what)[: len(said[what]) if what == "actions" else None]
        assert picked(ours, *names) == picked(said[what][::-1], *names)
    assert picked(printed("serial", "М-17"), "position") == [[[99]]]


def test_a_database_of_the_first_format_opens_whole():
    shutil.copy(FIXTURES / "format-1.db", ".")
    shutil.copy(FIXTURES / "format-1.toml", "cbm.toml")
    printed("replace", "-u", "module:99", "--by", "test")
    [found] = printed("status")
    assert (found["hours"], found["parts"]["module"]["failures"]) == (4400, 16)
    assert (found["parts"]["module"]["failed"], found["parts"]["module"]["stock"]) == (9, 12)
    orders = picked(history("recommendations"), "id", "state")
    assert orders == [["tx-1", "closed"], ["tx-2", "open"]]
    actions = [action["action"] for action in history("actions")]
    assert actions == ["acknowledge", "replace", "note", "upgrade", "replace"]
    assert [row["id"] for row in history("log") if row["retracted"]] == ["wrong"]
    assert (len(history("log")), len(history("rejects"))) == (24, 1)


@pytest.mark.parametrize("form", ["db", "csv", "jsonl"])
def test_a_backup_and_exports_of_the_first_format_keep_their_hours(folder, form):
    """Made by the first release: a corrected reset, a retraction and work without hours."""
    (folder / "cbm.toml").write_text(modules())
    fixture = shutil.copy(FIXTURES / f"format-1-meter.{form}", folder)
    printed("restore" if form == "db" else "import", fixture)
    [found] = printed("status")
    assert figures(found) == (7203, found["verdict"], [[8, 16, 12]], 43_318.25)
    assert found["doubts"] == []
    assert picked(history("recommendations"), "state") == [["closed"], ["open"]]

    (folder / "later.csv").write_text("type,hours\nheartbeat,3710\n")
    printed("import", "later.csv")
    assert printed("status")[0]["hours"] == 7213


def test_what_an_upgrade_changes_is_shown_first_and_recorded_once(folder):
    """A stricter configuration stands in for new rules, as it will differ in every release."""
    shutil.copy(FIXTURES / "format-2.db", database := folder / "cbm.db")
    (folder / "cbm.toml").write_text(EQUIPMENT.replace("tolerate = 10", "tolerate = 8"))
    stored = database.read_bytes()
    tx, _ = previewed = printed("upgrade-preview")
    before = {"verdict": "replace", "down": 9, "failures": 16, "order": "tx-2", "order_units": 9}
    before["stock"] = {"module": 12}
    assert tx["before"] == before | {"due_hours": approx(4521.93, abs=0.01)}
    due_hours = tx["after"]["due_hours"]
    assert tx["after"] == before | {"verdict": "failed", "due_hours": due_hours}
    shown = run_cbm("upgrade-preview").stdout
    assert "replace → failed" in shown and f"4522 → {due_hours:.0f}" in shown
    assert database.read_bytes() == stored

    for _ in range(2):
        printed("note", "tx-2", "this opens the database")
    recorded = [action for action in history("actions") if action["action"] == "upgrade"]
    assert picked(recorded, *tx) == picked(previewed, *tx)
    assert recorded[0] in history("notes") and __version__ in recorded[0]["note"]
    assert "«Відмова решітки»" in translator("uk")(recorded[0]["sentence"])
    printed("close-note", recorded[0]["number"])
    assert recorded[0] not in history("notes")


def stored_fields(database):
    """The names in each kind of stored record."""
    tables = ("events", "actions", "recommendations", "assessments")
    sql = [f"select '{table}', key from {table}, json_each(body)" for table in tables]
    sql.append("select 'memory', name from memory")
    sql.append("select name, key from memory, json_each(memory.value) where name like 'array/%'")
    sql.append(
        "select 'case', key from memory, json_each(memory.value, '$.case') where name = 'array/tx'"
    )
    return set(query(database, " union ".join(sql)))


def test_nothing_is_stored_that_the_newest_format_lacks(daemon_for, listener):
    """If this fails, add a migration and the fixtures of a new format."""
    assert query(NEWEST, "select name from _sqlite_migrations") == [(name,) for name in KNOWN]
    tell_history(daemon := daemon_for(EQUIPMENT), listener)
    assert stored_fields(daemon.database) <= stored_fields(NEWEST)
