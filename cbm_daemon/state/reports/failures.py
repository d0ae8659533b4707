"""Bad news: a unit is reported failed. It is a new failure only if nothing else explains it."""

from cbm_daemon.state.evidence import (
    INTERMITTENT_RELAPSES,
    LONG_HOURS,
    SOON_HOURS,
    VISIT_HOURS,
    Relapses,
    within,
)
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.reports import disputes, late_start, recoveries, supplies


def report_failure(facts: Facts, part: str, unit: int, *, timed: bool) -> None:
    """By BSKK, of a part that is on. It is `timed` unless a snapshot revealed it."""
    units = facts.parts[part]
    if unit in units.evidence.recorded and disputes.dispute(facts, part, unit, timed=timed):
        return
    if unit in units.open_failures:
        _contradict_good_news(facts, part, unit)
    elif not supplies.note_if_dark(facts, part, unit, timed=timed):
        if not _relapse(facts, part, unit, timed=timed):
            _fail_anew(facts, part, unit, timed=timed)
        supplies.darken_below(facts, part, unit)


def report_by_staff(facts: Facts, part: str, unit: int) -> None:
    """Staff may see what BSKK cannot, so only they or a replacement can clear it."""
    units = facts.parts[part]
    if unit in units.evidence.disputed:
        disputes.void_record(facts, part, unit)
    if unit not in units.open_failures:
        if not _relapse(facts, part, unit, timed=True):
            _fail_anew(facts, part, unit, timed=True)
        supplies.darken_below(facts, part, unit)
    units.evidence.forget(unit)
    units.open_failures[unit] = units.open_failures[unit]._replace(by_staff=True)


def report_while_off(facts: Facts, part: str, unit: int) -> None:
    units = facts.parts[part]
    if unit not in units.open_failures and unit not in units.evidence.reported_off:
        units.evidence.reported_off[unit] = facts.failure_now(part, unit)


def _fail_anew(facts: Facts, part: str, unit: int, *, timed: bool) -> None:
    recoveries.close_earlier_failure(facts, part, unit)
    failure = facts.failure_now(part, unit, timed=timed)
    facts.add_failure(part, unit, late_start.as_found(facts, part, unit, failure))


def _contradict_good_news(facts: Facts, part: str, unit: int) -> None:
    evidence = facts.parts[part].evidence
    if evidence.lulls.pop(unit, None):
        _count_relapse(facts, part, unit, intermittent=True)
    elif evidence.held.pop(unit, None) or evidence.together.pop(unit, None):
        _count_relapse(facts, part, unit, intermittent=False)


def _relapse(facts: Facts, part: str, unit: int, *, timed: bool) -> bool:
    """A unit that is soon down again keeps its first failure. False if it is not such a unit."""
    units = facts.parts[part]
    evidence = units.evidence
    back = evidence.recovered.get(unit) or evidence.together.get(unit)
    back = back or evidence.presumed.get(unit)
    # A unit that has been confirmed as new needs fewer hours to be believed.
    soon_hours = VISIT_HOURS if timed and unit in evidence.presumed else SOON_HOURS
    if back is None or not within(soon_hours, back.moment.hours, facts.hours):
        return False
    if evidence.presumed.pop(unit, None):
        units.reinstall(unit, back.failure)
        facts.cycles.undo_renewal(back.moment)
        facts.put_down(part, unit, back.failure)
    else:
        facts.add_failure(part, unit, back.failure)
    evidence.together.pop(unit, None)
    evidence.reported_off.pop(unit, None)
    alone = evidence.recovered.pop(unit, None) is not None
    _count_relapse(facts, part, unit, intermittent=alone)
    return True


def _count_relapse(facts: Facts, part: str, unit: int, *, intermittent: bool) -> None:
    """Where a restart of BSKK may be to blame, it takes several to make a unit intermittent."""
    relapses = facts.parts[part].evidence.relapses
    earlier = relapses.get(unit)
    times = earlier.times + 1 if earlier and within(LONG_HOURS, earlier.hours, facts.hours) else 1
    relapses[unit] = Relapses(INTERMITTENT_RELAPSES if intermittent else times, facts.hours)
    facts.evidence.look_again_at(facts.hours + SOON_HOURS)
