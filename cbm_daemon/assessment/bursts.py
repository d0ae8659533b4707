"""Finds the failures that were reported just after a mass failure, and may be part of it.

When a transmitter trips, BSKK reports its channels node by node. The first few reports of each node
look like real failures, until most of the node has followed. So for an hour after most of a node
went down, further failure events are treated as unsure, like that node.
"""

from itertools import takewhile

from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import TOGETHER_HOURS


def in_wake_of_blanket_failure(state: ArrayState) -> dict[str, set[int]]:
    """Return, by part type, the units whose failure event followed a mass failure of the last hour.

    Two kinds of failure are left out. A snapshot shows whole nodes at once, so its failures cannot
    be the start of a node's reports. A failure that staff report has been seen by a person.
    """
    since_hours, found = state.calendar_hours - TOGETHER_HOURS, dict[str, set[int]]()
    for part, units in state.parts.items():
        newest_first = reversed(units.spells.items())
        in_wake, later = set[int](), list[int]()
        for unit, spell in takewhile(lambda item: item[1].began_hours >= since_hours, newest_first):
            if spell.cause == "node":
                in_wake.update(later)
                later = []
            elif spell.is_down and not spell.doubt and _is_from_failure_event(spell.failure):
                later.append(unit)
        if in_wake:
            found[part] = in_wake
    return found


def _is_from_failure_event(failure: Failure) -> bool:
    return failure.timed and not failure.by_staff
