"""What time alone settles. Each change is dated by its deadline, not by the event that passes it.

So the state does not depend on which heartbeats the log has kept.
"""

from collections.abc import Iterator, Mapping

from cbm_daemon.state.evidence import (
    ASKING_HOURS,
    LONG_HOURS,
    MEMORY_HOURS,
    SOON_HOURS,
    VISIT_HOURS,
    Return,
)
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.reports import blankets, disputes, recoveries, supplies


def settle_what_is_due(facts: Facts) -> None:
    """As at `facts.hours`. Sets the next deadline."""
    facts.evidence.deadline_hours = None
    for part in facts.parts:
        _settle_returns(facts, part)
        _forget_old_suspicions(facts, part)
    if facts.changes.eased:
        supplies.release(facts)


def _settle_returns(facts: Facts, part: str) -> None:
    units = facts.parts[part]
    evidence = units.evidence
    # A BSKK that sends no snapshots confirms its recoveries by not reporting the units again.
    believed = {unit: back for unit, back in evidence.together.items() if not units.down[unit]}
    for unit in _due(facts, believed, LONG_HOURS):
        recoveries.confirm(facts, part, unit)
    for unit in _due(facts, evidence.recovered, MEMORY_HOURS):
        del evidence.recovered[unit]
    for unit in _due(facts, evidence.presumed, ASKING_HOURS):
        recoveries.close_earlier_failure(facts, part, unit)
    for unit in _due(facts, evidence.lulls, MEMORY_HOURS):
        back = evidence.lulls[unit]
        recoveries.presume_replaced(facts, part, unit, back)
        facts.cycles.undo_renewal(back.moment)  # one such unit is no proof of a visit
        facts.changes.withdrawn = True
    for unit in _due(facts, evidence.recorded, VISIT_HOURS):
        if unit not in evidence.disputed:
            del evidence.recorded[unit]
        elif disputes.stands_against_record(facts, part, unit):
            disputes.void_record(facts, part, unit)


def _forget_old_suspicions(facts: Facts, part: str) -> None:
    """These units have been down so steadily that they have simply failed.

    Time proves nothing of units that may be off: each test since may have fallen in such a mode.
    """
    units = facts.parts[part]
    evidence, maybe_off = units.evidence, blankets.maybe_off(units)
    for unit, hours in list(evidence.blanket.items()):
        if unit not in maybe_off and _has_passed(facts, hours + SOON_HOURS):
            del evidence.blanket[unit]
    for unit, relapses in list(evidence.relapses.items()):
        if unit not in evidence.lulls and _has_passed(facts, relapses.hours + SOON_HOURS):
            del evidence.relapses[unit]


def _due(facts: Facts, returns: Mapping[int, Return], hours: float) -> Iterator[int]:
    for unit, back in list(returns.items()):
        if _has_passed(facts, back.moment.hours + hours):
            yield unit


def _has_passed(facts: Facts, deadline_hours: float) -> bool:
    if deadline_hours > facts.hours:
        facts.evidence.look_again_at(deadline_hours)
    return deadline_hours <= facts.hours
