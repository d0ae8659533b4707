"""Frames, one topic for each unit, wrapped lists and JMESPath."""

import json
import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from cbm_daemon.errors import EventError
from cbm_daemon.events.event import named_units
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.messages import translated, unpack
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.intake import Message, receive
from tests.support import EXAMPLES, modules, new_post, run_cbm, settings_of, subarrays

TWENTY = settings_of(modules(count=20, tolerate=3))
TREE = settings_of(subarrays(count=3, channels=4, tolerate=(1, 1)))


def events(payload, equipment=TWENTY, sent_on="", **table):
    mapping = Mapping(**table)
    raw = payload.encode() if isinstance(payload, str) else json.dumps(payload).encode()
    return [translated(equipment, mapping, value, sent_on) for value in unpack(raw, mapping)]


def down(payload, equipment=TWENTY, **states):
    [snapshot] = events(payload, equipment, states={"failed": 1} | states)
    return [unit["position"][0] for unit in snapshot["failed"]]


def deliver(post, *messages):
    for topic, payload in messages:
        sources, message = post.equipment.sources, Message(topic, payload.encode())
        assert not receive(post.store, post.equipment, sources, [[message]], post.clock()).reasons
    return post.catch_up().assessments["tx"]


def failed_channels(post):
    return [int(unit) + 1 for unit in post.analysis("tx").state.parts["channel"].down.nonzero()[0]]


@pytest.mark.parametrize("form", ["flags", "hex", "words", "telegraf"])
def test_each_shipped_example_gives_the_same_three_failures_live_and_from_its_file(form):
    config, sample = EXAMPLES / f"bskk-{form}.toml", EXAMPLES / f"bskk-{form}.jsonl"
    post = new_post(config.read_text())
    topic = post.equipment.mappings[form].topic
    live = deliver(post, *((topic, line) for line in sample.read_text().splitlines()))
    assert (failed_channels(post), live["hours"]) == ([3, 17, 40], 2100)
    result = run_cbm("replay", sample, "-c", config, "--mapping", form, "--json", "--strict")
    assert json.loads(result.stdout)["parts"]["channel"]["failed"] == 3


def test_the_shipped_example_of_plain_topics_needs_no_hours_in_a_state():
    post = new_post((EXAMPLES / "bskk-topics.toml").read_text())
    lines = (EXAMPLES / "bskk-topics.txt").read_text().splitlines()
    found = deliver(post, *(line.split() for line in lines))
    assert (failed_channels(post), found["hours"]) == ([3, 17, 40], 2100)
    assert found["parts"]["channel"]["failures"] == 3


@pytest.mark.parametrize(
    ("payload", "states"),
    [
        ([1, *[0] * 8, 1, *[0] * 9, 1], {"format": "flags"}),
        ([[True, *[False] * 8, True], [*[False] * 9, True]], {"format": "flags"}),
        ([0.0, *[1.0] * 8, 0.0, *[1.0] * 9, 0.0], {"format": "flags", "failed": 0}),
        (["FAIL", *["ok"] * 8, "fail", *["OK"] * 9, "Fail"], {"format": "flags", "failed": "FAIL"}),
        ([3, *[0] * 8, 300, *[0] * 9, 1], {"format": "flags", "failed": [], "working": 0}),
        ("10000000010000000001", {"format": "flags"}),
        ("1,0,0,0,0,0,0,0,0,1,0,0,0,0,0,0,0,0,0,1", {"format": "flags"}),
        ("804010", {"format": "hex", "bit_order": "msb_first"}),
        ("80401", {"format": "hex", "bit_order": "msb_first"}),
        ("7fbfef", {"format": "hex", "bit_order": "msb_first", "failed": 0}),
        ("0x01 0x02 0x08", {"format": "hex", "bit_order": "lsb_first"}),
        ("0201:0008", {"format": "hex", "bit_order": "lsb_first", "word_bits": 16}),
        ("0x80201", {"format": "hex", "bit_order": "from_right"}),
        ([513, 8], {"format": "words", "bit_order": "lsb_first"}),
        (["0x0201", "8"], {"format": "words", "bit_order": "lsb_first"}),
        ([-32704, 4096], {"format": "words", "bit_order": "msb_first"}),
        ([8, 513], {"format": "words", "bit_order": "from_right"}),
        ("524801", {"format": "words", "bit_order": "lsb_first", "word_bits": 32}),
    ],
)
def test_every_spelling_of_one_frame_gives_units_1_10_and_20(payload, states):
    assert down(payload, **states) == [1, 10, 20]


@pytest.mark.parametrize("seed", range(20))
def test_words_decode_to_the_bits_that_plain_shifts_put_in(seed):
    chance = random.Random(seed)
    count, bits = chance.randint(5, 300), chance.choice([8, 16, 32, 64])
    order, failed = chance.choice(["lsb_first", "msb_first"]), chance.randint(0, 1)
    dead = sorted(chance.sample(range(1, count + 1), chance.randint(0, count)))
    words = [0] * -(-count // bits)
    for unit in range(count):
        shift = unit % bits if order == "lsb_first" else bits - 1 - unit % bits
        words[unit // bits] |= ((unit + 1 in dead) == failed) << shift
    equipment = settings_of(modules(count=count, tolerate=1))
    states = {"bit_order": order, "word_bits": bits, "failed": failed}
    assert down(words, equipment, format="words", **states) == dead
    digits = "".join(f"{word:0{bits // 4}x}" for word in words)
    assert down(digits, equipment, format="hex", **states) == dead


@pytest.mark.parametrize(
    ("payload", "states", "reason"),
    [
        ([0] * 19, {"format": "flags"}, "wrong length: 19 flags for 20 units of module"),
        ([], {"format": "flags"}, "wrong length: 0 flags"),
        ([[0] * 9, [0] * 11], {"format": "flags"}, "wrong length: its rows"),
        (
            "0000",
            {"format": "hex", "bit_order": "msb_first"},
            "wrong length: 4 hex digits.* need 6",
        ),
        ("00000", {"format": "hex", "bit_order": "lsb_first"}, "wrong length: 5 hex digits"),
        ([0, 0, 0], {"format": "words", "bit_order": "lsb_first"}, "wrong length: 3 words"),
        ([0, 65536], {"format": "words", "bit_order": "lsb_first"}, "65536 is not a word of 16"),
        ([0, 1.5], {"format": "words", "bit_order": "lsb_first"}, "1.5 is not a word"),
        ("00zz00", {"format": "hex", "bit_order": "lsb_first"}, "is not hex"),
        ([2, *[0] * 19], {"format": "flags"}, "the state 2 is unknown"),
        ([2, *[0] * 19], {"format": "flags"}, "the state 2 is unknown"),
        ([{}] * 20, {"format": "flags"}, "not the state of one unit"),
        ({"other": 1}, {"format": "flags", "field": "state"}, "nothing at states.field = 'state'"),
    ],
)
def test_a_frame_that_cannot_be_trusted_says_why(payload, states, reason):
    with pytest.raises(EventError, match=reason):
        down(payload, **states)


def test_a_stray_spare_bit_shows_as_a_position_beyond_the_last_but_even_padding_does_not():
    states = {"format": "hex", "bit_order": "msb_first"}
    assert down("800001", **states) == [1, 24]
    assert down("800001", ignore_spare_bits=True, **states) == [1]
    assert down("80000f", **states) == [1]


@pytest.mark.parametrize(
    "states",
    [
        {"format": "flags"},
        {"format": "hex", "failed": 1},
        {"format": "words", "failed": "FAIL", "bit_order": "lsb_first"},
        {"format": "single", "failed": 1, "working": True},
        {"format": "flags", "failed": 1, "field": "a[?b"},
    ],
)
def test_nothing_about_a_frame_is_guessed(states):
    with pytest.raises(ValidationError):
        Mapping(states=states)


def test_a_frame_of_one_node_speaks_only_of_it_and_keeps_no_counter():
    table = {
        "topic": "rls/{position}",
        "first_index": 0,
        "defaults": {"part": "channel"},
        "states": {"format": "flags", "field": "s", "failed": 1},
    }
    [found] = events({"s": [0, 0, 0, 1], "hours": 5, "uptime": 77}, TREE, "rls/1", **table)
    failed = [{"part": "channel", "position": [2, 4]}]
    scope = {"array": "tx", "part": "channel", "position": [2]}
    assert found == {"type": "snapshot", **scope, "hours": 5, "failed": failed}


@pytest.mark.parametrize(
    ("payload", "kind"),
    [
        ("0", "recovery"),
        ("OK\n", "recovery"),
        ('"ok"', "recovery"),
        ("false", "recovery"),
        ("1", "failure"),
        ("1.0", "failure"),
        ("TRUE", "failure"),
    ],
)
def test_a_plain_payload_is_the_state_of_the_unit_in_its_topic(payload, kind):
    table = {"topic": "u/m{position}", "states": {"format": "single", "failed": 1}}
    assert events(payload, TWENTY, "u/m07", **table) == [{"type": kind, "position": [7]}]


def test_units_may_be_numbered_straight_through_the_levels():
    table = {"topic": "u/{unit_number}", "defaults": {"part": "channel"}}
    table["states"] = {"format": "single", "failed": 1}
    assert events("1", TREE, "u/7", **table)[0]["position"] == [2, 3]
    with pytest.raises(EventError, match="not among the 12 units"):
        events("1", TREE, "u/13", **table)


def test_what_a_wrapper_says_once_holds_for_each_event_in_it():
    batch = {"Hours": 7, "data": {"items": [{"position": 1}, {"position": 2, "hours": 8}]}}
    found = events(batch, events="data.items", defaults={"type": "failure"})
    assert found == [{"type": "failure", "hours": h, "position": p} for h, p in ((7, 1), (8, 2))]
    with pytest.raises(EventError, match="nothing at events = 'metrics'"):
        events(batch, events="metrics")


def test_jmespath_picks_the_failed_units_out_of_a_list_of_all():
    message = {"Units": [{"n": 1, "st": "OK"}, {"n": 2, "st": "BAD"}], "meters": [{"h": 9}]}
    fields = {"failed": "Units[?st != 'OK'].n", "hours": "meters[0].h"}
    [found] = events(message, fields=fields, defaults={"type": "snapshot"})
    assert found == {"type": "snapshot", "hours": 9, "failed": [{"position": 2}]}


@pytest.mark.parametrize("name", ["run-time", "Runtime (h)", "t[0]", "Напрацювання, год", "a|b"])
def test_a_name_that_looks_like_an_expression_is_still_a_name(name):
    assert events({name.upper(): 5}, fields={"hours": name}) == [{"hours": 5}]
    assert events({"other": 5}, fields={"hours": name}) == [{"other": 5}]


def test_flags_are_not_taken_for_positions():
    with pytest.raises(EventError, match="looks like a state for each unit"):
        events({"type": "snapshot", "failed": [0, 0, 1, 1]}, first_index=0)


@pytest.mark.parametrize("sent", [{}, {"slot": None}, {"Slto": 2}, {"every": False}])
def test_a_mapped_replacement_with_no_position_is_not_of_all(sent):
    with pytest.raises(EventError, match="names no position"):
        events({"type": "replacement"} | sent, fields={"position": "slot", "all": "every"})


@pytest.mark.parametrize("sent", [{"slot": "ALL"}, {"slot": 255}, {"every": 1}])
def test_a_mapping_can_say_all(sent):
    table = {"fields": {"position": "slot", "all": "every"}, "values": {"position": {"255": "all"}}}
    found = events({"type": "replacement"} | sent, first_index=0, **table)
    assert found == [{"type": "replacement", "all": True}]


def test_an_unchanged_frame_is_not_decoded_again_but_a_changed_one_is():
    equipment, states = settings_of(modules(count=400)), {"format": "flags", "field": "s"}
    frames = [
        events({"hours": hours, "s": flags}, equipment, states=states | {"failed": 1})[0]["failed"]
        for hours, flags in enumerate([[1] + [0] * 399, [1] + [0] * 399, [0] * 399 + [1]])
    ]
    assert frames[0][0] is frames[1][0]
    assert [frame[0]["position"] for frame in frames] == [[1], [1], [400]]


def test_one_message_may_hold_a_frame_for_each_part_type():
    message = {"hours": 5, "trm": [0] * 11 + [1], "psu": [0, 0, 1, 0, 0, 0]}
    split = "[{part: 'channel', s: trm}, {part: 'power_supply', s: psu}]"
    found = events(
        message, TREE, events=split, states={"format": "flags", "field": "s", "failed": 1}
    )
    assert [(e["hours"], e["part"], e["failed"][0]["position"]) for e in found] == [
        (5, "channel", [3, 4]),
        (5, "power_supply", [2, 1]),
    ]


KEYS = st.sampled_from(["s", "S", "type", "part", "position", "hours", "unit_number", "items"])
SCALARS = st.sampled_from([None, True, 0, 1, -1, 2.5, 1e400, 10**30, "", "OK", "0x1", "channel"])
FLAT = SCALARS | st.lists(SCALARS, max_size=3)
VALUES = FLAT | st.lists(FLAT | st.dictionaries(KEYS, SCALARS, max_size=2), max_size=3)
ANY_FORM = [
    {"format": "single"},
    {"format": "flags"},
    {"format": "hex", "bit_order": "from_right"},
    {"format": "words", "bit_order": "lsb_first"},
]


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.dictionaries(KEYS, VALUES), st.sampled_from([None, "items", "sort_by(items, &s)"]))
def test_any_message_gives_events_or_a_reason(message, wrapped):
    for form in ANY_FORM:
        table = {
            "events": wrapped,
            "defaults": {"part": "channel"},
            "fields": {"id": "ceil(hours)"},
        }
        with suppress(EventError):
            for fields in events(message, TREE, states=form | {"failed": 1, "field": "s"}, **table):
                assert parse_event(TREE, fields).array == "tx"


def test_fields_named_as_the_levels_make_up_the_position_in_the_sites_own_count():
    table = {"topic": "rls/{subarray}", "first_index": 0}
    [node] = events({"type": "snapshot", "failed": []}, TREE, "rls/1", **table)
    [supply] = events({"type": "replacement", "unit": 1}, TREE, "rls/0", **table)
    assert (node["position"], supply["position"]) == ([2], [1, 2])


def test_one_entry_that_a_mapping_cannot_read_leaves_the_other_failures():
    [fields] = events({"type": "snapshot", "hours": 1, "failed": [4, -1, 6]}, first_index=0)
    assert named_units(parse_event(TWENTY, fields)) == (("module", 4), ("module", 6))
