"""A claim to the maker for one lot. Its fields are those of `cbm claim --json`."""

from collections.abc import Iterator
from dataclasses import dataclass

from cbm_daemon.post.lots.findings import Findings, shelf_count
from cbm_daemon.post.post import Post
from cbm_daemon.post.spares.dating import EventDates
from cbm_daemon.reporting.lots import confidence_of, lots_until_now
from cbm_daemon.reporting.model import LotRecord
from cbm_daemon.sentences import Refusal, say
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.record import Move, Replacement
from cbm_daemon.state.lives.unit_lives import UnitLife


@dataclass(frozen=True)
class FailedUnit:
    """One failed unit of the lot.

    Its hours of fitting and failure are readings of the array's meter. Each time is a Unix time, or
    None if no time is on record.
    """

    serial: str | None
    array: str
    position: list[int]
    fitted_hours: float
    fitted_time: float | None
    failed_hours: float
    failed_time: float | None
    age_hours: float
    in_hot_spot: bool


@dataclass(frozen=True)
class WorkingUnit:
    serial: str | None
    array: str
    position: list[int]


@dataclass(frozen=True)
class Claim:
    part: str
    lot: str
    figures: LotRecord
    confidence: float
    failed: list[FailedUnit]
    """The failed units, sorted by array and then by the hour of failure."""
    working: list[WorkingUnit]
    on_shelf: int
    """An upper limit on how many spares of this lot are still in stock."""


def make_claim(post: Post, lot: str, part: str | None = None) -> Claim:
    """Collect the evidence against a lot, or raise Refusal if the post has no such lot.

    `part` is needed only if several part types have a lot of this name.
    """
    findings = _findings_with(post, lot, part)
    part, lot = findings.part, findings.name_of(lot) or lot
    watch, dating = post.lot_watches[part], EventDates(post.store.events, post.equipment)

    def time_of(number: int, given: float | None) -> float | None:
        return given or dating.when(post.store.events.get(number)).time

    failed, working = [], []
    for array, state in watch.states.items():
        place, surviving = state.config.structure.places[part], state.parts[part].surviving()
        for life, fitted in _lives_of_lot(state, findings, lot):
            names = life.serial, array, place.position(life.unit)
            if life.failed:
                hours = fitted.key[0] if fitted else state.config.commissioned_hours
                fitting = hours, time_of(fitted.number, fitted.time) if fitted else None
                failure = life.failed.key[0], time_of(life.failed.number, life.failed.time)
                is_hot = findings.is_hot(array, life.unit)
                failed.append(FailedUnit(*names, *fitting, *failure, life.age_hours, is_hot))
            elif life.removed is None and surviving[life.unit]:
                working.append(WorkingUnit(*names))
    failed.sort(key=lambda unit: (unit.array, unit.failed_hours))
    figures, confidence = lots_until_now(post, part)[lot], confidence_of(post.equipment, part)
    on_shelf = shelf_count(post.status.shelves[part].ledger, lot)
    return Claim(part, lot, figures, confidence, failed, working, on_shelf)


def _findings_with(post: Post, lot: str, part: str | None) -> Findings:
    """Return the findings of the one part type that has this lot."""
    having = [
        found
        for name, found in post.status.findings.items()
        if part in (None, name) and found.name_of(lot) in lots_until_now(post, name)
    ]
    if not having:
        raise Refusal(say("no_such_lot", lot=lot[:200]))
    if len(having) > 1:
        parts = ", ".join(found.part for found in having)
        raise Refusal(say("lot_of_several_parts", lot=lot, parts=parts))
    return having[0]


def _lives_of_lot(
    state: ArrayState, findings: Findings, lot: str
) -> Iterator[tuple[UnitLife, Replacement | Move | None]]:
    """Yield each watched life of the lot, with the unit's first fitting in this array.

    If the unit has been swapped between positions, its fitting is traced back through the swaps.
    """
    lives = findings.lives_in(state)
    spellings = {life.lot for life in lives if life.lot}
    ours = {spelling for spelling in spellings if findings.name_of(spelling) == lot}
    moved = {(one.unit, one.removed.key): one for one in lives if isinstance(one.removed, Move)}
    for life in lives:
        if life.lot in ours and life.entry_age_hours is not None:
            first = life
            while isinstance(move := first.fitted, Move):
                origin = move.came_from + first.unit - move.unit
                earlier = moved.get((origin, move.key))
                if earlier is None or (earlier.fitted and earlier.fitted.key >= move.key):
                    break
                first = earlier
            yield life, first.fitted
