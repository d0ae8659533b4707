"""Only work that leaves the array safer begins a cycle, and so only such work can clear a call."""

import pytest

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.strategies import calls_for_work
from tests.desk import Desk
from tests.states import snapshot, state_after
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send, subarrays

SEVEN = EXAMPLE_EVENTS[:7]
FAILED = [failure["position"][0] for failure in SEVEN]
SOUND = next(unit for unit in range(1, 100, 2) if not {unit, unit + 1} & set(FAILED))
PAIRS = "units_per_module = 2"
GAIN = "[parts.module.parameters.gain]\nnominal = 0\nlower_limit = -3"


def channel(kind, hours, *position, **fields):
    return event(kind, hours, *position, part="channel", **fields)


def supply(kind, hours, *position):
    return event(kind, hours, *position, part="power_supply")


def tree(strategy, part=""):
    """Ten subarrays of eight channels. The array survives three lost, and a subarray two."""
    return subarrays(10, 8, (3, 2), part, f"strategies = [{strategy}]")


# Subarray 1 has lost six channels, subarray 2 a supply and a channel, and subarray 3 one channel.
WORN = [
    *(channel("failure", 10_000 * number, 1, number) for number in range(1, 7)),
    channel("failure", 61_000, 2, 1),
    supply("failure", 62_000, 2, 1),
    channel("failure", 63_000, 3, 1),
]
FUTILE = {
    "a sound channel": channel("replacement", 63_010, 5, 1),
    "a sound supply": supply("replacement", 63_010, 5, 1),
    "a dead channel in a subarray that stays lost": channel("replacement", 63_010, 1, 1),
    "a dead channel under a dead supply": channel("replacement", 63_010, 2, 1),
    "the sound one of two supplies": supply("replacement", 63_010, 2, 2),
}
USEFUL = {
    "a dead channel in a subarray that works": [channel("replacement", 63_010, 3, 1)],
    "the dead supply": [supply("replacement", 63_010, 2, 1)],
    "enough channels to bring a subarray back": [
        channel("replacement", 63_006 + number, 1, number) for number in range(1, 5)
    ],
    "everything": [event("replacement", 63_010)],
}


@pytest.mark.parametrize("strategy", [1, 2])
@pytest.mark.parametrize("part", ["", PAIRS], ids=["singly", "in modules"])
@pytest.mark.parametrize("work", FUTILE.values(), ids=list(FUTILE))
def test_work_that_leaves_the_array_no_safer_clears_no_call(strategy, part, work):
    post = new_post(tree(strategy, part))
    send(post, *WORN)
    order = post.status.open_recommendation("tx")["id"]
    send(post, work, event("heartbeat", 63_100))
    found = post.status.assessments["tx"]
    assert (found["verdict"], found["cycle_start_hours"]) == ("replace", 0)
    assert post.status.open_recommendation("tx")["id"] == order


@pytest.mark.parametrize("strategy", [1, 2])
@pytest.mark.parametrize("part", ["", PAIRS], ids=["singly", "in modules"])
@pytest.mark.parametrize("work", USEFUL.values(), ids=list(USEFUL))
def test_work_that_gives_the_array_a_unit_back_begins_a_cycle(strategy, part, work):
    state = state_after(tree(strategy, part), *WORN, *work)
    assert state.cycle.start_hours == (63_009 if part and len(work) > 1 else 63_010)
    assert not calls_for_work(Analysis(state))


@pytest.mark.parametrize("law", ["", 'law = "weibull"\nshape = 2'], ids=["exponential", "Weibull"])
@pytest.mark.parametrize("position", [(1, 1), (1, 6), (5, 1)], ids=["old", "latest", "sound"])
def test_such_work_changes_neither_the_cycles_failures_nor_the_array_at_its_start(law, position):
    """Subarray 1 was lost when the cycle began, and has lost three more channels since."""
    before = [
        *(channel("failure", 1000 * number, 1, number) for number in (1, 2, 3)),
        channel("failure", 3500, 3, 1),
        channel("replacement", 4000, 3, 1),
        *(channel("failure", 2000 * number, 1, number) for number in (4, 5, 6)),
    ]

    def judged(*events):
        state = state_after(tree(2, law), *events)
        start = state.condition_at_cycle_start()
        arrays = start.down["channel"].tolist(), start.age_hours["channel"].tolist()
        return state.cycle, state.last_failure(), [*state.cycle_failures("channel").items()], arrays

    assert judged(*before, channel("replacement", 12_500, *position)) == judged(*before)


def test_example_7_1_still_asks_for_its_seven_after_a_sound_module_is_changed():
    post = new_post(modules())
    send(post, *SEVEN, event("replacement", 3400, SOUND), event("heartbeat", 3500))
    order = post.status.open_recommendation("tx")
    assert sorted(unit["position"][0] for unit in order["replace"]) == sorted(FAILED)
    assert (order["verdict"], post.status.assessments["tx"]["verdict"]) == ("replace", "replace")


def test_a_sound_module_begins_a_cycle_if_nothing_is_down():
    assert state_after(modules(), event("replacement", 500, 1)).cycle.start_hours == 500


def test_a_new_supply_begins_a_cycle_before_bskk_has_reported_its_channels_back():
    blink = channel("failure", 10, 9, 1), channel("recovery", 11, 9, 1)
    dark = [channel("failure", 100, 2, number) for number in range(1, 9)]
    work = supply("failure", 100, 2, 1), *dark, supply("replacement", 200, 2, 1)
    state = state_after(tree(1), *blink, channel("failure", 50, 3, 1), *work)
    assert (len(state.unsure("channel")), state.cycle.start_hours) == (8, 200)


def test_a_unit_beyond_a_limit_counts_as_a_failed_one():
    def read(hours):
        return event("measurement", hours, 1, parameter="gain", value=-9)

    before = event("failure", 100, 2), read(200), read(230), read(260)
    for unit, start_hours in ((1, 300), (3, 0)):
        state = state_after(modules(part=GAIN), *before, event("replacement", 300, unit))
        assert state.cycle.start_hours == start_hours


def test_the_sound_half_of_a_module_begins_no_cycle_while_bskk_still_reports_the_other():
    work = snapshot(10), snapshot(100, 1), event("replacement", 200, 1)
    assert state_after(modules(part=PAIRS), *work).cycle.start_hours == 200
    assert state_after(modules(part=PAIRS), *work, snapshot(201, 1)).cycle.start_hours == 0
    mended = state_after(modules(part=PAIRS), *work, snapshot(201, 1), snapshot(202))
    assert mended.cycle.start_hours == 200


def test_a_sound_module_begins_no_cycle_if_another_unit_proves_to_have_been_down():
    work = snapshot(100, 1), event("replacement", 200, 1), event("replacement", 201, 5)
    assert state_after(modules(), *work).cycle.start_hours == 201
    assert state_after(modules(), *work, snapshot(202, 1)).cycle.start_hours == 0


def test_the_cycle_goes_back_past_many_replacements_that_bskk_contradicts():
    units = range(1, 41)
    first = snapshot(10, 99), event("replacement", 20, 99), snapshot(30), snapshot(100, *units)
    work = [event("replacement", 200 + unit / 10, unit) for unit in units]
    assert state_after(modules(), *first, *work).cycle.start_hours == 204
    assert state_after(modules(), *first, *work, snapshot(205, *units)).cycle.start_hours == 20


@pytest.mark.parametrize("strategy", [1, 2])
def test_undoing_the_useful_part_of_the_work_brings_the_call_back(strategy):
    post = new_post(tree(strategy))
    useful = channel("replacement", 63_009, 3, 1, id="useful")
    send(post, *WORN, useful, *FUTILE.values())
    assert post.status.assessments["tx"]["cycle_start_hours"] == 63_009
    send(post, {"type": "retraction", "event": "useful"})
    found = post.status.assessments["tx"]
    assert (found["verdict"], found["cycle_start_hours"]) == ("replace", 0)
    assert post.status.open_recommendation("tx")


def test_the_last_repair_is_of_a_failed_unit_whether_or_not_it_began_a_cycle():
    dead, sound = channel("replacement", 63_010, 1, 1), channel("replacement", 63_020, 5, 1)
    state = state_after(tree(2), *WORN, dead, sound)
    assert (state.last_repair, state.spares_used) == ((63_010, len(WORN) + 1), 2)


def test_one_mended_channel_does_not_answer_a_call_for_seven_lost_subarrays(tmp_path):
    """The subarrays are lost at the hours of example 7.1."""
    desk = Desk(tmp_path, subarrays(100, 16, (10, 3), array="strategies = [2]"))
    lost = [supply("failure", each["hours"], *each["position"], 1) for each in SEVEN]
    called = desk.bskk(channel("failure", 100, SOUND, 3), *lost)[-1]
    [order] = desk.bskk(channel("replacement", 3400, SOUND, 3))
    assert (order["verdict"], order["due_hours"]) == ("replace", called["due_hours"])
    assert [unit["part"] for unit in order["replace"]] == ["power_supply"] * 7
    status = run_cbm("status", "-c", tmp_path / "cbm.toml").stdout
    assert "ORDER STANDS" in status and "is not yet enough" in status
    assert "No work is due" not in status and "The next call" not in status

    [order] = desk.bskk(supply("replacement", 3401, FAILED[0], 1))
    assert order["reason_code"] == "can_wait"
