"""Writes each revision of a recommendation: why, by when, and which units."""

from collections import Counter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment, ListedUnit
from cbm_daemon.assessment.work_list import work_list
from cbm_daemon.recommendations.model import Recommendation, Work
from cbm_daemon.recommendations.tracker import Progress
from cbm_daemon.sentences import Reason, reason_of, say


def recommend(
    progress: Progress, now: Analysis, assessment: Assessment, before: Recommendation | None
) -> Recommendation | None:
    """The next revision after `before`; None if nothing that matters has changed."""
    if before is None or before["number"] != progress.number:
        return _opened(progress, now, assessment)
    if before["state"] == "closed":
        return None
    revised: Recommendation = {
        **before,
        "array": now.state.name,
        "hours": now.state.hours,
        "severity": progress.severity,
        "escalations": progress.escalations,
        "revision": before["revision"] + 1,
    }
    if progress.outcome:
        return {
            **revised,
            "state": "closed",
            "outcome": progress.outcome,
            "closed_hours": now.state.hours,
            "verdict": assessment["verdict"],
            "replace": [],
            "spares": {},
            **say(progress.outcome).as_reason(),
        }
    revised = {**revised, **_work(progress, now, assessment, before)}
    if _substance(revised) == _substance(before):
        return None
    return {**revised, "due_hours": min(before["due_hours"], _safe_until(now, assessment))}


def _opened(progress: Progress, now: Analysis, assessment: Assessment) -> Recommendation:
    hours, lead_hours = now.state.hours, now.config.lead_hours
    return {
        "id": f"{now.state.name}-{progress.number}",
        "array": now.state.name,
        "hours": hours,
        "severity": progress.severity,
        "escalations": progress.escalations,
        "number": progress.number,
        "revision": 1,
        "state": "open",
        "outcome": None,
        "opened_hours": hours,
        "due_hours": min(_safe_until(now, assessment), hours + (lead_hours or 8760.0)),
        "closed_hours": None,
        **_work(progress, now, assessment, assessment),
        "opening": {**reason_of(assessment), "units": len(assessment["replace"])},
    }


def _work(progress: Progress, now: Analysis, assessment: Assessment, before: Reason) -> Work:
    reason, units = reason_of(assessment), assessment["replace"]
    if assessment["verdict"] not in WORK:
        reason, units = reason_of(before), work_list(now, assessment["drifting"])
        if progress.work_has_begun(now.state):
            units = [unit for unit in units if _was_listed(progress, now, unit)]
            reason = say("in_progress", count=len(units)).as_reason()
    return {
        "verdict": "failed" if progress.severity == 3 else "replace",
        **reason,
        "replace": units,
        "spares": dict(Counter(unit["part"] for unit in units)),
    }


def _was_listed(progress: Progress, now: Analysis, item: ListedUnit) -> bool:
    """A unit that fails once work has begun waits for the next visit."""
    unit = now.config.structure.places[item["part"]].unit(item["position"])
    failure = now.state.parts[item["part"]].open_failures.get(unit)
    return failure is None or failure.cycle <= progress.since


def _safe_until(now: Analysis, assessment: Assessment) -> float:
    safe_hours = assessment["outlook"]["safe_hours"]
    return float("inf") if safe_hours is None else float(now.state.hours + safe_hours)


def _substance(found: Recommendation) -> object:
    units = {(unit["part"], *unit["position"]) for unit in found["replace"]}
    return units, found["array"], found["severity"], found["escalations"]
