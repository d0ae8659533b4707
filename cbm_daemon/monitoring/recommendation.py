"""A recommendation, as the JSON that is stored, published and shown: why, by when, which units."""

from collections import Counter

from cbm_daemon.monitoring.payloads import Document
from cbm_daemon.monitoring.sentences import say
from cbm_daemon.monitoring.situation import Situation
from cbm_daemon.monitoring.strategies import WORK
from cbm_daemon.monitoring.tracker import Case
from cbm_daemon.monitoring.worklist import work_list

_REASON = ("reason", "reason_code", "reason_values")


def recommend(
    case: Case, now: Situation, assessment: Document, before: Document | None
) -> Document | None:
    """The case's next revision after `before`; None if nothing that matters has changed."""
    if before is None or before["number"] != case.number:
        return _opened(case, now, assessment)
    if before["state"] == "closed":
        return None
    revised = before | _present(case, now) | {"revision": before["revision"] + 1}
    if case.outcome:
        closing = {"state": "closed", "outcome": case.outcome, "closed_hours": now.state.hours}
        nothing: Document = {"verdict": assessment["verdict"], "replace": [], "spares": {}}
        return revised | closing | nothing | say(case.outcome).as_reason()
    revised |= _standing(case, now, assessment, before)
    if _substance(revised) == _substance(before):
        return None
    return revised | {"due_hours": min(before["due_hours"], _safe_until(now, assessment))}


def _opened(case: Case, now: Situation, assessment: Document) -> Document:
    hours, lead_hours = now.state.hours, now.config.lead_hours
    due_hours = min(_safe_until(now, assessment), hours + (lead_hours or 8760.0))
    return {
        "id": f"{now.state.name}-{case.number}",
        **_present(case, now),
        "number": case.number,
        "revision": 1,
        "state": "open",
        "outcome": None,
        "opened_hours": hours,
        "due_hours": due_hours,
        "closed_hours": None,
        **_standing(case, now, assessment, assessment),
        "opening": {key: assessment[key] for key in _REASON}
        | {"units": len(assessment["replace"])},
    }


def _present(case: Case, now: Situation) -> Document:
    grade = {"severity": case.severity, "escalations": case.escalations}
    return {"array": now.state.name, "hours": now.state.hours, **grade}


def _standing(case: Case, now: Situation, assessment: Document, before: Document) -> Document:
    reason, units = {key: assessment[key] for key in _REASON}, assessment["replace"]
    if assessment["verdict"] not in WORK:
        begun = now.state.cycle.key > case.since
        units = work_list(now, assessment["drifting"])
        if begun:
            units = [unit for unit in units if _was_listed(case, now, unit)]
        progress = say("in_progress", count=len(units)).as_reason()
        reason = progress if begun else {key: before[key] for key in _REASON}
    return {
        "verdict": "failed" if case.severity == 3 else "replace",
        **reason,
        "replace": units,
        "spares": dict(Counter(unit["part"] for unit in units)),
    }


def _was_listed(case: Case, now: Situation, item: Document) -> bool:
    """A unit that fails once work has begun waits for the next visit."""
    unit = now.config.structure.places[item["part"]].unit(item["position"])
    failure = now.state.parts[item["part"]].open_failures.get(unit)
    return failure is None or failure.cycle <= case.since


def _safe_until(now: Situation, assessment: Document) -> float:
    safe_hours = assessment["outlook"]["safe_hours"]
    return float("inf") if safe_hours is None else float(now.state.hours + safe_hours)


def _substance(recommendation: Document) -> object:
    units = {(unit["part"], *unit["position"]) for unit in recommendation["replace"]}
    return units, [recommendation[key] for key in ("array", "severity", "escalations")]
