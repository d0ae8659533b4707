"""The work list of `cbm worklist`, with the risk that is left after each step of a repair."""

from collections import Counter

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment, ListedUnit
from cbm_daemon.assessment.work.plan import Means, narrowed_plan
from cbm_daemon.assessment.work.short_list import job_of
from cbm_daemon.assessment.work.whole_list import describe, rank, with_drifting
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.ranking.jobs import after, fewest_jobs

# Each risk is costly, so it is given for this many first steps, and as many spread over the list.
_STEPS = 30


class Step(ListedUnit):
    """One replacement. It is `needed` if it is among the fewest that reach `max_risk`."""

    needed: bool
    risk: float | None
    """The risk that is left after this step and all before it, or None if it was not computed."""


def stepped_work_list(
    now: Analysis, assessment: Assessment, ahead_hours: float, means: Means
) -> Document:
    """Return the work that the `means` allow, with the risk that is left after each step.

    The fewest jobs that bring the risk within `max_risk` come first.
    """
    outlook, max_risk, ranked = now.outlook, now.config.max_risk, rank(now, ahead_hours)
    listed = with_drifting(describe(now, ranked), assessment["drifting"])
    by_job = {job_of(now, item): item for item in listed}
    plan = narrowed_plan(now, listed, means, ahead_hours)
    planned = [job_of(now, item) for item in plan.units]
    fewest = fewest_jobs(outlook, planned, ahead_hours, max_risk)
    jobs, needed = list(dict.fromkeys([*(fewest or ()), *planned])), len(fewest or ())
    if fewest is None and len(planned) < len(listed):
        fewest = fewest_jobs(outlook, ranked, ahead_hours, max_risk)
    spread = np.linspace(0, len(jobs), _STEPS + 1).round().tolist()
    steps = {*range(min(_STEPS, len(jobs)) + 1), *spread, needed}
    items: list[Step] = [
        {
            **by_job[job],
            "needed": step <= needed,
            "risk": after(outlook, jobs[:step]).risk(ahead_hours) if step in steps else None,
        }
        for step, job in enumerate(jobs, start=1)
    ]
    return {
        "array": now.state.name,
        "hours": now.state.hours,
        "ahead_hours": ahead_hours,
        "max_risk": max_risk,
        "risk": outlook.risk(ahead_hours),
        "least_risk": after(outlook, ranked).risk(ahead_hours),
        "shortest": None if fewest is None else [by_job[job] for job in fewest],
        "replace": items,
        "spares": plan.spares,
        "work_hours": plan.work_hours,
        "left": dict(Counter(item["part"] for item in listed) - Counter(plan.spares)),
        "after": {"margin": plan.margin, "risk": plan.risk, "safe_hours": plan.safe_hours},
    }
