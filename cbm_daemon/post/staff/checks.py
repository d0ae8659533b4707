"""Holds a staff action against the post as it stands, before it is stored."""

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
    located,
    position_text,
    recommendation_of,
    replaced_rows,
    typed_rows,
)
from cbm_daemon.post.staff.shelf import delivery_questions
from cbm_daemon.post.staff.swaps import swap_questions, with_one_part
from cbm_daemon.sentences import Refusal, Sentence, say
from cbm_daemon.state.reports.repeated_work import first_record

_MOST_QUESTIONS = 10


class Question(Refusal):
    """What looks like a slip but may be true. The same request with `confirm` is recorded."""

    status = 409

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        super().__init__(sentences[0])
        self.sentences = sentences

    def __str__(self) -> str:
        return " ".join(s.text() for s in (*self.sentences, say("confirm_to_record")))


class Forbidden(Refusal):
    status = 403


def check(post: Post, request: Request) -> Request:
    """Raises Refusal or Question. Returns the request with what the post can add to it."""
    request = completed(post, request)
    if not request.confirm and (found := questions(post, request)):
        raise Question(found)
    return request


def completed(post: Post, request: Request) -> Request:
    """As `check`, but it asks nothing."""
    _check_role(post, request)
    request = _with_numbers(post, with_one_part(request) if request.action == "swap" else request)
    if request.action == "settle":
        array, count = doubted_array(post, request), len(answered_units(post, request))
        return request.model_copy(update={"array": array, "count": count})
    if request.action in ("replace", "correct"):
        return _with_ages(post, _new_units(post, request)["array"], request)
    return request


def questions(post: Post, request: Request) -> list[Sentence]:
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
    """The rows of a replacement that somebody has recorded already."""
    if request.action != "replace":
        return []
    fields, lot = _new_units(post, request), {"lot": request.lot} if request.lot else {}
    return [row for row in fields["units"] if _is_repeated(post, fields["array"], lot | row)]


def _check_role(post: Post, request: Request) -> None:
    """Only an engineer changes the hours, or what did not come from the staff."""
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
    """None where only its units can tell."""
    if request.action in ("correct", "retract"):
        return entry_of(post.store, post.equipment, request).array
    if request.action == "settle":
        return doubted_array(post, request)
    recommendation = recommendation_of(post.store, post.equipment, request)
    return recommendation["array"] if recommendation else request.array


def _with_numbers(post: Post, request: Request) -> Request:
    """In place of the positions that were given as text."""
    if not any(isinstance(row.position, str) for row in request.units or ()):
        return request
    found = located(post.equipment, _array_meant(post, request), typed_rows(request))
    rows = [
        row.model_copy(update={"part": unit["part"], "position": unit["position"]})
        for row, unit in zip(request.units or (), found["units"], strict=True)
    ]
    return request.model_copy(update={"array": found["array"], "units": rows})


def _new_units(post: Post, request: Request) -> Document:
    """The `array` and the `units` of a replacement, or of its correction."""
    recommendation = recommendation_of(post.store, post.equipment, request)
    listed_in = recommendation if request.action == "replace" else None
    array = _array_meant(post, request)
    try:
        rows = replaced_rows(post.store, request, listed_in)
    except NotListed as refusal:
        raise Refusal(refusal.sentence.followed_by(*_advice(post, array, refusal.row))) from None
    return located(post.equipment, array, rows)


def _advice(post: Post, array: str | None, row: Document) -> Iterator[Sentence]:
    """For a unit that the order does not list. There is none if the row names no one unit."""
    try:
        found = located(post.equipment, array, [row])
    except CbmError:
        return
    array, part = found["array"], found["units"][0]["part"]
    if now := post.analysis(found["array"]):
        unit = now.config.structure.places[part].unit(row["position"])
        if not now.state.parts[part].down[unit]:
            yield say("not_down")
    yield say("record_alone", command=f"cbm replace -a {array} -u {part}:{position_text(row)}")


def _serial_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    numbered = [row for row in rows if "serial" in row and serial_of(row["serial"])]
    counts = Counter((row["part"], serial_key(row["serial"])) for row in numbered)
    # A unit that this entry takes out may go in again elsewhere.
    emptied = {_module(post, array, row["part"], row["position"]) for row in rows}
    for row in numbered:
        serial, part = row["serial"], row["part"]
        if counts.pop((part, serial_key(serial)), 0) > 1:
            yield say("serial_twice", serial=serial)
        for stay in stays_of(post, serial):
            fitted = stay["removed_hours"] is None and stay["part"] == part
            if fitted and _module(post, stay["array"], part, stay["position"]) not in emptied:
                position = position_text(stay)
                told = say("serial_fitted", serial=serial, array=stay["array"], position=position)
                yield told.followed_by(say("serial_moves")) if stay["array"] == array else told


def _stock_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    spares = (row for row in rows if not (_is_moved(post, row) or _is_repeated(post, array, row)))
    modules = {_module(post, array, row["part"], row["position"]) for row in spares}
    for part, count in sorted(Counter(part for _, part, _ in modules).items()):
        stock = post.status.shelves[part].stock
        if stock is not None and count > stock:
            yield say("over_stock", part=part, count=count, stock=stock)


def _is_moved(post: Post, row: Document) -> bool:
    """Whether the row names a module that is fitted somewhere, and so does not need the shelf."""
    stays = stays_of(post, row["serial"]) if "serial" in row else []
    return any(stay["part"] == row["part"] and stay["removed_hours"] is None for stay in stays)


def _is_repeated(post: Post, array: str, row: Document) -> bool:
    """Whether somebody has recorded this work already, so that its spare has left the stock."""
    if (now := post.analysis(array)) is None:
        return False
    unit = now.config.structure.places[row["part"]].unit(row["position"])
    serial = serial_of(row["serial"]) if "serial" in row else None
    spare = Spare(serial, row.get("age_hours"), row.get("lot"))
    return first_record(now.state, row["part"], unit, spare, by_staff=True) is not None


def _module(post: Post, array: str, part: str, position: Sequence[int]) -> tuple[str, str, int]:
    unit = post.equipment.arrays[array].structure.places[part].unit(position)
    return array, part, unit // post.equipment.parts[part].units_per_module


def _with_ages(post: Post, array: str, request: Request) -> Request:
    """An array knows the hours of its own returning units, but not of those from another."""
    if request.units is None:
        return request
    rows = []
    for row in request.units:
        stays = stays_of(post, row.serial) if row.serial and row.age_hours is None else []
        stays = [stay for stay in stays if row.part in (None, stay["part"])]
        # A row that is corrected in something else keeps the hours that it came with.
        here = any((stay["array"], stay["position"]) == (array, row.position) for stay in stays)
        if stays and stays[-1]["array"] != array and not (here and request.action == "correct"):
            row = row.model_copy(update={"age_hours": stays[-1]["age_hours"]})
        rows.append(row)
    return request.model_copy(update={"units": rows})
