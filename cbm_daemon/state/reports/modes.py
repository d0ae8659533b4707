"""Which part types are switched off, by the operating mode that BSKK names.

A part is off only in a mode that the configuration knows. An unknown name may be BSKK's own word
for a working mode, so the part wears in it, and its failures count.
"""

from cbm_daemon.events.event import Report
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.spell import Spell


def switch_clock(facts: Facts, mode: str) -> None:
    """Takes the mode that a heartbeat names, which decides the part types that wear from now on."""
    if mode != facts.clock.mode:
        facts.mode_hours = facts.hours_by_mode()
        parts = {name: units.part for name, units in facts.parts.items()}
        facts.clock = facts.clock.switched(
            mode, facts.hours, parts if mode in facts.known_modes else {}
        )


def is_off(facts: Facts, part: str) -> bool:
    """Whether the part type is switched off in the latest mode that any report has named.

    Every report is heeded, because the heartbeat with a new mode may come after other reports of
    it.
    """
    mode = facts.bskk.mode
    return mode in facts.known_modes and not facts.parts[part].part.wears_in(mode)


def was_reported_while_off(facts: Facts, part: str, report: Report) -> bool:
    """Whether the part type was switched off when the report was taken.

    If the report names no mode, the heartbeats must say so too.
    """
    return (bool(report.mode) or part in facts.clock.resting) and is_off(facts, part)


def unknown_mode(facts: Facts) -> str | None:
    """The present mode, if the configuration lacks it and some part type depends on the mode."""
    mode = facts.bskk.mode
    if mode is None or mode in facts.known_modes:
        return None
    return mode if any(units.part.modes for units in facts.parts.values()) else None


def may_hide_failure(facts: Facts, part: str, spell: Spell) -> bool:
    """Whether a passed test may be false, because the part may be off in an unknown mode.

    That is assumed only if the unit failed in a mode in which it was surely on.
    """
    config, failed_in = facts.parts[part].part, spell.failure.clock.mode
    if config.modes is None or failed_in is None or unknown_mode(facts) is None:
        return False
    return spell.cause in ("own", "node") and config.wears_in(failed_in)


def may_be_off(facts: Facts, part: str) -> bool:
    """Whether the part may be off, because the present mode is unknown.

    That is assumed only if BSKK has earlier used a configured name for a mode in which the part is
    on.
    """
    config = facts.parts[part].part
    if config.modes is None or unknown_mode(facts) is None:
        return False
    return any(map(config.wears_in, facts.mode_hours))
