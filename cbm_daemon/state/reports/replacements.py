"""The record of a replacement. It may come before BSKK sees the new unit, or long after."""

import numpy as np

from cbm_daemon.events.event import Event
from cbm_daemon.events.replacements import Spare, spare_of
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import PAUSE_HOURS
from cbm_daemon.state.reports import renewals
from cbm_daemon.state.spell import Moment, Spell
from cbm_daemon.state.units import Units


def apply_replacement(facts: Facts, event: Event) -> None:
    fields = event.fields
    named: dict[str, dict[int, Spare]] = {part: {} for part in facts.parts}
    for (part, unit), item in zip(event.units or (), fields.get("units", [fields]), strict=False):
        if facts.parts[part].fitted[unit]:
            named[part][unit] = spare_of(item, fields)
        else:
            facts.note_misfit(f"position {facts.position(part, unit)} is not fitted")
    visit = _unrecorded_visit(facts) if event.units is None else None
    for part, units in facts.parts.items():
        if event.units is None and (fields.get("part") or part) == part:
            named[part] = dict.fromkeys(_all_failed(facts, units, visit), spare_of({}, fields))
        renewals.record_replacement(facts, part, named[part], fields)


def _unrecorded_visit(facts: Facts) -> Moment | None:
    """If most of what was down has lately come back, a record of "all" is of that visit."""
    returns, still_down = [], 0
    for units in facts.parts.values():
        for spell in units.spells.values():
            if _has_just_returned(facts, spell) and spell.back:
                returns.append(spell.back)
            else:
                still_down += spell.is_down
    return max(returns, key=lambda then: then.key) if len(returns) > still_down else None


def _has_just_returned(facts: Facts, spell: Spell) -> bool:
    if spell.back is None or spell.work or spell.cause != "own":
        return False
    return facts.calendar_hours - spell.back.calendar_hours <= PAUSE_HOURS


def _all_failed(facts: Facts, units: Units, visit: Moment | None) -> list[int]:
    """A late record spares what has failed since the visit. Nobody replaces what is only off."""
    may_be_off = units.unexplained if units.part.modes else set()
    found: list[int] = np.flatnonzero(units.calibration.out_of_limits & ~units.down).tolist()
    for unit, spell in units.spells.items():
        if spell.is_down:
            belongs = visit is None or spell.failure.key <= visit.key
        else:
            claimed = visit is not None and _has_just_returned(facts, spell)
            belongs = claimed or spell.doubt == "unrecorded_work"
        if belongs and unit not in may_be_off:
            found.append(unit)
    return found
