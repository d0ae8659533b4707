"""Strategy 4: maintenance to the pre-failure state, by forecast (§6.4.1, item 4; table 7.3).

**Rule.** Replace the failed units when the forecast count reaches the last permitted failure but
one (steps 10 and 20):

    forecast count ≥ permitted − 1

The count and its limit are those of strategy 3.

**Reading, the forecast.** Steps 9, 18 and 19 refer to a §6.4.5 that the thesis lacks. We take the
expected count `lead_hours` from now, when the crew would arrive. It starts from the units that are
down now, and uses the quantile estimates, with their lower bounds where those exist. With no lead
time the strategy equals strategy 3, and acts at the ninth failure of example 7.1. With a lead time
of 720 h it acts at the seventh: 7 + 93 · (1 − exp(−720 / 27,351)) = 9.4, which is past 9.

**Reading, the permitted number.** Steps 10 and 20 could also mean the permitted replacements of
equation 6.52, by which example 7.1 would be due at its sixth failure. We follow §6.4.1, which
speaks of the last permitted failure but one.

**Reading, the spares.** Table 7.2 lists the sufficiency of the spares as an input, and never says
how it is used. It takes no part in the test.

**Reading, work that would not help.** Over a long lead time, even a repaired array may be forecast
to reach the limit. While nothing that counts is lost, the strategy then calls only if the work
would lower the forecast by half a node or more.
"""

from cbm_daemon.method.strategy_3 import limit
from cbm_daemon.reliability.structure.margins import Margin
from cbm_daemon.reliability.structure.survival import Survival

_WORTHWHILE_NODES = 0.5


def forecast_count(from_now: Survival, margin: Margin, ahead_hours: float) -> float:
    """The expected count `ahead_hours` from now, of whatever `margin` counts.

    That is usually lost top-level nodes or dark channels. For an array that permits 0 or 1, it may
    be nodes of a lower level or units of a redundant part type (see `strategy_3.py`).
    """
    if not margin.is_inner:
        return float(from_now.expected_count(ahead_hours))
    structure = from_now.node_kinds.structure
    if margin.part:
        losses = from_now.unit_chances(margin.part, ahead_hours).sum()
    else:
        kinds = from_now.node_kinds.level_kinds[margin.depth].kind_of_node
        losses = from_now.node_loss(ahead_hours, rough=True)[margin.depth][kinds[kinds > 0]].sum()
    # Only the losses in the few top-level nodes that the array would have to lose bring it nearer
    # to failing. Those nodes get their share of all the expected losses.
    nodes = structure.permitted + 1
    if structure.max_dark is not None:
        nodes = structure.max_dark // int(structure.fitted_channels[0].max()) + 1
    return margin.lost + float(losses) * nodes / structure.fitted_nodes(0)


def is_due(count: float, permitted: int) -> bool:
    return count >= limit(permitted)


def work_would_help(count: float, count_if_repaired: float, permitted: int) -> bool:
    """Whether the work would bring the forecast count down to the limit, or lower it by at least
    half a node.
    """
    return count_if_repaired <= max(count - _WORTHWHILE_NODES, limit(permitted))
