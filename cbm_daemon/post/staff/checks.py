"""Checks a request against the present state of the post, before the request is stored."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import STAFF_SOURCE, Spare
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import serial_key, serial_of
from cbm_daemon.post.modules.stays import stays_of
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff.corrections import entry_of
from cbm_daemon.post.staff.doubts import answered_units, doubted_array
from cbm_daemon.post.staff.requests import Request
from cbm_daemon.post.staff.rows import (
    NotListed,
    position_text,
    recommendation_of,
    replaced_rows,
    resolve_rows,
    typed_rows,
)
from cbm_daemon.post.staff.shelf import delivery_questions
from cbm_daemon.post.staff.swaps import swap_questions, with_one_part
from cbm_daemon.sentences import Refusal, Sentence, say
from cbm_daemon.state.reports.repeated_work import first_record

_MOST_QUESTIONS = 10


class NeedsConfirmation(Refusal):
    """A refusal of a request that looks like a slip but may be true.

    An example is a serial number that is already fitted elsewhere. The same request is accepted
    when it is sent again with `confirm`.
    """

    status = 409

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        super().__init__(sentences[0])
        self.sentences = sentences

    def __str__(self) -> str:
        return " ".join(s.text() for s in (*self.sentences, say("confirm_to_record")))


class Forbidden(Refusal):
    """A refusal of an action that the person's role does not allow."""

    status = 403


def check(post: Post, request: Request) -> Request:
    """Return the request as `complete_request` fills it in, ready to be passed to `act`.

    Raises Refusal if the request is not allowed, and NeedsConfirmation if it needs a confirmation
    that it does not have.
    """
    request = complete_request(post, request)
    if not request.confirm and (found := questions(post, request)):
        raise NeedsConfirmation(found)
    return request


def complete_request(post: Post, request: Request) -> Request:
    """Check the person's role, and return the request with what the post can fill in.

    Labels become positions, an answer to a doubt gets its array and its number of units, and a
    module from another array gets its age. Raises Refusal, but never NeedsConfirmation.
    """
    _check_role(post, request)
    request = _with_numeric_positions(
        post, with_one_part(request) if request.action == "swap" else request
    )
    if request.action == "settle":
        array, count = doubted_array(post, request), len(answered_units(post, request))
        return request.model_copy(update={"array": array, "count": count})
    if request.action in ("replace", "correct"):
        return _with_ages(post, _new_units(post, request)["array"], request)
    return request


def questions(post: Post, request: Request) -> list[Sentence]:
    """Return what the person should confirm before this completed request is stored."""
    if request.action == "deliver":
        return list(delivery_questions(post, request))[:_MOST_QUESTIONS]
    if request.action == "swap":
        return list(swap_questions(post, request))
    if request.action not in ("replace", "correct"):
        return []
    fields = _new_units(post, request)
    found = list(_serial_questions(post, fields["array"], fields["units"]))
    if request.action == "replace":
        found += _stock_questions(post, fields["array"], fields["units"])
    return found[:_MOST_QUESTIONS]


def repeated_rows(post: Post, request: Request) -> list[Document]:
    """Return the rows of a replacement that somebody seems to have recorded already."""
    if request.action != "replace":
        return []
    fields, lot = _new_units(post, request), {"lot": request.lot} if request.lot else {}
    return [row for row in fields["units"] if _is_repeated(post, fields["array"], lot | row)]


def _check_role(post: Post, request: Request) -> None:
    """Raise Forbidden unless the person's role allows the action.

    The role `read` allows no action. The role `work` allows all but correcting the hour meter, and
    retracting or correcting an event that did not come from the staff. An engineer may do
    everything, and so may a person who has no role because the name was only typed.
    """
    if request.role == "read":
        raise Forbidden(say("may_only_read", person=request.by))
    if request.role != "work":
        return
    overrules = request.action in ("retract", "correct") and (
        entry_of(post.store, post.equipment, request).source != STAFF_SOURCE
    )
    if overrules or request.action == "meter":
        raise Forbidden(say("for_an_engineer"))


def _array_meant(post: Post, request: Request) -> str | None:
    """Return the array that the request is about, or None if only its units can tell."""
    if request.action in ("correct", "retract"):
        return entry_of(post.store, post.equipment, request).array
    if request.action == "settle":
        return doubted_array(post, request)
    recommendation = recommendation_of(post.store, post.equipment, request)
    return recommendation["array"] if recommendation else request.array


def _with_numeric_positions(post: Post, request: Request) -> Request:
    """Return the request with each position that was typed as text turned into numbers."""
    if not any(isinstance(row.position, str) for row in request.units or ()):
        return request
    found = resolve_rows(post.equipment, _array_meant(post, request), typed_rows(request))
    rows = [
        row.model_copy(update={"part": unit["part"], "position": unit["position"]})
        for row, unit in zip(request.units or (), found["units"], strict=True)
    ]
    return request.model_copy(update={"array": found["array"], "units": rows})


def _new_units(post: Post, request: Request) -> Document:
    """Return the `array` and the `units` of a replacement, or of the correction of one."""
    recommendation = recommendation_of(post.store, post.equipment, request)
    listed_in = recommendation if request.action == "replace" else None
    array = _array_meant(post, request)
    try:
        rows = replaced_rows(post.store, request, listed_in)
    except NotListed as refusal:
        raise Refusal(
            refusal.sentence.followed_by(*_advice_on_unlisted(post, array, refusal.row))
        ) from None
    return resolve_rows(post.equipment, array, rows)


def _advice_on_unlisted(post: Post, array: str | None, row: Document) -> Iterator[Sentence]:
    """Yield advice for a person who has named a unit that the order does not list.

    The advice says whether the unit is working, and how to record its replacement without the
    order. There is no advice if the row does not identify exactly one unit.
    """
    try:
        found = resolve_rows(post.equipment, array, [row])
    except CbmError:
        return
    array, part = found["array"], found["units"][0]["part"]
    if now := post.analysis(found["array"]):
        unit = now.config.structure.places[part].unit(row["position"])
        if not now.state.parts[part].down[unit]:
            yield say("not_down")
    yield say("record_alone", command=f"cbm replace -a {array} -u {part}:{position_text(row)}")


def _serial_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    """Yield a question for each serial number that is given twice, or is fitted elsewhere."""
    numbered = [row for row in rows if "serial" in row and serial_of(row["serial"])]
    counts = Counter((row["part"], serial_key(row["serial"])) for row in numbered)
    # A module that this same replacement takes out may be fitted again in another position.
    emptied = {_module_key(post, array, row["part"], row["position"]) for row in rows}
    for row in numbered:
        serial, part = row["serial"], row["part"]
        if counts.pop((part, serial_key(serial)), 0) > 1:
            yield say("serial_twice", serial=serial)
        for stay in stays_of(post, serial):
            fitted = stay["removed_hours"] is None and stay["part"] == part
            if fitted and _module_key(post, stay["array"], part, stay["position"]) not in emptied:
                position = position_text(stay)
                told = say("serial_fitted", serial=serial, array=stay["array"], position=position)
                yield told.followed_by(say("serial_moves")) if stay["array"] == array else told


def _stock_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    """Yield a question for each part type of which the rows use more spares than are in stock."""
    spares = (
        row for row in rows if not (_is_fitted_already(post, row) or _is_repeated(post, array, row))
    )
    modules = {_module_key(post, array, row["part"], row["position"]) for row in spares}
    for part, count in sorted(Counter(part for _, part, _ in modules).items()):
        stock = post.status.shelves[part].stock
        if stock is not None and count > stock:
            yield say("over_stock", part=part, count=count, stock=stock)


def _is_fitted_already(post: Post, row: Document) -> bool:
    """Tell whether the row names a module that is fitted somewhere, and so is not a spare."""
    stays = stays_of(post, row["serial"]) if "serial" in row else []
    return any(stay["part"] == row["part"] and stay["removed_hours"] is None for stay in stays)


def _is_repeated(post: Post, array: str, row: Document) -> bool:
    """Tell whether this row's work is on record already, so that its spare has left the stock."""
    if (now := post.analysis(array)) is None:
        return False
    unit = now.config.structure.places[row["part"]].unit(row["position"])
    serial = serial_of(row["serial"]) if "serial" in row else None
    spare = Spare(serial, row.get("age_hours"), row.get("lot"))
    return first_record(now.state, row["part"], unit, spare, by_staff=True) is not None


def _module_key(post: Post, array: str, part: str, position: Sequence[int]) -> tuple[str, str, int]:
    """Return a key for the module at this position. All units of one module share the key."""
    unit = post.equipment.arrays[array].structure.places[part].unit(position)
    return array, part, unit // post.equipment.parts[part].units_per_module


def _with_ages(post: Post, array: str, request: Request) -> Request:
    """Return the request with the age filled in for each module that was last in another array.

    An array remembers the age of a module that it has held itself, but cannot know how long a
    module has run elsewhere. An age that the person gave is kept.
    """
    if request.units is None:
        return request
    rows = []
    for row in request.units:
        stays = stays_of(post, row.serial) if row.serial and row.age_hours is None else []
        stays = [stay for stay in stays if row.part in (None, stay["part"])]
        # A correction of another field, such as the lot, must leave the recorded age as it is.
        here = any((stay["array"], stay["position"]) == (array, row.position) for stay in stays)
        if stays and stays[-1]["array"] != array and not (here and request.action == "correct"):
            row = row.model_copy(update={"age_hours": stays[-1]["age_hours"]})
        rows.append(row)
    return request.model_copy(update={"units": rows})
