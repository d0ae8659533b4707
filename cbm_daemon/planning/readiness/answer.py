"""The readiness of a post as it stands, as the command and the page give it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.readiness.least_work import least_work, whole_work
from cbm_daemon.planning.readiness.watch import Watch
from cbm_daemon.post.post import Post
from cbm_daemon.sentences import Sentence, say

USUAL_DAYS = 30.0
MAX_DAYS = 3660.0


@dataclass(frozen=True)
class Readiness:
    days: float
    target: float
    """1 − `max_risk`, by the strictest of the arrays."""
    hours: Mapping[str, float]
    """By array, the operating hours that the days come to."""
    arrays: Mapping[str, float | None]
    """Each array's chance of staying fit with no work. None if it could not be assessed."""
    chance: float | None = None
    """That the whole radar stays fit with no work. None unless every array was assessed."""
    replace: Mapping[str, list[ListedUnit]] = field(default_factory=dict)
    """By array, the least work that meets the target. Empty if none is needed, or none would."""
    work_hours: float = 0.0
    chance_after: float | None = None
    """After that work. If no work meets the target, after every replacement that could help."""

    @property
    def can_meet_target(self) -> bool:
        return self.chance_after is not None and self.chance_after >= self.target

    def remark(self) -> Sentence | None:
        """Says why the radar's chance is visibly below the product of its arrays' chances."""
        together = math.prod(chance or 0.0 for chance in self.arrays.values())
        is_lower = self.chance is not None and self.chance < together - 0.001
        return say("ready_by_shared_range") if is_lower else None

    def advice(self) -> Sentence:
        if self.chance is None or self.chance_after is None:
            unknown = next(name for name, chance in self.arrays.items() if chance is None)
            return say("not_assessed", array=unknown)
        figures = {"target": self.target, "chance": rounded_down(self.chance_after)}
        if self.replace:
            count = sum(map(len, self.replace.values()))
            return say("ready_after_work", **figures, count=count, work_hours=self.work_hours)
        if self.can_meet_target:
            return say("ready_as_it_is", target=self.target)
        if self.chance_after > self.chance:
            return say("not_ready_after_work", **figures)
        return say("not_ready_and_no_work", target=self.target)

    def to_json(self) -> Document:
        units = [{"array": name, **unit} for name, some in self.replace.items() for unit in some]
        return {
            "days": self.days,
            "chance": self.chance,
            "arrays": dict(self.arrays),
            "operating_hours": dict(self.hours),
            "target": self.target,
            "can_meet_target": self.can_meet_target,
            "replace": units,
            "work_hours": self.work_hours,
            "chance_after": self.chance_after,
            "advice": self.advice().to_json(),
        }


def readiness(post: Post, days: float) -> Readiness:
    """The days count from each array's latest report, and units in doubt count as down."""
    configs, hours = post.equipment.arrays, operating_hours(post, days)
    target = 1 - min(config.max_risk for config in configs.values())
    assessed = (name for name, found in post.status.assessments.items() if not found["error"])
    watch = Watch({name: now for name in assessed if (now := post.analysis(name))}, hours)
    arrays = {name: watch.chance_of(name) if name in watch.analyses else None for name in configs}
    found = Readiness(days, target, hours, arrays)
    if None in arrays.values():
        return found
    chance = watch.chance({})
    best = chance if chance >= target else watch.chance(whole_work(watch))
    if chance >= target or best < target:
        return replace(found, chance=chance, chance_after=best)
    work = {name: jobs for name, jobs in least_work(watch, target).items() if jobs}
    return replace(
        found,
        chance=chance,
        replace={name: [watch.candidates[name][job] for job in work[name]] for name in work},
        work_hours=sum(
            watch.analyses[name].service_rates.work_hours(job.part for job in jobs)
            for name, jobs in work.items()
        ),
        chance_after=watch.chance(work),
    )


def operating_hours(post: Post, days: float) -> dict[str, float]:
    """At each array's recent pace. An array whose pace is not known is taken to run all day."""
    paces = {name: post.status.paces.get(name) for name in post.equipment.arrays}
    return {name: 24 * days * (pace.share if pace else 1.0) for name, pace in paces.items()}


def rounded_down(chance: float) -> float:
    """To two decimals of a percentage, so that 98.996% is not shown as the 99.00% that it misses.

    No chance is shown as 100%.
    """
    return min(math.floor(chance * 1e4) / 1e4, 0.9999)
