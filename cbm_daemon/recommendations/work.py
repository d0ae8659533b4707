"""What an order asks for, and why.

The list, its sequence and its marks follow from the array's present state, so they are the same
whether the events came singly or together.
"""

from collections import Counter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment, ListedUnit, Verdict
from cbm_daemon.assessment.work.short_list import lasts_until_next_visit, with_required
from cbm_daemon.assessment.work.whole_list import ranked_units
from cbm_daemon.recommendations.model import Recommendation, Work
from cbm_daemon.recommendations.phases import TRANSITIONS
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.windows import Share
from cbm_daemon.sentences import reason_of, say


def work_of(
    progress: Progress,
    now: Analysis,
    assessment: Assessment,
    before: Recommendation | None,
    share: Share | None = None,
) -> Work:
    """Return the order's verdict, reason, list of units and spares.

    While a strategy calls for work, they come from the assessment. Otherwise the reason describes
    the order's phase, or is kept from the revision `before`. An order in a window lists only its
    `share` of the window.
    """
    reason, units = reason_of(assessment), list(share.units) if share else assessment["replace"]
    verdict: Verdict | None = "failed" if progress.severity == 3 else "replace"
    sidelobes_only = assessment["decided_by"] == ["sidelobes"]
    if assessment["verdict"] not in WORK:
        units = units if share else _units_left(progress, now, assessment)
        sidelobes_only = bool(before and before.get("sidelobes_only"))
        if progress.phase in ("in_progress", "can_wait"):
            reason = say(progress.phase, count=len(units)).as_reason()
        elif before:
            # After work has been undone, the previous reason still describes that work. The reason
            # with which the order opened is used instead.
            tells_of_phase = before["reason_code"] in (*TRANSITIONS, "done_unrecorded")
            reason = reason_of(before["opening"] if tells_of_phase else before)
        if not progress.is_due:
            verdict = assessment["verdict"]
    if progress.phase == "planned":
        verdict, reason = (
            assessment["verdict"],
            say("planned" if share else "planned_left").as_reason(),
        )
    return {
        "verdict": verdict,
        **reason,
        "replace": units,
        "spares": dict(Counter(unit["part"] for unit in units)),
        "sidelobes_only": sidelobes_only,
    }


def _units_left(progress: Progress, now: Analysis, assessment: Assessment) -> list[ListedUnit]:
    """Return the list of an open order for which no strategy calls at present."""
    units = ranked_units(now, assessment["drifting"])
    if not progress.is_due and lasts_until_next_visit(now):
        return [{**unit, "required": False} for unit in units]
    return with_required(now, units)
