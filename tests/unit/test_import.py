import json
import sqlite3
from contextlib import closing

import pytest

from cbm_adapters.storage.lock import deciding
from tests.support import EXAMPLE_TABLE, EXAMPLES, modules, run_cbm

LOG = "type,module,hours\nfailure,1,10\nfailure,2,20\n"
FAULTY = f"{LOG}failure,101,30\nfailure,3,soon\n"


@pytest.fixture(autouse=True)
def post(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(modules())
    (tmp_path / "log.csv").write_text(LOG)
    (tmp_path / "faulty.csv").write_text(FAULTY)


def counts(*arguments):
    report = json.loads(run_cbm("import", "--json", *arguments).stdout)
    return report["new"], report["duplicate"], report["bad"]


def status():
    return json.loads(run_cbm("status", "--json").stdout)


def test_the_published_example_imports_to_its_last_row():
    assert counts(EXAMPLES / "example-7.1.jsonl") == (12, 0, 0)
    EXAMPLE_TABLE[-1].check(status())


def test_twice_is_the_same_as_once():
    assert counts("log.csv") == (2, 0, 0)
    once, again = status(), run_cbm("import", "log.csv")
    assert "log.csv, row 3: a duplicate" in again.stdout
    assert "0 new, 2 duplicate, 0 bad" in again.stdout
    assert status() == once


def test_a_dry_run_creates_nothing(tmp_path):
    before = set(tmp_path.iterdir())
    assert counts("log.csv", "log.csv", "--dry-run") == (2, 2, 0)
    assert set(tmp_path.iterdir()) == before


def test_a_dry_run_knows_the_database_and_leaves_it_alone(tmp_path):
    counts("log.csv")
    before = (tmp_path / "cbm.db").read_bytes()
    assert counts("faulty.csv", "--dry-run", "--skip-bad") == (0, 2, 2)
    assert run_cbm("import", "faulty.csv", "--dry-run").exit_code == 1
    assert (tmp_path / "cbm.db").read_bytes() == before


def test_bad_rows_are_listed_and_nothing_is_imported(tmp_path):
    result = run_cbm("import", "log.csv", "faulty.csv")
    assert result.exit_code == 1
    assert "faulty.csv, row 4: position [101] is not a place of module" in result.stderr
    assert "faulty.csv, row 5: column hours: 'soon' is not a number" in result.stderr
    assert "--skip-bad" in result.stderr
    assert not (tmp_path / "cbm.db").exists()


def test_an_unreadable_file_stops_the_others_too(tmp_path):
    result = run_cbm("import", "log.csv", "absent.csv", "--skip-bad")
    assert (result.exit_code, "absent.csv: No such file" in result.stderr) == (1, True)
    assert not (tmp_path / "cbm.db").exists()


def test_skipped_rows_are_stored_with_their_reasons():
    assert counts("faulty.csv", "--skip-bad") == (2, 0, 2)
    first, _ = map(json.loads, run_cbm("export", "--rejected").stdout.splitlines())
    assert first["reason"].startswith("row 4: position [101]")
    assert json.loads(first["content"]) == {"type": "failure", "module": "101", "hours": "30"}


def test_a_log_with_no_type_column_is_told_of_the_option(tmp_path):
    (tmp_path / "plain.csv").write_text("module,hours\n1,10\n2,20\n")
    assert "add --type failure" in run_cbm("import", "plain.csv").stderr
    assert counts("plain.csv", "log.csv", "--type", "failure") == (2, 2, 0)


def test_a_column_that_is_not_understood_is_pointed_out(tmp_path):
    (tmp_path / "odd.csv").write_text("type,modul,hours\nreplacement,1,10\n")
    assert "not used: 'modul'" in run_cbm("import", "odd.csv", "--dry-run").stderr


def test_with_a_daemon_running_the_events_are_only_logged(tmp_path):
    with deciding(tmp_path / "cbm.db"):
        assert counts("log.csv") == (2, 0, 0)
    with closing(sqlite3.connect(tmp_path / "cbm.db")) as db:
        assert db.execute("select count(*) from assessments").fetchone() == (0,)
    assert status()["parts"]["module"]["failed"] == 2


def test_a_renamed_array_does_not_make_old_events_new(tmp_path):
    counts("log.csv")
    run_cbm("export", "old.csv")
    (tmp_path / "cbm.toml").write_text(modules(name="main", array='former_names = ["tx"]'))
    assert counts("old.csv", "log.csv") == (0, 4, 0)
