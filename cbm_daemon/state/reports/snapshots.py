"""A snapshot lists every unit that is down in the array, in one node, or of one part type."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cbm_daemon.events.event import Event
from cbm_daemon.state.evidence import CONFIRMING_HOURS, VISIT_HOURS, BadPosition
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.reports import blankets, failures, late_start, recoveries, supplies
from cbm_daemon.state.reports.scope import is_off, scope_of

# A snapshot is much shorter if it drops so many of the units that are down, or such a share.
_MANY_DROPPED = 5
_LARGE_SHARE = 1 / 3


@dataclass(frozen=True)
class _Look:
    """What a snapshot says of one part type that is on."""

    part: str
    span: range
    listed: set[int]

    def shown_working(self, *among: Collection[int]) -> list[int]:
        unlisted = {unit for units in among for unit in units if unit not in self.listed}
        return sorted(unit for unit in unlisted if unit in self.span)


def apply_snapshot(facts: Facts, event: Event) -> None:
    scope, listed = scope_of(facts, event.fields), _listed(facts, event)
    looks = []
    for part, units in listed.items():
        span = scope.get(part, range(0))
        if is_off(facts, part, event.fields):
            _note_tested_off(facts, part, units, span)
        else:
            looks.append(_Look(part, span, units))
    late_start.judge_by_snapshot(facts, {look.part: (look.span, look.listed) for look in looks})
    _note_bad_position(facts, event)
    believed = "unread" not in event.fields and not _is_much_shorter(facts, looks)
    for look in looks:
        _take_good_news(facts, look, believed=believed)
    if facts.changes.eased:
        supplies.release(facts)
    for look in looks:
        _take_bad_news(facts, look)
    if not any(_awaits_confirmation(facts, look) for look in looks):
        for look in looks:
            _note_seen_working(facts, look)


def _listed(facts: Facts, event: Event) -> dict[str, set[int]]:
    """BSKK may list an empty socket as dead for ever, so those are left out."""
    listed: dict[str, set[int]] = {part: set() for part in facts.parts}
    for part, unit in event.units or ():
        listed[part].add(unit)
    for part, units in facts.parts.items():
        if units.fitted_count < units.fitted.size:
            listed[part] = {unit for unit in listed[part] if units.fitted[unit]}
    return listed


def _is_much_shorter(facts: Facts, looks: list[_Look]) -> bool:
    returns = {(look.part, unit) for look in looks for unit in _newly_working(facts, look)}
    dropped, kept = len(returns), sum(len(look.listed) for look in looks)
    for look in looks:
        # The units that a dropped supply had darkened were on the list as well.
        dark = facts.parts[look.part].evidence.dark
        dropped += sum(dark[unit].supply in returns for unit in look.shown_working(dark))
    if dropped <= 1:
        return bool(dropped) and not kept
    return dropped >= _MANY_DROPPED or dropped >= _LARGE_SHARE * (dropped + kept)


def _newly_working(facts: Facts, look: _Look) -> list[int]:
    """Those that are down, and whose absence from the list has no known explanation."""
    units = facts.parts[look.part]
    return [
        unit
        for unit in look.shown_working(units.open_failures)
        if not units.open_failures[unit].by_staff
        and unit not in units.evidence.blanket
        and not units.evidence.is_intermittent(unit)
    ]


def _take_good_news(facts: Facts, look: _Look, *, believed: bool) -> None:
    units = facts.parts[look.part]
    evidence = units.evidence
    for unit in look.shown_working(evidence.held, evidence.together):
        back = evidence.held.get(unit) or evidence.together[unit]
        if facts.hours - back.moment.hours >= CONFIRMING_HOURS:
            recoveries.confirm(facts, look.part, unit)
    in_question: list[Collection[int]] = [units.open_failures, evidence.disputed]
    if believed:
        in_question += [evidence.recorded, evidence.dark, evidence.reported_off]
    for unit in look.shown_working(*in_question):
        if not (units.down[unit] and (unit in evidence.held or unit in evidence.together)):
            recoveries.report_working(facts, look.part, unit, believed=believed)
    # Missing from the first snapshot after a visit, a unit was most likely left off the record.
    if facts.cycle_hours <= VISIT_HOURS and (evidence.held or evidence.recovered):
        recoveries.gather(facts, 0.0, only_long=True)


def _take_bad_news(facts: Facts, look: _Look) -> None:
    units = facts.parts[look.part]
    evidence = units.evidence
    news = look.listed - units.open_failures.keys() - evidence.dark.keys()
    if blankets.is_blanket(units, look.span, look.listed):
        # Such a report is too weak to overturn what is known of single units.
        for unit in sorted(news - evidence.with_returns()):
            failures.report_failure(facts, look.part, unit, timed=False)
            if unit in units.open_failures:
                blankets.mark(facts, look.part, unit)
        return
    for unit in look.listed & evidence.blanket.keys():
        del evidence.blanket[unit]
    for contradicted in (evidence.held, evidence.together, evidence.lulls, evidence.disputed):
        news |= look.listed & contradicted.keys()
    for unit in sorted(news):
        failures.report_failure(facts, look.part, unit, timed=False)


def _awaits_confirmation(facts: Facts, look: _Look) -> bool:
    units = facts.parts[look.part]
    pending = look.shown_working(units.evidence.held, units.evidence.together)
    return any(unit in units.open_failures for unit in pending)


def _note_seen_working(facts: Facts, look: _Look) -> None:
    units, span = facts.parts[look.part], slice(look.span.start, look.span.stop)
    working = ~units.down
    working[list(units.evidence.dark)] = False
    np.copyto(units.seen_hours[span], facts.worn_hours(look.part), where=working[span])


def _note_tested_off(facts: Facts, part: str, listed: set[int], span: range) -> None:
    """If most of them fail the test, that is only because they are off."""
    if len(listed) <= np.count_nonzero(facts.parts[part].fitted[span.start : span.stop]) / 2:
        for unit in sorted(listed - facts.parts[part].evidence.dark.keys()):
            failures.report_while_off(facts, part, unit)


def _note_bad_position(facts: Facts, event: Event) -> None:
    evidence, fields = facts.evidence, event.fields
    scope = " ".join(str(fields[name]) for name in ("part", "position") if name in fields)
    if "unread" in fields and fields["unread"] != evidence.noted_entry:
        if not evidence.bad_position or evidence.bad_position.entry != fields["unread"]:
            evidence.bad_position = BadPosition(facts.hours, fields["unread"], scope)
    elif evidence.bad_position and scope in ("", evidence.bad_position.scope):
        evidence.bad_position = None
