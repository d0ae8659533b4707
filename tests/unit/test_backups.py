"""Backups and restores, and what the database needs of the system."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from click.testing import CliRunner

from cbm_adapters.cli.main import cbm
from cbm_adapters.mqtt.embedded import embedded_broker, free_port
from cbm_daemon.errors import CbmError
from tests.support import EXAMPLES, modules, run_cbm

SERVICE = 54321  # a user and a group that need not exist
# Like a forgotten sqlite3 shell: it reads, waits for a line, and then checkpoints.
SHELL = """
import sqlite3, sys
db = sqlite3.connect(sys.argv[1], isolation_level=None)
db.executescript(sys.argv[2])
print(flush=True)
input()
db.rollback()
db.execute("pragma wal_checkpoint(truncate)")
db.close()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(f'{modules()}[post]\ndatabase = "state/cbm.db"')
    assert run_cbm("import", EXAMPLES / "example-7.1.jsonl").exit_code == 0
    assert run_cbm("backup", "copy.db").exit_code == 0
    return tmp_path


def damage_an_index(path):
    """Changes one key, so that every page is still well formed."""
    with closing(sqlite3.connect(path)) as db:
        sql = "select rootpage from sqlite_schema where type = 'index' and tbl_name = ?"
        pages = [page for (page,) in db.execute(sql, ["recommendations"])]
        [(size,)] = db.execute("pragma page_size")
    content = bytearray(path.read_bytes())
    places = (content.find(b"tx-1", (page - 1) * size, page * size) for page in pages)
    content[max(places)] = ord("T")
    path.write_bytes(content)
    with closing(sqlite3.connect(path)) as db:
        assert list(db.execute("pragma quick_check")) == [("ok",)]


def test_a_damaged_index_is_neither_restored_nor_backed_up(folder):
    database = folder / "state" / "cbm.db"
    before = database.read_bytes()
    damage_an_index(folder / "copy.db")
    assert "is damaged" in run_cbm("restore", "copy.db").stderr
    assert database.read_bytes() == before

    damage_an_index(database)
    assert "is damaged" in run_cbm("backup", "second.db").stderr
    assert not [*folder.glob("second*"), *folder.rglob("*.partial")]


@pytest.mark.parametrize("present", ["the database", "only its folder"])
def test_what_root_restores_belongs_to_the_service(folder, present):
    """Only root can give a file away; for anyone else it must simply stay theirs."""
    state = folder / "state"
    owner = (SERVICE, SERVICE) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    (state / "cbm.db.lock").unlink()
    if present == "only its folder":
        (state / "cbm.db").unlink()
    os.chown(state / "cbm.db" if present == "the database" else state, *owner)
    assert run_cbm("restore", "copy.db").exit_code == 0
    for name in ("cbm.db", "cbm.db.lock"):
        found = (state / name).stat()
        assert (found.st_uid, found.st_gid) == owner and found.st_mode & 0o600 == 0o600


def test_the_timeout_is_passed_as_python_3_15_demands(monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda database, **named: connect(database, **named))
    for command in (
        ["stock", "module", 5],
        ["backup", "new.db"],
        ["restore", "new.db"],
        ["status"],
    ):
        assert run_cbm(*command).exit_code == 0


def test_an_old_sqlite_is_named(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    for command in ("check", "status"):
        assert "3.33 or later is needed" in run_cbm(command).stderr


def test_only_the_embedded_broker_needs_iotcore(monkeypatch):
    monkeypatch.setitem(sys.modules, "iotcore", None)
    assert run_cbm("check").exit_code == 0
    with pytest.raises(CbmError, match="needs the package iotcore"), embedded_broker(free_port()):
        pass


def count_and_soundness(path):
    with closing(sqlite3.connect(path)) as db:
        return [*db.execute("select count(*) from events"), *db.execute("pragma integrity_check")]


@pytest.mark.parametrize(
    "before", ["select 1", "select count(*) from events", "begin; select * from events"]
)
def test_a_shell_that_was_left_open_corrupts_neither_file(before, folder):
    database = folder / "state" / "cbm.db"
    assert run_cbm("stock", "module", 5).exit_code == 0
    shell = subprocess.Popen(
        [sys.executable, "-c", SHELL, database, before],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    shell.stdout.readline()
    restored = run_cbm("restore", "copy.db", "--json")
    for count in (6, 7):
        assert run_cbm("stock", "module", count).exit_code == 0
    shell.communicate(b"\n")
    assert count_and_soundness(database) == [(14,), ("ok",)]
    assert count_and_soundness(json.loads(restored.stdout)["previous"]) == [(13,), ("ok",)]


def test_restore_gives_up_while_another_program_writes(folder, monkeypatch):
    monkeypatch.setattr("cbm_adapters.storage.replacing._WRITER_WAIT_SECONDS", 0.1)
    with closing(sqlite3.connect(folder / "state" / "cbm.db")) as writer:
        writer.execute("begin immediate")
        assert "another program is writing" in run_cbm("restore", "copy.db").stderr
    assert not [*folder.rglob("*.replaced-*"), *folder.rglob("*.partial")]


def test_another_posts_backup_is_restored_only_after_asking(folder):
    (folder / "south.toml").write_text(f'{modules()}[post]\nname = "south"\ndatabase = "south.db"')

    def restore(*options, answer=""):
        return CliRunner().invoke(cbm, ["restore", "copy.db", "-c", "south.toml", *options], answer)

    for answer in ("", "n\n"):
        refused = restore(answer=answer)
        assert refused.exit_code == 1 and "'post', but this post is 'south'" in refused.stderr
        assert not (folder / "south.db").exists()
    assert restore(answer="y\n").exit_code == restore("--yes").exit_code == 0


@pytest.mark.parametrize("command", ["backup", "export", "init"])
def test_a_missing_folder_does_not_become_a_file(command, folder):
    assert "there is no folder usb/" in run_cbm(command, "usb/").stderr
    assert not (folder / "usb").exists()


def test_a_backup_on_the_databases_own_disk_says_so(folder):
    (folder / "usb").mkdir()  # as when the stick is not mounted on it
    assert "own disk" in run_cbm("backup", "usb/").stderr
