"""An array whose panels each need two of their three supplies, from the events to the plans."""

import math

import pytest
from pydantic import ValidationError
from pytest import approx

from cbm_adapters.web.array_map import draw_map
from cbm_daemon.errors import explain
from cbm_daemon.planning import service_time, states
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.untidy.site import UntidySite
from tests.support import event, new_post, send, settings_of


def panels(tolerate=3, psu="{ count = 3, needs = 2 }", array="", mttf_hours=200_000):
    return f"""
[parts.psu]
mttf_hours = {mttf_hours}
[parts.channel]
mttf_hours = 1e7
[arrays.tx]
{array}
[[arrays.tx.levels]]
name = "panel"
count = 10
tolerate = {tolerate}
parts = {{ psu = {psu} }}
[[arrays.tx.levels]]
name = "channel"
count = 16
tolerate = 3
parts = {{ channel = 1 }}
"""


def supply(hours, *position, kind="failure"):
    return event(kind, hours, *position, part="psu")


def channels(hours, panel, numbers):
    return [event("failure", hours, panel, number, part="channel") for number in numbers]


def assessed(toml, *events):
    post = new_post(toml)
    send(post, *events)
    return post.status.assessments["tx"]


@pytest.mark.parametrize(
    "psu, cause",
    [
        ("{ count = 3, needs = 4 }", "parts.psu: needs (4) cannot exceed count (3)"),
        ("{ count = 3, needs = 0 }", "parts.psu.needs"),
        ("{ count = 3, need = 2 }", "needs"),
        ("0", "parts.psu: "),
    ],
)
def test_a_reserve_that_cannot_be_is_refused_with_the_cause(psu, cause):
    with pytest.raises(ValidationError) as refusal:
        settings_of(panels(psu=psu))
    assert cause in explain(refusal.value)


def test_a_node_that_needs_all_its_units_is_the_same_as_a_plain_number():
    events = supply(900, 1, 1), supply(2000, 2, 3)
    assert assessed(panels(psu="{ count = 3, needs = 3 }"), *events) == assessed(
        panels(psu="3"), *events
    )


def test_a_dead_reserve_darkens_nothing_and_is_on_the_order():
    dead = [supply(100 * n, panel, unit) for n, (panel, unit) in enumerate([(1, 1), (2, 1)], 1)]
    found = assessed(panels(array="strategies = [3]"), *dead)
    assert (found["dark_channels"], found["margin"], found["verdict"]) == (0, 3, "operate")
    dead += [supply(300, 2, 2), supply(400, 3, 1), supply(500, 3, 2)]
    found = assessed(panels(array="strategies = [3]"), *dead)
    assert (found["dark_channels"], found["margin"], found["verdict"]) == (32, 1, "replace")
    assert len(found["replace"]) == 5
    assert {unit["position"][0] for unit in found["replace"][:2]} == {2, 3}


def test_a_dead_reserve_explains_no_dark_channel():
    found = assessed(panels(), supply(100, 1, 1), *channels(100, 1, [1, 2]))
    assert found["parts"]["channel"]["failures"] == 2
    found = assessed(panels(), *channels(100, 1, [1, 2]), supply(100.2, 1, 1))
    assert found["parts"]["channel"]["failures"] == 2


@pytest.mark.parametrize("second_hours", [499.9, 500.2])
def test_the_supply_that_leaves_too_few_explains_the_dark_channels(second_hours):
    events = [supply(100, 1, 3), supply(second_hours, 1, 1), *channels(500, 1, range(1, 17))]
    found = assessed(panels(), *sorted(events, key=lambda each: each["hours"]))
    assert (found["parts"]["channel"]["failures"], found["dark_channels"]) == (0, 16)
    assert not found["doubts"]


def test_one_new_supply_lights_the_panel_although_another_is_still_dead():
    dark = [supply(100, 1, 3), supply(500, 1, 1), *channels(500, 1, range(1, 17))]
    back = [event("recovery", 600, 1, n, part="channel") for n in range(1, 17)]
    found = assessed(panels(), *dark, supply(600, 1, 3, kind="replacement"), *back)
    assert (found["dark_channels"], found["parts"]["psu"]["failed"]) == (0, 1)


@pytest.mark.parametrize("strategy", ["1", "2", "3", "4", '"risk"'])
def test_an_array_that_may_lose_no_panel_calls_when_a_panel_has_no_reserve_left(strategy):
    toml = panels(tolerate=0, array=f"strategies = [{strategy}]")
    assert assessed(toml, event("heartbeat", 50))["verdict"] == "operate"
    found = assessed(toml, supply(100, 4, 2))
    assert (found["verdict"], found["reason_code"]) == ("replace", "reserve_margin_low")
    assert [unit["position"] for unit in found["replace"]] == [[4, 2]]


def test_the_map_marks_a_dead_reserve_and_darkens_nothing_for_it():
    post = new_post(panels())
    send(post, supply(100, 1, 1), supply(200, 2, 1), supply(300, 2, 2))
    tiles = draw_map(post.analysis("tx"), [], []).tiles[:3]
    found = [(tile.on_reserve, tile.lost, tile.dark) for tile in tiles]
    assert found == [(True, False, 0), (False, True, 16), (False, False, 0)]


def test_the_untidy_bskk_blames_channels_only_in_a_panel_with_too_few_supplies():
    settings = settings_of(panels(tolerate=9, mttf_hours=20_000).replace("1e7", "1e12"))
    site = UntidySite(Bskk(settings, "tx", Scenario(seed=1, stock=False)), ("cascades",))
    dead, blamed = {}, 0
    for arrival in site.run_until(4000):
        if (found := arrival.event)["type"] == "snapshot":
            dead = [unit["position"][0] for unit in found["failed"] if unit["part"] == "psu"]
            dark = {unit["position"][0] for unit in found["failed"] if unit["part"] == "channel"}
            assert dark == {panel for panel in dead if dead.count(panel) > 1}
            blamed += bool(dark) and len(set(dead)) > len(dark)
    assert blamed


def test_the_plans_count_a_panel_as_lit_with_the_chance_of_two_of_three():
    array = ArrayModel.of(new_post(panels().replace("1e7", "1e12")).analysis("tx"))
    assert array.needed_units["psu"] == 7 * 2
    state = states.state_at_mttf(array, (3, 3), "both")
    works = math.exp(-state.mttf_hours / 200_000)
    assert 3 * works**2 - 2 * works**3 == approx(0.6, abs=1e-4)
    assert state.dark_channels == approx(64, abs=0.02)
    up = 200_000 / (200_000 + 50_000)
    lit = 3 * up**2 - 2 * up**3
    fit = sum(math.comb(10, lost) * (1 - lit) ** lost * lit ** (10 - lost) for lost in range(4))
    assert service_time.by_units(array).utilisation(50_000) == approx(fit, abs=1e-4)
    works = math.exp(-service_time.by_nodes(array).mean_hours["panel"] / 200_000)
    assert 3 * works**2 - 2 * works**3 == approx(0.75, abs=1e-4)
