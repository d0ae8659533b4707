import json
import math

import pytest
from pytest import approx

from cbm_daemon.reliability.laws import LAW_NAMES
from tests.streams import eventful
from tests.support import EXAMPLE_EVENTS, EXAMPLE_TABLE, event, modules, new_post, send, subarrays


def assessed(toml, *events):
    post = new_post(toml)
    send(post, *events)
    return post.status.assessments["tx"]


def first_replace(strategy, array=""):
    post = new_post(modules(array=array))
    for number, failure in enumerate(EXAMPLE_EVENTS, start=1):
        send(post, failure)
        if post.status.assessments["tx"]["strategies"][strategy] == "replace":
            return number
    return None


def test_before_any_failure_the_datasheet_speaks():
    found = assessed(modules())
    assert found["mttf_hours"] == {"value": approx(5826.7, abs=0.05), "lower": None, "upper": None}
    assert found["gamma_life_hours"]["value"] == approx(3698.4, abs=0.05)
    assert found["parts"]["module"]["quantile"]["mttf_hours"] is None
    assert (found["verdict"], found["replace"]) == ("operate", [])


@pytest.mark.parametrize("failures", range(1, 13))
def test_example_7_1(failures):
    EXAMPLE_TABLE[failures - 1].check(assessed(modules(), *EXAMPLE_EVENTS[:failures]))


def test_each_strategy_fires_where_it_should_in_example_7_1():
    assert [first_replace(name) for name in "1234"] == [8, 7, 9, 9]
    assert first_replace("4", "lead_hours = 720") == 7


def test_the_next_failure_is_forecast_at_the_mean_interval_of_the_cycle():
    later = [event("replacement", 3400), event("failure", 3600, 1), event("failure", 4000, 2)]
    for events, hours in [([], 3397 + 3397 / 7), (later, 4000 + 600 / 2)]:
        found = assessed(modules(), *EXAMPLE_EVENTS[:7], *events)
        assert found["parts"]["module"]["next_failure_hours"] == approx(hours)


def test_quiet_hours_bring_strategy_2_to_plan_but_not_to_replace():
    found = assessed(modules(), *EXAMPLE_EVENTS[:6], event("heartbeat", 3900))
    assert found["reliability"]["value"] < 0.9
    assert (found["strategies"]["1"], found["strategies"]["2"]) == ("replace", "plan")


def test_nothing_is_to_be_replaced_while_nothing_is_down():
    assert set(assessed(modules(), event("heartbeat", 9000))["strategies"].values()) == {"operate"}


def test_an_early_failure_that_the_quiet_hours_refute_does_not_condemn_the_array():
    early = event("failure", 50, 3, 1, part="power_supply")
    found = assessed(subarrays(), early, event("heartbeat", 5000))
    supply = found["parts"]["power_supply"]
    assert supply["quantile"]["mttf_hours"]["value"] == approx(-50 / math.log(1 - 1 / 200))
    assert supply["likelihood"]["mttf_hours"]["value"] == approx(199 * 5000 + 50)
    assert (supply["source"], found["verdict"]) == ("likelihood", "operate")
    assert "refuted" in [warning["code"] for warning in found["warnings"]]


def test_in_a_later_cycle_only_the_replaced_unit_is_new():
    events = [event("failure", 100, 1), event("replacement", 300, 1), event("failure", 350, 1)]
    part = assessed(modules(count=4, tolerate=2), *events)["parts"]["module"]
    # Lives of 50 and 100 h ended, with 5 and 4 units at risk; three units have run 350 h.
    terms = [50 / -math.log(4 / 5), 100 / -math.log(4 / 5 * 3 / 4)]
    assert part["quantile"]["mttf_hours"]["value"] == approx(sum(terms) / 2)
    assert part["likelihood"]["mttf_hours"]["value"] == approx((150 + 3 * 350) / 2)


def test_repeats_recoveries_and_snapshots():
    def counts(*events):
        part = assessed(modules(), *events)["parts"]["module"]
        return part["failed"], part["failures"]

    first, second = event("failure", 10, 1), event("failure", 20, 2)
    assert counts(first, event("failure", 15, 1)) == (1, 1)
    assert counts(first, second, event("recovery", 30, 1)) == (2, 2)
    assert counts(first, second, event("recovery", 30, 1), event("heartbeat", 55)) == (1, 1)
    assert counts(first, second, event("replacement", 30, 1), event("recovery", 40, 1)) == (1, 2)
    listed = [{"position": [2]}, {"position": [3]}, {"position": [4]}]
    looks = [event("snapshot", hours, failed=listed) for hours in (30, 55)]
    assert counts(first, second, looks[0]) == (4, 4)
    assert counts(first, second, *looks) == (3, 3)


def test_a_module_is_listed_once_and_renewed_whole():
    post = new_post(modules(count=16, tolerate=3, part="units_per_module = 4"))
    send(post, event("failure", 10, 5), event("failure", 20, 6), event("failure", 30, 16))
    listed = post.status.assessments["tx"]["replace"]
    assert [(unit["module"], unit["failed"]) for unit in listed] == [(2, [[5], [6]]), (4, [[16]])]
    send(post, event("replacement", 40, 8))
    assert post.status.assessments["tx"]["parts"]["module"]["failed"] == 1


def test_a_part_does_not_age_in_the_modes_that_it_does_not_name():
    modes = [("transmit", 0), ("standby", 100), ("transmit", 400)]
    beats = [event("heartbeat", hours, mode=mode) for mode, hours in modes]
    toml = modules(part='modes = ["transmit"]\nestimate = false')
    found = assessed(toml, *beats, event("failure", 600, 1))
    assert found["parts"]["module"]["operating_hours"] == 300
    assert found["parts"]["module"]["likelihood"]["mttf_hours"]["value"] == approx(100 * 300)
    assert found["gamma_life_hours"]["value"] == approx(2 * 3698.4, abs=0.1)


def test_a_drifting_unit_joins_the_work_list_and_a_noisy_one_does_not():
    parameter = "[parts.module.parameters.power]\nnominal = 10\nlower_limit = 8"
    readings = [
        event(
            "measurement",
            100 * day,
            parameter="power",
            values=[10 - 0.1 * day, 10 + 0.3 * (-1) ** day, *[10] * 98],
        )
        for day in range(1, 16)
    ]
    failures = [event("failure", 1500, unit) for unit in range(11, 20)]
    listed = assessed(modules(part=parameter, array="visit_hours = 1000"), *readings, *failures)[
        "replace"
    ]
    assert [unit["position"] for unit in listed if unit.get("drifting")] == [[1]]
    assert listed[-1]["residual_life_hours"]["value"] == approx(500, rel=1e-3)


def test_range_loss_and_sidelobes_follow_the_dark_share():
    limited = modules().replace("tolerate = 10", "")
    keys = 'role = "{}"\nmax_range_loss = 0.2\nmax_sidelobe_rise_db = 12'
    toml = limited.replace("[arrays.tx]", "[arrays.tx]\n" + keys.format("transmit"))
    toml += toml[toml.index("[arrays.tx]") :].replace("tx", "rx").replace("transmit", "receive")
    post = new_post(toml)
    send(
        post,
        event("failure", 1, 1, array="tx"),
        *[event("failure", 1, i, array="rx") for i in (1, 2)],
    )
    found = post.status.assessments["tx"]
    assert found["permitted"] == 9
    assert found["range_loss"] == approx(1 - 0.99**0.5)
    assert found["sidelobe_rise_db"] == approx(3, abs=0.06)
    assert post.status.range_loss == approx(1 - (0.99**2 * 0.98) ** 0.25)


@pytest.mark.parametrize("law", LAW_NAMES)
@pytest.mark.parametrize("dark", [False, True])
def test_every_law_and_criterion_gives_plain_json_through_any_history(law, dark):
    shaped = law not in ("exponential", "generalised-exponential")
    part = f'law = "{law}"\nshape = 1.7\nfit_shape = {str(shaped).lower()}\nmodes = ["transmit"]'
    toml = subarrays(6, 8, (2, 3), part, "lead_hours = 100\n" + "max_dark_channels = 20" * dark)
    post = new_post(toml.replace("tolerate", "# tolerate") if dark else toml)
    events = [event("failure", 0, 1, 1, part="channel"), *eventful(48, seed=len(law))]
    for start in range(0, len(events), 7):
        send(post, *events[start : start + 7])
        found = post.status.assessments["tx"]
        assert json.loads(json.dumps(found, allow_nan=False))["error"] is None
        assert bool(found["replace"]) == (found["verdict"] in ("replace", "failed"))


def test_a_failure_keeps_its_term_of_the_estimate_across_changes_of_mode():
    """The survivors must not come out younger than the failure, whatever the rounding."""
    toml = modules(part='modes = ["on"]')
    for step in range(1, 12):
        hours, post = 100.1 * step, new_post(toml)
        rest = [event("heartbeat", hours, mode="off"), event("failure", hours + 0.7, 1, by="Olena")]
        send(
            post,
            event("heartbeat", 0, mode="on"),
            *rest,
            event("heartbeat", hours + 33.3, mode="on"),
        )
        found = post.status.assessments["tx"]["parts"]["module"]["quantile"]["mttf_hours"]
        assert found["value"] == approx(hours / -math.log(0.99))
