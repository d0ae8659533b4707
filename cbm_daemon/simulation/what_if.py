"""The outlook after things that have not happened: supposed events, and the steps of a repair."""

from collections.abc import Sequence

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import (
    ListedUnit,
)
from cbm_daemon.assessment.strategies import most_urgent, rule
from cbm_daemon.assessment.work_list import describe, rank, with_drifting
from cbm_daemon.events.event import Entry, Event
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.ranking.jobs import after, best_jobs, fewest_jobs
from cbm_daemon.reliability.values import finite

_STEPS = 30  # the risk left is given after so many first steps, and as many spread over the rest


class Step(ListedUnit):
    needed: bool
    risk: float | None
    """That is left after this step and those before it."""


def supposing(now: Analysis, events: Sequence[Event]) -> Analysis:
    """As if they happened at this hour. A failure is then evidence too, as a real one would be."""
    state = now.state.copy()
    for number, event in enumerate(events, start=state.key[1] + 1):
        state.apply(Entry(state.hours, number, event))
    return Analysis(state)


def prospect(now: Analysis, ahead_hours: float) -> Document:
    ruling = most_urgent(rule(name, now) for name in now.config.strategies)
    return {
        "verdict": ruling.verdict,
        "reason": ruling.reason.text(),
        "failed": now.state.failed_units,
        "margin": now.margin,
        "risk": now.outlook.risk(ahead_hours),
        "safe_hours": finite(now.outlook.safe_hours(now.config.gamma)),
    }


def stepped_work_list(
    now: Analysis, drifting: Sequence[ListedUnit], ahead_hours: float, limit: int | None = None
) -> Document:
    """The work list with the risk left along it. The shortest list that suffices comes first."""
    outlook, ranked = now.outlook, rank(now, ahead_hours)
    shortest = fewest_jobs(outlook, ranked, ahead_hours, now.config.max_risk)
    needed = set(shortest or ())
    jobs = sorted(ranked, key=lambda job: job not in needed)
    if limit is not None and (shortest is None or limit < len(shortest)):
        jobs = best_jobs(outlook, jobs, ahead_hours, limit)
        if after(outlook, jobs).risk(ahead_hours) <= now.config.max_risk:
            shortest = jobs
        needed = set(jobs if shortest else ())
    spread = np.linspace(0, len(jobs), _STEPS + 1).round().tolist()
    steps = {*range(_STEPS + 1), *spread, len(needed)}
    items: list[Step] = [
        {
            **item,
            "needed": job in needed,
            "risk": after(outlook, jobs[:step]).risk(ahead_hours) if step in steps else None,
        }
        for step, (job, item) in enumerate(zip(jobs, describe(now, jobs), strict=True), start=1)
    ]
    # Drift is no part of the risk, so these come last and remove none.
    items = with_drifting(items, [{**item, "needed": False, "risk": None} for item in drifting])
    return {
        "array": now.state.name,
        "hours": now.state.hours,
        "ahead_hours": ahead_hours,
        "max_risk": now.config.max_risk,
        "risk": outlook.risk(ahead_hours),
        "least_risk": after(outlook, ranked).risk(ahead_hours),
        "shortest": None if shortest is None else describe(now, shortest),
        "replace": items[:limit],
    }
