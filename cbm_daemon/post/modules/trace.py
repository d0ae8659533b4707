"""Traces one module through its history: delivered, fitted, moved, failed, removed, returned."""

from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from heapq import merge
from typing import Literal, NamedTuple

from cbm_daemon.events.event import is_from_file
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.modules.lots import deliveries_of, known_lots
from cbm_daemon.post.modules.stays import array_stays_of, stay_json
from cbm_daemon.post.post import Post
from cbm_daemon.state.lives.across_arrays import ArrayStay, is_earlier
from cbm_daemon.state.lives.record import Move, Replacement
from cbm_daemon.state.lives.unit_lives import Failed

StepKind = Literal["delivered", "returned", "as_built", "fitted", "moved", "failed", "removed"]
Whereabouts = Literal["on_shelf", "working", "failed", "removed"]


class Step(NamedTuple):
    """One thing that happened to a module."""

    kind: StepKind
    number: int
    """The number of the event in the log. It is 0 for a module that was in place from the start."""
    time: float | None = None
    """The Unix time of the step, or else the time at which a live message reported the step."""
    array: str | None = None
    position: list[int] | None = None
    hours: float | None = None
    """The reading of that array's hour meter."""


class Trace(NamedTuple):
    """One module's history, and where the module is now."""

    serial: str
    part: str
    lot: str | None
    whereabouts: Whereabouts
    stays: list[Document]
    steps: list[Step]

    @property
    def age_hours(self) -> float | None:
        return self.stays[-1]["age_hours"] if self.stays else None

    @property
    def failures(self) -> int:
        return sum(step.kind == "failed" for step in self.steps)

    def rows(self) -> list[Document]:
        """Return the trace as JSON: a row for each stay, with all steps in the last row's `way`.

        A module that has never left the shelf has one row with no array and no position.
        """
        hours = dict.fromkeys(("installed_hours", "age_hours", "failed_hours", "removed_hours"))
        on_shelf = {"array": None, "serial": self.serial, "part": self.part, "position": None}
        *earlier, last = self.stays or [on_shelf | hours | {"lot": self.lot}]
        way = [step._asdict() for step in self.steps]
        return [*earlier, last | {"whereabouts": self.whereabouts, "way": way}]


def traces_of(post: Post, serial: str) -> list[Trace]:
    """Return a trace for each part type that has a module with this serial number."""
    return [trace for part in post.equipment.parts if (trace := _trace(post, part, serial))]


def _trace(post: Post, part: str, serial: str) -> Trace | None:
    key, array_stays = serial_key(serial), array_stays_of(post, part, serial)
    arrivals = [
        (Step("returned" if line.repaired else "delivered", line.number, line.time), spelled)
        for line in deliveries_of(post, part)
        for spelled in line.serials
        if serial_key(spelled) == key
    ]
    if not (array_stays or arrivals):
        return None
    stays, by_date = (
        [stay_json(post, array_stay) for array_stay in array_stays],
        cmp_to_key(_earlier_first),
    )
    steps = [*merge(_steps(post, array_stays, stays), (step for step, _ in arrivals), key=by_date)]
    spelled = array_stays[-1].stay.serial if array_stays else arrivals[-1][1]
    lot = known_lots(post, part).get(key) or post.equipment.parts[part].lot_by_pattern(spelled)
    return Trace(spelled, part, lot, _whereabouts(array_stays, steps[-1]), stays, steps)


def _steps(
    post: Post, array_stays: Sequence[ArrayStay], stays: Sequence[Document]
) -> Iterator[Step]:
    """Yield the fitting, the failure and the removal of each stay.

    A removal that is known only from the module's next fitting is not a step of its own.
    """
    arrivals = [array_stay.stay.fitted for array_stay in array_stays[1:]]
    for (array, stay), shown, following in zip(array_stays, stays, [*arrivals, None], strict=False):
        place = array, shown["position"]
        if stay.fitted:
            kind: StepKind = "moved" if isinstance(stay.fitted, Move) else "fitted"
            yield _step(post, kind, stay.fitted, place)
        else:
            yield Step("as_built", 0, None, *place, shown["installed_hours"])
        if stay.failed:
            yield _step(post, "failed", stay.failed, place)
        if stay.removed and not (following and following.number == stay.removed.number):
            yield _step(post, "removed", stay.removed, place)


def _step(
    post: Post, kind: StepKind, what: Replacement | Move | Failed, place: tuple[str, list[int]]
) -> Step:
    time, stored = what.time, post.store.events.after(what.number - 1, 1)
    if time is None and stored and not is_from_file(stored[0].source):
        time = stored[0].received
    number = what.number if isinstance(what, Failed) else what.recorded_in or what.number
    return Step(kind, number, time, *place, what.key[0])


def _whereabouts(array_stays: Sequence[ArrayStay], last: Step) -> Whereabouts:
    if last.array is None:
        return "on_shelf"
    stay = array_stays[-1].stay
    return "removed" if stay.removed else "failed" if stay.is_faulty else "working"


def _earlier_first(one: Step, other: Step) -> int:
    return is_earlier(other, one) - is_earlier(one, other)
