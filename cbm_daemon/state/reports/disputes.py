"""BSKK reports a unit that has just been recorded as replaced.

The report may be stale, the record wrong or early, or the spare dead. So the unit counts as down
with its first failure, until BSKK or the staff say more.
"""

from cbm_daemon.state.evidence import TOGETHER_HOURS, VISIT_HOURS, within
from cbm_daemon.state.facts import Facts


def dispute(facts: Facts, part: str, unit: int, *, timed: bool) -> bool:
    """False if the report is of a new failure."""
    units = facts.parts[part]
    failure, replaced = units.evidence.recorded[unit]
    if timed and unit not in units.evidence.disputed:
        # A failure event tells of a change, so it is stale only if it has crossed the record.
        # While the meter stands still, only the order of the events tells anything.
        crossed = within(TOGETHER_HOURS, replaced.hours, facts.hours)
        if not crossed or failure.key[0] == facts.hours:
            return False
    units.evidence.disputed[unit] = facts.hours
    units.evidence.held.pop(unit, None)
    facts.evidence.look_again_at(replaced.hours + VISIT_HOURS)
    # A snapshot at the reading of the replacement may well have been taken before the work.
    if (timed or facts.hours > replaced.hours) and unit not in units.open_failures:
        _put_down_again(facts, part, unit)
    return True


def is_stale(facts: Facts, part: str, unit: int) -> bool:
    """Whether the only reports against the record came right after it."""
    evidence = facts.parts[part].evidence
    return evidence.disputed[unit] <= evidence.recorded[unit].moment.hours + TOGETHER_HOURS


def stands_against_record(facts: Facts, part: str, unit: int) -> bool:
    """Whether BSKK has gone on reporting the unit, and has not shown it working since."""
    return not is_stale(facts, part, unit) and unit not in facts.parts[part].evidence.held


def uphold_record(facts: Facts, part: str, unit: int) -> None:
    """The unit has been replaced."""
    units = facts.parts[part]
    if unit in units.open_failures:
        stale = is_stale(facts, part, unit)
        moment = units.evidence.recorded[unit].moment if stale else facts.now
        facts.put_up(part, unit)
        facts.cycles.add_renewal(moment)
        facts.changes.revised = True
    facts.changes.eased |= unit in units.evidence.disputed
    units.evidence.forget(unit)


def void_record(facts: Facts, part: str, unit: int) -> None:
    """The failed unit is still in place."""
    units = facts.parts[part]
    if unit not in units.open_failures:
        _put_down_again(facts, part, unit)
    units.reinstall(unit, units.evidence.recorded.pop(unit).failure)
    del units.evidence.disputed[unit]


def _put_down_again(facts: Facts, part: str, unit: int) -> None:
    failure, replaced = facts.parts[part].evidence.recorded[unit]
    facts.put_down(part, unit, failure._replace(by_staff=False))
    facts.cycles.undo_renewal(replaced)
