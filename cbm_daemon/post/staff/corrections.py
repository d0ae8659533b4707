"""Builds the events that retract a logged event, or correct some rows of a replacement.

A logged event is never edited. To correct one serial number in a replacement of seven units, the
daemon logs a copy of the replacement with the right number, at the same hour, and then retracts the
original. In this file, the *entry* is the logged event that the request names.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import count, takewhile

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import Stored
from cbm_daemon.events.event import STAFF_SOURCE, digest_id, event_ids
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.ports import Store
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.post.staff.rows import (
    ROW_FIELDS,
    place_of,
    position_text,
    resolve_rows,
    rows_of,
    typed_rows,
)
from cbm_daemon.sentences import Refusal, say

_END_OF_LOG = 1 << 62  # above every event number, so that a search covers the whole log


def entry_of(store: Store, equipment: Equipment, request: Request) -> Stored:
    """Return the logged event whose id the request gives. Raises Refusal if there is none."""
    array = equipment.arrays.get(request.array or "")
    names = [request.array or "", *array.former_names] if array else None
    number = store.retractions.find(given(request.event, "event"), names, _END_OF_LOG)
    if number is None:
        raise Refusal(say("no_such_event", id=request.event))
    return store.events.get(number)


def recorded_with(store: Store, entry: Stored) -> list[Stored]:
    """Return the entry and the other events of its type that the same staff action logged.

    For example, `fail` logs one failure for each unit. Such events have consecutive numbers and the
    same time of arrival.
    """
    kind = json.loads(entry.body)["type"]

    def neighbours(step: int) -> Iterator[Stored]:
        for number in count(entry.number + step, step):
            found = next(iter(store.events.after(number - 1, 1)), None)
            if not found or found.number != number or found.received != entry.received:
                return
            if found.source != STAFF_SOURCE or json.loads(found.body)["type"] != kind:
                return
            yield found

    if entry.source != STAFF_SOURCE:
        return [entry]
    return [*reversed([*neighbours(-1)]), entry, *neighbours(1)]


def whole_retraction(store: Store, entry: Stored) -> list[Document]:
    """Return retractions of the entry and of the events that were `recorded_with` it.

    Events that are already retracted are skipped. Raises Refusal if all of them are.
    """
    standing = [s for s in recorded_with(store, entry) if not store.retractions.is_void(s.number)]
    if not standing:
        raise Refusal(say("already_retracted", id=event_ids(entry.body)[0]))
    return [_retraction(stored, stored.array) for stored in standing]


def correction(
    store: Store, equipment: Equipment, request: Request
) -> tuple[list[Document], Document]:
    """Return the events that correct or retract some rows of a replacement, and the fields to add
    to the action.

    This serves the action `correct`, and the action `retract` when it names units.
    """
    entry = entry_of(store, equipment, request)
    fields = json.loads(entry.body)
    if fields["type"] != "replacement" or not rows_of(fields):
        raise Refusal(say("no_rows", id=request.event))
    if entry.hours is None:
        raise Refusal(say("not_decided_yet", id=request.event))
    array = equipment.current_names.get(entry.array or "", entry.array)
    following = _same_hour_from(store, equipment, entry)
    if not following or following[0].number != entry.number:
        raise Refusal(say("already_retracted", id=request.event))

    rows = {place_of(row): row for row in rows_of(fields)}
    changes = resolve_rows(equipment, array, typed_rows(request))["units"]
    for change, typed in zip(changes, request.units or (), strict=True):
        if (place := place_of(change)) not in rows:
            raise Refusal(say("no_such_row", id=request.event, position=position_text(change)))
        if request.action == "retract":
            del rows[place]
        else:
            # A field that is given as null is cleared, and one that is not given is kept.
            kept = {k: v for k, v in rows[place].items() if k not in typed.model_fields_set}
            rows[place] = kept | change
    facts = {"corrects": entry.number, "rows": changes}
    if not rows:
        return [_retraction(entry, array)], facts

    common = {name: value for name, value in fields.items() if name not in ROW_FIELDS}
    # The copy goes first, so that the other rows never count as failed in between.
    events = [_copy(entry, common | {"units": list(rows.values())}), _retraction(entry, array)]
    return [*events, *_failures_logged_again(following[1:], set(rows))], facts


def _same_hour_from(store: Store, equipment: Equipment, entry: Stored) -> list[Stored]:
    """Return the entry and the array's later events of the same hour, without retracted events."""
    name = equipment.current_names.get(entry.array or "", "")
    names = [alias for alias, current in equipment.current_names.items() if current == name]
    keys = store.events.keys(names, (entry.hours or 0.0, entry.number - 1), _END_OF_LOG)
    return [store.events.get(key[1]) for key in takewhile(lambda k: k[0] == entry.hours, keys)]


def _failures_logged_again(following: Sequence[Stored], places: set[object]) -> Iterator[Document]:
    """Yield a copy and a retraction of each following failure in one of these positions.

    Suppose that a new unit failed in the hour in which it was fitted. The corrected replacement is
    logged after that failure, and would seem to repair it. So the failure is logged again after the
    corrected replacement.
    """
    for stored in following:
        fields = json.loads(stored.body)
        if fields["type"] == "failure" and place_of(fields) in places:
            yield _copy(stored, {"by": None} | fields)
            yield _retraction(stored, stored.array)


def _copy(original: Stored, fields: Document) -> Document:
    """Return an event with these fields that stands in for the original, at the same hours."""
    corrects = digest_id(original.body)
    return fields | {"id": None, "corrects": corrects, "at_hours": original.hours}


def _retraction(stored: Stored, array: str | None) -> Document:
    return {"type": "retraction", "array": array, "event": digest_id(stored.body)}
