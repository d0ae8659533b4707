"""The assessment and the fit, each beside its rivals."""

import math
import statistics
import time

import numpy as np
from scipy.optimize import brentq
from scipy.stats import binom

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.reliability.estimation.likelihood import fit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Lives
from cbm_daemon.state.array_state import ArrayState
from tests.benchmarks.cases import SIZES, channels, state_after
from tests.streams import failures_and_visits
from tests.support import settings_of


def milliseconds(*jobs, rounds=30, clock=time.perf_counter):
    """The median of each. They take turns, so that all meet the same load."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, found in zip(jobs, times, strict=True):
            began = clock()
            job()
            found.append(1000 * (clock() - began))
    return [statistics.median(found) for found in times]


def assessing(state):
    return lambda: assess(Analysis(state))


def bare_gamma_life(state):
    """From now, by SciPy alone."""
    failed = state.parts["channel"].down.reshape(-1, 64).sum(axis=1)
    permitted = state.config.structure.permitted

    def reliability(hours):
        exactly = np.zeros(permitted + 1)
        exactly[0] = 1.0
        for lost in binom.sf(14 - failed, 64 - failed, -math.expm1(-hours / 100_000)):
            exactly = np.convolve(exactly, [1 - lost, lost])[:-1]
        return exactly.sum()

    return brentq(lambda hours: reliability(hours) - 0.9, 1, 100_000, rtol=1e-8)


def our_gamma_life(state):
    lives = {"channel": Life(Law(), 100_000)}
    return float(
        Survival.of(state.config.structure, lives, state.condition()).gamma_life_hours(0.9)
    )


def assessment():
    for strategies in ("[2, 4]", '[4, "risk"]'):
        due = state_with_an_order(strategies)
        ours, bare = milliseconds(assessing(due), lambda due=due: bare_gamma_life(due))
        what = f"With an order of {due.failed_units} units, strategies {strategies}"
        measured = f"{ours:.1f} ms; {ours / bare:.2f} × SciPy's {bare:.1f} ms"
        yield what, measured, "", None
    for size, subarrays in SIZES.items():
        plain, aged = state_after(subarrays), state_after(subarrays, "exponential-dn", 20)
        assert math.isclose(bare_gamma_life(plain), our_gamma_life(plain), rel_tol=1e-6)
        ours, bare, mixed = milliseconds(
            assessing(plain), lambda plain=plain: bare_gamma_life(plain), assessing(aged)
        )
        measured = f"{ours:.1f} ms; {ours / bare:.2f} × SciPy's {bare:.1f} ms"
        yield f"A full assessment, {size}", measured, "", None
        measured = f"{mixed:.1f} ms; {mixed / ours:.1f} × the exponential"
        yield (
            f"The same, exponential-DN after 20 cycles, {size}",
            measured,
            "≤ 5 ×",
            mixed <= 5 * ours,
        )


def state_with_an_order(strategies):
    """The 100 × 64 array, about when those strategies first call for work."""
    equipment = settings_of(channels(array=f"strategies = {strategies}"))
    state = ArrayState.new(equipment, "tx")
    for number, event in enumerate(failures_and_visits(1500, 100, visit_at=1500), start=1):
        state.apply(Entry(event["hours"], number, parse_event(equipment, event)))
        if number % 10 == 0 and calls_for_work(Analysis(state)):
            break
    return state


def peer():
    """Only at the smaller size, where RePyability already takes many seconds."""
    import surpyval
    from repyability import NodeState, NonRepairableRBD, PerfectReliability

    state, law = state_after(), surpyval.Exponential.from_params([1e-5])
    subarrays = [f"subarray {number}" for number in range(100)]
    edges = [edge for unit in range(6400) for edge in (("in", unit), (unit, subarrays[unit // 64]))]
    diagram = NonRepairableRBD(
        edges + [(name, "out") for name in subarrays],
        dict.fromkeys(range(6400), law) | dict.fromkeys(subarrays, PerfectReliability),
        k=dict.fromkeys(subarrays, 50) | {"out": 80},
    )
    down = {unit: NodeState(0.0, alive=False) for unit in state.parts["channel"].open_failures}
    found = []
    [theirs] = milliseconds(lambda: found.append(diagram.remaining_life(0.9, down)), rounds=1)
    assert math.isclose(found[0], our_gamma_life(state), rel_tol=1e-6)
    [ours] = milliseconds(assessing(state))
    measured = f"{theirs / ours:.0f} × faster than its {theirs / 1000:.1f} s"
    yield (
        "A full assessment against RePyability's gamma life",
        measured,
        "≥ 1000 ×",
        theirs >= 1000 * ours,
    )


def weibull_fit():
    import surpyval

    def theirs():
        model = surpyval.Weibull.fit(ages, censored.astype(int))
        return [model.param_cb(name, alpha_ci=0.2) for name in ("alpha", "beta")]

    def ours():
        lives = Lives(np.sort(ages[~censored]), np.sort(ages[censored]))
        return fit(Law("weibull"), Sample(lives), 0.9, fit_shape=True)

    for size, subarrays in SIZES.items():
        lives = np.sort(np.random.default_rng(1).weibull(2, 64 * subarrays)) * 50_000
        end = lives[6 * subarrays - 1]
        ages, censored = np.minimum(lives, end), lives > end
        own, other = milliseconds(ours, theirs, rounds=15)
        measured = f"{own:.2f} ms; {other / own:.0f} × faster than SurPyval's {other:.0f} ms"
        yield f"A Weibull fit with bounds, {size}", measured, "≥ 10 ×", other >= 10 * own
