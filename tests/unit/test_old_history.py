"""An old history that is imported into a live database stays in the past."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import EXAMPLE_EVENTS, event, modules, run_cbm

STAFF_WORK = {"type": "replacement", "by": "crew", "time": "2024-05-01T10:00:00+00:00"}
OLD = [*EXAMPLE_EVENTS[:7], STAFF_WORK, event("heartbeat", 3500)]
LIVE = [event("heartbeat", 9000), event("failure", 9100, *EXAMPLE_EVENTS[0]["position"])]


@pytest.fixture(autouse=True)
def post(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(modules())
    (tmp_path / "other.toml").write_text(f'post.database = "other.db"\n{modules()}')


def imported(events, *options):
    Path("log.jsonl").write_text("\n".join(map(json.dumps, events)))
    result = run_cbm("import", "log.jsonl", *options)
    assert result.exit_code == 0, result.stderr
    return result


def status(*options):
    return json.loads(run_cbm("status", "--json", *options).stdout)


def column(sql):
    with closing(sqlite3.connect("cbm.db")) as db:
        return [value for (value,) in db.execute(sql)]


def failure_hours():
    return column("select hours from events where type = 'failure' order by hours")


def test_old_work_without_hours_clears_only_its_own_cycle_and_nothing_is_published():
    live = [event("heartbeat", 3600), event("failure", 3700, *EXAMPLE_EVENTS[0]["position"])]
    imported(live)
    assert "kept in the past: 9" in imported(OLD).stdout
    imported([*OLD, *live], "-c", "other.toml")
    found = status()
    assert found == status("-c", "other.toml")
    assert (found["parts"]["module"]["failed"], found["doubts"]) == (1, [])
    assert column("select id from recommendations") == column("select body from outbox") == []


def test_work_that_is_new_among_duplicates_gets_the_hours_of_its_neighbours():
    imported([*EXAMPLE_EVENTS[:7], *LIVE])
    imported(OLD)
    assert column("select hours from events where type = 'replacement'") == [3397]


def test_old_work_alone_is_dated_back_by_the_calendar():
    imported([event("failure", 9100, 1, time="2024-05-11T10:00:00Z")])
    imported([STAFF_WORK])
    assert column("select hours from events where type = 'replacement'") == [9100 - 240]


def test_cycles_that_end_within_an_import_keep_their_dates_and_are_not_published():
    dated = [e | {"time": 1.7e9 + 3600 * e["hours"]} for e in EXAMPLE_EVENTS[:7]]
    imported([*dated, event("replacement", 3400)])
    assert column("select opened from recommendations") == [1.7e9 + 3600 * 3397]
    assert column("select body from outbox") == []


@pytest.mark.parametrize("dated", [True, False])
def test_old_readings_get_no_offset_and_new_ones_do(dated):
    def at(kind, true_hours, reading, *position):
        return event(kind, reading, *position, time=1.7e9 + 3600 * true_hours if dated else None)

    imported([at("heartbeat", 9000, 9000), event("meter", 9010, reading=0)])
    imported([at("heartbeat", 9020, 10)])
    imported([at("failure", 300, 300, 1), at("failure", 900, 900, 2)])
    imported([at("failure", 9060, 50, 3)])
    assert (failure_hours(), status()["hours"]) == ([300, 900, 9060], 9060)


def test_a_guess_at_the_meter_is_said_and_can_be_overruled():
    imported([event("heartbeat", 9000), event("meter", 9010, reading=0)])
    assert "off the old meter of tx" in imported([event("failure", 900, 1)], "--dry-run").stderr
    imported([event("failure", 900, 1)], "--meter", "present")
    assert failure_hours() == [9910]


def test_an_old_file_brings_its_own_reset_and_leaves_the_present_meter_alone():
    imported(LIVE)
    imported([event("heartbeat", 700), event("meter", 710, reading=0), event("failure", 20, 5)])
    imported([event("heartbeat", 9200)])
    assert (failure_hours(), status()["hours"]) == ([730, 9100], 9200)


def test_an_import_can_refute_a_wild_reading_at_the_end_of_the_log():
    imported([event("heartbeat", 700), event("heartbeat", 70_100)])
    imported([event("heartbeat", 702)])
    assert (status()["hours"], status()["doubts"]) == (702, [])


@pytest.mark.parametrize("reading", [0, 120, 400])
def test_setting_the_meter_after_a_newest_first_import_moves_nothing(reading):
    imported([event("failure", 100 * n, n) for n in (4, 3, 2, 1)])
    run_cbm("meter", "--reading", reading, "--hours", 520, "--by", "test")
    assert (failure_hours(), status()["hours"]) == ([100, 200, 300, 400], 520)


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_an_export_of_such_a_database_gives_the_same_database(name):
    imported([*LIVE, event("meter", 9200, reading=0), event("failure", 10, 2)])
    imported([event("heartbeat", 1), event("heartbeat", 2), *OLD])
    imported([event("failure", 20, 3)])
    run_cbm("replace", "-u", "module:2", "--by", "test")
    run_cbm("export", name)
    run_cbm("import", name, "-c", "other.toml")
    assert (status()["hours"], status()["parts"]["module"]["failed"]) == (9220, 2)
    assert status("-c", "other.toml") == status()
    assert run_cbm("export", "-c", "other.toml").stdout == run_cbm("export").stdout
