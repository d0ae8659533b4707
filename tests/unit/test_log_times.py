"""The commands that must go by the events' own times: replay, and the readiness."""

import json
import time

import pytest

from tests.support import EXAMPLE_EVENTS, event, modules, run_cbm
from tests.unit.test_window_work import iso

LONG_AGO, DAY = 1.6e9, 86400.0
TOML = '[post]\ntime_zone = "UTC"\n' + modules(name="antenna")


def files(tmp_path, events):
    (config := tmp_path / "cbm.toml").write_text(TOML)
    (log := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, events)))
    return "-c", config, log


def dated(events, last_time):
    last_hours = events[-1]["hours"]
    return [{**e, "time": iso(last_time - 3600 * (last_hours - e["hours"]))} for e in events]


def window(days):
    return {"type": "window", "start": iso(LONG_AGO + days * DAY), "work_hours": 8}


@pytest.mark.parametrize(
    "days, told",
    [(10, "these 7 units in the window of"), (20, "cannot wait for the window of")],
)
@pytest.mark.parametrize("place", [0, 7])
def test_replay_judges_a_window_from_the_last_event_and_not_from_today(tmp_path, days, told, place):
    events = dated(EXAMPLE_EVENTS[:7], LONG_AGO)
    events.insert(place, window(days))
    assert told in " ".join(run_cbm("replay", *files(tmp_path, events)).stdout.split())


def test_replay_fills_a_window_and_leaves_the_work_open_once_it_has_passed(tmp_path):
    beats = [event("heartbeat", 1000 + 24 * day) for day in range(11)]
    events = [window(-4), *dated([*EXAMPLE_EVENTS[:2], *beats], LONG_AGO)]
    assert "Work order antenna-1" in run_cbm("replay", *files(tmp_path, events)).stdout


@pytest.mark.parametrize("age_hours, is_stale", [(1, False), (72, True)])
def test_readiness_says_when_the_latest_report_is_old(tmp_path, age_hours, is_stale):
    *config, log = files(tmp_path, dated(EXAMPLE_EVENTS[:3], time.time() - 3600 * age_hours))
    run_cbm("import", *config, log)
    result = run_cbm("readiness", *config, "--json")
    assert ("latest report is 72 h old" in result.stderr) == is_stale
    assert ("stale" in result.stderr) == is_stale
    assert json.loads(result.stdout)["chance"] > 0.9
