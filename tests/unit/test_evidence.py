"""What BSKK's reports and the crew's records are taken to mean."""

import pytest

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from tests.states import doubts, down, failures, snapshot, state_after
from tests.support import EXAMPLE_EVENTS, event, modules, subarrays

SEVEN = EXAMPLE_EVENTS[:7]
UNITS = [failure["position"][0] for failure in SEVEN]
TEN = modules()
TREE = subarrays(4, 16, (1, 2), 'modes = ["transmit"]')
SUPPLY = {"part": "power_supply", "position": [2, 1]}


def lives(state, part="module"):
    found = state.parts[part].lives(state.worn_hours(part))
    return found.failed.tolist(), found.survived.round(6).tolist(), state.cycle.start_hours


def each(kind, hours, units=UNITS, **fields):
    return [event(kind, hours, unit, **fields) for unit in units]


def channels(kind, hours, count=16):
    return [event(kind, hours, 2, number, part="channel") for number in range(1, count + 1)]


def answer(hours, doubt, given):
    return event("settlement", hours, doubt=doubt, answer=given, by="Olena")


PUNCTUAL = [*SEVEN, event("replacement", 3400)]
SEEN_BY_BSKK = {
    "confirmed snapshot": [snapshot(3400), snapshot(3424)],
    "recoveries": each("recovery", 3400),
    "recoveries and a snapshot": [*each("recovery", 3400), snapshot(3403)],
}
RECORDS = {
    "all": [event("replacement", 3430)],
    "one by one": each("replacement", 3430),
    "an answer": [answer(3430, "unrecorded_work", "replaced")],
}


@pytest.mark.parametrize("seen", SEEN_BY_BSKK)
@pytest.mark.parametrize("record", RECORDS)
def test_a_late_record_gives_the_lives_of_a_punctual_one(seen, record):
    end = event("heartbeat", 4000)
    late = state_after(TEN, *SEVEN, *SEEN_BY_BSKK[seen], *RECORDS[record], end)
    assert lives(late) == lives(state_after(TEN, *PUNCTUAL, end))
    assert (doubts(late), len(late.parts["module"].draws)) == ([], 7)


@pytest.mark.parametrize("seen", SEEN_BY_BSKK)
def test_work_that_is_never_recorded_keeps_its_lives_and_staff_are_asked(seen):
    end = event("failure", 3900, 50)
    state = state_after(TEN, *SEVEN, *SEEN_BY_BSKK[seen], end)
    assert lives(state) == lives(state_after(TEN, *PUNCTUAL, end))
    assert (doubts(state), len(state.awaiting_record())) == (["unrecorded_work"], 7)


def test_a_lone_recovery_withdraws_its_failure_until_a_replacement_claims_it():
    story = [*SEVEN, event("recovery", 3400, 17), snapshot(3500, *UNITS[1:])]
    state = state_after(TEN, *story)
    assert (failures(state), doubts(state)) == (6, [])
    assert failures(state_after(TEN, *story, event("replacement", 3600, 17))) == 7
    assert failures(state_after(TEN, *story, event("replacement", 9000, 17))) == 6


def test_a_slightly_shorter_snapshot_is_a_recovery():
    state = state_after(TEN, *SEVEN, snapshot(3400, *UNITS[1:]))
    assert (failures(state), state.failed_units, doubts(state)) == (6, 6, [])


def test_a_late_record_of_all_spares_what_has_failed_since_the_visit():
    story = [snapshot(3400), event("failure", 3410, 1), event("replacement", 3420)]
    assert down(state_after(TEN, *SEVEN, *story)) == [1]


def test_a_unit_recorded_in_mistake_for_another_costs_no_failure():
    story = [*each("replacement", 3400, [71, *UNITS[1:]]), snapshot(3420), snapshot(3444)]
    state = state_after(TEN, *SEVEN, *story)
    assert (failures(state), state.awaiting_record()) == (7, [("module", 16)])


@pytest.mark.parametrize("listed", [[], UNITS[:3]])
def test_a_much_shorter_snapshot_cancels_nothing_until_it_is_confirmed(listed):
    state = state_after(TEN, *SEVEN, snapshot(3400, *listed), snapshot(3400.5, *listed))
    assert (state.failed_units, failures(state), doubts(state)) == (7, 7, ["unconfirmed_recovery"])


@pytest.mark.parametrize(
    "restart", [[snapshot(3400)], [snapshot(3400), snapshot(3405)], each("recovery", 3400)]
)
def test_a_restart_of_bskk_leaves_no_trace(restart):
    whole = snapshot(3410, *UNITS)
    state, undisturbed = state_after(TEN, *SEVEN, *restart, whole), state_after(TEN, *SEVEN, whole)
    assert (lives(state), doubts(state)) == (lives(undisturbed), [])
    assert state.parts["module"].open_failures == undisturbed.parts["module"].open_failures


FLAPPING = [event(("failure", "recovery")[step % 2], 100 + step, 1) for step in range(8)]
FLAPPING_IN_SNAPSHOTS = [snapshot(100 + step, *[1][step % 2 :]) for step in range(8)]


@pytest.mark.parametrize("reports", [FLAPPING, FLAPPING_IN_SNAPSHOTS])
def test_a_flapping_unit_is_down_with_its_first_failure(reports):
    state = state_after(TEN, *reports, snapshot(300))
    assert (down(state), lives(state)[0], doubts(state)) == ([1], [100], ["intermittent"])
    assert state.intermittent_units() == [("module", 0)]


def test_an_intermittent_unit_that_works_for_a_month_seems_to_have_been_replaced():
    state = state_after(TEN, *FLAPPING, event("heartbeat", 900))
    assert (down(state), failures(state), doubts(state)) == ([], 1, ["unrecorded_work"])


def test_a_failure_long_after_a_recovery_is_a_new_one():
    assert lives(state_after(TEN, *FLAPPING[:2], event("failure", 900, 1)))[0] == [900]


@pytest.mark.parametrize(
    "stale", [[snapshot(3400, *UNITS)], [snapshot(3400.2, *UNITS)], each("failure", 3400.2)]
)
def test_a_stale_report_is_no_second_failure_and_the_next_snapshot_settles_it(stale):
    state = state_after(TEN, *PUNCTUAL, *stale)
    assert (failures(state), doubts(state)) == (7, ["still_reported"])
    state = state_after(TEN, *PUNCTUAL, *stale, snapshot(3424))
    assert (lives(state), doubts(state)) == (lives(state_after(TEN, *PUNCTUAL, snapshot(3424))), [])


def test_units_still_reported_after_a_wrong_record_are_down_as_before():
    looks = [snapshot(hours, *UNITS) for hours in (3424, 3448, 3496)]
    assert down(state_after(TEN, *PUNCTUAL, looks[0])) == sorted(UNITS)
    assert lives(state_after(TEN, *PUNCTUAL, *looks)) == lives(state_after(TEN, *SEVEN, *looks))


def test_work_recorded_before_it_is_done_is_one_visit():
    story = [snapshot(3405, *UNITS), snapshot(3410), snapshot(3415)]
    state = state_after(TEN, *PUNCTUAL, *story)
    assert (down(state), failures(state), doubts(state)) == ([], 7, [])


def test_a_new_unit_that_was_seen_working_can_fail_at_once():
    state = state_after(TEN, *PUNCTUAL, snapshot(3400.1), event("failure", 3400.5, 17))
    assert (failures(state), doubts(state)) == (8, [])


def test_a_snapshot_speaks_only_of_its_node_or_part_type():
    failed = [event("failure", 10, 1, 1, part="channel"), event("failure", 20, **SUPPLY)]
    for scope, left in [
        ({"position": [3]}, 2),
        ({"subarray": 3}, 2),
        ({"position": [2]}, 1),
        ({"part": "channel"}, 1),
        ({"part": "channel", "position": [2]}, 2),
        ({}, 0),
    ]:
        looks = [snapshot(100, **scope), snapshot(110, **scope)]
        assert state_after(TREE, *failed, *looks).failed_units == left, scope


def test_a_bad_position_voids_no_other_failure_and_clears_nothing():
    story = [*SEVEN, snapshot(3400, 1, 101, *UNITS[1:])]
    state = state_after(TEN, *story)
    assert (state.failed_units, doubts(state)) == (8, ["unconfirmed_recovery", "bad_position"])
    assert doubts(state_after(TEN, *story, snapshot(3424, 1, *UNITS))) == []


def test_a_slow_crew_that_records_nothing_has_still_replaced_the_units():
    returns = [event("recovery", 3430 + 3 * number, unit) for number, unit in enumerate(UNITS)]
    state = state_after(TEN, *SEVEN, *returns, snapshot(3460))
    assert (state.failed_units, failures(state), doubts(state)) == (0, 7, ["unrecorded_work"])


def test_a_fresh_failure_that_was_left_off_the_record_was_replaced_with_the_rest():
    story = [*SEVEN, *each("replacement", 3400, UNITS[:6]), snapshot(3402), snapshot(3426)]
    state = state_after(TEN, *story)
    assert (state.failed_units, failures(state), doubts(state)) == (0, 7, ["unrecorded_work"])


CASCADES = {
    "supply first": [event("failure", 900, **SUPPLY), *channels("failure", 900)],
    "channels first": [*channels("failure", 899.9), event("failure", 900, **SUPPLY)],
    "channels much later": [event("failure", 900, **SUPPLY), *channels("failure", 950)],
    "supply much later": [*channels("failure", 900), event("failure", 924, **SUPPLY)],
    "a few": [*channels("failure", 900, 2), event("failure", 900, **SUPPLY)],
    "in a snapshot": [event("snapshot", 900, failed=[*channels("failure", 0), SUPPLY])],
}


@pytest.mark.parametrize("cascade", CASCADES)
def test_channels_under_a_dead_supply_are_dark_and_not_broken(cascade):
    state = state_after(TREE, *CASCADES[cascade])
    assert (state.failed_units, failures(state, "channel"), doubts(state)) == (1, 0, [])
    state = state_after(TREE, *CASCADES[cascade], event("replacement", 1000))
    assert (state.failed_units, failures(state, "channel")) == (0, 0)
    assert not state.parts["channel"].draws


def test_a_supply_that_comes_back_with_its_channels_after_long_was_replaced():
    state = state_after(TREE, *CASCADES["supply first"], snapshot(1100), snapshot(1124))
    assert (failures(state, "power_supply"), failures(state, "channel")) == (1, 0)
    assert (state.failed_units, doubts(state)) == (0, ["unrecorded_work"])


def test_a_channel_that_died_in_the_dark_was_down_when_the_supply_was_replaced():
    def down_at_the_start(found_hours):
        found = event("snapshot", found_hours, failed=channels("failure", 0, 1))
        story = [snapshot(890), *CASCADES["supply first"], event("replacement", 1400), found]
        return state_after(TREE, *story).condition_at_cycle_start().down["channel"].sum()

    assert (down_at_the_start(1410), down_at_the_start(3000)) == (1, 0)


def test_a_restart_that_lists_a_few_dark_channels_but_not_their_supply_breaks_none():
    others = [event("failure", 10, 1, number, part="channel") for number in (1, 2)]
    story = [*others, event("failure", 900, **SUPPLY), *channels("failure", 924)]
    story.append(event("snapshot", 950, failed=[*others, *channels("failure", 0, 3)]))
    state = state_after(TREE, *story)
    assert (state.failed_units, failures(state, "channel")) == (3, 2)
    assert doubts(state) == ["unconfirmed_recovery"]


def test_a_channel_that_failed_before_its_supply_stays_broken():
    early = event("failure", 500, 2, 5, part="channel")
    assert failures(state_after(TREE, early, *CASCADES["channels first"]), "channel") == 1


def test_a_channel_that_alone_was_reported_in_the_dark_is_down_once_the_supply_is_back():
    story = [event("failure", 900, **SUPPLY), event("failure", 950, 2, 5, part="channel")]
    assert state_after(TREE, *story).failed_units == 1
    state = state_after(TREE, *story, event("replacement", 1000, **SUPPLY))
    assert (down(state, "channel"), lives(state, "channel")[0]) == ([21], [950])


def test_a_test_in_a_mode_in_which_the_part_is_off_says_nothing():
    story = [event("failure", 500, 1, 9, part="channel"), event("heartbeat", 900, mode="standby")]
    everything = [
        event("failure", 901, row, number, part="channel")
        for row in range(1, 5)
        for number in range(1, 17)
    ]
    resumed = event("heartbeat", 990, mode="transmit")
    for reports in (everything, [event("snapshot", 901, failed=everything)], [snapshot(901)] * 2):
        state = state_after(TREE, *story, *reports, resumed)
        assert (down(state, "channel"), failures(state, "channel"), doubts(state)) == ([9], 1, [])


@pytest.mark.parametrize(
    "report", [[snapshot(3500, *range(1, 101))] * 2, each("failure", 3500, range(1, 101))]
)
def test_all_units_failing_at_once_is_a_failed_array_that_leaves_no_trace_if_it_passes(report):
    state = state_after(TEN, *SEVEN, *report)
    assert (state.failed_units, doubts(state)) == (100, ["blanket_failure"])
    usual = snapshot(3548, *UNITS)
    state = state_after(TEN, *SEVEN, *report, usual)
    assert (lives(state), doubts(state)) == (lives(state_after(TEN, *SEVEN, usual)), [])


def test_a_standby_test_whose_heartbeat_was_lost_fails_the_array_but_replaces_nothing():
    everything = [{"part": "channel", "position": [1 + n // 16, 1 + n % 16]} for n in range(64)]
    story = [event("failure", 500, 1, 9, part="channel"), event("snapshot", 901, failed=everything)]

    def listed(*more):
        found = assess(Analysis(state_after(TREE, *story, *more)))
        return found["verdict"], [unit["position"] for unit in found["replace"]]

    assert listed() == listed(event("heartbeat", 2000)) == ("failed", [[1, 9]])
    assert len(listed(answer(902, "blanket_failure", "faulty"))[1]) == 64
    state = state_after(TREE, *story, event("replacement", 902), snapshot(925))
    assert (state.failed_units, failures(state, "channel")) == (0, 1)


def test_a_few_failures_while_off_are_a_doubt_as_the_mode_may_be_out_of_date():
    story = [event("heartbeat", 900, mode="standby"), *channels("failure", 901, 3)]
    assert doubts(state_after(TREE, *story)) == ["reported_off"]
    state = state_after(TREE, *story, answer(902, "reported_off", "faulty"))
    assert (failures(state, "channel"), doubts(state)) == (3, [])


def test_only_staff_or_a_replacement_clear_a_failure_that_staff_report():
    story = [event("failure", 10, 1, by="Olena"), snapshot(20), event("recovery", 30, 1)]
    state = state_after(TEN, *story, snapshot(900))
    assert (state.staff_reported(), doubts(state)) == ([("module", 0)], [])
    assert down(state_after(TEN, *story, event("recovery", 40, 1, by="Olena"))) == []
    assert down(state_after(TEN, *story, event("replacement", 40, 1))) == []


IN_DOUBT = {
    "unconfirmed_recovery": [*SEVEN, snapshot(3400)],
    "unrecorded_work": [*SEVEN, snapshot(3400), snapshot(3424)],
    "still_reported": [*PUNCTUAL, snapshot(3424, *UNITS)],
    "intermittent": [event(report["type"], report["hours"] + 3300, 1) for report in FLAPPING],
}


@pytest.mark.parametrize(
    "doubt, given, failed, counted",
    [
        ("unconfirmed_recovery", "replaced", 0, 7),
        ("unconfirmed_recovery", "faulty", 7, 7),
        ("unconfirmed_recovery", "working", 0, 0),
        ("unrecorded_work", "replaced", 0, 7),
        ("unrecorded_work", "working", 0, 0),
        ("still_reported", "replaced", 0, 7),
        ("still_reported", "faulty", 7, 7),
        ("still_reported", "failed_again", 7, 14),
        ("intermittent", "faulty", 1, 1),
        ("intermittent", "working", 0, 0),
    ],
)
def test_staff_settle_a_doubt(doubt, given, failed, counted):
    assert doubts(state_after(TEN, *IN_DOUBT[doubt])) == [doubt]
    state = state_after(TEN, *IN_DOUBT[doubt], answer(3430, doubt, given))
    assert (state.failed_units, failures(state), doubts(state)) == (failed, counted, [])
