"""Takes BSKK's test results: failures and recoveries of one unit, snapshots and measurements.

This module decides whether a result means anything, and `spells.py` then changes the spell. A
passed test counts only if the unit is switched on and its supply works, because BSKK may report
anything about a unit that it cannot test.
"""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import (
    FailureEvent,
    MeasurementEvent,
    Readings,
    RecoveryEvent,
    Scope,
    SnapshotEvent,
    UnitsByPart,
)
from cbm_daemon.reliability.values import Ints
from cbm_daemon.state.facts import BadPosition, Facts
from cbm_daemon.state.periods import DAY_HOURS, TOGETHER_HOURS, YEAR_HOURS
from cbm_daemon.state.report_times import WHOLE_ARRAY
from cbm_daemon.state.reports import causes, late_start, modes, spells


class _PartSnapshot(NamedTuple):
    """What a snapshot says of one part type."""

    part: str
    covered: Ints
    """The units that the snapshot tested."""
    listed: Ints
    """The units that the snapshot lists as down."""
    sources: list[int]
    """The top-level nodes that the snapshot covers, or `WHOLE_ARRAY`."""
    is_off: bool
    """Whether the part type was switched off when the snapshot was taken."""


def apply_failure(facts: Facts, event: FailureEvent) -> None:
    part, unit = event.part, event.unit
    hearing = facts.parts[part].hearing
    hearing.note_readable((unit,))
    hearing.untested_passes.pop(unit, None)
    spells.take_down_report(
        facts, part, (unit,), timed=True, off=modes.was_reported_while_off(facts, part, event)
    )


def apply_recovery(facts: Facts, event: RecoveryEvent) -> None:
    """Takes BSKK's event that a unit passes its test again.

    - If the unit has no spell, the event only shows that it worked at this hour. So a recovery
      cannot clear a failure at later hours, whichever of the two arrived first.
    - If the unit has a spell, `spells.take_working_report` moves the spell on.
    - If the unit had failed and now has no power, the test proves nothing. The pass is put aside
      until the power is back (`_take_untested_passes`).

    The recovery of a supply also brings the power back to the units below it.
    """
    part, unit = event.part, event.unit
    units, worn_hours = facts.parts[part], facts.worn_hours(part)
    units.hearing.note_readable((unit,))
    spell = units.spells.get(unit)
    if spell is None:
        late_start.note_working_unit(facts, part, unit)
        # Recoveries show that a top-level node still reports, but not a single top-level unit.
        if facts.config.structure.places[part].depth:
            units.hearing.note_report(
                unit // top_node_size(facts, part), worn_hours, unchanged=True
            )
    elif spell.cause in ("excused", "mode") or _is_tested(
        facts, part, unit, off=modes.was_reported_while_off(facts, part, event)
    ):
        spells.take_working_report(facts, part, unit, "recovery")
    else:
        units.hearing.untested_passes[unit] = facts.calendar_hours
    if unit not in units.open_failures:
        units.seen_hours[unit] = worn_hours
    causes.note_recovery(facts)
    if spell and spell.phase == "dark" and not event.mode and _is_on_after_all(facts, part):
        facts.bskk = facts.bskk._replace(mode=None)
        end_explanations(facts)
    elif spell and causes.is_supply(facts, part):
        _take_untested_passes(facts)
        causes.release_below(facts, part, unit)


def _is_on_after_all(facts: Facts, part: str) -> bool:
    """Whether a part that seems off has most of its units working, so that it must be on.

    The heartbeat that ended the standby is then late or lost.
    """
    units = facts.parts[part]
    failing = len(units.excused) + len(units.open_failures)
    return 2 * failing < units.fitted_count and modes.is_off(facts, part)


def _is_tested(facts: Facts, part: str, unit: int, *, off: bool) -> bool:
    """Whether a test that the unit passes now shows that it works."""
    if off or modes.may_hide_failure(facts, part, facts.parts[part].spells[unit]):
        return False
    supply = causes.down_supply(facts, part, unit)
    return supply is None or supply.working_since is not None


def end_explanations(facts: Facts) -> None:
    """Looks again at the unpowered units, after a mode or a supply may have changed."""
    _take_untested_passes(facts)
    causes.release(facts)


def _take_untested_passes(facts: Facts) -> None:
    """Takes the passes that BSKK reported while units seemed unpowered, once they have power.

    A pass within the last hour merely arrived before the report that the power was back, and counts
    as a recovery. After an older pass, the unit is unsure until a real test.
    """
    for part, units in facts.parts.items():
        passes = units.hearing.untested_passes
        if not passes or modes.is_off(facts, part):
            continue
        for unit, hours in sorted(passes.items()):
            spell = units.spells.get(unit)
            if spell and not _is_tested(facts, part, unit, off=False):
                continue
            del passes[unit]
            if spell and spell.relapses:  # Passes without power do not make a unit intermittent.
                facts.set_spell(part, unit, spell._replace(relapses=0))
            if facts.calendar_hours - hours <= TOGETHER_HOURS:
                spells.take_working_report(facts, part, unit, "recovery")
            elif spell and spell.is_down and not spell.working_since and spell.cause != "not_back":
                spells.take_working_report(facts, part, unit, "passed_snapshot", credible=False)


def apply_snapshot(facts: Facts, event: SnapshotEvent) -> None:
    """Takes a snapshot: the units that it lists are down, and the others that it covers pass."""
    by_part = _split_by_part(facts, event)
    tests = [snapshot for snapshot in by_part if _is_test(facts, snapshot)]
    covered = {snapshot.part: snapshot.covered for snapshot in tests}
    late_start.decide_by_snapshot(facts, covered, sum(len(snapshot.listed) for snapshot in tests))
    _note_bad_position(facts, event)
    last_return = facts.last_return
    for snapshot in by_part:  # Supplies come before the units that they feed.
        _take_passes(facts, snapshot, credible=bool(event.failed))
        _take_listed_units(facts, snapshot, is_test=snapshot.part in covered)
    if facts.last_return != last_return:
        causes.note_recovery(facts)
    for snapshot in by_part:
        _note_report_times(facts, snapshot, event.scope)


def _split_by_part(facts: Facts, event: SnapshotEvent) -> list[_PartSnapshot]:
    """Splits a snapshot by part type. It leaves out empty positions, which BSKK may list."""
    by_part, nothing = [], np.empty(0, dtype=np.int64)
    for part, units in facts.parts.items():
        covered, failed = event.covered.get(part, nothing), event.failed.get(part, nothing)
        listed = failed[units.fitted[failed]]
        sources = [WHOLE_ARRAY]
        if _names_nodes(event.scope):
            sources = sorted(set((covered // top_node_size(facts, part)).tolist()))
        if covered.size or listed.size:
            is_off = modes.was_reported_while_off(facts, part, event)
            by_part.append(_PartSnapshot(part, covered, listed, sources, is_off))
    return by_part


def _is_test(facts: Facts, snapshot: _PartSnapshot) -> bool:
    """Whether the snapshot really tested the part type, even if the mode says that it is off.

    A part that is off fails in all of its units or in none. If only some fail, it must be on.
    """
    if not snapshot.is_off:
        return True
    return 0 < len(snapshot.listed) < int(facts.parts[snapshot.part].fitted[snapshot.covered].sum())


def _take_passes(facts: Facts, snapshot: _PartSnapshot, *, credible: bool) -> None:
    """Takes the passed test of each unit that has a spell and that the snapshot does not list.

    After a large visit, thousands of units may be waiting out the day that confirms their repair.
    Another pass changes none of their spells, so to save time only one of them is taken. That one
    is enough to update `Facts.last_return`.
    """
    part, units, hours = snapshot.part, facts.parts[snapshot.part], facts.calendar_hours
    covered = snapshot.covered[units.unmoved_since_hours[snapshot.covered] < math.inf]
    passed = covered[~np.isin(covered, snapshot.listed, kind="table")]
    is_waiting = hours - units.unmoved_since_hours[passed] < DAY_HOURS
    is_tested = partial(_is_tested, facts, part, off=snapshot.is_off)
    one_waiting = islice(filter(is_tested, passed[is_waiting].tolist()), 1)
    for unit in [*one_waiting, *passed[~is_waiting].tolist()]:
        if is_tested(unit):
            spells.take_working_report(facts, part, unit, "passed_snapshot", credible=credible)
        elif unit in units.excused:
            units.hearing.untested_passes[unit] = hours


def _take_listed_units(facts: Facts, snapshot: _PartSnapshot, *, is_test: bool) -> None:
    """Takes the units that the snapshot lists as down, and notes that the others were seen working.

    The list of a part that is off is ignored if snapshots come regularly, because the next one will
    show what works. If BSKK sends only changes, the listed units count as unpowered instead.
    """
    part, covered, listed = snapshot.part, snapshot.covered, snapshot.listed.tolist()
    units = facts.parts[part]
    for unit in units.hearing.untested_passes.keys() & listed:
        del units.hearing.untested_passes[unit]
    if is_test or not units.hearing.is_regular(snapshot.sources):
        not_down = snapshot.listed[~units.down[snapshot.listed]].tolist()
        changed = units.in_doubt.intersection(listed).union(not_down)
        spells.take_down_report(facts, part, sorted(changed), timed=False, off=not is_test)
    if not snapshot.is_off:
        passed = units.testable() & ~causes.without_supply(facts, part)
        units.seen_hours[covered[passed[covered]]] = facts.worn_hours(part)


def apply_measurement(facts: Facts, event: MeasurementEvent) -> None:
    """Stores the calibration readings, apart from three kinds that cannot be trusted.

    - The unit was switched off, or its supply was down.
    - The unit is beyond a limit, and the mode is unknown, so that the unit may be off.
    - The reading is dated before the unit was fitted, and so belongs to the old unit. The dates are
      ignored if BSKK's clock has been put back by a year or more, as by a reset.
    """
    part, readings = event.part, event.readings
    if modes.was_reported_while_off(facts, part, event):
        return
    units, is_readable = facts.parts[part], ~causes.without_supply(facts, part)
    if modes.may_be_off(facts, part):
        is_readable &= ~units.calibration.out_of_limits
    if facts.time is not None and facts.put_back_hours < YEAR_HOURS:
        is_readable[units.calibration.fitted_after(facts.time, facts.hours)] = False
    is_usable = is_readable[readings.units]
    usable = Readings(readings.units[is_usable], readings.values[is_usable])
    units.measure(event.parameter, usable, facts.worn_hours(part))


def apply_no_reading(facts: Facts, unread: UnitsByPart) -> None:
    """Notes the units that BSKK says it cannot read. They count as they last did."""
    for part, numbers in unread.items():
        units = facts.parts[part]
        for unit in numbers[units.fitted[numbers]].tolist():
            units.hearing.unread.setdefault(unit, facts.hours)
            spells.take_no_reading(facts, part, unit)


def top_node_size(facts: Facts, part: str) -> int:
    """The number of units of this part type in one node of the outermost level."""
    return facts.parts[part].down.size // facts.config.structure.levels[0].count


def _names_nodes(scope: Scope) -> bool:
    return scope.position is not None or scope.covers is not None


def _note_report_times(facts: Facts, snapshot: _PartSnapshot, scope: Scope) -> None:
    hearing, worn_hours = facts.parts[snapshot.part].hearing, facts.worn_hours(snapshot.part)
    if hearing.unread:
        hearing.note_readable(hearing.unread.keys() & snapshot.covered.tolist())
    if snapshot.covered.size and not _names_nodes(scope):
        hearing.noted_sources.clear()
    for node in snapshot.sources:
        hearing.note_report(node, worn_hours, unchanged=not facts.spell_changed)


def _note_bad_position(facts: Facts, event: SnapshotEvent) -> None:
    """Raises the doubt about a position that does not exist, or ends it at a good snapshot."""
    named = (event.scope.part, event.scope.position)
    scope = " ".join(str(item) for item in named if item is not None)
    known = facts.bad_position
    if event.bad_entry is None:
        if known and not known.is_noted and scope in ("", known.scope):
            facts.bad_position = None
    elif known is None or known.entry != event.bad_entry:
        facts.bad_position = BadPosition(facts.hours, event.bad_entry, scope)
