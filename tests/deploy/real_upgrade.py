"""Upgrades a post between two real bundles, takes it back, and upgrades it again.

    python -m tests.deploy.real_upgrade OLD/cbm-bundle.tar.gz NEW/cbm-bundle.tar.gz

Events arrive throughout, and an idle connection to the database stays open. The new release is also
given the kinds of event that the old one does not know. It takes a few minutes and needs a bundle
of an earlier release, so it is run before a release and not with the other tests.
"""

import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, closing
from pathlib import Path

from tests.deploy.machine import Machine
from tests.deploy.test_upgrade import SYSTEMCTL
from tests.rig import Broker, Daemon, Listener, until
from tests.support import event, modules

NEWER_EVENTS = [
    {"type": "window", "id": "w", "start": "2099-01-01T09:00:00Z", "work_hours": 8},
    event("delivery", 1, part="module", count=5, id="d"),
    event("swap", 1, 98, id="s") | {"with": [99]},
]


def send_until(stop, bskk, sent):
    """Sends a heartbeat five times a second, and now and then a failure."""
    while not stop.wait(0.2):
        number = len(sent) + 1
        if number % 100 == 0 and number < 900:
            bskk.send(event("failure", 300 + number, number // 100, id=str(number)))
        else:
            bskk.send(event("heartbeat", 300 + number, id=str(number)))
        sent.append(str(number))


def main(old_archive, new_archive, folder, stack):
    machine = Machine(folder)
    (folder / "systemctl.sh").write_text(SYSTEMCTL)
    machine.environment |= {"SYSTEMCTL": str(folder / "systemctl.sh"), "CBM_TRIAL_SECONDS": "10"}

    def install(archive, *arguments):
        place = Path(tempfile.mkdtemp(dir=folder))
        subprocess.run(["tar", "-xzf", archive, "-C", place], check=True)
        machine.bundle = place / "cbm-bundle"
        result = machine.install(*arguments)
        print(result.stdout, result.stderr)
        assert result.returncode == 0

    def await_all_events():
        wanted = set(sent)
        until(lambda: daemon.get("/healthz")[0] == 200, seconds=180)
        until(lambda: wanted <= {found for (found,) in daemon.query("select id from events")})
        until(lambda: daemon.assessment()["hours"] >= 300 + len(wanted))
        print(f"All {len(wanted)} events are stored.")

    broker = stack.enter_context(Broker(folder))
    bskk = stack.enter_context(Listener(broker.port))
    (settings := machine.root / "etc" / "cbm").mkdir(parents=True)
    daemon, sent, stop = Daemon(settings, broker.port, modules()), [], threading.Event()
    install(old_archive)
    machine.run("systemctl", "start")
    stack.callback(machine.run, "systemctl", "stop")
    until(lambda: bskk.last("online"), seconds=180)
    idle = stack.enter_context(closing(sqlite3.connect(daemon.database)))
    idle.execute("select count(*) from events").fetchall()
    (sender := threading.Thread(target=send_until, args=(stop, bskk, sent))).start()
    stack.callback(stop.set)

    install(new_archive)
    bskk.send(*NEWER_EVENTS)
    await_all_events()
    install(new_archive, "--back")
    await_all_events()
    install(new_archive)
    stop.set()
    sender.join()
    await_all_events()

    idle.execute("pragma wal_checkpoint").fetchall()
    assert daemon.query("select count(*) from events") == [(len(sent) + len(NEWER_EVENTS),)]
    assert daemon.query("pragma integrity_check") == [("ok",)]
    print("Nothing was lost.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as cleanup:
        main(*(Path(name).absolute() for name in sys.argv[1:3]), Path(scratch), cleanup)
