"""Holds a staff action against the post as it stands, before it is stored."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff.corrections import entry_of
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.post.staff.rows import located, recommendation_of, replaced_rows, typed_rows
from cbm_daemon.post.staff.serials import stays_of
from cbm_daemon.recommendations.model import can_wait
from cbm_daemon.sentences import Refusal, Sentence, say
from cbm_daemon.state.serials import serial_key

_MOST_QUESTIONS = 10


class Question(Refusal):
    """What looks like a slip but may be true. The same request with `confirm` is recorded."""

    status = 409

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        super().__init__(sentences[0])
        self.sentences = sentences

    def __str__(self) -> str:
        return " ".join(s.text() for s in (*self.sentences, say("confirm_to_record")))


def check(post: Post, request: Request) -> Request:
    """Raises Refusal or Question. Returns the request with what the post can add to it."""
    if request.action == "settle":
        return _with_doubted_array(post, request)
    if request.action == "replace":
        recommendation = recommendation_of(post.store, post.equipment, request)
        array = recommendation["array"] if recommendation else request.array
        rows = replaced_rows(post.store, request, recommendation)
    elif request.action == "correct":
        array, rows = entry_of(post.store, post.equipment, request).array, typed_rows(request)
    else:
        return request
    fields = located(post.equipment, array, rows)
    array, rows = fields["array"], fields["units"]
    questions = list(_serial_questions(post, array, rows))
    if request.action == "replace":
        questions += _stock_questions(post, array, rows)
    if questions and not request.confirm:
        raise Question(questions[:_MOST_QUESTIONS])
    return _with_ages(post, array, request)


def _with_doubted_array(post: Post, request: Request) -> Request:
    """An answer to a doubt that is over could settle the next one unseen."""
    doubt, status = given(request.doubt, "doubt"), post.status
    recommendation = recommendation_of(post.store, post.equipment, request)
    named = recommendation["array"] if recommendation else request.array
    doubted = []
    for name, assessment in status.assessments.items():
        codes = [found["code"] for found in assessment["doubts"]]
        if (order := status.open_recommendation(name)) and can_wait(order):
            codes.append("can_wait")
        if doubt in codes and (named is None or post.equipment.current_names.get(named) == name):
            doubted.append(name)
    if not doubted:
        raise Refusal(say("no_such_doubt", doubt=doubt))
    if len(doubted) > 1:
        raise Refusal(say("missing", field="array"))
    return request.model_copy(update={"array": doubted[0]})


def _serial_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    numbered = [row for row in rows if "serial" in row]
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
                position = "/".join(map(str, stay["position"]))
                yield say("serial_fitted", serial=serial, array=stay["array"], position=position)


def _stock_questions(post: Post, array: str, rows: Sequence[Document]) -> Iterator[Sentence]:
    modules = {_module(post, array, row["part"], row["position"]) for row in rows}
    for part, count in sorted(Counter(part for _, part, _ in modules).items()):
        stock = post.status.shelves[part].stock
        if stock is not None and count > stock:
            yield say("over_stock", part=part, count=count, stock=stock)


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
