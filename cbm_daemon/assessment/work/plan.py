"""Finds the best use of the spares and the hours at hand, if they do not cover the whole list."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.radar.repairs import least_for_range
from cbm_daemon.assessment.work.short_list import hours_to_cover, job_of
from cbm_daemon.config import ServiceRates
from cbm_daemon.reliability.ranking.jobs import Job, after, best_jobs
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.values import finite

# The search tries every choice of jobs if there are at most this many choices.
_MOST_SUBSETS = 300
# With more choices, it makes at most this many attempts to improve on the ranking.
_MOST_TRIALS = 30
# It compares at most this many ways to divide the time among the part types.
_MOST_DIVISIONS = 12

Node = tuple[int, ...]


@dataclass(frozen=True)
class Means:
    """The spares and the hours that the crew has. None, or a part type not named, sets no limit."""

    stock: Mapping[str, int] = field(default_factory=dict)
    spares: int | None = None
    """The most spares that may be used, of all part types together."""
    work_hours: float | None = None


@dataclass(frozen=True)
class WorkPlan:
    """A choice of units to replace, with the array's figures once that work is done."""

    units: list[ListedUnit]
    work_hours: float
    margin: int
    safe_hours: float | None
    lasts_hours: float | None
    """For how long the risk then stays within `max_risk`."""
    risk: float
    """The risk after the work, within the hours that the plan was made for."""
    suffices: bool
    """Whether that risk is within `max_risk`."""

    @property
    def spares(self) -> dict[str, int]:
        return dict(Counter(unit["part"] for unit in self.units))


def plan_of(now: Analysis, units: Sequence[ListedUnit], hours: float | None = None) -> WorkPlan:
    """Return the plan that replaces exactly these units.

    Its risk is for the next `hours`, or by default until the visit after next.
    """
    config = now.config
    done = after(_with_others_work_done(now), [job_of(now, item) for item in units])
    risk = done.risk(hours or hours_to_cover(config))
    return WorkPlan(
        list(units),
        now.service_rates.work_hours(unit["part"] for unit in units),
        done.margin,
        finite(done.safe_hours(config.gamma)),
        finite(done.hours_within_risk(config.max_risk)),
        risk,
        risk <= config.max_risk,
    )


def short_list_hours(now: Analysis, listed: Sequence[ListedUnit]) -> float | None:
    """Return how long the risk would stay within `max_risk` if only the short list were done.

    The result is None if no unit is required, or if all are.
    """
    jobs = [job_of(now, item) for item in listed if item.get("required")]
    if len(jobs) in (0, len(listed)):
        return None
    done = after(_with_others_work_done(now), jobs)
    return finite(done.hours_within_risk(now.config.max_risk, hours_to_cover(now.config)))


def _with_others_work_done(now: Analysis) -> Outlook:
    """Return the outlook on which a plan is judged.

    While the shared range calls for work, it supposes that the other arrays' required units are
    replaced.
    """
    outlook = now.outlook
    if not (outlook.partners and now.range_rule and now.range_rule.call):
        return outlook
    counts = least_for_range(now, hours_to_cover(now.config))
    return replace(outlook, partners=outlook.partners.repaired(counts))


def narrowed_plan(
    now: Analysis, listed: Sequence[ListedUnit], means: Means, hours: float | None = None
) -> WorkPlan:
    """Return the best plan that the `means` allow, from a list that has the most useful first.

    The required units come first if the means cover them all. Otherwise the best choice among the
    lost units is searched for. The rest of the list gets the spares and hours that are left over.
    """
    items, hours = {job_of(now, item): item for item in listed}, hours or hours_to_cover(now.config)
    search = _Search(_with_others_work_done(now), hours, means, now.service_rates)
    first = [job for job, item in items.items() if item.get("required")]
    if not first or search.fill(first) != first:
        first = search.best([job for job in items if is_lost(now, job)])
    taken = search.fill(list(dict.fromkeys([*first, *items])))
    return plan_of(now, [items[job] for job in taken], hours)


def is_lost(now: Analysis, job: Job) -> bool:
    """Tell whether the job replaces a lost unit, rather than one that drifts or is mistuned."""
    return bool(now.lost[job.part][job.units.start : job.units.stop].any())


@dataclass(frozen=True)
class _Search:
    """A search for the jobs that fit the `means` and leave the least risk within `hours`."""

    outlook: Outlook
    hours: float
    means: Means
    service_rates: ServiceRates

    def best(self, ranked: Sequence[Job]) -> list[Job]:
        """Return the best choice of jobs that was found within the means.

        If part types differ in the time that a replacement takes, several divisions of the time are
        compared. For example, two hours may go to one power supply or to four channel modules.
        """
        rates = {self.service_rates.unit_hours(job.part) for job in ranked}
        if self.means.work_hours is None or len(rates) <= 1:
            return self._best_of_equal_hours(ranked)
        plans = [self.fill(ranked)]
        for quotas in self._divisions(ranked):
            search = replace(self, means=Means(quotas, self.means.spares))
            plans.append(search._best_of_equal_hours(ranked))
        return min(plans, key=self._harm)

    def _divisions(self, ranked: Sequence[Job]) -> list[dict[str, int]]:
        """Return ways to divide the time, each as a number of jobs for every part type.

        The part type that is quickest to replace takes the time that the others leave.
        """
        counts = Counter(job.part for job in ranked)
        divisions: list[list[Job]] = [[]]
        *slower, quickest = sorted(counts, key=self.service_rates.unit_hours, reverse=True)
        for part in (*slower, quickest):
            own = [job for job in ranked if job.part == part]
            fullest = [(taken, self.fill([*taken, *own])) for taken in divisions]
            divisions = [
                full[:length]
                for taken, full in fullest
                for length in range(len(full if part == quickest else taken), len(full) + 1)
            ]
            if (last := len(divisions) - 1) >= _MOST_DIVISIONS:
                steps = range(_MOST_DIVISIONS)
                divisions = [divisions[step * last // steps[-1]] for step in steps]
        return [{part: sum(j.part == part for j in jobs) for part in counts} for jobs in divisions]

    def _best_of_equal_hours(self, ranked: Sequence[Job]) -> list[Job]:
        """Return the best jobs when the number that fits the means is fixed.

        If there are at most 300 choices, all are tried. Otherwise two heuristics each propose a
        plan, and the better plan is taken.
        """
        ranked = [job for job in ranked if self.means.stock.get(job.part, 1) > 0]
        count = len(self.fill(ranked))
        if count in (0, len(ranked)):
            return ranked[:count]
        if math.comb(len(ranked), count) <= _MOST_SUBSETS:
            subsets = map(list, itertools.combinations(ranked, count))
            return min((jobs for jobs in subsets if self.fill(jobs) == jobs), key=self._harm)
        ranked = self._useless_jobs_last(ranked)
        plans = [
            self._improved_by_nodes(ranked),
            best_jobs(self.outlook, ranked, self.hours, count),
        ]
        return min((jobs for jobs in plans if self.fill(jobs) == jobs), key=self._harm)

    def fill(self, ranked: Sequence[Job]) -> list[Job]:
        """Go down the list, and take each job for which a spare and enough time are left."""
        taken: list[Job] = []
        used: Counter[str] = Counter()
        stock, spares, hours = self.means.stock, self.means.spares, self.means.work_hours
        left_hours = math.inf if hours is None else hours + 1e-9
        for job in ranked:
            has_spare = len(taken) != spares and used[job.part] < stock.get(job.part, math.inf)
            if has_spare and (unit_hours := self.service_rates.unit_hours(job.part)) <= left_hours:
                taken.append(job)
                used[job.part] += 1
                left_hours -= unit_hours
        return taken

    def useful(self, jobs: Sequence[Job]) -> list[Job]:
        """Leave out the jobs in or under a node that stays broken even after all these jobs."""
        down = after(self.outlook, jobs).condition.down
        broken = {
            self._node(Job(part, range(node * place.per_node, (node + 1) * place.per_node)))
            for part, place in self.outlook.structure.places.items()
            for node in place.broken_nodes(down[part]).nonzero()[0].tolist()
        }
        return [job for job in jobs if not self._lies_within(job, broken)]

    def _useless_jobs_last(self, ranked: Sequence[Job]) -> list[Job]:
        """Move down the list the jobs that are useless for lack of other spares.

        The ranking supposes that every spare is at hand. But a new channel is of no use under a
        failed supply for which there is no spare.
        """
        useful = self.useful(ranked)
        scarce = set(replace(self, means=Means(self.means.stock)).fill(useful))
        last_level = len(self.outlook.structure.levels)
        kept = [job for job in useful if job in scarce or len(self._node(job)) == last_level]
        return list(dict.fromkeys([*self.useful(kept), *useful, *ranked]))

    def _improved_by_nodes(self, ranked: list[Job]) -> list[Job]:
        """Take the top of the list, and then try giving up each partly repaired node in turn.

        Spares that cannot bring one node back may do more good in another node.
        """
        best, tried = self.fill(ranked), set[Node]()
        least = self._harm(best)
        for _ in range(_MOST_TRIALS):
            node = next(
                (n for n in self._partly_repaired_nodes(ranked, best) if n not in tried), None
            )
            if node is None:
                break
            tried.add(node)
            others_first = sorted(ranked, key=lambda job: self._lies_within(job, {node}))
            if (harm := self._harm(jobs := self.fill(others_first))) < least:
                ranked, best, least = others_first, jobs, harm
        return best

    def _partly_repaired_nodes(self, ranked: Sequence[Job], taken: Sequence[Job]) -> Iterator[Node]:
        """Yield the top-level nodes that have jobs both taken and left, the last taken first."""
        left = {self._node(job)[:1] for job in set(ranked) - set(taken)}
        return (node for job in reversed(taken) if (node := self._node(job)[:1]) in left)

    def _harm(self, jobs: Sequence[Job]) -> tuple[int, float]:
        """Score the array after these jobs, where a lower score is better.

        While the array stays failed every risk is 1, so the lack of margin is compared before the
        risk.
        """
        outlook = after(self.outlook, jobs)
        return max(-outlook.margin, 0), outlook.risk(self.hours)

    def _node(self, job: Job) -> Node:
        place = self.outlook.structure.places[job.part]
        return tuple(place.position(job.units[0])[: place.depth + 1])

    def _lies_within(self, job: Job, nodes: Collection[Node]) -> bool:
        node = self._node(job)
        return any(node[:length] in nodes for length in range(1, len(node) + 1))
