"""Makes the fixtures of a new format: python -m tests.formats NUMBER [ITS CBM COMMAND]

A real daemon takes a history with every kind of record. The fixtures are its backup, its exports,
and what it said of them. Those of a released format are never made again.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.receivers import webhook
from tests.rig import CBM, Broker, Daemon, Listener, until
from tests.support import EXAMPLE_EVENTS, ROOT, event

FIXTURES = ROOT / "tests" / "fixtures"
EQUIPMENT = (FIXTURES / "formats.toml").read_text()
LISTS = ("log", "recommendations", "actions", "rejects")


def to(array, *events):
    """Each at a time that fits its hours, as the radar runs round the clock."""
    start = datetime(2025, 1, 1, tzinfo=UTC)
    return [
        {"array": array, "time": (start + timedelta(hours=sent["hours"])).isoformat(), **sent}
        for sent in events
    ]


def tell_history(daemon, bskk):
    """Every release makes the same of tx. Their rules differ on the recovery in rx."""

    def act(**fields):
        status, answer = daemon.act(by="Петренко", **fields)
        assert status == 201, answer

    stock = event("stock", 0, part="module", count=20)
    gains = [event("measurement", h, parameter="gain", values=[1] * 100) for h in (10, 200)]
    bskk.send(*to("tx", stock, *gains, *EXAMPLE_EVENTS[:7]), b"junk")
    daemon.reaches(3397)
    act(action="acknowledge", recommendation="tx-1", note="Бригаду викликано")
    act(action="replace", recommendation="tx-1")
    act(action="replace", array="tx", units=[{"position": [99], "serial": "М-17"}], confirm=True)
    mistake = event("failure", 3400, 50, id="wrong")
    failures = [event("failure", 3500 + 100 * unit, unit) for unit in range(1, 10)]
    bskk.send(*to("tx", mistake, event("retraction", 3400, event="wrong"), *failures))
    daemon.reaches(4400)
    act(action="acknowledge", recommendation="tx-2")
    act(action="note", array="tx", note="Перевірити охолодження")

    down = [{"part": "channel", "position": [2, 3]}]
    frames = [event("snapshot", hours, failed=down) for hours in (300, 301, 302)]
    unit = {"part": "channel", "position": [1, 1]}
    rx = [event("heartbeat", 1), event("failure", 100, **unit), event("recovery", 200, **unit)]
    bskk.send(*to("rx", *rx, *frames, event("heartbeat", 400)))
    daemon.reaches(400, "rx")
    act(action="fail", array="rx", units=[{"part": "power_supply", "position": [4, 2]}])

    # Format 5 added these kinds of event.
    delivery = event("delivery", 400, part="channel", count=2, serials=["К-1", "К-2"], lot="К")
    swap = event("swap", 400, 3, 1, part="channel") | {"with": [3, 2]}
    window = {"type": "window", "start": "2099-03-14T09:00:00Z", "work_hours": 8, "every_months": 3}
    bskk.send(*to("rx", delivery, swap), window)
    until(lambda: daemon.query("select 1 from events where type = 'window'"))


def make(stem, program):
    """Writes STEM.db, STEM.jsonl, STEM.csv, STEM.xlsx and STEM.json."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        Listener(broker.port) as bskk,
        webhook() as hook,
    ):
        notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
        daemon = Daemon(Path(folder), broker.port, EQUIPMENT, notify=notify)
        daemon.program = program
        with daemon:
            until(lambda: bskk.last("online"))
            tell_history(daemon, bskk)
            until(lambda: hook.messages and not daemon.query("select * from outbox"))
            said = {name: daemon.json(f"/api/{name}?limit=999") for name in LISTS}
            said["arrays"] = daemon.json("/api/status")["arrays"]
            daemon.stop()
        for command, ending in [
            ("backup", "db"),
            *(("export", e) for e in ("jsonl", "csv", "xlsx")),
        ]:
            made = Path(folder, f"made.{ending}")
            subprocess.run([*program, command, made, "-c", daemon.config], check=True)
            shutil.copyfile(made, f"{stem}.{ending}")
    Path(f"{stem}.json").write_text(json.dumps(said, ensure_ascii=False, separators=(",", ":")))


if __name__ == "__main__":
    make(FIXTURES / f"format-{sys.argv[1]}", sys.argv[2:] or CBM)
