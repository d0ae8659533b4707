"""The ranking and the shortest list against brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.ranking.jobs import Job, after, best_jobs, fewest_jobs, ranked_jobs
from cbm_daemon.reliability.structure.levels import Condition, Level, Structure
from tests.reference.test_outlook import FULL_SIZE, outlook_of

HOURS = 100.0
FLAT = Structure((Level("a", 12, 8, (("y", 1),)),))
SERIES = Structure((Level("a", 6, 3, (("x", 1), ("y", 2))),))
TWO_LEVELS = (Level("a", 4, 1, (("x", 1),)), Level("b", 6, 2, (("y", 1),)))
THREE_LEVELS = (Level("a", 3, 1, (("x", 1),)), Level("b", 2, 1, ()), Level("c", 4, 1, (("y", 1),)))
STRUCTURES = [
    FLAT,
    SERIES,
    Structure(TWO_LEVELS),
    Structure(TWO_LEVELS, 12),
    Structure(THREE_LEVELS),
]


def broken(structure, law, down, ages=None):
    condition = Condition.new(structure)
    condition = Condition(condition.down, ages or condition.age_hours)
    for part, units in down.items():
        condition = condition.with_failed(part, units)
    mttf_hours = {"x": 5000.0, "y": 1000.0, "z": 1000.0}
    return outlook_of(structure, condition, {p: Life(law, mttf_hours[p]) for p in structure.places})


def random_case(structure, law, module, seed):
    """An outlook, its ranking, and the least risk that each number of jobs can leave."""
    rng, places, sizes = np.random.default_rng(seed), structure.places, {"x": 1, "y": module}
    down = {p: rng.choice(places[p].units, 5 if p == "y" else seed % 2, False) for p in places}
    ages = {p: rng.uniform(0, 900, places[p].units // sizes[p]).repeat(sizes[p]) for p in places}
    outlook = broken(structure, law, down, ages)
    jobs = ranked_jobs(outlook, sizes, HOURS)
    least = [
        min(after(outlook, subset).risk(HOURS) for subset in itertools.combinations(jobs, count))
        for count in range(len(jobs) + 1)
    ]
    return outlook, jobs, least


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("law", [Law(), Law("weibull", 2)], ids=lambda law: law.name)
@pytest.mark.parametrize("module", [1, 2])
def test_no_list_is_shorter_than_the_shortest_or_better_than_the_best(structure, law, module):
    for seed in range(2):
        outlook, jobs, least = random_case(structure, law, module, seed)
        assert not any(down.any() for down in after(outlook, jobs).condition.down.values())
        assert len(set(jobs)) == len(jobs)
        for count, risk in enumerate(least):
            limit = risk * (1 + 1e-6)
            found = fewest_jobs(outlook, jobs, HOURS, limit)
            assert after(outlook, found).risk(HOURS) <= limit
            assert len(found) == next(n for n, other in enumerate(least) if other <= limit)
            assert after(outlook, best_jobs(outlook, jobs, HOURS, count)).risk(HOURS) == approx(
                risk
            )
        assert fewest_jobs(outlook, jobs, HOURS, least[-1] / 2 - 1e-12) is None


@pytest.mark.parametrize("structure", STRUCTURES[:4])
@pytest.mark.parametrize("module", [1, 2])
def test_the_head_of_the_ranking_is_never_more_than_one_job_behind_the_best(structure, module):
    """No order can be best at every length, since a node may need two jobs to gain anything."""
    for seed in range(8):
        outlook, jobs, least = random_case(structure, Law(), module, seed)
        for count, risk in enumerate(least):
            assert after(outlook, jobs[: count + 1]).risk(HOURS) <= risk * (1 + 1e-6)


def test_the_jobs_that_bring_one_node_back_stay_together():
    jobs = ranked_jobs(broken(SERIES, Law(), {"x": [0, 1], "y": [0, 2]}), {"x": 1, "y": 1}, HOURS)
    assert [(job.part, job.units[0]) for job in jobs] == [("x", 0), ("y", 0), ("x", 1), ("y", 2)]


def test_a_channel_is_worth_nothing_until_its_subarray_has_power():
    outlook = broken(Structure(TWO_LEVELS), Law(), {"x": [2], "y": [0, 12]})
    assert ranked_jobs(outlook, {"x": 1, "y": 1}, HOURS)[0] == Job("x", range(2, 3))


def test_the_module_with_the_most_failed_channels_comes_first():
    jobs = ranked_jobs(broken(FLAT, Law(), {"y": [0, 4, 5, 8, 9, 11]}), {"y": 4}, HOURS)
    assert [job.units for job in jobs] == [range(8, 12), range(4, 8), range(4)]


def test_spares_that_cannot_bring_a_node_back_go_to_one_that_they_help():
    structure = Structure((Level("a", 6, 1, ()), Level("b", 16, 4, (("y", 1),))))
    down = [*range(8), *(16 * node + unit for node in range(1, 6) for unit in range(3))]
    outlook = broken(structure, Law(), {"y": down})
    jobs = ranked_jobs(outlook, {"y": 1}, 10.0)
    assert {job.units[0] // 16 for job in jobs[:4]} == {0}
    found = best_jobs(outlook, jobs, 10.0, 3)
    assert after(outlook, found).risk(10.0) < 0.6 * after(outlook, jobs[:3]).risk(10.0)


def test_on_the_full_size_array_ten_chosen_jobs_do_what_fifty_by_position_do_not():
    structure, rng = Structure(FULL_SIZE), np.random.default_rng(2)
    down = {"x": [7, 50], "y": [33, 90, 150], "z": rng.choice(6400, 1120, replace=False)}
    outlook = broken(structure, Law(), down)
    jobs = ranked_jobs(outlook, dict.fromkeys("xyz", 1), 2.0)
    shortest = fewest_jobs(outlook, jobs, 2.0, 0.01)
    last_channels = [Job("z", range(unit, unit + 1)) for unit in np.sort(down["z"])[-50:]]
    assert len(shortest) <= 10
    assert after(outlook, shortest).risk(2.0) <= 0.01 < after(outlook, last_channels).risk(2.0)
    assert all(after(outlook, set(shortest) - {job}).risk(2.0) > 0.01 for job in shortest)
