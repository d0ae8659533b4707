"""Decides which of an array's doubts are decisive, which means that the action depends on them.

The *action* is `failed`, `replace`, a high risk, or none. Suppose that seven modules are down and
strategy 2 calls for work. If the seventh is unsure, and nothing would be due with six, the doubt is
decisive. The page then asks the staff about it.
"""

from collections import Counter, defaultdict

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, DoubtJson, Verdict, as_doubt
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.assessment.work.high_risk import is_risk_high
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.reports.bskk_reports import top_node_size

# These doubts do not say which units may be down, so their effect cannot be tried out.
_ALWAYS_DECISIVE = {"nodes_silent", "snapshots_stopped", "bad_position"}

_UnitsByDoubt = dict[str, dict[str, set[int]]]


def judged_doubts(now: Analysis, verdict: Verdict) -> list[DoubtJson]:
    """Return the array's doubts, each marked as decisive or not, with the decisive doubts first."""
    doubts = now.state.doubts()
    action = verdict if verdict in WORK else None
    asked = action or ("high_risk" if is_risk_high(now) else None)
    unsure = _unsure_by_doubt(now.state)
    decisive = _ALWAYS_DECISIVE | _decisive_unsure(now, unsure, asked)
    if any(doubt.code == "no_reading" for doubt in doubts) and _is_unread_decisive(now, action):
        decisive.add("no_reading")
    doubts.sort(key=lambda doubt: doubt.code not in decisive)
    judged = [as_doubt(doubt, decisive=doubt.code in decisive) for doubt in doubts]
    return [{**d, "has_unsure_units": True} if d["code"] in unsure else d for d in judged]


def _unsure_by_doubt(state: ArrayState) -> _UnitsByDoubt:
    """Return the unsure units of each part type, under the code of their doubt."""
    by_code: _UnitsByDoubt = defaultdict(lambda: defaultdict(set))
    for part, units in state.parts.items():
        for unit in state.unsure(part):
            by_code[str(units.spells[unit].doubt)][part].add(unit)
    return by_code


def _action(now: Analysis) -> Verdict | None:
    """Return `failed` or `replace` if work is due, and None otherwise."""
    if now.margin < 0:
        return "failed"
    return "replace" if calls_for_work(now) else None


def _action_or_risk(now: Analysis) -> str | None:
    """Return the `_action`, or else `high_risk` if the risk is above `max_risk`."""
    return _action(now) or ("high_risk" if is_risk_high(now) else None)


def _decisive_unsure(now: Analysis, by_code: _UnitsByDoubt, action: str | None) -> set[str]:
    """Return the codes of the doubts whose unsure units would change the action if they worked.

    If the units of no single code would change it, but all the unsure units together would, every
    code is returned.
    """
    if now.certain is now or action is None or _action_or_risk(now.certain) == action:
        return set()
    state = now.state
    if len(by_code) > 1:
        working = {code: Analysis(state.as_if_working(units)) for code, units in by_code.items()}
        if alone := {code for code, then in working.items() if _action_or_risk(then) != action}:
            return alone
    return set(by_code)


def _is_unread_decisive(now: Analysis, action: Verdict | None) -> bool:
    """Tell whether the action depends on the units that BSKK cannot read.

    It does if a whole top-level node is unread, or if the action would change with the unread units
    down.
    """
    state = now.state
    unread = state.units_in_doubt("no_reading")
    sizes = {part: top_node_size(state, part) for part in state.parts}
    by_node = Counter((part, unit // sizes[part]) for part, unit in unread)
    if any(count == sizes[part] > 1 for (part, _), count in by_node.items()):
        return True
    return _action(Analysis(state.as_if_down(unread))) != action
