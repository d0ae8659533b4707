"""A part type's own `unit_hours` and `unit_cost`, in place of the array's."""

import itertools
import random

import numpy as np
import pytest

from cbm_daemon.assessment.work.plan import Means, narrowed_plan
from cbm_daemon.assessment.work.short_list import job_of
from cbm_daemon.assessment.work.whole_list import ranked_units
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.interval import PeriodicService
from cbm_daemon.post.instruction import instruction
from cbm_daemon.reliability.ranking.jobs import after
from cbm_daemon.simulation.backtest import Backtest, score
from cbm_daemon.simulation.scenario import Scenario
from tests.support import event, modules, new_post, send, settings_of, subarrays


def with_slow_supplies(*arguments):
    own = "[parts.power_supply]\nunit_hours = 2\nunit_cost = 900\n"
    return subarrays(*arguments).replace("[parts.power_supply]\n", own)


def post_with(toml, units):
    post = new_post(toml)
    send(post, *(event("failure", 1000 + 9 * i, *at, part=p) for i, (p, at) in enumerate(units)))
    return post


def test_an_order_adds_up_each_part_types_own_hours():
    units = [("channel", (3, 1)), ("power_supply", (1, 1)), ("power_supply", (2, 2))]
    post = post_with(with_slow_supplies(8, 8, (2, 2)), units)
    found = instruction(post.equipment, post.status, "tx")
    assert (found.sentence.values["count"], found.sentence.values["work_hours"]) == (3, 4.5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("work_hours", [1.5, 2, 3])
def test_the_time_at_hand_is_divided_as_well_as_any_choice_could(seed, work_hours):
    chance = random.Random(seed)
    channels = chance.sample(list(itertools.product(range(1, 5), range(1, 5))), 6)
    supplies = [(node, 1) for node in chance.sample(range(4, 9), 2)]
    units = [("channel", at) for at in channels] + [("power_supply", at) for at in supplies]
    now = post_with(with_slow_supplies(8, 8, (5, 1)), units).analysis("tx")
    listed = ranked_units(now, [])
    least = min(
        after(now.outlook, [job_of(now, unit) for unit in some]).risk(500)
        for count in range(7)
        for some in itertools.combinations(listed, count)
        if sum(0.5 if unit["part"] == "channel" else 2 for unit in some) <= work_hours
    )
    plan = narrowed_plan(now, listed, Means(work_hours=work_hours), 500)
    assert plan.work_hours <= work_hours
    assert plan.risk == pytest.approx(least)


def test_the_service_interval_prices_each_part_type_by_itself():
    def cost(toml):
        return float(
            PeriodicService([ArrayModel.of(new_post(toml).analysis("tx"))], "cost").value(1000)
        )

    dead_supplies = 16 * -np.expm1(-1000 / 1e6)
    extra = cost(with_slow_supplies(8, 8, (2, 2))) - cost(subarrays(8, 8, (2, 2)))
    assert extra == pytest.approx((900 - 60) * dead_supplies / 1000)


def test_the_backtest_prices_the_spares_by_their_part_type():
    settings = settings_of(modules(part="unit_cost = 1000"))
    visits = list(Backtest(settings, "tx", Scenario(), 2).run("3", 0))
    found = score([visits], 2, settings.arrays["tx"].service)
    assert visits
    assert found.cost_per_year.value == sum(1000 * visit.spares + 60 for visit in visits) / 2
