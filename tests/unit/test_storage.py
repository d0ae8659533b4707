import asyncio
import threading
from contextlib import closing

import pytest
from sqlite_utils import Database

from cbm_adapters.storage import events as log
from cbm_adapters.storage import thinning
from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.schema import KNOWN, MIGRATIONS
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import BEGINNING
from tests.forking import Forked
from tests.spoiled import from_a_newer_version, of_another_program, with_a_torn_page
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cbm.toml").write_text(modules())
    with closing(connect(tmp_path / "cbm.db")) as db:
        send(new_post(modules(), sqlite_store(db)), *EXAMPLE_EVENTS)
    return tmp_path


@pytest.mark.parametrize("command", ["run", "status", "backup"])
@pytest.mark.parametrize(
    "spoil, cause",
    [
        (from_a_newer_version, "newer cbm-daemon"),
        (of_another_program, "not a cbm-daemon database"),
        (with_a_torn_page, "is damaged"),
        (lambda path: path.write_bytes(b"not a database, " * 99), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "is damaged"),
    ],
)
def test_an_unusable_database_is_refused_and_left_as_it_is(
    folder, monkeypatch, command, spoil, cause
):
    monkeypatch.chdir(folder)
    spoil(folder / "cbm.db")
    before = (folder / "cbm.db").read_bytes()
    assert Forked([command], folder / "log").wait(60) == 1
    assert cause in (said := (folder / "log").read_text())
    assert "Traceback" not in said
    assert (folder / "cbm.db").read_bytes() == before


def test_a_read_only_database_stores_nothing_and_says_so(folder):
    with closing(connect(folder / "cbm.db")) as db:
        post = new_post(modules(), sqlite_store(db))
        db.run("pragma query_only = on")
        with pytest.raises(StorageError, match="readonly"):
            send(post, event("replacement", 6000))
        db.run("pragma query_only = off")
        assert send(post, event("replacement", 6000))[0]["outcome"] == "done"


def test_commits_are_durable(folder):
    with closing(connect(folder / "cbm.db")) as db:
        assert [*db.rows("pragma journal_mode"), *db.rows("pragma synchronous")] == [("wal",), (2,)]
        assert tuple(migration.name for migration in MIGRATIONS.applied(Database(db.raw))) == KNOWN


def test_stored_rejects_are_bounded(monkeypatch):
    monkeypatch.setattr(log, "MAX_REJECTS", 5)
    events = new_post(modules()).store.events
    for number in [*range(20), 19]:
        events.reject(b"%d" % number, "bad", "test", 0)
    kept = Archive(events.db).rejects(100)
    assert [(row["content"], row["repeats"]) for row in kept][:2] == [("19", 2), ("18", 1)]
    assert len(kept) == 5


def test_thinning_old_heartbeats_changes_no_figure(monkeypatch):
    monkeypatch.setattr(thinning, "_DENSE_HEARTBEATS", 100)
    toml = modules(part='modes = ["on"]')
    beats = [event("heartbeat", h, mode="on" if h % 100 < 70 else "off") for h in range(5000)]
    post = new_post(toml)
    send(post, *sorted([*beats, *EXAMPLE_EVENTS[:9]], key=lambda e: e["hours"]))
    old = post.store.events.db.value("select count(*) from events where hours < 2160")
    assert 2160 / 24 < old < 2160 / 24 + 2 * 22 + 9

    post.store.saved_states.discard("tx", BEGINNING)
    rebuilt = new_post(toml, post.store)
    send(rebuilt, event("heartbeat", 4999, note="again"))
    assert rebuilt.status.assessments == post.status.assessments


def test_an_order_outlasts_the_thinning_of_the_months_in_which_its_unit_was_read():
    toml = modules(4000, 1, "[parts.module.parameters.gain]\nnominal = 0\nlower_limit = -1")
    post = new_post(toml)
    for day in range(1, 30):
        values = [-1.5 if day >= 11 else 0.01, *[0.01 * (unit % 3) for unit in range(3999)]]
        send(post, event("measurement", 24 * day, parameter="gain", values=values))
    send(post, *(event("heartbeat", hours) for hours in range(700, 3301, 20)))
    post.store.saved_states.discard("tx", BEGINNING)
    restarted = new_post(toml, post.store)
    send(restarted, event("heartbeat", 3310))
    assert restarted.status.assessments["tx"]["verdict"] == "replace"
    assert [unit["position"] for unit in restarted.status.open_recommendation("tx")["replace"]] == [
        [1]
    ]


def test_a_long_search_holds_up_neither_the_loop_nor_a_commit(folder):
    searching, committed = threading.Event(), threading.Event()

    def search(archive):
        before = len(archive.events(99))
        searching.set()
        assert committed.wait(60)
        return before, len(archive.events(99))

    async def meanwhile(db):
        found = asyncio.create_task(Archive(db).aside(search))
        await asyncio.to_thread(searching.wait, 60)
        send(new_post(modules(), sqlite_store(db)), event("replacement", 6000))
        committed.set()
        return await found

    with closing(connect(folder / "cbm.db")) as db:
        assert asyncio.run(meanwhile(db)) == (12, 12)
        assert len(Archive(db).events(99)) == 13
