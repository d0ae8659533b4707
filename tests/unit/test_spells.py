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
    assert (doubts(late), late.spares_used) == ([], 7)


@pytest.mark.parametrize("seen", SEEN_BY_BSKK)
def test_work_that_is_never_recorded_keeps_its_lives_and_staff_are_asked(seen):
    end = event("failure", 3900, 50)
    state = state_after(TEN, *SEVEN, *SEEN_BY_BSKK[seen], end)
    assert lives(state) == lives(state_after(TEN, *PUNCTUAL, end))
    assert (doubts(state), len(state.awaiting_record())) == (["unrecorded_work"], 7)


@pytest.mark.parametrize("back_hours, counted", [(370.9, 0), (371, 1)])
def test_a_spell_is_a_failure_if_it_lasted_a_day(back_hours, counted):
    story = [SEVEN[0], event("recovery", back_hours, 17), event("heartbeat", 500)]
    state = state_after(TEN, *story)
    assert (down(state), failures(state)) == ([], counted)
    assert doubts(state) == ["unrecorded_work"] * counted


def test_a_record_claims_a_short_spell_for_a_week_and_a_failure_for_ninety_days():
    short, long = ([SEVEN[0], event("recovery", hours, 17)] for hours in (350, 400))
    claimed = [failures(state_after(TEN, *short, event("replacement", h, 17))) for h in (530, 550)]
    assert claimed == [1, 0]
    starts = [state_after(TEN, *long, event("replacement", h, 17)).cycle for h in (2550, 2570)]
    assert [cycle.start_hours for cycle in starts] == [400, 2570]


@pytest.mark.parametrize("second_hours, left", [(3423.9, 7), (3424, 6)])
def test_a_snapshot_speaks_for_its_moment_so_it_takes_a_second_a_day_later(second_hours, left):
    looks = [snapshot(hours, *UNITS[1:]) for hours in (3400, second_hours)]
    state = state_after(TEN, *SEVEN, *looks, event("heartbeat", 3600))
    assert (state.failed_units, len(state.unsure("module")), failures(state)) == (left, left - 6, 7)


def test_the_day_runs_on_the_calendar_while_the_meter_stands_still():
    def after_looks(*days):
        return down(state_after(TEN, SEVEN[0], *(snapshot(400, time=f"2026-03-{d}") for d in days)))

    assert after_looks("05 10:00", "06 09:00") == [17]
    assert after_looks("05 10:00", "06 10:00") == []
    assert after_looks("25 10:00", "05 10:00", "06 10:00") == []  # the clock was put back
    assert after_looks("25 10:00", "05 10:00", "25 12:00") == [17]  # and put right again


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
def test_a_flapping_unit_is_surely_down_with_its_first_failure(reports):
    state = state_after(TEN, *reports, snapshot(120))
    assert (down(state), lives(state)[0], doubts(state)) == ([1], [100], ["intermittent"])
    assert (state.intermittent_units(), state.unsure("module")) == ([("module", 0)], set())


def test_a_unit_that_flapped_for_under_a_day_and_then_works_has_not_failed():
    state = state_after(TEN, *FLAPPING, event("heartbeat", 132))
    assert (down(state), failures(state), doubts(state)) == ([], 0, [])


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


@pytest.mark.parametrize("hours, counted", [(3401, 7), (3401.5, 8), (3424, 8)])
def test_a_failure_event_over_an_hour_after_the_work_is_the_new_units(hours, counted):
    state = state_after(TEN, *PUNCTUAL, event("failure", hours, 17))
    assert (down(state), failures(state)) == ([17], counted)
    assert doubts(state) == ["still_reported"] * (counted == 7)


def test_a_unit_still_reported_is_unsure_only_until_bskk_shows_another_working():
    latched, dead_spare = (state_after(TEN, *PUNCTUAL, snapshot(3410, *u)) for u in (UNITS, [17]))
    assert (len(latched.unsure("module")), latched.without_unsure().failed_units) == (7, 0)
    assert (dead_spare.unsure("module"), down(dead_spare)) == (set(), [17])


def test_staff_overrule_a_latched_list_for_a_week():
    story = [*PUNCTUAL, snapshot(3410, *UNITS), answer(3411, "still_reported", "replaced")]
    left = [state_after(TEN, *story, snapshot(h, *UNITS)).failed_units for h in (3590, 3610)]
    assert left == [0, 7]


def test_an_answer_may_name_its_units():
    some = answer(3401, "unconfirmed_recovery", "replaced") | {"units": [{"position": [17]}]}
    state = state_after(TEN, *SEVEN, snapshot(3400), some)
    assert (state.failed_units, state.spares_used) == (6, 1)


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
        looks = [snapshot(100, **scope), snapshot(124, **scope)]
        assert state_after(TREE, *failed, *looks).failed_units == left, scope


def test_a_bad_position_voids_no_other_failure_and_clears_nothing():
    story = [*SEVEN, snapshot(3400, 1, 101, *UNITS[1:])]
    state = state_after(TEN, *story)
    assert (state.failed_units, doubts(state)) == (8, ["unconfirmed_recovery", "bad_position"])
    assert doubts(state_after(TEN, *story, snapshot(3424, 1, *UNITS))) == []


def test_a_slow_crew_that_records_nothing_has_still_replaced_the_units():
    returns = [event("recovery", 3430 + 3 * number, unit) for number, unit in enumerate(UNITS)]
    state = state_after(TEN, *SEVEN, *returns, snapshot(3480))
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
    assert not state.parts["channel"].spares_used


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


def test_a_channel_that_alone_was_reported_in_the_dark_has_failed():
    story = [event("failure", 900, **SUPPLY), event("failure", 950, 2, 5, part="channel")]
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
    assert lives(state) == lives(state_after(TEN, *SEVEN, event("heartbeat", 3500)))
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
    state = state_after(TREE, *story, event("replacement", 902), snapshot(925), snapshot(949))
    assert (state.failed_units, failures(state, "channel")) == (0, 1)


@pytest.mark.parametrize("count, unexplained", [(8, 0), (9, 9)])
@pytest.mark.parametrize("minutes_apart, together", [(1, True), (61, False)])
def test_most_of_a_node_within_an_hour_is_unexplained(count, unexplained, minutes_apart, together):
    reports = channels("failure", 900, count)
    reports = [r | {"hours": 900 + n * minutes_apart / 60} for n, r in enumerate(reports)]
    state = state_after(TREE, *reports)
    assert len(state.unexplained("channel")) == unexplained * together
    assert failures(state, "channel") == count - unexplained * together


def test_what_stays_down_when_most_of_its_node_is_back_has_failed():
    looks = [event("snapshot", h, failed=channels("failure", 0, n)) for h, n in ((9, 16), (20, 2))]
    state = state_after(TREE, *looks)
    assert (down(state, "channel"), failures(state, "channel"), doubts(state)) == ([17, 18], 2, [])


def test_a_restart_does_not_end_a_trip():
    trip = snapshot(3500, *range(1, 93))
    assert state_after(TEN, trip, snapshot(3510), snapshot(3515)).failed_units == 92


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


def judged(toml, *events):
    found = assess(Analysis(state_after(toml, *events)))
    return found["verdict"], [(doubt["code"], doubt["decisive"]) for doubt in found["doubts"]]


def test_a_doubt_is_decisive_only_if_its_units_change_the_action():
    back = event("recovery", 3400, 17)
    assert judged(TEN, SEVEN[0], back) == ("operate", [("unconfirmed_recovery", False)])
    assert judged(TEN, *SEVEN, back) == ("replace", [("unconfirmed_recovery", True)])
    many = each("failure", 3400, range(20, 40))
    assert judged(TEN, *SEVEN, *many, back) == ("failed", [("unconfirmed_recovery", False)])


def test_of_two_doubts_only_the_one_that_matters_is_asked():
    story = [SEVEN[0], event("recovery", 400, 17), *each("failure", 401, range(20, 99))]
    assert judged(TEN, *story)[1] == [("blanket_failure", True), ("unconfirmed_recovery", False)]


def frames(nodes, hours):
    return [snapshot(h, position=[node]) for h in hours for node in nodes]


def test_a_node_that_falls_silent_while_the_others_speak_is_named_until_it_is_heard():
    story = frames([1, 2, 3, 4], range(0, 100, 10)) + frames([1, 2, 4], range(100, 170, 10))
    [doubt] = state_after(TREE, *story).doubts()
    assert (doubt.code, doubt.values["nodes"]) == ("nodes_silent", [3])
    assert judged(TREE, *story)[1] == [("nodes_silent", True)]
    for end in (frames([3], [170]), [answer(170, "nodes_silent", "noted")], [snapshot(170)]):
        assert doubts(state_after(TREE, *story, *end)) == []


def test_neither_a_pause_of_all_nodes_nor_a_gateway_that_sends_only_changes_is_silence():
    paused = frames([1, 2, 3, 4], range(0, 100, 10)) + frames([1], [900])
    changes = [event("snapshot", 300 * n, 2, failed=channels("failure", 0, n)) for n in range(1, 7)]
    assert doubts(state_after(TREE, *paused)) == []
    assert doubts(state_after(TREE, *frames([1, 2, 3, 4], [0]), *changes)) == []


@pytest.mark.parametrize("days, expected", [(2, []), (12, ["snapshots_stopped"])])
def test_regular_snapshots_are_missed_when_only_the_heartbeats_go_on(days, expected):
    looks = [snapshot(24 * day) for day in range(days)]
    beats = [event("heartbeat", 24 * (days + day)) for day in range(5)]
    assert doubts(state_after(TEN, *looks, *beats)) == expected


def test_no_reading_clears_nothing_and_asks_only_if_it_could_change_the_action():
    def unread(hours, *position):
        return event("heartbeat", hours, no_reading={"position": list(position)})

    story = [SEVEN[0], event("recovery", 400, 17), unread(401, 17), event("heartbeat", 900)]
    assert down(state_after(TEN, *story)) == [17]
    assert judged(TEN, unread(1, 5)) == ("operate", [("no_reading", False)])
    assert judged(TEN, *(unread(1, n) for n in range(1, 12)))[1] == [("no_reading", True)]
    assert judged(TREE, unread(1, 2))[1] == [("no_reading", True)]
    assert doubts(state_after(TEN, unread(1, 5), event("recovery", 2, 5))) == []
