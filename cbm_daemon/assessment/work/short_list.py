"""The short list: the fewest units from the top of a work list that last until the next visit.

A list lasts if, once it is done, every chosen strategy finds no work due before that visit, and
the risk until then is within `max_risk`. Where not even the whole list lasts, all are required.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.estimates import PartEstimates
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.radar.repairs import least_for_range
from cbm_daemon.assessment.recent import Recent
from cbm_daemon.assessment.strategies import rule
from cbm_daemon.config import Array, StrategyName
from cbm_daemon.events.event import NewUnit, ReplacementEvent
from cbm_daemon.reliability.ranking.jobs import Job, after
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.values import Flags
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import MONTH_HOURS


def visit_hours(config: Array) -> float:
    """From one visit to the next planned one."""
    return config.visit_hours or MONTH_HOURS


def hours_to_cover(config: Array) -> float:
    """From a call until the visit after the one that it calls for."""
    return config.lead_hours + visit_hours(config)


def job_of(now: Analysis, item: ListedUnit) -> Job:
    part = item["part"]
    unit = now.config.structure.places[part].unit(item["position"])
    return Job(part, now.state.parts[part].module(unit))


def with_required(now: Analysis, listed: Sequence[ListedUnit]) -> list[ListedUnit]:
    """`listed` is a work list that is due, the most useful first. So at least one is required."""
    count = _required_count(now, listed)
    return [{**item, "required": index < count} for index, item in enumerate(listed)]


def _required_count(now: Analysis, ranked: Sequence[ListedUnit]) -> int:
    if len(ranked) <= 1:
        return len(ranked)
    jobs = [job_of(now, item) for item in ranked]

    @cache
    def outlook(count: int) -> Outlook:
        return after(now.outlook.own, jobs[:count])

    @cache
    def repaired(count: int) -> Analysis:
        return _Repaired(_state_after(now, jobs[:count]), now, outlook(count))

    def satisfies(strategy: StrategyName, count: int) -> bool:
        return rule(strategy, repaired(count)).verdict == "operate"

    def is_safe(count: int) -> bool:
        return outlook(count).risk(hours_to_cover(now.config), rough=True) <= now.config.max_risk

    for_range = least_for_range(now, hours_to_cover(now.config))[now.state.name]
    lighting = [n for n, item in enumerate(ranked, start=1) if "range_rank" in item]
    count = first_passing(is_safe, max(lighting[:for_range], default=1), len(ranked))
    for strategy in now.config.strategies:
        count = first_passing(partial(satisfies, strategy), count, len(ranked))
    return count


def lasts_until_next_visit(now: Analysis) -> bool:
    """For an array that the crew has just worked on, so no lead time is added."""
    return now.outlook.risk(visit_hours(now.config), rough=True) <= now.config.max_risk


def risk_calls_before_next_visit(now: Analysis) -> bool:
    """Whether the risk strategy is chosen, and expects to call for work before the next visit."""
    if "risk" not in now.config.strategies:
        return False
    until_visit = _Repaired(_looking_to_next_visit(now.state.as_if([])), now, now.outlook.own)
    return rule("risk", until_visit).verdict != "operate"


def first_passing(test: Callable[[int], bool], least: int, most: int) -> int:
    """`most` if none passes. The answer is usually near `least`, so the steps grow from there."""
    step = 1
    while least < most:
        tried = min(least + step, most) - 1
        if test(tried):
            return least + bisect_left(range(least, tried), True, key=test)
        least, step = tried + 1, 4 * step
    return most


def _state_after(now: Analysis, jobs: Sequence[Job]) -> ArrayState:
    event = ReplacementEvent(tuple(NewUnit(job.part, job.units[0]) for job in jobs))
    return _looking_to_next_visit(now.state.as_if([event]))


def _looking_to_next_visit(copy: ArrayState) -> ArrayState:
    """In this state, the verdict `plan` means that work is due before the next visit."""
    copy.partners = None  # `least_for_range` answers for the arrays together
    copy.config = copy.config.model_copy(update={"plan_hours": visit_hours(copy.config)})
    return copy


@dataclass(frozen=True)
class _Repaired(Analysis):
    """The array just after a repair. It keeps the estimates, which a repair does not change."""

    before: Analysis
    done: Outlook

    @cached_property
    def estimates(self) -> dict[str, PartEstimates]:
        return self.before.estimates

    @cached_property
    def recent(self) -> dict[str, Recent]:
        return self.before.recent

    @cached_property
    def outlook(self) -> Outlook:
        return self.done

    @cached_property
    def condition(self) -> Condition:
        return self.done.condition

    @cached_property
    def lost(self) -> dict[str, Flags]:
        return dict(self.condition.down)
