"""Compares an array's present pattern with the intact pattern, and says what would restore it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cbm_daemon.assessment.model import ListedUnit, PatternFigures, PatternLevels
from cbm_daemon.assessment.pattern.faults import Faults
from cbm_daemon.assessment.pattern.repair import Repair
from cbm_daemon.assessment.pattern.wording import call_reason, over_limit
from cbm_daemon.assessment.work.whole_list import listed_job, listed_unit
from cbm_daemon.config import Array
from cbm_daemon.config.face import face_of
from cbm_daemon.reliability.antenna.drawing import Drawing, draw
from cbm_daemon.reliability.antenna.pattern import Pattern
from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.structure.levels import margin
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.pattern_call import CalledUnit, PatternCall


@dataclass(frozen=True)
class PatternReport:
    """The pattern's figures and drawing, with any warning, doubt or call for work that follows."""

    figures: PatternFigures
    warning: Sentence | None = None
    drawing: Drawing | None = None
    call: PatternCall | None = None
    doubt: Sentence | None = None


def no_figures(config: Array, state: Literal["computing", "unavailable"]) -> PatternFigures:
    """Return null figures, for a pattern that is still being computed or is unavailable."""
    return {
        "state": state,
        **_levels(None),
        "gain_loss_db": None,
        "beam_loss_db": None,
        "intact": _levels(None),
        "max_peak_sidelobe_db": config.aperture.max_peak_sidelobe_db if config.aperture else None,
        "restore": [],
    }


def pattern_report(
    array: str,
    config: Array,
    faults: Faults,
    module_sizes: Mapping[str, int],
    standing: PatternCall | None,
) -> PatternReport:
    """Compute the pattern of an array that has an aperture, and judge it against the limit.

    `standing` is the call for work that an earlier report made, if it is still open. The
    computation takes from milliseconds to seconds.
    """
    figures = no_figures(config, "computing")
    limit_db = figures["max_peak_sidelobe_db"]
    repair = Repair(config.structure, face_of(config), module_sizes, limit_db)
    intact, pattern = repair.face.antenna.intact, repair.pattern(faults.dark, faults.latest)
    figures = {**figures, "state": "current", **_levels(pattern), "intact": _levels(intact)}
    if pattern is None:
        return PatternReport(figures)
    figures["gain_loss_db"] = _rounded(pattern.gain_loss_db)
    figures["beam_loss_db"] = _rounded(pattern.beam_loss_db)
    report = PatternReport(figures, drawing=draw(pattern))
    peak_db = figures["peak_sidelobe_db"]
    if peak_db is None or limit_db is None or not repair.exceeds(pattern):
        return report

    if any(map(np.any, faults.unsure.values())) and margin(config.structure, faults.dark) < 0:
        # The array may only be switched off. Until that is settled, the call stays as it was.
        return replace(report, call=standing)
    values = {"array": array, **over_limit(peak_db, limit_db)}
    if repair.exceeds(intact):
        return replace(report, warning=say("sidelobe_limit_unreachable", **values))
    jobs = _standing_jobs_if_enough(repair, faults, standing) or repair.fewest_jobs(faults)
    if jobs is None:
        return replace(report, doubt=say("sidelobe_errors", **values))
    if not jobs:
        return replace(report, warning=say("sidelobe_unconfirmed", **values))
    figures["restore"] = [_listed(config, faults, job) for job in jobs]
    called = tuple(
        _called_unit(faults, job) for job in _jobs_that_call_rests_on(repair, faults, jobs)
    )
    return replace(report, call=PatternCall(call_reason(values, figures["restore"]), called))


def _standing_jobs_if_enough(
    repair: Repair, faults: Faults, standing: PatternCall | None
) -> list[Job]:
    """Return the jobs of the standing call if they would still restore the pattern, or else none.

    Keeping those jobs stops the noise in each day's readings from rewriting or withdrawing an
    order.
    """
    if standing is None or not faults.latest:
        return []
    jobs = [_job(repair, called.part, called.unit) for called in standing.units]
    return [] if repair.is_needed(faults, jobs) else jobs


def _jobs_that_call_rests_on(repair: Repair, faults: Faults, jobs: Sequence[Job]) -> Sequence[Job]:
    """Return the jobs on which the call for work depends, which are usually all of them.

    If the pattern is within its limit with the unsure units working, the call depends only on
    unsure units. It then ends when they prove to work.
    """
    unsure = [
        _job(repair, part, int(unit))
        for part, flags in faults.unsure.items()
        for unit in flags.nonzero()[0]
    ]
    if not unsure or repair.is_needed(faults, unsure):
        return jobs
    return sorted(set(jobs) & set(unsure), key=jobs.index) or unsure[:1]


def _job(repair: Repair, part: str, unit: int) -> Job:
    """Return the job that replaces the module to which this unit belongs."""
    size = repair.module_sizes[part]
    return Job(part, range(unit - unit % size, unit - unit % size + size))


def _called_unit(faults: Faults, job: Job) -> CalledUnit:
    dark = faults.dark[job.part]
    unit = next((unit for unit in job.units if dark[unit]), job.units[0])
    return CalledUnit(
        job.part, unit, float(faults.installed_hours[job.part][unit]), bool(dark[unit])
    )


def _listed(config: Array, faults: Faults, job: Job) -> ListedUnit:
    if faults.dark[job.part][job.units].any():
        return listed_job(config, faults.dark, job)
    return listed_unit(config, job.part, job.units[0], len(job.units))


def _levels(pattern: Pattern | None) -> PatternLevels:
    return {
        "peak_sidelobe_db": _rounded(pattern.peak_sidelobe_db if pattern else None),
        "rms_sidelobe_db": _rounded(pattern.rms_sidelobe_db if pattern else None),
    }


def _rounded(level_db: float | None) -> float | None:
    """Round a level of the antenna pattern to 0.001 dB, as further digits vary between machines."""
    return None if level_db is None else round(level_db, 3) + 0.0
