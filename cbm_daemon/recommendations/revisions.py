"""Writes each revision of a recommendation: why, by when, and which units."""

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.work.plan import short_list_hours
from cbm_daemon.events.times import iso_time
from cbm_daemon.recommendations import listing
from cbm_daemon.recommendations.due import due_basis, due_hours_of
from cbm_daemon.recommendations.model import Recommendation, can_wait, recordable
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.work import work_of
from cbm_daemon.sentences import reason_of, say


def recommend(
    progress: Progress, now: Analysis, assessment: Assessment, before: Recommendation | None
) -> Recommendation | None:
    """The next revision after `before`; None if nothing that matters has changed."""
    if _is_swayed_by_unsure_units(progress, now, assessment):
        now = now.certain
        assessment = assess(now)
    if before is None or before["number"] != progress.number:
        return _opened(progress, now, assessment)
    revised: Recommendation = {
        **before,
        "array": now.state.name,
        "hours": now.state.hours,
        "severity": progress.severity,
        "escalations": progress.escalations,
        "revision": before["revision"] + 1,
    }
    if progress.outcome:
        revised = _closed(progress, now, assessment, revised)
    else:
        revised = {**revised, "state": "open", "outcome": None, "closed_hours": None}
        revised = {**revised, **work_of(progress, now, assessment, before)}
        revised["unrecorded"] = listing.unrecorded(progress, now, before, revised["replace"])
    if _substance(revised) == _substance(before) and not _needs_new_date(progress, now, before):
        return None
    revised["short_list_hours"] = short_list_hours(now, revised["replace"])
    revised["listed_in"] = listing.listed_in(revised, before)
    return revised if progress.outcome else _dated(progress, now, assessment, revised)


def with_due_time(found: Recommendation, pace: Pace | None) -> Recommendation:
    time = pace.time_at(found["due_hours"]) if pace else None
    return {**found, "due_time": None if time is None else iso_time(round(time))}


def _is_swayed_by_unsure_units(progress: Progress, now: Analysis, assessment: Assessment) -> bool:
    """Then the assessment's reason, short list and safe hours are not fit for an order."""
    seems_failed = assessment["verdict"] == "failed" and progress.severity < 3
    return seems_failed or any(map(now.state.unexplained, now.state.parts))


def _opened(progress: Progress, now: Analysis, assessment: Assessment) -> Recommendation:
    hours, work = now.state.hours, work_of(progress, now, assessment, assessment)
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
        "due_hours": due_hours_of(now, assessment, hours),
        "due_time": None,
        "closed_hours": None,
        **work,
        "opening": {**reason_of(assessment), "units": len(assessment["replace"])},
        "short_list_hours": short_list_hours(now, work["replace"]),
        "unrecorded": [],
        "listed_in": [1] * len(work["replace"]),
        "called_hours": hours,
        "due_basis": due_basis(progress, now),
    }


def _closed(
    progress: Progress, now: Analysis, assessment: Assessment, found: Recommendation
) -> Recommendation:
    unrecorded, code = listing.unrecorded(progress, now, found, []), str(progress.outcome)
    if progress.can_wait:
        code = "done_in_part"
    elif progress.outcome == "done" and any(listing.has_returned(now, u) for u in unrecorded):
        code = "done_unrecorded"
    if found["state"] == "open":
        found = {**found, "closed_hours": now.state.hours, "verdict": assessment["verdict"]}
    return {
        **found,
        "state": "closed",
        "outcome": progress.outcome,
        "replace": [],
        "spares": {},
        "unrecorded": unrecorded,
        **say(code).as_reason(),
    }


def _dated(
    progress: Progress, now: Analysis, assessment: Assessment, found: Recommendation
) -> Recommendation:
    """The date only comes nearer, unless the settings change or work is called for anew."""
    called_hours = progress.called[0] if progress.called else found["opened_hours"]
    due_hours = due_hours_of(now, assessment, called_hours)
    if not _needs_new_date(progress, now, found):
        due_hours = min(due_hours, found["due_hours"])
    basis = due_basis(progress, now)
    return {**found, "due_hours": due_hours, "called_hours": called_hours, "due_basis": basis}


def _needs_new_date(progress: Progress, now: Analysis, found: Recommendation) -> bool:
    return not progress.outcome and found.get("due_basis") != due_basis(progress, now)


def _substance(found: Recommendation) -> object:
    restoring = [unit for unit in found["replace"] if unit.get("restores_pattern")]
    units = [
        {(unit["part"], *unit["position"]) for unit in listed}
        for listed in (found["replace"], recordable(found), restoring)
    ]
    if found["state"] == "closed":
        return units, found["outcome"]
    asked = can_wait(found), found.get("sidelobes_only", False)
    return units, found["array"], found["severity"], found["escalations"], asked
