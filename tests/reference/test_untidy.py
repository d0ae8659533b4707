"""A quick slice of the untidy benchmark, and proof that each habit of the simulator shows."""

import json

import pytest
from pytest import approx

from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.untidy.habits import HABITS
from cbm_daemon.simulation.untidy.site import UntidySite
from tests.support import run_cbm, settings_of
from tests.untidy import ARRAYS, TIDY, YEAR_HOURS, Run

NESTED = ARRAYS["8 × 16 with supplies"]


def reports(habits, years=8):
    """With a crew that is called twice a year for all that is down, so that no daemon is needed."""
    site = UntidySite(Bskk(settings_of(NESTED), "tx", Scenario(seed=3)), habits)
    for half in range(1, 2 * years):
        yield from (arrival.event for arrival in site.run_until(half * YEAR_HOURS / 2))
        down = [event for event in site.truth if event["type"] == "failure"]
        site.truth.clear()
        site.follow({"replace": down, "reason_code": "no_margin", "state": "open"})


@pytest.mark.parametrize("habit", HABITS)
def test_each_habit_alone_changes_what_is_reported(habit):
    assert any(ours != tidy for ours, tidy in zip(reports([habit]), reports(()), strict=False))


def test_a_tidy_site_reports_the_true_failures():
    site = UntidySite(Bskk(settings_of(NESTED), "tx", Scenario(seed=1)), ())
    reported = [arrival.event for arrival in site.run_until(YEAR_HOURS)]

    def failures(events):
        return [(e["hours"], e["part"], e["position"]) for e in events if e["type"] == "failure"]

    assert failures(reported) == failures(site.truth) != []


@pytest.mark.parametrize("array", list(ARRAYS)[:2])
def test_the_daemon_sees_through_every_habit_at_once(array):
    untidy, tidy = (Run(ARRAYS[array], 2, habits).play(1.5) for habits in (HABITS, TIDY))
    assert untidy.checks
    assert not untidy.false_greens + untidy.false_calls
    assert not untidy.false_failures + untidy.false_outages
    assert untidy.asking_hours <= 0.05 * 1.5 * YEAR_HOURS
    assert untidy.mttf_hours == approx(untidy.true_mttf_hours, rel=0.05)
    assert untidy.messages <= 2 * tidy.messages
    assert tidy.doubts <= {"blanket_failure"}


def test_simulate_keeps_the_truth_beside_seeded_reports(tmp_path):
    config = tmp_path / "cbm.toml"
    config.write_text(NESTED, encoding="utf-8")

    def simulate(name):
        options = ["--untidy", "--hours", 2400, "--truth", tmp_path / name]
        return run_cbm("simulate", "-c", config, *options).stdout

    reported = simulate("truth.jsonl")
    assert reported == simulate("again.jsonl")
    truth = [json.loads(line) for line in (tmp_path / "truth.jsonl").read_text().splitlines()]
    assert {event["type"] for event in truth} == {"heartbeat", "failure"}
    assert '"snapshot"' in reported
