import json
import re
import tomllib

import pytest
from pydantic import ValidationError

from cbm_adapters.settings import load_settings
from cbm_daemon.errors import EventError
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.post.intake import Message, receive
from tests.support import EXAMPLES, ROOT, new_post, run_cbm

CONFIG = EXAMPLES / "mapping.toml"
MANUAL = (ROOT / "docs" / "mapping.md").read_text("utf-8")


def test_the_manuals_message_arrives_as_the_manuals_event():
    theirs, ours = re.findall(r"```json\n(.*?)```", MANUAL, re.DOTALL)
    settings, post = load_settings(CONFIG), new_post(CONFIG.read_text("utf-8"))
    assert "rls/+/diag" in settings.sources.filters
    message = Message("rls/A1/diag", theirs.encode())
    [accepted] = receive(post.store, settings, settings.sources, [[message]], 0).accepted.values()
    assert accepted.as_json() == json.loads(ours)


def test_the_manual_shows_the_mapping_that_is_shipped():
    shown = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)))
    assert shown["mappings"]["bskk"] == tomllib.loads(CONFIG.read_text("utf-8"))["mappings"]["bskk"]


def test_the_ukrainian_log_replays_through_its_mapping():
    log = EXAMPLES / "failure-log.csv"
    result = run_cbm("replay", "-c", CONFIG, log, "--mapping", "journal", "--json", "--strict")
    found = json.loads(result.stdout)
    assert (found["hours"], result.stderr) == (1845.5, "")
    counts = {name: (part["failures"], part["failed"]) for name, part in found["parts"].items()}
    assert counts == {"channel": (3, 3), "power_supply": (1, 0)}


@pytest.mark.parametrize("fields", ['position = ["S", "C"]', 'subarray = "S", channel = "C"'])
def test_a_table_may_count_from_zero(tmp_path, fields):
    mapping = f'[mappings.zero]\nfirst_index = 0\nfields = {{ {fields}, hours = "H" }}'
    (tmp_path / "cbm.toml").write_text(f"{CONFIG.read_text('utf-8')}\n{mapping}", "utf-8")
    (tmp_path / "log.csv").write_text("s;c;h\n0;31,0;1 000,5\n")
    options = ("--mapping", "zero", "--type", "failure", "--each")
    result = run_cbm("replay", "-c", tmp_path / "cbm.toml", tmp_path / "log.csv", *options)
    assert re.search("failure channel 1/32 +1000 ", result.stdout)


@pytest.mark.parametrize(
    ("topic", "covered", "not_covered"),
    [
        ("a/{array}/b", ["a/tx/b", "a//b"], ["a/tx/x/b", "a/tx/bb"]),
        ("a/#", ["a", "a/b/c"], ["ab"]),
        ("a.b/+", ["a.b/c"], ["axb/c", "a.b"]),
    ],
)
def test_a_mapping_covers_what_the_broker_would_send(topic, covered, not_covered):
    assert list(filter(Mapping(topic=topic).covers, covered + not_covered)) == covered


@pytest.mark.parametrize(
    "table",
    [
        *({"topic": topic} for topic in ("a/{m}{n}", "a/#/b", "a/{my-array}")),
        {"fields": {"hours": ["a", "b"]}},
    ],
)
def test_a_mapping_that_cannot_work_is_refused(table):
    with pytest.raises(ValidationError):
        Mapping(**table)


def test_a_file_has_no_topic_to_take_fields_from():
    assert Mapping(topic="{array}").translate({"array": "tx"}) == {"array": "tx"}


def test_names_and_values_match_in_any_spelling():
    mapping = Mapping(
        fields={"Type": "Code"}, values={"TYPE": {"1": "failure", "Не Так": "failure"}}
    )
    found = [mapping.translate({"CODE": code}) for code in (1, 1.0, "1", " не\xa0так")]
    assert found == [{"type": "failure"}] * 4


def test_two_fields_can_swap_names_and_defaults_fill_only_gaps():
    mapping = Mapping(fields={"id": "part", "part": "id"}, defaults={"id": 0, "array": "tx"})
    assert mapping.translate({"id": "a", "part": "b"}) == {"id": "b", "part": "a", "array": "tx"}


def test_listed_units_are_translated_too():
    mapping = Mapping(first_index=0, fields={"position": "at"}, defaults={"part": "channel"})
    found = mapping.translate({"type": "snapshot", "failed": [{"at": [0, 1], "part": "x"}, [2, 3]]})
    assert found["failed"] == [
        {"part": "x", "position": [1, 2]},
        {"part": "channel", "position": [3, 4]},
    ]
    assert mapping.translate({"type": "heartbeat", "units": ["dB"]})["units"] == ["dB"]


def test_an_inner_number_is_not_taken_for_the_outer_one():
    with pytest.raises(EventError, match="block is missing"):
        Mapping(fields={"position": ["block", "slot"]}).translate({"slot": 3})
