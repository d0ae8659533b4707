"""What an order asks for, and why.

The list, its sequence and its marks follow from the array's present state, so they are the same
whether the events came singly or together.
"""

from collections import Counter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment, ListedUnit, Verdict
from cbm_daemon.assessment.work.short_list import lasts_as_it_is, with_required
from cbm_daemon.assessment.work.whole_list import ranked_units
from cbm_daemon.recommendations import listing
from cbm_daemon.recommendations.model import Work
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.sentences import reason_of, say


def work_of(
    progress: Progress, now: Analysis, assessment: Assessment, before: Assessment | Work
) -> Work:
    """While no strategy calls, the order keeps the cause that it had `before`."""
    reason, units = reason_of(assessment), assessment["replace"]
    verdict: Verdict | None = "failed" if progress.severity == 3 else "replace"
    sidelobes_only = assessment["decided_by"] == ["sidelobes"]
    if assessment["verdict"] not in WORK:
        reason, sidelobes_only = reason_of(before), bool(before.get("sidelobes_only"))
        units = _units_left(progress, now, assessment)
        if progress.work_has_begun(now.state):
            code = "can_wait" if progress.can_wait else "in_progress"
            reason = say(code, count=len(units)).as_reason()
        if progress.can_wait:
            verdict = assessment["verdict"]
    return {
        "verdict": verdict,
        **reason,
        "replace": units,
        "spares": dict(Counter(unit["part"] for unit in units)),
        "sidelobes_only": sidelobes_only,
    }


def _units_left(progress: Progress, now: Analysis, assessment: Assessment) -> list[ListedUnit]:
    """The list of an open order for which no strategy calls at present."""
    units = ranked_units(now, assessment["drifting"])
    if progress.work_has_begun(now.state):
        # A unit that fails once work has begun waits for the next visit.
        units = [unit for unit in units if listing.belongs(progress, now, unit)]
    if progress.can_wait and lasts_as_it_is(now):
        return [{**unit, "required": False} for unit in units]
    return with_required(now, units)
