"""Works out a post's readiness, and words the advice that goes with it."""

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
    """The chance that the radar lasts for `days` with no work, and what work would raise it."""

    days: float
    target: float
    """The chance that is wanted. It is 1 − `max_risk`, for the array with the lowest `max_risk`."""
    hours: Mapping[str, float]
    """For each array, the operating hours that it is expected to run in those days."""
    arrays: Mapping[str, float | None]
    """Each array's chance of not failing, or None if the array could not be assessed."""
    chance: float | None = None
    """The chance that the whole radar does not fail. It is None unless every array was assessed."""
    replace: Mapping[str, list[ListedUnit]] = field(default_factory=dict)
    """For each array, the fewest replacements that were found to meet the target.

    It is empty if no work is needed, and also if no work would be enough.
    """
    work_hours: float = 0.0
    chance_after: float | None = None
    """The chance after `replace`. If no work is enough, it is the chance after all useful work."""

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
    """Counts the days from each array's latest report. Unsure units count as down."""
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
    """Converts calendar days into each array's operating hours, at the array's recent pace.

    At 8 h a day, 30 days are 240 h. An array whose pace is not known is taken to run all day.
    """
    paces = {name: post.status.paces.get(name) for name in post.equipment.arrays}
    return {name: 24 * days * (pace.share if pace else 1.0) for name, pace in paces.items()}


def rounded_down(chance: float) -> float:
    """Rounds a chance down to two decimals of a percentage, and to at most 99.99%.

    Otherwise 98.996% would be shown as 99.00%, and seem to meet a target that it misses.
    """
    return min(math.floor(chance * 1e4) / 1e4, 0.9999)
