"""Finds the work that would lower a risk above `max_risk` while no chosen strategy calls.

The published strategies count lost nodes, and do not see where the failures sit. With eight
subarrays that each have no channel to spare, an array that tolerates four lost subarrays has lost
none, and yet may well fail within three days.
"""

import math
from collections.abc import Sequence

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import HighRisk, ListedUnit
from cbm_daemon.assessment.work.plan import short_list_hours
from cbm_daemon.assessment.work.short_list import first_passing, job_of
from cbm_daemon.assessment.work.whole_list import ranked_units
from cbm_daemon.config import Array
from cbm_daemon.reliability.ranking.jobs import after
from cbm_daemon.sentences import Sentence, say

WELL_WITHIN = 0.5
"""A high risk is safely over once it has fallen to this share of `max_risk`."""


def is_risk_high(now: Analysis) -> bool:
    return now.horizon_risk > now.config.max_risk


def high_risk(now: Analysis, drifting: Sequence[ListedUnit]) -> HighRisk | None:
    """Return the work that would lower a high risk, or None if the risk is within `max_risk`.

    The required units are the fewest that bring the risk down to half of `max_risk`. If no work can
    reach `max_risk`, units are listed only if replacing them lowers the risk by more than
    `max_risk`. The risk strategy has the same rule.
    """
    if not is_risk_high(now):
        return None
    if any(map(now.state.unexplained, now.state.parts)):
        now = now.certain  # Units that may only be unpowered are never listed.
    units, max_risk = ranked_units(now, drifting), now.config.max_risk
    jobs = [job_of(now, unit) for unit in units]

    def risk_after(count: int) -> float:
        return after(now.outlook, jobs[:count]).risk(now.horizon_hours, rough=True)

    least_risk = risk_after(len(jobs))
    if least_risk > max_risk and now.horizon_risk - least_risk <= max_risk:
        return {"replace": [], "risk_after": least_risk, "short_list_hours": None}
    enough = WELL_WITHIN * max_risk
    count = first_passing(lambda count: risk_after(count) <= enough, 1, len(jobs))
    listed: list[ListedUnit] = [{**unit, "required": n < count} for n, unit in enumerate(units)]
    return {
        "replace": listed,
        "risk_after": least_risk,
        "short_list_hours": short_list_hours(now, listed),
    }


def risk_sentence(config: Array, risk: float, ahead_hours: float) -> Sentence:
    return say(
        "risk_high", ahead_hours=ahead_hours, risk=rounded_up(risk), max_risk=config.max_risk
    )


def rounded_up(risk: float) -> float:
    """Round a risk up to 0.01%, so that a sentence never says that 1.00% is above 1.00%."""
    return math.ceil(risk * 1e4) / 1e4
