"""The days on which a post of 100 × 64 channels gives the daemon the most to do.

Each figure is a ratio within one run. Times are processor time, from a message's arrival to the
commit of its decision, on a database file. The two sides of a ratio take turns, because a machine's
speed can change by half within a minute.
"""

import json
import random
import shutil
import statistics
import time
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.intake import Message, Sources, receive
from tests.benchmarks.cases import channels, running
from tests.benchmarks.unattended import megabytes
from tests.rig import Listener, until
from tests.streams import failures_and_visits
from tests.support import event, new_post, run_cbm

_WITH_MODES = channels().replace("law =", 'modes = ["transmit"]\nlaw =')
_POSITIONS = [[subarray, channel] for subarray in range(1, 101) for channel in range(1, 65)]
_START_TIME = 1.75e9


def worst_days():
    yield from late_recoveries()
    yield from standby()
    yield from restart_memory()
    yield from backdated_replacement()


@contextmanager
def _post(toml, database=None):
    """On a new database, or on a copy of this one."""
    with TemporaryDirectory() as name:
        if database:
            shutil.copy(database, Path(name, "cbm.db"))
        with closing(connect(Path(name, "cbm.db"))) as db:
            yield new_post(toml, sqlite_store(db))


def _imported(folder, toml, events):
    """The database after an import of these events."""
    folder.mkdir()
    (folder / "cbm.toml").write_text(toml)
    (folder / "log.jsonl").write_text("\n".join(map(json.dumps, events)))
    assert run_cbm("import", folder / "log.jsonl", "-c", folder / "cbm.toml").exit_code == 0
    return folder / "cbm.db"


def _seconds(post, *events):
    """What the events cost when they arrive together."""
    messages = [Message("bskk", json.dumps(one).encode()) for one in events]
    began = time.process_time()
    receipt = receive(
        post.store, post.equipment, Sources("bskk"), [messages], post.clock(), post.repeats
    )
    post.expect(receipt.accepted)
    while post.step() is not None:
        pass
    assert not receipt.reasons and post.status.assessments["tx"]["error"] is None
    return time.process_time() - began


def _snapshot(hours, positions, **fields):
    return event("snapshot", hours, failed=[{"position": at} for at in positions], **fields)


def _row(what, seconds, against_seconds, target):
    ratio = seconds / against_seconds
    measured = f"{1000 * seconds:.0f} ms against {1000 * against_seconds:.0f}; {ratio:.2f} ×"
    return what, measured, f"≤ {target} ×", ratio <= target


def _minutes_with_late_recovery(post, step_hours):
    """What each costs. One dead unit comes back and another fails, so no snapshot is a repeat."""
    dead = random.Random(1).sample(_POSITIONS, 600)
    _seconds(post, event("heartbeat", 1, time=_START_TIME - 3600 * 7999))
    for minute in range(65):
        now, then = (
            {"hours": 8000 + step_hours * at, "time": _START_TIME + 60 * at}
            for at in (minute, minute - 7)
        )
        snapshot = _snapshot(0, dead[minute + 7 : minute + 507]) | now
        recovery = {"type": "recovery", "position": dead[minute]} | then
        yield _seconds(post, snapshot) + _seconds(post, recovery)


def late_recoveries():
    for meter, step_hours in (("runs", 1 / 60), ("stands", 0)):
        with _post(channels()) as older, _post(channels()) as newer:
            after_hour = islice(_minutes_with_late_recovery(older, step_hours), 55, 65)
            after_ten = islice(_minutes_with_late_recovery(newer, step_hours), 5, 15)
            costs = zip(*zip(after_hour, after_ten, strict=True), strict=True)
            late, early = map(statistics.mean, costs)
        what = "A minute with a late recovery, after an hour and after ten minutes; the meter"
        yield _row(f"{what} {meter}", late, early, 1.5)


def standby():
    failures = [event("failure", 100, *position) for position in _POSITIONS]
    switch = event("heartbeat", 100, mode="standby")
    floods = {
        "heartbeats": [event("heartbeat", 100 + number / 1e5) for number in range(6401)],
        "after": [switch, *failures],
        "before": [*failures, switch],
    }
    costs = {name: [] for name in floods}
    for _ in range(3):
        for name, events in floods.items():
            with _post(_WITH_MODES) as post:
                _seconds(post, event("heartbeat", 1, mode="transmit"))
                costs[name].append(_seconds(post, *events))
    for order in ("after", "before"):
        what = f"6400 failures {order} the heartbeat that says standby, and as many heartbeats"
        yield _row(what, min(costs[order]), min(costs["heartbeats"]), 3)


def restart_memory():
    dead = random.Random(1).sample(_POSITIONS, 5700)
    with running(channels()) as daemon, Listener(daemon.broker_port, topic="none") as listener:
        listener.send(event("heartbeat", 1))
        for number in range(200):
            listener.send(_snapshot(100, dead[number : number + 5500], time=_START_TIME + number))
            until(
                lambda count=number + 2: daemon.query("select count(*) from events") == [(count,)]
            )
        until(lambda: daemon.query("select value from memory where name = 'cursor'") == [("201",)])
        while_running = megabytes(daemon)
        daemon.stop()
        daemon.start()
        peak = megabytes(daemon, "VmHWM")
    what = "Peak memory at a restart after 200 large snapshots, and memory while running"
    measured = f"{peak:.0f} MB against {while_running:.0f}; {peak / while_running:.2f} ×"
    yield what, measured, "≤ 1.3 ×", peak <= 1.3 * while_running


def years_of_reports(years):
    """Hourly heartbeats and daily snapshots. A visit comes whenever 500 channels are down."""
    news = iter(failures_and_visits(700 * years, visit_at=500))
    upcoming, down = next(news), []
    for hour in range(1, 8760 * years + 1):
        while upcoming["hours"] < hour:
            down = [*down, upcoming["position"]] if upcoming["type"] == "failure" else []
            yield upcoming
            upcoming = next(news)
        yield event("heartbeat", hour)
        if hour % 24 == 0:
            yield _snapshot(hour, down)


def backdated_replacement():
    """The first assessment after a start also learns every week of the history."""
    what = "A replacement dated a week back, after importing ten years and after one"
    with TemporaryDirectory() as name:
        databases = {
            years: _imported(Path(name, str(years)), channels(), years_of_reports(years))
            for years in (10, 1)
        }
        for when, is_first in (("after a heartbeat", False), ("first after a start", True)):
            rounds = [
                [_backdated(database, years, is_first) for years, database in databases.items()]
                for _ in range(7)
            ]
            yield _row(f"{what}; {when}", *map(statistics.median, zip(*rounds, strict=True)), 1.5)


def _backdated(database, years, is_first):
    with _post(channels(), database) as post:
        if not is_first:
            _seconds(post, event("heartbeat", 8760 * years + 0.5))
        return _seconds(post, event("replacement", 8760 * years - 168, 1, 1))
