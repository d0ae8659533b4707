"""Quality flags, unknown values, raw bytes, single registers, and paths that would never match."""

import base64
import json
import random

import pytest
from pydantic import ValidationError

from cbm_adapters.commissioning.preview import preview
from cbm_daemon.errors import EventError
from cbm_daemon.events.mapping import Mapping, messages
from cbm_daemon.events.mapping.messages import LEFT_OUT, Translator, unpack
from cbm_daemon.events.parsing import parse_event, parse_live
from cbm_daemon.post.intake import Message
from tests.support import modules, settings_of, subarrays

TWENTY = settings_of(modules(count=20, tolerate=3))
TREE = settings_of(subarrays(count=3, channels=12, tolerate=(1, 1)))
BITS = {"bit_order": "lsb_first", "failed": 1}


def event_of(payload, equipment=TWENTY, sent_on="", **table):
    mapping = Mapping(**table)
    raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    [value] = unpack(raw, mapping)
    fields = Translator(equipment, mapping, sent_on)(value)
    if fields is LEFT_OUT:
        return None
    return parse_live(equipment, fields, 1.8e9, states="states" in table)


def numbers(units):
    """Counted from 1."""
    return units and {part: (found + 1).tolist() for part, found in units.items()}


def down(event):
    return [unit + 1 for units in event.failed.values() for unit in units.tolist()]


@pytest.mark.parametrize(
    "payload", [b"unavailable", b"OFFLINE", b'"Unknown"', b"null", b"NaN", b""]
)
@pytest.mark.parametrize("field", [None, "state"])
def test_an_unknown_value_on_a_units_topic_is_no_reading_of_that_unit(payload, field):
    states = {"format": "single", "working": "OK", "field": field}
    table = {"topic": "{subarray}/{channel}", "states": states}
    event = event_of(payload, TREE, "2/5", **table)
    assert (event.type, numbers(event.unread)) == ("heartbeat", {"channel": [17]})
    assert event.document["no_reading"] == {"part": "channel", "position": [2, 5]}
    assert not event.is_plain_heartbeat


def test_a_null_field_is_no_reading_but_a_missing_one_is_refused():
    table = {"states": {"format": "single", "field": "tags.fault", "failed": 1}}
    null = event_of({"position": 3, "tags": {"fault": None}}, **table)
    assert numbers(null.unread) == {"module": [3]}
    with pytest.raises(EventError, match="nothing at states"):
        event_of({"position": 3, "tags": {}}, **table)


@pytest.mark.parametrize(
    ("payload", "states", "kind"),
    [
        (b"offline", {"failed": "offline"}, "failure"),
        (b"none", {"working": "none"}, "recovery"),
        (b"255", {"working": 0, "unknown": 255}, "heartbeat"),
        (b"bad", {"working": "good", "unknown": []}, "failure"),
    ],
)
def test_what_the_mapping_lists_wins_over_the_usual_unknown_values(payload, states, kind):
    table = {"defaults": {"position": 1}, "states": {"format": "single"} | states}
    assert event_of(payload, **table).type == kind


def test_a_frame_says_nothing_of_the_units_whose_values_are_unknown():
    flags = [1, None, "unavailable", *[0] * 16, "NaN"]
    event = event_of(flags, states={"format": "flags", "failed": 1})
    assert (down(event), event.document["no_reading"]) == ([1], [[2, 3], [20, 20]])
    assert numbers(event.covered) == {"module": [1, *range(4, 20)]}
    assert numbers(event.unread) == {"module": [2, 3, 20]}


@pytest.mark.parametrize(
    ("order", "failed", "unread"),
    [("lsb_first", [1], range(17, 21)), ("from_right", [17], range(1, 17))],
)
def test_an_unknown_word_leaves_out_only_its_own_units(order, failed, unread):
    states = {"format": "words", "bit_order": order, "failed": 1, "unknown": 65535}
    event = event_of([1, 65535], states=states)
    assert (down(event), numbers(event.unread)) == (failed, {"module": [*unread]})


def test_a_frame_of_only_unknown_values_is_no_snapshot():
    event = event_of([None] * 20, states={"format": "flags", "failed": 1})
    assert (event.type, numbers(event.unread)) == ("heartbeat", {"module": [*range(1, 21)]})


def test_a_bad_quality_flag_voids_the_frame_and_its_meter():
    table = {
        "topic": "{subarray}",
        "when": "q == 'GOOD'",
        "defaults": {"part": "channel"},
        "states": {"format": "words", "field": "v"} | BITS,
    }
    assert down(event_of({"q": "Good", "v": [5], "hours": 9}, TREE, "2", **table)) == [13, 15]
    event = event_of({"q": "BAD", "v": "garbage", "hours": 0, "mode": "off"}, TREE, "2", **table)
    assert (event.type, event.reading, "mode" in event.document) == ("heartbeat", None, False)
    assert numbers(event.unread) == {"channel": [*range(13, 25)]}


def test_a_wrapper_of_bad_quality_needs_no_events():
    table = {"when": "good", "events": "tags", "states": {"format": "single", "failed": 1}}
    assert numbers(event_of({"good": False}, **table).unread) == {"module": [*range(1, 21)]}


def test_when_also_guards_plain_events():
    table = {"when": "valid"}
    recovery = {"type": "recovery", "position": 4, "hours": 5}
    assert event_of(recovery | {"valid": 1}, **table).type == "recovery"
    assert numbers(event_of(recovery | {"valid": 0}, **table).unread) == {"module": [4]}
    assert event_of({"type": "heartbeat", "hours": 0, "valid": "false"}, **table) is None


@pytest.mark.parametrize("order", ["lsb_first", "msb_first", "from_right"])
@pytest.mark.parametrize("word_bits", [8, 16])
def test_bytes_base64_and_single_words_agree_with_the_same_frame_in_hex(order, word_bits):
    equipment, size = settings_of(modules(count=48)), word_bits // 8
    states = {"bit_order": order, "word_bits": word_bits, "failed": 1}
    for seed in range(5):
        frame = random.Random(seed).randbytes(6)
        expected = down(
            event_of(frame.hex().encode(), equipment, states=states | {"format": "hex"})
        )
        assert down(event_of(frame, equipment, states=states | {"format": "bytes"})) == expected
        for text in (base64.b64encode(frame), base64.urlsafe_b64encode(frame)):
            assert down(event_of(text, equipment, states=states | {"format": "base64"})) == expected
        table = {"topic": "{word}", "first_index": 0, "states": states | {"format": "words"}}
        words = [int.from_bytes(frame[at : at + size]) for at in range(0, 6, size)]
        events = [event_of(word, equipment, str(n), **table) for n, word in enumerate(words)]
        assert sorted(unit for event in events for unit in down(event)) == expected
        covered = [unit for event in events for unit in numbers(event.covered)["module"]]
        assert sorted(covered) == [*range(1, 49)]


def test_raw_bytes_are_not_read_as_text():
    equipment = settings_of(modules(count=16, tolerate=3))
    assert down(event_of(b"1\0", equipment, states={"format": "bytes"} | BITS)) == [1, 5, 6]


def test_the_last_register_covers_only_the_units_that_remain():
    table = {"topic": "{word}", "states": {"format": "words"} | BITS}
    assert numbers(event_of(8, TWENTY, "2", **table).covered) == {"module": [17, 18, 19, 20]}
    assert numbers(event_of(b"offline", TWENTY, "2", **table).unread) == {
        "module": [17, 18, 19, 20]
    }
    with pytest.raises(EventError, match="not among the 2 words of 16 bits"):
        event_of(8, TWENTY, "3", **table)


def test_a_frame_in_a_field_called_word_is_a_whole_frame():
    states = {"format": "words", "field": "word"} | BITS
    assert down(event_of({"word": [1, 1]}, states=states)) == [1, 17]


@pytest.mark.parametrize(
    ("payload", "form", "cause"),
    [(b"\1\0", "bytes", "2 bytes, and 20 units of module need 3"), (b"A*AA", "base64", "not base")],
)
def test_a_bad_packed_frame_is_refused_with_the_cause(payload, form, cause):
    with pytest.raises(EventError, match=cause):
        event_of(payload, states={"format": form} | BITS)


UNITS = [
    {"slot": 1, "state": "FAIL", "code": "7", "ok": 0, "fault": True},
    {"slot": 2, "state": "OK", "code": "0", "ok": 1},
]


def failed_by(path, units=UNITS):
    table = {"fields": {"failed": path}, "defaults": {"type": "snapshot", "hours": 1}}
    return down(event_of({"units": units}, **table))


@pytest.mark.parametrize(
    "condition",
    [
        *('state == "FAIL"', '"FAIL" == state', "state == FAIL", 'state != "OK"'),
        *("State == 'fail'", "code == `7`", "ok == '0'", "ok == `false`", "fault == true"),
        *("!ok", "fault", "fault != null", "slot && !ok", 'starts_with(state, "F")'),
        *('contains(["FAIL", "DEAD"], state)', "contains(['fail'], state)"),
    ],
)
def test_a_condition_means_what_it_seems_to(condition):
    assert failed_by(f"units[?{condition}].slot") == [1]
    assert failed_by(f"units[?{condition}].slot", UNITS[1:]) == []


def test_two_fields_are_still_compared_with_each_other():
    units = [{"slot": 1, "is": "a", "ought": "b"}, {"slot": 2, "is": "b", "ought": "b"}]
    assert failed_by('units[?"is" != "ought"].slot', units) == [1]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("units[?status == 'FAIL'].slot", "no entry has the field 'status', but 'FAIL' stands in"),
        ("units[?state == 'FAIL'].number", "no entry has the field 'number'"),
        ("units[*].number", "no entry has the field 'number'"),
        ("unit[?state == 'FAIL'].slot", "failed is missing"),
    ],
)
def test_a_path_that_misses_a_failed_unit_is_refused(path, cause):
    with pytest.raises(EventError, match=cause):
        failed_by(path)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"when": "q == 192"}, "put a number in backticks"),
        ({"when": "q = 'GOOD'"}, "not valid JMESPath"),
        ({"when": "q", "states": {"format": "bytes"} | BITS}, "raw bytes have no fields"),
        ({"states": {"format": "flags", "failed": 1, "unknown": 1}}, "as unknown and as a state"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused(table, cause):
    with pytest.raises(ValidationError, match=cause):
        Mapping(**table)


def test_one_message_expands_to_a_limited_number_of_units(monkeypatch):
    monkeypatch.setattr(messages, "_MOST_LISTED_UNITS", 30)
    translate = Translator(TWENTY, Mapping(states={"format": "hex"} | BITS), "")
    assert [len(translate("ffff0f")["failed"]) for _ in range(2)] == [20, 20]
    with pytest.raises(EventError, match="send fewer frames"):
        translate("000000")


def test_a_settlement_may_name_units():
    fields = {"type": "settlement", "by": "me", "doubt": "intermittent", "answer": "faulty"}
    assert parse_event(TWENTY, fields).units is None
    assert parse_event(TWENTY, fields | {"units": [{"position": 7}]}).units == (("module", 6),)


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"1\0", "it holds a zero byte, which is left out, so it is read as '1'"),
        (b"offline", "by states.unknown, this is no reading"),
    ],
)
def test_listen_points_at_a_message_that_may_be_misread(payload, reason):
    states = '{ format = "words", bit_order = "lsb_first", failed = 1 }'
    settings = settings_of(f"{modules(16, 3)}[mappings.a]\ntopic = 'a'\nstates = {states}")
    [outcome] = preview(settings, Message("a", payload), 1.8e9)
    assert outcome.event and outcome.reason == reason
