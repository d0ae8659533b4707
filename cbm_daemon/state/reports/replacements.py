"""Works out which units a recorded replacement is about, and has `renewals.py` replace them.

The crew may record its work before BSKK sees the new unit, or long afterwards. It may name the
units, or say only that all failed units were replaced.
"""

from collections.abc import Collection
from functools import partial

import numpy as np

from cbm_daemon.events.event import ReplacementEvent, Spare
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import PAUSE_HOURS
from cbm_daemon.state.reports import causes, modes, moves, renewals, repeated_work, spells
from cbm_daemon.state.spell import Moment, Spell


def apply_replacement(facts: Facts, event: ReplacementEvent) -> None:
    """Applies a replacement. Rows that are swaps or repeat an earlier record use no spare."""
    named: dict[str, dict[int, Spare]] = {part: {} for part in facts.parts}
    for part, unit, spare in event.new_units or ():
        if facts.parts[part].fitted[unit]:
            named[part][unit] = spare
        else:
            facts.note_misfit(f"position {facts.position(part, unit)} is not fitted")
    if event.new_units is None:
        visit = _unrecorded_visit(facts)
        for part in [event.part] if event.part else facts.parts:
            named[part] = dict.fromkeys(_all_failed(facts, part, visit), event.spare)
    for part, rows in named.items():
        spares = moves.take_moves(facts, part, rows)
        spares = repeated_work.take_repeats(facts, part, spares, by_staff=event.by_staff)
        repeated_work.note_work(facts, part, spares, by_staff=event.by_staff)
        _dismiss_unfailed(facts, part, spares)
        renewals.record_replacement(facts, part, spares, event)


def replace_on_answer(facts: Facts, part: str, units: Collection[int]) -> None:
    """Replaces the units of which staff, in answer to a doubt, say that they were replaced."""
    _dismiss_unfailed(facts, part, units)
    spares = dict.fromkeys(units, Spare())
    repeated_work.note_work(facts, part, spares, by_staff=True)
    renewals.replace(facts, part, spares)


def _dismiss_unfailed(facts: Facts, part: str, replaced: Collection[int]) -> None:
    """Ends the spells of units in the replaced modules that were only unpowered or pulled.

    The replacement would otherwise turn every spell in the module into a failure.
    """
    units = facts.parts[part]
    members = {member for unit in replaced for member in units.module(unit)}
    working = [
        unit
        for unit in sorted(members.intersection(units.spells))
        if causes.awaits_report(facts, part, units.spells[unit])
        or causes.was_pulled(facts, part, unit)
    ]
    for unit in working:
        spells.dismiss(facts, part, unit)


def _unrecorded_visit(facts: Facts) -> Moment | None:
    """Returns the moment of the visit that a late record of "all failed units" describes, if any.

    There was such a visit if more units have come back in the last eight days than are still down.
    """
    returns, still_down = [], 0
    for units in facts.parts.values():
        for spell in units.spells.values():
            if _has_just_returned(facts, spell) and spell.working_since:
                returns.append(spell.working_since)
            else:
                still_down += spell.is_down
    return max(returns, key=lambda then: then.key) if len(returns) > still_down else None


def _has_just_returned(facts: Facts, spell: Spell) -> bool:
    """Whether the unit was reported working in the last eight days, with no work recorded."""
    if spell.working_since is None or spell.replaced_at or spell.cause != "own":
        return False
    return facts.calendar_hours - spell.working_since.calendar_hours <= PAUSE_HOURS


def _all_failed(facts: Facts, part: str, visit: Moment | None) -> list[int]:
    """Lists the units that a replacement of "all failed units" means.

    They are the units that are down or beyond a limit, and those whose repair awaits its record.
    Three kinds are left out: units that failed after the `visit`, units that may only be switched
    off, and channels that BSKK has not reported back since their supply was repaired.
    """
    units, newly_fed = facts.parts[part], _fed_by_new_supplies(facts, part)
    found: list[int] = np.flatnonzero(units.calibration.out_of_limits & ~units.down).tolist()
    for unit, spell in units.spells.items():
        if spell.cause == "not_back" and unit in newly_fed:
            belongs = False
        elif spell.is_down:
            belongs = visit is None or spell.failure.key <= visit.key
        else:
            claimed = visit is not None and _has_just_returned(facts, spell)
            belongs = claimed or spell.doubt == "unrecorded_work"
        if belongs and not _may_only_be_off(facts, part, spell):
            found.append(unit)
    return found


def _may_only_be_off(facts: Facts, part: str, spell: Spell) -> bool:
    if spell.cause == "mode":
        return modes.is_off(facts, part)
    if spell.cause == "node":  # While any unit of the part passes its test, the part is on.
        units = facts.parts[part]
        failing = len(units.open_failures) + len(units.excused)
        return units.part.modes is not None and failing == units.fitted_count
    return causes.awaits_report(facts, part, spell)


def _fed_by_new_supplies(facts: Facts, part: str) -> set[int]:
    """Finds the units of this part type whose supply has just come back, with no recorded work."""
    found: set[int] = set()
    for name in filter(partial(causes.is_supply, facts), facts.parts):
        for supply, spell in facts.parts[name].spells.items():
            if _has_just_returned(facts, spell):
                found.update(dict(causes.fed_by(facts, name, supply)).get(part, ()))
    return found
