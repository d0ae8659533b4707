"""The conflicts in the reports that nothing has settled yet, and what staff's answers do."""

from collections.abc import Callable, Iterator, Mapping

from cbm_daemon.events.event import Unit
from cbm_daemon.events.replacements import Spare
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.reports import disputes, failures, recoveries, replacements
from cbm_daemon.state.units import Units

_MOST_NAMED = 5  # in a doubt's sentence
_MOST_LISTED = 50  # in its values


def _unconfirmed(units: Units) -> Mapping[int, float]:
    returns = units.evidence.held | units.evidence.together
    return {unit: back.moment.hours for unit, back in returns.items()}


def _unrecorded(units: Units) -> Mapping[int, float]:
    return {unit: back.moment.hours for unit, back in units.evidence.presumed.items()}


def _intermittent(units: Units) -> Mapping[int, float]:
    flapping = filter(units.evidence.is_intermittent, units.evidence.relapses)
    return {unit: units.open_failures[unit].key[0] for unit in flapping if units.down[unit]}


def _disputed(units: Units) -> Mapping[int, float]:
    return {unit: units.evidence.recorded[unit].moment.hours for unit in units.evidence.disputed}


def _reported_off(units: Units) -> Mapping[int, float]:
    if most_failed_while_off(units):
        return {}
    return {unit: failure.key[0] for unit, failure in units.evidence.reported_off.items()}


# For each doubt about units: which they are, each with the hours since which it is in doubt.
_IN_DOUBT: dict[str, Callable[[Units], Mapping[int, float]]] = {
    "unconfirmed_recovery": _unconfirmed,
    "blanket_failure": lambda units: units.evidence.blanket,
    "still_reported": _disputed,
    "intermittent": _intermittent,
    "reported_off": _reported_off,
    "unrecorded_work": _unrecorded,
}


def most_failed_while_off(units: Units) -> bool:
    """Then BSKK fails whatever is off, and those reports mean nothing."""
    return len(units.evidence.reported_off) > (units.fitted_count - len(units.open_failures)) / 2


def units_in_doubt(facts: Facts, code: str) -> dict[Unit, float]:
    return {
        (part, unit): hours
        for part, units in facts.parts.items()
        for unit, hours in sorted(_IN_DOUBT[code](units).items())
    }


def doubts_of(facts: Facts) -> Iterator[Sentence]:
    for code in _IN_DOUBT:
        if found := units_in_doubt(facts, code):
            listed = [(part, facts.position(part, unit)) for part, unit in [*found][:_MOST_LISTED]]
            named = ", ".join("/".join(map(str, position)) for _, position in listed[:_MOST_NAMED])
            yield say(
                code,
                count=len(found),
                hours=min(found.values()),
                positions=named + (", …" if len(found) > _MOST_NAMED else ""),
                units=[{"part": part, "position": position} for part, position in listed],
            )
    if bad := facts.evidence.bad_position:
        yield say("bad_position", hours=bad.hours, entry=bad.entry)
    if late := facts.evidence.late_start:
        yield say("late_start", hours=late.hours, count=late.found, expected=late.expected)


def settle(facts: Facts, code: str, answer: str) -> None:
    """The answer holds for the units that are in this doubt at its place in the log."""
    evidence = facts.evidence
    facts.changes.revised = True
    if code == "late_start":
        evidence.late_start = None
    elif code == "can_wait":
        evidence.rest_closed = facts.now.key
    elif code == "bad_position" and evidence.bad_position:
        evidence.noted_entry, evidence.bad_position = evidence.bad_position.entry, None
    elif code in _IN_DOUBT:
        for part, units in facts.parts.items():
            in_doubt = sorted(_IN_DOUBT[code](units))
            if answer == "replaced" and code != "still_reported":
                replacements.replace(facts, part, dict.fromkeys(in_doubt, Spare()))
            else:
                for unit in in_doubt:
                    _answer(facts, code, answer, part, unit)


def _answer(facts: Facts, code: str, answer: str, part: str, unit: int) -> None:
    if answer == "working":
        recoveries.report_working_by_staff(facts, part, unit)
    elif answer == "faulty" and code == "still_reported":
        disputes.void_record(facts, part, unit)
    elif answer == "faulty" and code == "reported_off":
        failures.report_failure(facts, part, unit, timed=True)
        facts.parts[part].evidence.reported_off.pop(unit, None)
    elif answer == "faulty":
        failures.report_by_staff(facts, part, unit)
    else:
        disputes.uphold_record(facts, part, unit)
        if answer == "failed_again":
            failures.report_failure(facts, part, unit, timed=True)
