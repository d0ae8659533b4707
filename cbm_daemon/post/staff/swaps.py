"""The staff action by which two modules change places."""

from collections.abc import Iterator

from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff.requests import Request
from cbm_daemon.post.staff.rows import resolve_rows, typed_rows
from cbm_daemon.sentences import Refusal, Sentence, say
from cbm_daemon.state.lives.record import Move
from cbm_daemon.state.periods import DAY_HOURS


def with_one_part(request: Request) -> Request:
    """Return the swap request with the part type filled in for a unit that names none.

    The part type comes from the other unit, or else from the request's `part`.
    """
    rows = request.units or []
    part = next((row.part for row in rows if row.part), request.part)
    units = [row.model_copy(update={"part": row.part or part}) for row in rows]
    return request.model_copy(update={"units": units})


def swap_event(equipment: Equipment, request: Request) -> Document:
    """Return the `swap` event. Raises Refusal unless there are two units of one part type."""
    if len(request.units or ()) != 2:
        raise Refusal(say("swap_needs_two"))
    found = resolve_rows(equipment, request.array, typed_rows(with_one_part(request)))
    one, other = found["units"]
    if one["part"] != other["part"]:
        raise Refusal(say("swap_of_unlike"))
    places = {"part": one["part"], "position": one["position"], "with": other["position"]}
    return {"type": "swap", "array": found["array"], "hours": request.hours} | places


def swap_questions(post: Post, request: Request) -> Iterator[Sentence]:
    """Yield a question if these two modules were swapped within the last 24 operating hours.

    If two people recorded one swap, the second record would put the modules back.
    """
    fields = swap_event(post.equipment, request)
    if (now := post.analysis(fields["array"])) is None:
        return
    state, part = now.state, fields["part"]
    unit, other = (now.config.structure.places[part].unit(fields[n]) for n in ("position", "with"))
    move = state.lives(part, [unit])[-1].fitted
    is_pair = isinstance(move, Move) and move.came_from in state.parts[part].module(other)
    if move and is_pair and state.hours - move.key[0] <= DAY_HOURS:
        yield say("swapped_already", hours=move.key[0])
