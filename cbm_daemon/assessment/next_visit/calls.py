"""Forecasts when each rule will next call for work, if the units fail as expected."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.next_visit.expectation import Expectation
from cbm_daemon.assessment.radar.rule import RangeRule
from cbm_daemon.config import MAX_HOURS
from cbm_daemon.method import next_visit
from cbm_daemon.method.next_visit import ExpectedCourse, Wait
from cbm_daemon.method.strategy_3 import MARGIN_TO_ACT, acting_margin
from cbm_daemon.reliability.structure.levels import Structure, margin
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.values import Floats, floats

_LIMIT_STEPS = 256


@dataclass(frozen=True)
class Call:
    """The forecast of one rule's call: the wait until it, and how its number of units may vary."""

    wait: Wait
    sure_failures: float = 0.0
    """The failures that the rule itself waits for. They are certain, and so add no variance."""
    scatter: float = 0.0
    """The standard deviation of the wait's logarithm, if a longer wait means more failed units."""
    follows_failures: bool = False
    """Whether a higher failure rate brings the call forward, rather than adding to its units."""


def possible_calls(expected: Expectation, found: Assessment) -> list[Call]:
    """Return a forecast for each rule that could make the next call.

    A call at some count of losses is always among them, because every strategy calls once no margin
    is left.
    """
    now, structure = expected.now, expected.structure
    calls = [_by_count(expected)]
    if structure.nested and now.own_margin == structure.permitted <= MARGIN_TO_ACT:
        calls.append(_by_inner_count(expected))
    if now.own_margin == structure.permitted <= MARGIN_TO_ACT:
        calls += [_by_reserve(expected, part) for part in structure.redundant]
    if "1" in now.config.strategies:
        calls.append(_by_operating_time(expected, found))
    if "2" in now.config.strategies:
        calls.append(_by_condition(expected, found))
    if now.range_rule:
        calls.append(_by_range(expected, now.range_rule))
    return calls


def _by_range(expected: Expectation, shared: RangeRule) -> Call:
    """Forecast the call by the limit on the whole radar's range.

    The call comes before the limit is reached, while a reserve of range is left. That reserve is
    what one more failure and a lead time may take, at a risk of `max_risk`. So this function
    tightens the limit by the reserve, and forecasts when the radar exceeds the tighter limit.
    """
    radar, config = shared.radar, expected.now.config
    worse = radar.after_one_more()
    limits = np.linspace(radar.max_loss, worse.loss, _LIMIT_STEPS)[::-1].tolist()

    def is_safe(limit: float) -> bool:
        return replace(worse, max_loss=limit).risk(config.lead_hours) <= config.max_risk

    safe = limits[min(bisect_left(limits, True, key=is_safe), _LIMIT_STEPS - 1)]
    reserve = safe - radar.loss + shared.acting_margin * (worse.loss - radar.loss)
    tighter = replace(radar, max_loss=max(radar.max_loss - reserve, radar.loss))

    def until(chance: float) -> float:
        guess = floats(expected.lasting_hours / 2)
        found = hours_until(lambda hours: floats(tighter.risk(float(hours))), chance, guess, 0.02)
        return min(float(found), MAX_HOURS)

    return Call(
        Wait(hours=until(0.5), lower=until(1 - config.confidence), upper=until(config.confidence)),
        follows_failures=True,
    )


def _by_operating_time(expected: Expectation, found: Assessment) -> Call:
    """Forecast the call of strategy 1, at the end of the gamma life by the datasheet.

    If there is nothing to replace yet, the call also waits for the first failure.
    """
    test, course = found["strategy_tests"]["1"], expected.course
    hours = max(test["limit"] - test["value"], 0.0)
    if expected.now.has_work:
        return Call(Wait(hours, hours, hours))
    first = next_visit.until_next_failure(course).widened(expected.spread(), course.confidence)
    return Call(Wait(*(max(hours, each) for each in first)), float(first.hours > hours))


def _by_condition(expected: Expectation, found: Assessment) -> Call:
    """Forecast the call of strategy 2, at the first failure after the gamma life's lower bound."""
    course, cycle_hours = expected.course, expected.now.state.cycle_hours
    life_hours, lower = (
        found["gamma_life_hours"]["value"] or 0.0,
        found["gamma_life_hours"]["lower"],
    )
    factors = expected.bound_factors(np.append(0.0, course.steps))
    if life_hours and lower and factors[0] < 0.999:
        # The array's bound can be wider or narrower than its part types' bounds. Suppose that
        # the proportion stays as it is now.
        factors **= math.log(lower / life_hours) / math.log(factors[0])
    hours = next_visit.until_gamma_life(course, life_hours * factors[1:] - cycle_hours)
    wait = next_visit.until_next_failure(course, hours)
    # The failures until then will move the estimate, and the gamma life with it.
    spread = expected.spread()
    moved_hours = (cycle_hours + hours) * math.sqrt(max(spread**2 - expected.spread(hours) ** 2, 0))
    share = math.hypot(moved_hours, (wait.hours - hours) * spread) / wait.hours
    wait = wait.widened(math.sqrt(math.log1p(share**2)), course.confidence)
    return Call(wait, sure_failures=1.0, follows_failures=True)


def _by_count(expected: Expectation) -> Call:
    """Forecast the call that comes when the margin has fallen to the `_acting_margin`."""
    course, now = expected.course, expected.now
    hours, lead_hours = np.append(0.0, course.steps), now.config.lead_hours
    in_lead = course.losses.at(hours + lead_hours) - course.losses.at(hours)
    acting = _acting_margin(expected, in_lead, hours)
    # No strategy calls yet, so as things stand at least one more loss is needed.
    needed = max(now.own_margin, acting[0] + 1) - acting[1:]
    if expected.structure.permitted <= MARGIN_TO_ACT:
        needed = np.maximum(needed, 1)
    return _call_at_count(expected, course, needed)


def _by_inner_count(expected: Expectation) -> Call:
    """Forecast the call by the losses inside the top-level nodes.

    If an array may lose only one subarray or none, the strategies watch its worst subarrays. Their
    call is forecast as the failure of an array whose subarrays tolerate fewer losses.
    """
    now, structure = expected.now, expected.structure
    top, inner, *rest = structure.levels
    nodes, hours = structure.permitted + 1, floats([expected.lasting_hours])
    in_lead = np.zeros(1)
    for part, curve in expected.failures.items():
        if structure.places[part].depth == 1:
            in_lead += curve.at(hours + now.config.lead_hours) - curve.at(hours)
    [acting] = _acting_margin(expected, in_lead * nodes / structure.fitted_nodes(0), hours)
    tolerate = max(inner.tolerate - 1 - int(acting) // nodes, 0)
    tighter = replace(structure, levels=(top, replace(inner, tolerate=tolerate), *rest))
    return _by_tighter_structure(expected, tighter)


def _by_reserve(expected: Expectation, part: str) -> Call:
    """Forecast the call by a redundant part type whose reserve is running out.

    The call is forecast as the failure of an array that has fewer units of that type in reserve.
    """
    structure, place = expected.structure, expected.structure.places[part]
    [acting] = _acting_margin(expected, np.zeros(1), floats([expected.lasting_hours]))
    reserve = max(place.reserve - 1 - int(acting) // (structure.permitted + 1), 0)
    levels = list(structure.levels)
    reserves = dict(levels[place.depth].reserves) | {part: reserve}
    levels[place.depth] = replace(levels[place.depth], reserves=tuple(reserves.items()))
    return _by_tighter_structure(expected, replace(structure, levels=tuple(levels)))


def _by_tighter_structure(expected: Expectation, tighter: Structure) -> Call:
    """Forecast a call that comes when an array with the `tighter` structure would fail."""
    now, structure = expected.now, expected.structure
    left = margin(tighter, now.lost)
    survival = Survival.of(tighter, expected.survival.lives, now.condition)
    course = expected.course_by(survival, structure.permitted - left)
    return _call_at_count(expected, course, np.full(course.steps.size, max(left + 1.0, 1.0)))


def _acting_margin(expected: Expectation, in_lead: Floats, hours: Floats) -> Floats:
    """Return the largest margin at which any chosen strategy calls, at each of the `hours`.

    For each of those hours, `in_lead` has the losses that are expected in the lead time after it.
    """
    now, chosen = expected.now, expected.now.config.strategies
    acting = np.full(hours.size, float(acting_margin(chosen)))
    if "4" in chosen and now.config.lead_hours:
        acting += np.floor(in_lead / expected.bound_factors(hours))
    if "risk" in chosen:
        ratios = [now.recent[part].variance_ratio for part in now.outlook.changes.beliefs]
        variance = in_lead * expected.course.losses_at_a_time * max(ratios, default=1.0)
        variance += (in_lead * expected.spread(expected.lasting_hours / 2)) ** 2
        at_risk = next_visit.losses_at_risk(in_lead, variance, now.config.max_risk)
        supposed = max(now.own_margin - now.after_one_more.margin, 1)
        acting = np.maximum(acting, at_risk + supposed - 1)
    return acting


def _call_at_count(expected: Expectation, course: ExpectedCourse, needed: Floats) -> Call:
    """Forecast a call that comes after the `needed` further losses.

    In an array with one level and no reserves, each failure is a loss, so the count fixes how many
    units will have failed. In other arrays that number varies with the wait.
    """
    by_chance, losses = next_visit.until_count(course, needed)
    wait = by_chance.widened(expected.spread(), course.confidence)
    if len(expected.structure.levels) == 1 and not expected.structure.redundant:
        return Call(wait, sure_failures=losses, follows_failures=True)
    deviations = 2 * max(float(ndtri(course.confidence)), 0.1)
    scatter = math.log(by_chance.upper / by_chance.lower) / deviations
    return Call(wait, scatter=scatter, follows_failures=True)
