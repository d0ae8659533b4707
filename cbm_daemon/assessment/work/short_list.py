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
    """Return the hours from one visit to the next planned visit, which are a month by default."""
    return config.visit_hours or MONTH_HOURS


def hours_to_cover(config: Array) -> float:
    """Return the hours from a call until the visit after next: the lead time plus `visit_hours`."""
    return config.lead_hours + visit_hours(config)


def job_of(now: Analysis, item: ListedUnit) -> Job:
    part = item["part"]
    unit = now.config.structure.places[part].unit(item["position"])
    return Job(part, now.state.parts[part].module(unit))


def with_required(now: Analysis, listed: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Return the work list with its short list marked as `required`.

    `listed` must be ranked, the most useful first. Its work is due, so at least one unit is marked.
    """
    count = _required_count(now, listed)
    return [{**item, "required": index < count} for index, item in enumerate(listed)]


def _required_count(now: Analysis, ranked: Sequence[ListedUnit]) -> int:
    """Return how many units from the top of the list are required.

    The count starts at what the shared range needs. It grows until the risk is low enough, and then
    until each chosen strategy is satisfied.
    """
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
    """Tell whether the risk stays within `max_risk` until the next visit, with no more work.

    This is asked when the crew has just worked on the array, so no lead time is added.
    """
    return now.outlook.risk(visit_hours(now.config), rough=True) <= now.config.max_risk


def risk_calls_before_next_visit(now: Analysis) -> bool:
    """Tell whether the risk strategy is chosen and expects to call before the next visit."""
    if "risk" not in now.config.strategies:
        return False
    until_visit = _Repaired(_looking_to_next_visit(now.state.as_if([])), now, now.outlook.own)
    return rule("risk", until_visit).verdict != "operate"


def first_passing(test: Callable[[int], bool], least: int, most: int) -> int:
    """Return the smallest number from `least` to `most` that passes `test`, or `most` if none does.

    Every number above a passing number must pass too. The answer is usually near `least`, so the
    search starts there and takes growing steps.
    """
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
    """Change a copy of the state so that `plan` means that work is due before the next visit."""
    copy.partners = None  # The shared range is judged separately, by `least_for_range`.
    copy.config = copy.config.model_copy(update={"plan_hours": visit_hours(copy.config)})
    return copy


@dataclass(frozen=True)
class _Repaired(Analysis):
    """The analysis of the array just after a supposed repair.

    A repair does not change the estimates, so they are taken from the analysis `before` it.
    """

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
