"""Nearly every unit is reported failed at once.

They count as down. But more likely they are off and the heartbeat that said so is lost, or BSKK
itself is at fault. So if they come back, that is believed at once and is no replacement.
"""

from collections.abc import Set
from itertools import takewhile

import numpy as np

from cbm_daemon.state.evidence import SOON_HOURS, TOGETHER_HOURS
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.units import Units

_NEARLY_ALL = 0.9
_FEWEST = 8


def is_blanket(units: Units, span: range, listed: Set[int]) -> bool:
    """Whether a snapshot that speaks of these units is such a report, or repeats one."""
    if len(listed) < _FEWEST:
        return False
    if len(listed) < _NEARLY_ALL * np.count_nonzero(units.fitted[span.start : span.stop]):
        return False
    sudden = len(listed - units.open_failures.keys()) + len(listed & units.evidence.blanket.keys())
    return sudden > len(listed) / 2


def mark(facts: Facts, part: str, unit: int) -> None:
    facts.parts[part].evidence.blanket[unit] = facts.hours
    facts.evidence.look_again_at(facts.hours + SOON_HOURS)


def maybe_off(units: Units) -> Set[int]:
    """Those of a part type that rests in some mode. Nobody should replace them on such a report."""
    return units.evidence.blanket.keys() if units.part.modes else set()


def note_failure_event(facts: Facts, part: str) -> None:
    """The same report may come as one event for each unit."""
    units = facts.parts[part]
    down = len(units.open_failures)
    if down < _FEWEST or down < _NEARLY_ALL * units.fitted_count:
        return

    def is_sudden(unit: int) -> bool:
        recent = facts.hours - units.open_failures[unit].key[0] <= TOGETHER_HOURS
        return recent and unit not in units.evidence.blanket

    sudden = list(takewhile(is_sudden, reversed(units.open_failures)))
    if len(sudden) + len(units.evidence.blanket) > down / 2:
        for unit in sudden:
            if not units.open_failures[unit].by_staff:
                mark(facts, part, unit)


def withdraw(facts: Facts, part: str, unit: int) -> None:
    facts.withdraw_failure(part, unit)
    facts.parts[part].evidence.forget(unit)


def explain_as_off(facts: Facts, part: str) -> None:
    """A heartbeat says that the part is off. If it follows such a report closely, it was late."""
    for unit, hours in list(facts.parts[part].evidence.blanket.items()):
        if facts.hours - hours <= TOGETHER_HOURS:
            withdraw(facts, part, unit)
