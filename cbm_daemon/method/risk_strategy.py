"""The risk strategy. It is ours, and not in the thesis.

The published strategies assume that the crew arrives at once, and strategy 2 ignores where the
failures sit. This strategy aims to keep the share of visits that come too late within `max_risk`,
with as few visits as that allows.

**Rule.** Suppose that up to a day passes, and that one more unit then fails in the worst place.
Replace now if the risk of losing the array within `lead_hours` of that failure would be above
`max_risk`:

    risk after one more failure > max_risk

Take 100 modules with an MTTF of 50,000 h, of which 10 may be down, and a lead time of 168 h. With
7 down, one more makes 8, and three further failures within the week have a chance of 0.4%. With 8
down, one more makes 9, and two further failures have a chance of 3.8%. So at a `max_risk` of 1%
the strategy calls at the eighth failure, while the crew can still come in time. The daemon's own
figures are somewhat higher, because it averages the risk over what is not known of the MTTFs and
allows for a change of the failure rate (`reliability/structure/outlook.py`).

**Why the worst place.** Where one controller darkens 64 channels, an array with a margin below 64
has a small risk in any one week. But it would run for many such weeks before it reached its limit,
and the controller's failure would leave no time to call a crew.

**Work that would not help.** Where even a repaired array would be above `max_risk`, calling at
each failure gains little. The strategy then waits until the work would remove `max_risk` of risk.
If the repaired array is more likely to fail than not, no difference can be that telling, and any
failed unit is due.
"""

from dataclasses import replace

from cbm_daemon.reliability.structure.outlook import Outlook

_HOPELESS_RISK = 0.5


def is_due(risk_after_one_more: float, max_risk: float) -> bool:
    return risk_after_one_more > max_risk


def repaired_then_one_more(outlook: Outlook, wait_hours: float, cycle_hours: float) -> Outlook:
    """The outlook if every failed unit were replaced now, and the worst single failure came after
    `wait_hours`.
    """
    repaired = replace(outlook, condition=outlook.condition.repaired())
    return repaired.after_one_more_failure(wait_hours, cycle_hours)


def work_would_help(risk: float, risk_if_repaired: float, max_risk: float) -> bool:
    """Whether the work is worth a visit, by the rule "Work that would not help" above.

    At a `max_risk` of 1%, an array that would be at 3% even when repaired is due only above 4%.
    """
    if max_risk < risk_if_repaired < _HOPELESS_RISK:
        return risk - risk_if_repaired > max_risk
    return True
