import json
import random

import pytest
from click.testing import CliRunner

from cbm_adapters.cli.main import cbm
from tests.support import (
    EXAMPLE_EVENTS,
    EXAMPLE_TABLE,
    EXAMPLES,
    event,
    modules,
    run_cbm,
    subarrays,
)

EXAMPLE = ("-c", EXAMPLES / "example-7.1.toml", EXAMPLES / "example-7.1.jsonl")
FAILURE = event("failure", 10, 7, array="rx", id="e-1")


@pytest.fixture
def replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(subarrays(4, 3, (1, 1)) + modules(name="rx"))

    def run(events, *options):
        lines = (item if isinstance(item, str) else json.dumps(item) for item in events)
        (tmp_path / "log.jsonl").write_text("\n".join(lines))
        return run_cbm("replay", "log.jsonl", *options)

    return run


def assessments(result):
    assert result.exit_code == 0
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_event_of_the_published_example_gives_its_row():
    found = assessments(run_cbm("replay", *EXAMPLE, "--each", "--json"))
    for row, assessment in zip(EXAMPLE_TABLE, found, strict=True):
        row.check(assessment)
    assert assessments(run_cbm("replay", *EXAMPLE, "--json")) == found[-1:]


def test_people_get_tables():
    lines = run_cbm("replay", *EXAMPLE, "--each").stdout.splitlines()
    assert len(lines) == 13
    assert " ".join(lines[7].split()) == (
        "7 antenna failure module 29 3397 3 44192 (27351 … 71400) 0.87913 5150 3269 replace 7"
    )
    assert run_cbm("replay", *EXAMPLE).stdout.startswith("antenna at hour 5969: FAILED")


def test_every_valid_event_gives_one_assessment_of_its_own_array(replay):
    events = [
        FAILURE,
        FAILURE,
        event("heartbeat", 11, array="tx"),
        {"type": "retraction", "event": "e-1", "id": "r-1"},
        "nonsense",
        {"type": "stock", "part": "channel", "count": 2},
        {"type": "retraction", "event": "r-1"},
        {"type": "retraction", "event": "yet to come"},
    ]
    found = assessments(replay(events, "--each", "--json"))
    assert [one["array"] for one in found] == ["rx", "rx", "tx", "rx", "tx", "rx", "rx"]
    down = [one["parts"]["module"]["failed"] for one in found if one["array"] == "rx"]
    assert down == [1, 1, 0, 1, 1]
    assert len(replay(events, "--each").stdout.splitlines()) == 8


def test_one_at_a_time_ends_as_all_at_once_does(replay):
    draw = random.Random(1)
    kinds = ["failure"] * 4 + ["replacement", "recovery"]
    events = [
        event(draw.choice(kinds), 50 * i + draw.randrange(80), draw.randint(1, 20), array="rx")
        for i in range(60)
    ]
    last = assessments(replay(events, "--each", "--json"))[-1]
    assert assessments(replay(events, "--json"))[1] == last


def test_a_bad_event_is_reported_and_blocks_nothing(replay):
    result = replay(['{"type": ', event("failure", 5, 101, array="rx"), FAILURE], "--json")
    assert assessments(result)[1]["parts"]["module"]["failed"] == 1
    assert "log.jsonl, line 1: not JSON" in result.stderr
    assert "log.jsonl, line 2: position [101] is not a place" in result.stderr


@pytest.mark.parametrize(("events", "options"), [([FAILURE, "x"], ["--strict"]), (["x"], [])])
def test_strictness_or_a_file_with_nothing_valid_is_an_error(replay, events, options):
    result = replay(events, "--json", *options)
    assert (result.exit_code, result.stdout) == (1, "")


def test_an_empty_file_gives_the_state_before_any_event(replay):
    found = assessments(replay([], "--json"))
    assert [(one["array"], one["hours"]) for one in found] == [("tx", 0), ("rx", 0)]
    assert replay([], "--json", "--each").stdout == ""
    assert "there are no events" in replay([]).stderr


def test_no_database_is_read_or_made(replay, tmp_path):
    (tmp_path / "cbm.db").write_text("not a database")
    assert len(assessments(replay([FAILURE], "--json"))) == 2
    assert {path.name for path in tmp_path.iterdir()} == {"cbm.toml", "cbm.db", "log.jsonl"}


@pytest.mark.parametrize("content", [json.dumps(FAILURE), "type;module;hours\nfailure;7;10"])
def test_standard_input_takes_any_format(replay, content):
    result = CliRunner().invoke(cbm, ["replay", "-", "--json"], input=content.encode("utf-16"))
    assert assessments(result)[1]["parts"]["module"]["failed"] == 1


def test_the_text_gives_each_strategys_test_and_the_next_visit(tmp_path):
    def printed(failures):
        path = tmp_path / "events.jsonl"
        path.write_text("\n".join(map(json.dumps, EXAMPLE_EVENTS[:failures])))
        return run_cbm("replay", "-c", EXAMPLES / "example-7.1.toml", path).stdout

    early, due = printed(6), printed(7)
    assert (
        "Strategy 2, chosen: operate. At the failure at hour 3113, reliability was 0.918" in early
    )
    assert "Strategy 3: operate. Work is due at 9 losses, and there are fewer" in early
    assert "The next call for work is expected at hour 3581 (" in early
    assert "Permitted replacements" in early
    assert "Decided by" not in early and "Decided by strategy 2." in due
