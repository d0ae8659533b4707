"""Lists the doubts, which are conflicts and gaps in the reports, and takes the staff's answers.

A doubt is not stored: it is read from the state, and ends when a report or an answer changes the
state. `assessment/doubts.py` decides which doubts are decisive, and so become questions.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from cbm_daemon.events.event import SettlementEvent, Unit
from cbm_daemon.events.payloads import Document
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.report_times import WHOLE_ARRAY
from cbm_daemon.state.reports import modes, replacements, spells
from cbm_daemon.state.reports.bskk_reports import top_node_size
from cbm_daemon.state.spell import Spell

_MOST_NAMED = 5  # positions in a doubt's sentence
_MOST_LISTED = 50  # units in a doubt's JSON

UNIT_DOUBTS = (
    "blanket_failure",
    "not_reported_back",
    "reported_off",
    "unconfirmed_recovery",
    "still_reported",
    "no_reading",
    "intermittent",
    "unrecorded_work",
)
"""The codes of the doubts about particular units, in the order in which staff are asked."""

_ANSWERS: dict[tuple[str, str], Callable[[Facts, str, int], None]] = {
    ("still_reported", "replaced"): spells.staff_say_working,
    ("still_reported", "faulty"): spells.staff_confirm,
    ("still_reported", "failed_again"): spells.staff_say_failed_again,
    ("blanket_failure", "off"): spells.staff_say_off,
    ("not_reported_back", "faulty"): spells.staff_confirm,
    ("reported_off", "faulty"): spells.staff_confirm,
    ("no_reading", "noted"): lambda facts, part, unit: facts.parts[part].hearing.noted_units.add(
        unit
    ),
}
"""What an answer does to each unit, by the code of the doubt and the answer.

An answer that is not listed has its plain meaning: the unit was `replaced`, is `faulty` or is
`working`.
"""


def is_unsure(facts: Facts, spell: Spell) -> bool:
    """Whether a unit that counts as down through its own fault may be working after all.

    One case is a recovery that is not yet confirmed. The other is a replaced unit that BSKK still
    reports, because BSKK's list may be stale. The list is known to be fresh once BSKK has reported
    any unit working again since the replacement.
    """
    if spell.replaced_at:
        return spell.is_down and spell.replaced_at.key > facts.last_return
    return spell.doubt == "unconfirmed_recovery"


def units_by_doubt(facts: Facts) -> dict[str, dict[Unit, float]]:
    """Lists the units under the code of each doubt, with the operating hours since when."""
    found: dict[str, dict[Unit, float]] = {code: {} for code in UNIT_DOUBTS}
    for part, units in facts.parts.items():
        for unit in sorted(units.in_doubt):
            spell = units.spells[unit]
            since = spell.replaced_at or (
                spell.working_since if spell.doubt != "intermittent" else None
            )
            found[str(spell.doubt)][part, unit] = since.hours if since else spell.failure.key[0]
        if part not in facts.clock.resting:
            unread = units.hearing.unread
            for unit in sorted(unread.keys() - units.hearing.noted_units):
                found["no_reading"][part, unit] = unread[unit]
    return found


def silent_nodes(facts: Facts, part: str) -> dict[int, float]:
    """The top-level nodes whose reports are overdue, each with the hours since the last."""
    units = facts.parts[part]
    if not units.hearing.sources:
        return {}
    nodes = [WHOLE_ARRAY]
    if units.hearing.sources.keys() != {WHOLE_ARRAY}:
        fitted = units.fitted.reshape(-1, top_node_size(facts, part)).any(axis=1)
        nodes = np.flatnonzero(fitted).tolist()
    return units.hearing.overdue_nodes(
        nodes, facts.beats[0].worn_hours(part) if facts.beats else 0.0
    )


def doubts_of(facts: Facts) -> Iterator[Sentence]:
    """Words every open doubt about the reports. Those about the meter are in `hours/doubts.py`."""
    for code, found in units_by_doubt(facts).items():
        if found:
            yield _about_units(facts, code, found)
    silent = {node: h for part in facts.parts for node, h in silent_nodes(facts, part).items()}
    if WHOLE_ARRAY in silent:
        yield say("snapshots_stopped", silent_hours=silent[WHOLE_ARRAY])
    elif silent:
        nodes = [node + 1 for node in sorted(silent)]
        yield say(
            "nodes_silent",
            level=facts.config.structure.levels[0].name,
            count=len(nodes),
            positions=_named([[node] for node in nodes], len(nodes)),
            nodes=nodes[:_MOST_LISTED],
            silent_hours=min(silent.values()),
        )
    if (bad := facts.bad_position) and not bad.is_noted:
        yield say("bad_position", hours=bad.hours, entry=bad.entry)
    if (mode := modes.unknown_mode(facts)) and mode not in facts.bskk.noted_modes:
        yield say("unknown_mode", mode=mode)
    if late := facts.start.doubt:
        yield say("late_start", hours=late.hours, count=late.found, expected=late.expected)


def settle(facts: Facts, event: SettlementEvent) -> None:
    """Applies the staff's answer to the units that are in the doubt at that moment.

    If the answer names units, it holds only for those.
    """
    code, answer = event.doubt, event.answer
    if code in UNIT_DOUBTS:
        in_doubt = units_by_doubt(facts)[code].keys()
        _answer(facts, code, answer, in_doubt if event.units is None else in_doubt & event.units)
    elif code in ("nodes_silent", "snapshots_stopped"):
        for part, units in facts.parts.items():
            units.hearing.noted_sources.update(silent_nodes(facts, part))
    elif code == "unknown_mode" and (mode := modes.unknown_mode(facts)):
        facts.bskk = facts.bskk._replace(noted_modes=(*facts.bskk.noted_modes, mode))
    elif code == "late_start":
        facts.start = facts.start._replace(doubt=None)
    elif code == "bad_position" and facts.bad_position:
        facts.bad_position = facts.bad_position._replace(is_noted=True)


def _answer(facts: Facts, code: str, answer: str, chosen: Collection[Unit]) -> None:
    plain = {"faulty": spells.staff_say_down, "working": spells.staff_say_working}
    step = _ANSWERS.get((code, answer)) or plain.get(answer)
    # The innermost part type goes first, as an answer about a supply changes the spells below it.
    for part in reversed(facts.parts):
        units = sorted(unit for name, unit in chosen if name == part)
        if step is None:
            replacements.replace_on_answer(facts, part, units)
        else:
            for unit in units:
                step(facts, part, unit)


def _about_units(facts: Facts, code: str, found: Mapping[Unit, float]) -> Sentence:
    listed = [(part, facts.position(part, unit)) for part, unit in [*found][:_MOST_LISTED]]
    details = _mass_failure_place(facts, found) if code == "blanket_failure" else {}
    if code == "not_reported_back":
        on_hours = min(facts.parts[part].spells[unit].began_hours for part, unit in found)
        details["waited_hours"] = facts.calendar_hours - on_hours
    return say(
        code,
        count=len(found),
        hours=min(found.values()),
        positions=_named([position for _, position in listed], len(found)),
        units=[{"part": part, "position": position} for part, position in listed],
        **details,
    )


def _mass_failure_place(facts: Facts, units: Collection[Unit]) -> Document:
    """Gives the sentence's values that say where a mass failure is, by its commonest part type."""
    [(part, _)] = Counter(name for name, _ in units).most_common(1)
    size = facts.config.structure.places[part].shape[-1]
    firsts = sorted({unit - unit % size for name, unit in units if name == part})
    nodes = [facts.position(part, unit)[:-1] for unit in firsts[:_MOST_LISTED]]
    if not nodes[0]:
        return {"what": "in_whole_array"}
    level = facts.config.structure.levels[len(nodes[0]) - 1].name
    return {"what": "in_nodes", "level": level, "nodes": _named(nodes, len(firsts))}


def _named(positions: list[list[int]], count: int) -> str:
    named = ", ".join("/".join(map(str, position)) for position in positions[:_MOST_NAMED])
    return named + (", …" if count > _MOST_NAMED else "")
