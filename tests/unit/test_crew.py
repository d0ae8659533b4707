"""When the simulated crew comes, and what it replaces."""

import math

from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.tidy_site import TidySite
from tests.support import modules, settings_of


def order(*positions, revision=1, **fields):
    """Only the first unit is required."""
    units = [{"part": "module", "position": [n], "required": n == positions[0]} for n in positions]
    usual = {"id": "tx-1", "state": "open", "outcome": None, "reason_code": "no_margin"}
    return usual | {"revision": revision, "replace": units} | fields


def positions(units):
    return [unit["position"][0] for unit in units]


def test_the_crew_comes_a_lead_time_after_the_first_call_for_the_list_as_it_stands_then():
    crew = Crew(lead_hours=168)
    crew.read_order(order(3, 7), 1000)
    crew.read_order(order(3, 7, 9), 1100)
    assert crew.arrives_hours == 1168
    assert positions(crew.visit()) == [3, 7, 9]
    assert (crew.arrives_hours, crew.visit()) == (math.inf, [])


def test_the_short_list_crew_replaces_only_the_required_units():
    crew = Crew(lead_hours=168, short_list=True)
    crew.read_order(order(3, 7), 1000)
    assert positions(crew.visit()) == [3]


def test_an_order_that_can_wait_calls_only_a_crew_that_returns_for_the_rest():
    crews = Crew(lead_hours=168), Crew(lead_hours=168, returns_for_the_rest=True)
    for crew in crews:
        crew.read_order(order(3, reason_code="can_wait"), 1000)
    assert [crew.arrives_hours for crew in crews] == [math.inf, 1168]


def site_after_three_failures():
    """Of all its three units. Also returns their positions."""
    scenario = Scenario(heartbeat_hours=None, stock=False)
    bskk = Bskk(settings_of(modules(3, 1, array="lead_hours = 168")), "tx", scenario)
    return TidySite(bskk), positions(bskk.run_until(1e7))


def test_a_crew_whose_order_has_been_withdrawn_replaces_nothing():
    site, failed = site_after_three_failures()
    site.follow(order(*failed))
    site.notice_work_by_staff(order(*failed))
    site.follow(None)
    site.notice_work_by_staff(order(*failed, revision=2, state="closed", outcome="withdrawn"))
    assert len(failed) == 3
    assert list(site.run_until(2e7)) == []


def test_a_unit_that_staff_record_in_the_demo_is_new_and_can_fail_again():
    site, _ = site_after_three_failures()
    site.notice_work_by_staff(order(1, 2, 3))
    site.notice_work_by_staff(order(1, 3, revision=2))
    assert positions(site.run_until(2e7)) == [2]
