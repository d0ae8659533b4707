"""`cbm import --sync`: a corrected journal must give what it would give in a new database."""

import json
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from openpyxl import Workbook

from cbm_adapters.cli.posts import scratch_post
from cbm_adapters.settings import load_settings
from cbm_adapters.storage.lock import deciding
from tests.journals import CONFIG
from tests.support import run_cbm

HEADER = "Дата;Напрацювання;Позиція;Усунено;Зав. №;Примітка"
ROWS = [
    "14.01.2026;312,5;12/7;20.01.2026;SN101;немає потужності",
    "03.02.2026;790;3/14;;;перегрів",
    "27.02.2026;1366;5/2;02.03.2026;SN102;обрив",
    "19.03.2026;1845;12/10;;;шум",
]
OTHER = ["15.01.2026;330;1/1;;;", "10.03.2026;1600;1/2;;;"]


@pytest.fixture(autouse=True)
def post(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cbm.toml").write_text(CONFIG)


def changed(old, new, rows=ROWS):
    return [row.replace(old, new) for row in rows]


def bring(rows, *options, name="journal.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join([HEADER, *rows]))
    return run_cbm("import", name, "--mapping", "journal", *options)


def sync(rows, *options, **name):
    result = bring(rows, "--sync", "--json", *options, **name)
    assert not result.exit_code, result.stderr
    return json.loads(result.stdout)


def summary(assessment):
    channel = assessment["parts"]["channel"]
    mttf = channel["likelihood"]["mttf_hours"]["value"]
    return channel["failures"], channel["failed"], assessment["hours"], mttf and round(mttf, 3)


def state():
    return summary(json.loads(run_cbm("status", "--json").stdout))


def afresh(rows):
    Path("fresh.csv").write_text("\n".join([HEADER, *rows]))
    return summary(
        json.loads(run_cbm("replay", "fresh.csv", "--mapping", "journal", "--json").stdout)
    )


def forget_files():
    """Earlier releases kept no record of what a file held."""
    with closing(sqlite3.connect("cbm.db")) as db, db:
        assert db.execute("delete from memory where name = 'imported files'").rowcount


CORRECTIONS = {
    "position": changed("3/14", "3/4"),
    "note of a repaired failure": changed("обрив", "тріщина"),
    "later hours of a repaired failure": changed("1366", "1380"),
    "earlier hours of a repaired failure": changed("1366", "1350"),
    "earlier hours of the last row": changed("1845", "1485"),
    "serial": changed("SN102", "SN120"),
    "repair taken back": changed("02.03.2026;SN102", ";"),
    "row deleted": [*ROWS[:2], ROWS[3]],
    "most rows deleted": ROWS[:1],
    "row inserted": [*ROWS[:3], "01.03.2026;1400;9/9;;;", ROWS[3]],
}


@pytest.mark.parametrize("plain_import_first", [False, True])
@pytest.mark.parametrize("rows", CORRECTIONS.values(), ids=CORRECTIONS)
def test_a_correction_gives_what_a_new_database_would(rows, plain_import_first):
    bring(ROWS)
    if plain_import_first:
        bring(rows)
    sync(rows)
    assert state() == afresh(rows)
    again = sync(rows)
    assert (again["new"], again["retracted"]) == (0, 0)
    assert "Warning" not in bring(rows).stderr


@pytest.mark.parametrize("seed", range(4))
def test_any_series_of_corrections_gives_what_a_new_database_would(seed):
    chance = random.Random(seed)

    def row(day):
        repair = f"{day + chance.randint(0, 4):02}.01.2026" if chance.random() < 0.6 else ""
        hours, unit = 24 * day + chance.randint(0, 1), f"{day}/{chance.randint(1, 2)}"
        return f"{day:02}.01.2026;{hours};{unit};{repair};;{chance.choice('ab')}"

    rows = {day: row(day) for day in range(1, 17, 2)}
    for _ in range(6):
        day = chance.randint(1, 16)
        rows[day] = row(day) if chance.random() < 0.7 else ""
        sync(journal := [rows[day] for day in sorted(rows)])
        assert state() == afresh(journal)


def test_without_sync_the_missing_rows_are_named_and_still_count():
    bring(ROWS)
    result = bring(changed("3/14", "3/4"))
    assert "earlier rows are missing from this file" in result.stderr
    assert "failure of channel 3/14 in tx, 790 h, 2026-02-03" in result.stderr
    assert state()[:2] == (5, 3)


def test_a_repair_that_is_added_with_a_forgotten_row_still_follows_its_own_failure():
    rows = [ROWS[0], "25.01.2026;580;1/1;;;", *changed("12/10;;", "12/10;20.03.2026;")[1:]]
    bring(ROWS)
    bring(rows)
    assert state() == afresh(rows)


def test_a_dry_run_shows_what_would_be_retracted():
    bring(ROWS)
    assert "channel 3/14" in bring(changed("3/14", "3/4"), "--sync", "--dry-run").stderr
    assert state() == afresh(ROWS)


@pytest.mark.parametrize("is_released", [False, True])
def test_a_journal_is_followed_through_growth_and_a_new_name(is_released):
    bring(ROWS[:1] + ROWS[2:])
    bring(ROWS)
    if is_released:
        forget_files()
    assert "3/14" in bring(changed("3/14", "3/4"), name="new.csv").stderr
    assert sync(changed("3/14", "3/4"), name="new.csv")["retracted"] == 1
    assert sync(changed("3/14", "3/5"), name="newer.csv")["retracted"] == 1
    assert state()[:2] == (4, 2)


@pytest.mark.parametrize("name", ["other.csv", "other/journal.csv"])
def test_another_journal_is_left_alone(name):
    bring(ROWS)
    assert "Warning" not in bring(OTHER, name=name).stderr
    assert sync(OTHER[:1], name=name)["retracted"] == 1
    assert state()[:2] == (5, 3)


def test_next_months_file_of_the_same_name_is_another_journal():
    bring(ROWS[:2])
    result = bring(ROWS[2:], "--sync")
    assert "--replaces" in result.stderr
    assert state() == afresh(ROWS)


def test_a_row_that_another_journal_has_too_stays():
    bring(ROWS)
    bring([OTHER[0], ROWS[1], OTHER[1]], name="other.csv")
    assert "journal.csv has this event too" in bring(OTHER, "--sync", name="other.csv").stderr
    assert state()[:2] == (6, 4)


def test_a_journal_that_was_rewritten_and_renamed_must_be_named():
    bring(ROWS)
    assert sync(OTHER, name="new.csv")["retracted"] == 0
    assert "did you mean" in bring(OTHER, "--sync", "--replaces", "jornal.csv").stderr
    assert sync(OTHER, "--replaces", "journal.csv", name="new.csv")["retracted"] == 6
    assert state() == afresh(OTHER)


def test_one_sheet_does_not_retract_the_others():
    book = Workbook()
    for name, rows in (("I", ROWS[:3]), ("II", ROWS[3:])):
        sheet = book.create_sheet(name)
        for row in (HEADER, *rows):
            sheet.append(row.split(";"))
    book.save("journal.xlsx")
    run_cbm("import", "journal.xlsx", "--mapping", "journal")
    run_cbm("import", "journal.xlsx", "--mapping", "journal", "--sheet", "I", "--sync")
    assert state() == afresh(ROWS)


def test_a_row_may_come_back_any_number_of_times():
    without = [*ROWS[:2], ROWS[3]]
    bring(ROWS)
    for _ in range(2):
        sync(without)
        assert "an earlier --sync retracted these rows" in bring(ROWS).stderr
        assert state() == afresh(without)
        assert sync(ROWS)["restored"] == 2
        assert state() == afresh(ROWS)


def test_what_staff_have_retracted_stays_retracted():
    bring(ROWS)
    [wrong] = json.loads(bring(ROWS[:3], "--dry-run", "--json").stdout)["missing_events"]
    assert not run_cbm("retract", wrong["id"], "--by", "Ivan").exit_code
    sync(ROWS)
    assert state() == afresh(ROWS[:3])


def test_work_that_staff_recorded_without_hours_still_follows_a_corrected_failure():
    bring(ROWS)
    assert not run_cbm("replace", "--unit", "12/10", "--by", "Ivan").exit_code
    before = state()
    sync(changed("шум", "гул"))
    assert state() == before
    for hours in (1850, 1840):
        sync(changed("1845", str(hours)))
        assert state()[:3] == (4, 1, hours)


def test_a_mistyped_row_retracts_nothing():
    bring(ROWS)
    for options in (["--sync"], ["--sync", "--skip-bad"]):
        assert bring(changed("3/14", "3/41"), *options).exit_code == 1
    assert state() == afresh(ROWS)


def test_syncs_that_a_running_daemon_has_not_decided_on_yet_add_up():
    bring(ROWS)
    with deciding(Path("cbm.db")):
        for rows in (changed("1366", "1380"), ROWS, changed("3/14", "3/4")):
            sync(rows)
    assert state() == afresh(changed("3/14", "3/4"))


def test_a_repair_that_is_logged_again_takes_no_second_spare():
    Path("count.csv").write_text("type,part,count,time\nstock,channel,10,2026-01-01")
    run_cbm("import", "count.csv")

    def stock():
        return scratch_post(load_settings(Path("cbm.toml"))).status.shelves["channel"].stock

    bring(ROWS)
    sync(changed("обрив", "тріщина"))
    assert stock() == 8
    sync(changed("02.03.2026;SN102", ";"))
    assert stock() == 9


@pytest.mark.parametrize("export", ["all.jsonl", "all.csv"])
def test_an_export_keeps_the_corrections(export):
    rows = changed("1366", "1380")
    bring(ROWS)
    sync(rows)
    run_cbm("export", export)
    assert "Warning" not in run_cbm("import", export, "--dry-run").stderr
    for file in Path().glob("cbm.db*"):
        file.unlink()
    run_cbm("import", export)
    assert json.loads(bring(rows, "--json").stdout)["new"] == 0
    assert state() == afresh(rows)
