"""Decides whether work that a strategy calls for can wait for a granted window.

In example 7.1 the seventh module fails at hour 3397, and the chance that the array fails reaches
`max_risk` = 1% after 356 h. So the work waits for a window in ten days, but not for one in twenty.
The daemon and the backtest both ask here.
"""

from cbm_daemon.assessment.analysis import Analysis


def risk_until(now: Analysis, ahead_hours: float) -> float:
    """Return the chance that the array fails within `ahead_hours` if no work is done."""
    return now.outlook.risk(ahead_hours, rough=True)


def may_wait(now: Analysis, ahead_hours: float, share_of_max_risk: float = 1.0) -> bool:
    """Tell whether the risk within `ahead_hours` is at most the given share of `max_risk`.

    A call by the sidelobes never waits, because sidelobes above their limit are already a fault.
    """
    limit = share_of_max_risk * now.config.max_risk
    return not now.pattern_call and risk_until(now, ahead_hours) <= limit
