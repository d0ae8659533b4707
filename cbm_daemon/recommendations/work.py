"""What an order asks for, and why."""

from collections import Counter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment, Verdict
from cbm_daemon.assessment.work.whole_list import units_in_order_of
from cbm_daemon.recommendations import listing
from cbm_daemon.recommendations.model import Work
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.sentences import reason_of, say


def work_of(
    progress: Progress, now: Analysis, assessment: Assessment, before: Assessment | Work
) -> Work:
    reason, units = reason_of(assessment), assessment["replace"]
    verdict: Verdict | None = "failed" if progress.severity == 3 else "replace"
    if assessment["verdict"] not in WORK:
        reason = reason_of(before)
        units = units_in_order_of(now, assessment["drifting"], before["replace"])
        if progress.work_has_begun(now.state):
            # A unit that fails once work has begun waits for the next visit.
            units = [unit for unit in units if listing.belongs(progress, now, unit)]
            code = "can_wait" if progress.can_wait else "in_progress"
            reason = say(code, count=len(units)).as_reason()
        if progress.can_wait:
            verdict = assessment["verdict"]
    return {
        "verdict": verdict,
        **reason,
        "replace": units,
        "spares": dict(Counter(unit["part"] for unit in units)),
    }
