"""Writes each revision of a recommendation: why, by when, and which units."""

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.work.plan import short_list_hours
from cbm_daemon.events.times import iso_time
from cbm_daemon.recommendations import listing
from cbm_daemon.recommendations.model import Recommendation, can_wait, recordable
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.transitions import basis_of
from cbm_daemon.recommendations.work import work_of
from cbm_daemon.sentences import reason_of, say


def recommend(
    progress: Progress,
    now: Analysis,
    assessment: Assessment,
    before: Recommendation | None,
    *,
    is_news: bool,
) -> Recommendation | None:
    """The next revision after `before`; None if nothing that matters has changed.

    Unless the event `is_news`, only time has passed. That alone does not reorder the list.
    """
    if not progress.outcome and (basis := basis_of(progress, now)) is not now:
        now, assessment = basis, assess(basis)
    if before is None or before["number"] != progress.number:
        return _dated(progress, _opened(progress, now, assessment))
    revised: Recommendation = {
        **before,
        "array": now.state.name,
        "hours": now.state.hours,
        "phase": progress.phase,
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
        revised = _dated(progress, revised)
    is_reordered = is_news and _sequence(revised) != _sequence(before)
    is_same_phase = before.get("phase", progress.phase) == progress.phase
    if is_same_phase and _substance(revised) == _substance(before) and not is_reordered:
        return None
    revised["short_list_hours"] = short_list_hours(now, revised["replace"])
    revised["listed_in"] = listing.listed_in(revised, before)
    return revised


def with_due_time(found: Recommendation, pace: Pace | None) -> Recommendation:
    time = pace.time_at(found["due_hours"]) if pace else None
    return {**found, "due_time": None if time is None else iso_time(round(time))}


def _opened(progress: Progress, now: Analysis, assessment: Assessment) -> Recommendation:
    hours, work = now.state.hours, work_of(progress, now, assessment, None)
    return {
        "id": f"{now.state.name}-{progress.number}",
        "array": now.state.name,
        "hours": hours,
        "phase": progress.phase,
        "severity": progress.severity,
        "escalations": progress.escalations,
        "number": progress.number,
        "revision": 1,
        "state": "open",
        "outcome": None,
        "opened_hours": hours,
        "due_hours": hours,
        "due_basis": "",
        "due_time": None,
        "called_hours": hours,
        "closed_hours": None,
        **work,
        "opening": {**reason_of(assessment), "units": len(assessment["replace"])},
        "short_list_hours": short_list_hours(now, work["replace"]),
        "unrecorded": [],
        "listed_in": [1] * len(work["replace"]),
    }


def _closed(
    progress: Progress, now: Analysis, assessment: Assessment, found: Recommendation
) -> Recommendation:
    unrecorded, code = listing.unrecorded(progress, now, found, []), str(progress.phase)
    if progress.phase == "done" and any(listing.has_returned(now, u) for u in unrecorded):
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


def _dated(progress: Progress, found: Recommendation) -> Recommendation:
    call = progress.call
    assert call.due is not None
    dated = found.copy()
    dated["due_hours"], dated["due_basis"] = call.due.hours, call.due.basis
    dated["called_hours"] = call.key[0] if call.key else found["opened_hours"]
    return dated


def _sequence(found: Recommendation) -> object:
    return [(unit["part"], unit["position"], unit.get("required")) for unit in found["replace"]]


def _substance(found: Recommendation) -> object:
    restoring = [unit for unit in found["replace"] if unit.get("restores_pattern")]
    units = [
        {(unit["part"], *unit["position"]) for unit in listed}
        for listed in (found["replace"], recordable(found), restoring)
    ]
    if found["state"] == "closed":
        return units, found["outcome"]
    asked = found["verdict"], can_wait(found), found.get("sidelobes_only", False)
    due = found["due_hours"], found.get("due_basis")
    return units, found["array"], found["severity"], found["escalations"], asked, due
