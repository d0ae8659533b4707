"""Standby and a dead supply explain a unit's failed test only for as long as they last."""

from dataclasses import replace
from itertools import pairwise

import pytest

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.state import checkpoint
from tests import stories
from tests.states import doubts, failures, state_after
from tests.support import event, subarrays

TREE = subarrays(4, 16, (0, 2), 'modes = ["transmit"]')
SUPPLY = {"part": "power_supply", "position": [1, 1]}
EVERY = range(64)
FED = range(16)
"""The channels of that supply."""


def places(numbers):
    return [{"part": "channel", "position": [1 + n // 16, 1 + n % 16]} for n in numbers]


def each(kind, hours, numbers, **fields):
    return [event(kind, hours, **place, **fields) for place in places(numbers)]


def listing(hours, numbers, *others, **fields):
    return event("snapshot", hours, failed=[*places(numbers), *others], **fields)


def mode(hours, name):
    return event("heartbeat", hours, mode=name)


def down(state):
    return sorted(state.parts["channel"].open_failures)


def sure(state):
    return sorted(set(down(state)) - state.unsure("channel"))


@pytest.mark.parametrize("way", stories.WAYS, ids=lambda way: "-".join(map(str, way)))
def test_no_story_ends_falsely_green_or_in_a_standing_false_alarm(way):
    start = stories.beginning(way)
    worlds = [*stories.every_story(start, 4, stories.MINUTES)]
    worlds += stories.every_story(start, 3, stories.DAYS)
    worlds += [world for seed in range(8) for world in stories.random_story(way, 20, seed)]
    assert {stories.needs_work(world.told) for world in worlds} == {True, False}
    assert [(world.steps, fault) for world in worlds for fault in stories.faults(world)] == []


@pytest.mark.parametrize("way", stories.WAYS[::4], ids=lambda way: "-".join(map(str, way)))
def test_a_checkpoint_in_the_middle_of_a_story_changes_nothing(way):
    for world, following in pairwise(stories.random_story(way, 40, seed=1)):
        saved = checkpoint.restore(stories.EQUIPMENT, "tx", checkpoint.dump(world.state))
        resumed = replace(world, state=saved).after(*following.steps[-1]).state
        assert resumed.bskk == following.state.bskk
        for ours, whole in zip(resumed.parts.values(), following.state.parts.values(), strict=True):
            assert (ours.spells, ours.hearing) == (whole.spells, whole.hearing)


STANDBY = [mode(100, "standby"), *each("failure", 100, EVERY)]
RETURNS = {
    "heartbeat first": [*STANDBY, mode(108, "transmit"), *each("recovery", 108, EVERY[5:])],
    "heartbeat last": [*STANDBY, *each("recovery", 108, EVERY[5:]), mode(108.1, "transmit")],
    "heartbeat lost": [*STANDBY, *each("recovery", 108, EVERY[5:])],
    "supply replaced": [
        event("failure", 100, **SUPPLY),
        *each("failure", 100, FED),
        event("replacement", 108, **SUPPLY),
        *each("recovery", 108, FED[5:]),
    ],
}
FIVE_NOT_BACK = RETURNS["supply replaced"]


@pytest.mark.parametrize("story", RETURNS)
def test_staff_are_asked_about_the_channels_that_do_not_report_back(story):
    state = state_after(TREE, *RETURNS[story], event("heartbeat", 500))
    assert (down(state), sure(state), failures(state, "channel")) == ([0, 1, 2, 3, 4], [], 0)
    found = assess(Analysis(state))
    assert [(d["code"], d["decisive"]) for d in found["doubts"]] == [("not_reported_back", True)]


@pytest.mark.parametrize(
    "news, left, counted",
    [
        ([event("settlement", 200, doubt="not_reported_back", answer="faulty", by="A")], 5, 5),
        ([event("settlement", 200, doubt="not_reported_back", answer="working", by="A")], 0, 0),
        ([listing(200, range(5))], 5, 5),
        ([listing(200, range(2))], 2, 2),
        (each("failure", 200, range(5)), 5, 5),
        (each("recovery", 200, range(5)), 0, 0),
        (each("replacement", 200, range(5)), 0, 5),
        ([*each("recovery", 200, range(5)), *each("replacement", 210, range(5))], 0, 5),
        ([event("replacement", 200)], 0, 5),
    ],
)
def test_bskk_a_record_or_staff_settle_what_has_not_come_back(news, left, counted):
    state = state_after(TREE, *FIVE_NOT_BACK, *news)
    assert (len(sure(state)), failures(state, "channel"), doubts(state)) == (left, counted, [])


@pytest.mark.parametrize("record", [[event("replacement", 108.2)], each("replacement", 108.2, FED)])
def test_a_record_before_bskk_could_speak_makes_no_failure_of_a_dark_channel(record):
    earlier = [*each("failure", 10, [63]), *each("recovery", 11, [63])]
    story = [*earlier, *FIVE_NOT_BACK[:18], *record, *each("recovery", 108.3, FED)]
    state = state_after(TREE, *story)
    assert (down(state), failures(state, "channel"), doubts(state)) == ([], 0, [])


def test_silence_is_a_good_sign_only_until_bskk_reports_its_first_recovery():
    story = [*STANDBY, mode(108, "transmit"), event("heartbeat", 900)]
    assert down(state_after(TREE, *story)) == []
    assert down(state_after(TREE, *story, *each("recovery", 901, [63]))) == [*EVERY[:63]]
    state = state_after(TREE, *story, listing(901, []))
    assert (down(state), doubts(state)) == ([], [])


def test_standby_does_not_explain_what_failed_or_stayed_away_just_before_it():
    failed = [*each("failure", 99.9, range(5)), mode(100, "standby")]
    assert sure(state_after(TREE, *failed, *each("failure", 100, EVERY[5:]))) == [0, 1, 2, 3, 4]
    again = [mode(108.5, "standby"), *each("failure", 108.5, EVERY[5:])]
    assert down(state_after(TREE, *RETURNS["heartbeat first"], *again)) == [0, 1, 2, 3, 4]


def test_daily_standby_does_not_keep_a_mended_channel_down():
    story = [*each("failure", 10, [0]), *each("recovery", 90, [0])]
    for hours in (100, 120):
        story += [mode(hours, "standby"), *each("failure", hours, EVERY)]
        story += [mode(hours + 8, "transmit"), *each("recovery", hours + 8, EVERY)]
    state = state_after(TREE, *story)
    assert (down(state), failures(state, "channel")) == ([], 1)


@pytest.mark.parametrize("snapshots, left", [(0, 64), (4, 0)])
def test_a_snapshot_in_standby_is_no_news_where_snapshots_are_regular(snapshots, left):
    story = [*each("recovery", 1, [0]), *(listing(10 * (1 + n), []) for n in range(snapshots))]
    story += [mode(100, "standby"), listing(101, EVERY), mode(108, "transmit")]
    assert len(down(state_after(TREE, *story))) == left


DEAD = [mode(1, "transmit"), *each("failure", 10, range(3))]
PASSES = {
    "snapshots": [listing(101, [20]), listing(130, [20])],
    "empty snapshots": [listing(101, []), listing(130, [])],
    "recoveries": [*each("recovery", 101, range(3)), event("heartbeat", 130)],
}


@pytest.mark.parametrize("passes", PASSES)
@pytest.mark.parametrize("name", ["standby", "OFF", "nobody_configured_this"])
def test_a_part_that_is_or_may_be_off_clears_nothing(passes, name):
    story = [*DEAD, mode(100, name), *PASSES[passes]]
    assert sure(state_after(TREE, *story))[:3] == [0, 1, 2]
    story += [mode(140, "transmit"), event("heartbeat", 900)]
    assert down(state_after(TREE, *story))[:3] == [0, 1, 2]


def test_a_test_under_a_dead_supply_clears_nothing():
    looks = [listing(hours, [], SUPPLY) for hours in (101, 130)]
    state = state_after(TREE, *DEAD, *looks, event("replacement", 140, **SUPPLY))
    assert (sure(state), failures(state, "channel")) == ([0, 1, 2], 3)


def test_a_recovery_that_overtakes_the_heartbeat_counts():
    story = [*DEAD, mode(100, "standby"), *each("recovery", 139.9, range(3)), mode(140, "transmit")]
    assert down(state_after(TREE, *story, event("heartbeat", 165))) == []


@pytest.mark.parametrize(
    "table, worn_hours, codes", [("", 110, ["unknown_mode"]), ("[modes.Idle]", 100, [])]
)
def test_a_part_rests_only_in_a_mode_that_is_configured(table, worn_hours, codes):
    state = state_after(TREE + table, mode(100, "IDLE"), event("heartbeat", 110))
    assert (state.worn_hours("channel"), doubts(state)) == (worn_hours, codes)


def test_in_an_unknown_mode_failures_and_repairs_count_and_the_note_can_be_put_away():
    noted = event("settlement", 2, doubt="unknown_mode", answer="noted", by="A")
    story = [mode(1, "TX"), noted, *each("failure", 10, range(3)), *each("recovery", 11, [0])]
    state = state_after(TREE, *story, mode(100, "TX"))
    assert (sure(state), doubts(state)) == ([1, 2], [])
    assert doubts(state_after(TREE, *story, mode(100, "RX"))) == ["unknown_mode"]
    assert doubts(state_after(subarrays(4, 16, (0, 2)), mode(1, "TX"))) == []


def test_a_record_of_all_covers_a_dead_node_but_not_a_part_that_may_be_off():
    def replaced(numbers):
        story = [*each("failure", 100, numbers), event("replacement", 110)]
        return failures(state_after(TREE, *story), "channel")

    assert (replaced(EVERY[:60]), replaced(EVERY)) == (60, 0)


@pytest.mark.parametrize("supply_passed, left", [(True, 16), (False, 0)])
def test_a_supply_explains_old_spells_only_if_it_was_not_tested_since(supply_passed, left):
    dead = [listing(100, FED)] if supply_passed else [listing(90, []), *each("failure", 100, FED)]
    story = [*dead, listing(250, FED, SUPPLY), event("replacement", 251, **SUPPLY)]
    assert len(down(state_after(TREE, *story))) == left


def test_a_supply_that_flaps_breaks_no_channel():
    story = []
    for hours in (100, 105, 110):
        story += [*each("failure", hours, FED), event("failure", hours, **SUPPLY)]
        assert down(state_after(TREE, *story)) == []
        story += [event("recovery", hours + 2, **SUPPLY), *each("recovery", hours + 2, FED)]
    state = state_after(TREE, *story)
    assert (down(state), failures(state, "channel")) == ([], 0)


MODULES = subarrays(4, 16, (0, 2), "units_per_module = 4")
PULLED, REFITTED = each("failure", 100, [1, 2, 3]), each("recovery", 100.2, range(4))
CHANGES = {
    "record last": ([*PULLED, *REFITTED, *each("replacement", 100.3, [0])], 1),
    "record first": ([*PULLED, *each("replacement", 100.1, [0]), *REFITTED], 1),
    "record of all": ([*PULLED, *REFITTED, event("replacement", 100.3)], 1),
    "late record": ([*PULLED, *REFITTED, *each("replacement", 150, [0])], 1),
    "no record": ([*PULLED, *REFITTED], 1),
    "one of the others fails": ([PULLED[0], *each("replacement", 100.1, [0])], 2),
    "the others are down for days": ([*PULLED, *each("replacement", 150, [0])], 4),
    "a snapshot finds the others": ([listing(100, range(4)), event("replacement", 100.1)], 4),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_sound_channels_of_a_pulled_module_have_not_failed(change):
    story, counted = CHANGES[change]
    state = state_after(MODULES, *each("failure", 10, [0]), *story, event("heartbeat", 200))
    assert (down(state), failures(state, "channel")) == ([], counted)


def test_a_record_of_all_leaves_out_the_channels_that_did_not_come_back():
    dark = [event("failure", 100, **SUPPLY), *each("failure", 100, FED)]
    state = state_after(TREE, *dark, event("recovery", 130, **SUPPLY), event("replacement", 132))
    assert (state.unsure("channel"), state.spares_used) == (set(FED), 1)
    assert "not_reported_back" in doubts(state)


@pytest.mark.parametrize(("first_mode", "beyond"), [("transmit", 1), ("tx", 0)])
def test_readings_in_an_unknown_mode_clear_no_unit_unless_it_is_bskks_only_word(first_mode, beyond):
    power = 'modes = ["transmit"]\n[parts.channel.parameters.power]\nnominal = 10\nlower_limit = 8'

    def readings(first_day, value):
        values = {"part": "channel", "parameter": "power", "values": [value] + [10] * 63}
        return [event("measurement", 24 * (first_day + day), **values) for day in range(5)]

    toml, low = subarrays(4, 16, (0, 2), power), [mode(1, first_mode), *readings(1, 5)]
    assert state_after(toml, *low).parts["channel"].lost.sum() == 1
    state = state_after(toml, *low, mode(200, "tx"), *readings(10, 10))
    assert state.parts["channel"].lost.sum() == beyond
