"""Writes each revision of an order: why work is needed, by when, and on which units."""

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.work.plan import plan_of, short_list_hours
from cbm_daemon.assessment.work.stops import split_into_stops
from cbm_daemon.events.times import iso_time
from cbm_daemon.recommendations import listing
from cbm_daemon.recommendations.model import FirstStop, Recommendation, can_wait, recordable
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.transitions import analysis_for
from cbm_daemon.recommendations.windows import Share
from cbm_daemon.recommendations.work import work_of
from cbm_daemon.sentences import reason_of, say


def next_revision(
    progress: Progress,
    now: Analysis,
    assessment: Assessment,
    before: Recommendation | None,
    *,
    is_news: bool,
    share: Share | None = None,
    max_stop_hours: float | None = None,
) -> Recommendation | None:
    """Return the revision that follows `before`, or None if nothing that matters has changed.

    `is_news` is False if only time has passed. A mere change in the sequence of the list then makes
    no revision. `share` is the order's part of a window, if the order is in a window.
    """
    if not progress.outcome and (analysis := analysis_for(progress, now)) is not now:
        now, assessment = analysis, assess(analysis)
    if before is None or before["number"] != progress.number:
        first = _with_due_fields(progress, _opened(progress, now, assessment, share), share)
        return {**first, "first_stop": _first_stop(now, first, max_stop_hours)}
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
        revised = {**revised, **work_of(progress, now, assessment, before, share)}
        revised["unrecorded"] = listing.unrecorded(progress, now, before, revised["replace"])
        if share or before.get("window"):
            # A unit that has only lost its place in the window has no replacement to record.
            revised["unrecorded"] = [
                u for u in revised["unrecorded"] if listing.has_returned(now, u)
            ]
        revised = _with_due_fields(progress, revised, share)
    is_reordered = is_news and _sequence_and_marks(revised) != _sequence_and_marks(before)
    is_same_phase = before.get("phase", progress.phase) == progress.phase
    is_same_split = _stop_sizes(now, revised, max_stop_hours) == _published_sizes(before)
    is_same = is_same_phase and is_same_split and _what_it_says(revised) == _what_it_says(before)
    if is_same and not is_reordered:
        return None
    revised["first_stop"] = _first_stop(now, revised, max_stop_hours)
    revised["short_list_hours"] = short_list_hours(now, revised["replace"])
    revised["listed_in"] = listing.listed_in(revised, before)
    return revised


def with_due_time(order: Recommendation, pace: Pace | None) -> Recommendation:
    """Return the order with its `due_time`: the start of its window, or its due hour as a date."""
    if window := order.get("window"):
        return {**order, "due_time": window}
    time = pace.time_at(order["due_hours"]) if pace else None
    return {**order, "due_time": None if time is None else iso_time(round(time))}


def _opened(
    progress: Progress, now: Analysis, assessment: Assessment, share: Share | None
) -> Recommendation:
    """Return revision 1 of a new order. The caller fills in its due hour and its first stop."""
    hours, work = now.state.hours, work_of(progress, now, assessment, None, share)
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
        "opening": {**reason_of(work), "units": len(work["replace"])},
        "short_list_hours": short_list_hours(now, work["replace"]),
        "unrecorded": [],
        "listed_in": [1] * len(work["replace"]),
        "window": None,
        "left_out": 0,
        "first_stop": None,
    }


def _closed(
    progress: Progress, now: Analysis, assessment: Assessment, order: Recommendation
) -> Recommendation:
    """Return the revision of a closed order, which has an empty list and says why it closed."""
    unrecorded, code = listing.unrecorded(progress, now, order, []), str(progress.phase)
    if progress.phase == "done" and any(listing.has_returned(now, u) for u in unrecorded):
        code = "done_unrecorded"
    if order["state"] == "open":
        order = {**order, "closed_hours": now.state.hours, "verdict": assessment["verdict"]}
    return {
        **order,
        "state": "closed",
        "outcome": progress.outcome,
        "replace": [],
        "spares": {},
        "unrecorded": unrecorded,
        **say(code).as_reason(),
    }


def _with_due_fields(
    progress: Progress, order: Recommendation, share: Share | None
) -> Recommendation:
    """Return the order with its due hour, its window and the hour of its call filled in.

    Planned work whose window has passed keeps the due hour that it had.
    """
    call, dated = progress.call, order.copy()
    if call.due:
        dated["due_hours"], dated["due_basis"] = call.due.hours, call.due.basis
    if share:
        dated["due_hours"] = share.start_hours
    dated["window"] = iso_time(share.start) if share else None
    dated["left_out"] = share.left_out if share else 0
    dated["called_hours"] = call.key[0] if call.key else order["opened_hours"]
    return dated


def _stop_sizes(
    now: Analysis, order: Recommendation, max_stop_hours: float | None
) -> tuple[int, int] | None:
    """Return the number of units in the first stop and the number of stops, or None if one stop."""
    if max_stop_hours is None or order.get("window"):
        return None
    stops = split_into_stops(now.service_rates, order["replace"], max_stop_hours)
    return (len(stops[0]), len(stops)) if len(stops) > 1 else None


def _published_sizes(order: Recommendation) -> tuple[int, int] | None:
    return (first["units"], first["stops"]) if (first := order.get("first_stop")) else None


def _first_stop(
    now: Analysis, order: Recommendation, max_stop_hours: float | None
) -> FirstStop | None:
    if (sizes := _stop_sizes(now, order, max_stop_hours)) is None:
        return None
    units, stops = sizes
    plan = plan_of(now, order["replace"][:units])
    return FirstStop(
        units=units, work_hours=plan.work_hours, lasts_hours=plan.lasts_hours, stops=stops
    )


def _sequence_and_marks(order: Recommendation) -> object:
    """Return a value that changes when the list's sequence or its marks change."""
    keys = ("part", "position", "required", "range_rank")
    return [[unit.get(key) for key in keys] for unit in order["replace"]]


def _what_it_says(order: Recommendation) -> object:
    """Return a value that changes when the order says something new, and so needs a revision."""
    restoring = [unit for unit in order["replace"] if unit.get("restores_pattern")]
    units = [
        {(unit["part"], *unit["position"]) for unit in listed}
        for listed in (order["replace"], recordable(order), restoring)
    ]
    if order["state"] == "closed":
        return units, order["outcome"]
    asked = order["verdict"], can_wait(order), order.get("sidelobes_only", False)
    due: object = order["due_hours"], order.get("due_basis")
    if order.get("window"):
        # The due hour is then only the reading expected at the window, which moves with each event.
        due = order.get("window"), order.get("left_out")
    return units, order["array"], order["severity"], order["escalations"], asked, due
