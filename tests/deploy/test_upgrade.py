"""install.sh upgrades a running daemon, behind Mosquitto. A script plays systemctl."""

import os
import signal
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from tests.deploy.machine import Machine
from tests.rig import Daemon, until
from tests.support import EXAMPLE_EVENTS, EXAMPLE_TABLE, EXAMPLES, modules, run_cbm

pytestmark = pytest.mark.needs("mosquitto")

# The daemon holds the lock on `running` until it has gone. `hold` makes a start last.
SYSTEMCTL = """
cd "$DESTDIR"
case $1 in
    is-active) flock -n running true || echo active ;;
    start)
        exec 9> running
        flock 9
        opt/cbm/venv/bin/cbm run -c etc/cbm/cbm.toml >> etc/cbm/daemon.log 2>&1 &
        echo $! > pid
        exec 9>&-
        while [ -e hold ]; do sleep 0.05; done ;;
    stop) flock -n running true || kill "$(cat pid)"; flock running rm -f pid ;;
esac
"""
PROGRAM = f"""
import sys
sys.path[:0] = {sys.path!r}
from cbm_adapters.cli.main import main
{{changes}}
main()
"""
# A later release: the present one cannot open its database.
LATER = """
from cbm_adapters.storage import connection, schema
schema.MIGRATIONS(name="999_later")(lambda db: None)
connection.KNOWN += ("999_later",)
"""
UNHEALTHY = """
from cbm_daemon.daemon import Daemon, say
Daemon.problems = lambda self: [say("not_assessed", array="tx")]
"""


@pytest.fixture
def machine(tmp_path, cleanup):
    machine = Machine(tmp_path)
    (tmp_path / "systemctl.sh").write_text(SYSTEMCTL)
    machine.environment["SYSTEMCTL"] = str(tmp_path / "systemctl.sh")

    def kill():
        with suppress(OSError):
            os.kill(int((machine.root / "pid").read_text()), signal.SIGKILL)

    cleanup.callback(kill)
    return machine


def contents(database):
    """Whether a later release has had it, and its number of events."""
    with closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as db:
        later = db.execute("select 1 from _sqlite_migrations where name = '999_later'").fetchone()
        return bool(later), db.execute("select count(*) from events").fetchone()[0]


def test_either_way_back_loses_no_event(machine, broker, listener, cleanup):
    def await_start(number):
        until(lambda: listener.heard("online").count(True) == number, seconds=180)

    (folder := machine.root / "etc" / "cbm").mkdir(parents=True)
    daemon, link = Daemon(folder, broker.port, modules()), machine.root / "opt/cbm/venv"
    machine.pack(PROGRAM.format(changes=""))
    assert machine.install().returncode == 0
    old = link.resolve()
    machine.run("systemctl", "start")
    await_start(1)
    listener.send(*EXAMPLE_EVENTS[:5])
    daemon.reaches(2487)

    # A release that is not healthy, but takes two events and opens an order, goes by itself.
    machine.pack(PROGRAM.format(changes=LATER + UNHEALTHY))
    (hold := machine.root / "hold").touch()
    installer = cleanup.enter_context(ThreadPoolExecutor(1))
    cleanup.callback(hold.unlink, missing_ok=True)
    upgrade = installer.submit(machine.install, CBM_TRIAL_SECONDS="0.1")
    await_start(2)
    listener.send(*EXAMPLE_EVENTS[5:7])
    until(lambda: listener.last("recommendation"))
    hold.unlink()
    assert "was not healthy (not_assessed)" in upgrade.result().stderr
    assert list(link.parent.glob("venv-*")) == [link.resolve()] == [old]
    [aside] = folder.glob("cbm.db.replaced-*[0-9][0-9][0-9][0-9][0-9][0-9]")
    assert (contents(aside), contents(daemon.database)) == ((True, 7), (False, 7))
    await_start(3)
    EXAMPLE_TABLE[6].check(daemon.reaches(3397))

    # A healthy one stays until someone takes it back.
    machine.pack(PROGRAM.format(changes=LATER))
    result = machine.install(CBM_TRIAL_SECONDS="2")
    assert result.returncode == 0, result.stderr
    assert "tx-1 (7)" in result.stdout and "changes none of these" in result.stdout
    listener.send(*EXAMPLE_EVENTS[7:9])
    last = until(lambda: (found := listener.last("recommendation"))["hours"] == 4417 and found)
    assert contents(daemon.database) == (True, 9)
    heard = len(listener.heard("recommendation"))
    forgotten = cleanup.enter_context(closing(sqlite3.connect(daemon.database)))
    forgotten.execute("select count(*) from events").fetchall()
    assert machine.install("--back").returncode == 0
    listener.send(*EXAMPLE_EVENTS[9:])
    await_start(5)
    EXAMPLE_TABLE[-1].check(daemon.reaches(5969))
    forgotten.execute("pragma wal_checkpoint").fetchall()
    for file in (daemon.database, *folder.glob("cbm.db.replaced-*[0-9]")):
        with closing(sqlite3.connect(file)) as db:
            assert db.execute("pragma integrity_check").fetchall() == [("ok",)]
    assert contents(daemon.database) == (False, 12)
    assert daemon.query("select id, opened_hours from recommendations") == [("tx-1", 3397)]
    until(lambda: listener.last("recommendation")["verdict"] == "failed")
    # A subscriber drops a revision that it has had, so none may come again with other units.
    assert all(
        found["revision"] > last["revision"] for found in listener.heard("recommendation")[heard:]
    )


def overwrite_header(database):
    with database.open("r+b") as file:
        file.write(b"garbage" * 20)


def overwrite_orders(database):
    with closing(sqlite3.connect(database)) as db:
        [(page,)] = db.execute("select rootpage from sqlite_schema where name = 'recommendations'")
    with database.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"garbage" * 20)


@pytest.mark.parametrize(
    "spoil, events_read", [(overwrite_header, 0), (os.unlink, 0), (overwrite_orders, 1)]
)
def test_the_way_back_from_a_damaged_database_says_what_is_lost(spoil, events_read, machine):
    (folder := machine.root / "etc" / "cbm").mkdir(parents=True)
    daemon, link = Daemon(folder, 1, modules()), machine.root / "opt/cbm/venv"
    run_cbm("import", EXAMPLES / "example-7.1.jsonl", "-c", daemon.config)
    machine.pack(PROGRAM.format(changes=""))
    assert machine.install().returncode == 0
    old = link.resolve()
    assert machine.install().returncode == 0
    run_cbm("stock", "module", 5, "-c", daemon.config)
    spoil(daemon.database)

    result = machine.install("--back")
    assert result.returncode == 0, result.stderr
    assert f"{events_read} could be read" in result.stdout and "lost" in result.stdout
    assert link.resolve() == old
    assert contents(daemon.database) == (False, 12 + events_read)
