"""The best use of the spares and the time at hand, when they do not cover the whole list."""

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

_MOST_SUBSETS = 300  # for the search to try them all
_MOST_TRIALS = 30  # where there are more
_MOST_DIVISIONS = 12  # of the time among part types, that are tried

Node = tuple[int, ...]


@dataclass(frozen=True)
class Means:
    """What the crew has. None, or a part that is not named, is no limit."""

    stock: Mapping[str, int] = field(default_factory=dict)
    spares: int | None = None
    """Of all part types together."""
    work_hours: float | None = None


@dataclass(frozen=True)
class WorkPlan:
    """Some units to replace, and the array once that is done."""

    units: list[ListedUnit]
    work_hours: float
    margin: int
    safe_hours: float | None
    lasts_hours: float | None
    """For how long the risk then stays within `max_risk`."""
    risk: float
    """Within the hours that the plan was made for."""
    suffices: bool
    """That risk is within `max_risk`."""

    @property
    def spares(self) -> dict[str, int]:
        return dict(Counter(unit["part"] for unit in self.units))


def plan_of(now: Analysis, units: Sequence[ListedUnit], hours: float | None = None) -> WorkPlan:
    """Without `hours`, it is judged until the next visit."""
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
    """For how long the risk would stay within `max_risk` with only the required units replaced.

    None unless some of the listed units are required and some are not.
    """
    jobs = [job_of(now, item) for item in listed if item.get("required")]
    if len(jobs) in (0, len(listed)):
        return None
    done = after(_with_others_work_done(now), jobs)
    return finite(done.hours_within_risk(now.config.max_risk, hours_to_cover(now.config)))


def _with_others_work_done(now: Analysis) -> Outlook:
    """While the shared range calls for work, a plan counts on the other arrays' required units."""
    outlook = now.outlook
    if not (outlook.partners and now.range_rule and now.range_rule.call):
        return outlook
    counts = least_for_range(now, hours_to_cover(now.config))
    return replace(outlook, partners=outlook.partners.repaired(counts))


def narrowed_plan(
    now: Analysis, listed: Sequence[ListedUnit], means: Means, hours: float | None = None
) -> WorkPlan:
    """`listed` is a work list, the most useful first.

    Its required units come first if the means cover them. Working units get what is left over.
    """
    items, hours = {job_of(now, item): item for item in listed}, hours or hours_to_cover(now.config)
    search = _Search(_with_others_work_done(now), hours, means, now.service_rates)
    first = [job for job, item in items.items() if item.get("required")]
    if not first or search.fill(first) != first:
        first = search.best([job for job in items if is_lost(now, job)])
    taken = search.fill(list(dict.fromkeys([*first, *items])))
    return plan_of(now, [items[job] for job in taken], hours)


def is_lost(now: Analysis, job: Job) -> bool:
    """Otherwise its units work, and are listed for their drift or for the pattern."""
    return bool(now.lost[job.part][job.units.start : job.units.stop].any())


@dataclass(frozen=True)
class _Search:
    outlook: Outlook
    hours: float
    means: Means
    service_rates: ServiceRates

    def best(self, ranked: Sequence[Job]) -> list[Job]:
        """Where part types differ in their hours, the ways to divide the time are compared.

        For example, two hours may go to one power supply or to four channel modules.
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
        """Numbers of jobs by part type that fit the time. The quickest type takes what is left."""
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
        """Exact where the choices are few. Otherwise the ranking, mended where it is cut off."""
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
        """In order, each job for which a spare and time are left."""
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
        """Those that are not in or under a node which stays broken."""
        down = after(self.outlook, jobs).condition.down
        broken = {
            self._node(Job(part, range(node * place.per_node, (node + 1) * place.per_node)))
            for part, place in self.outlook.structure.places.items()
            for node in place.broken_nodes(down[part]).nonzero()[0].tolist()
        }
        return [job for job in jobs if not self._lies_within(job, broken)]

    def _useless_jobs_last(self, ranked: Sequence[Job]) -> list[Job]:
        """The ranking counts on every spare. A channel is no use under a supply that has none."""
        useful = self.useful(ranked)
        scarce = set(replace(self, means=Means(self.means.stock)).fill(useful))
        last_level = len(self.outlook.structure.levels)
        kept = [job for job in useful if job in scarce or len(self._node(job)) == last_level]
        return list(dict.fromkeys([*self.useful(kept), *useful, *ranked]))

    def _improved_by_nodes(self, ranked: list[Job]) -> list[Job]:
        """Spares spent on a node that they cannot bring back may do more in another."""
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
        """The top-level nodes with jobs both taken and left, the last taken first."""
        left = {self._node(job)[:1] for job in set(ranked) - set(taken)}
        return (node for job in reversed(taken) if (node := self._node(job)[:1]) in left)

    def _harm(self, jobs: Sequence[Job]) -> tuple[int, float]:
        """While the array stays failed every risk is 1, and the margin tells plans apart."""
        outlook = after(self.outlook, jobs)
        return max(-outlook.margin, 0), outlook.risk(self.hours)

    def _node(self, job: Job) -> Node:
        place = self.outlook.structure.places[job.part]
        return tuple(place.position(job.units[0])[: place.depth + 1])

    def _lies_within(self, job: Job, nodes: Collection[Node]) -> bool:
        node = self._node(job)
        return any(node[:length] in nodes for length in range(1, len(node) + 1))
