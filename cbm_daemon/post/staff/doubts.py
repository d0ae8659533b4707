"""Finds the array and the units that an answer to a doubt is about."""

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.post.staff.rows import (
    place_of,
    position_text,
    recommendation_of,
    resolve_rows,
    typed_rows,
)
from cbm_daemon.recommendations.model import can_wait, fills_window
from cbm_daemon.sentences import Refusal, say


def doubted_array(post: Post, request: Request) -> str:
    """Return the array that now has the doubt which the request answers.

    Raises Refusal if several arrays have the doubt and the request names none, or if the doubt has
    ended. A stale answer could otherwise settle the next doubt of its kind, which nobody has seen.

    The code `can_wait` is accepted like a doubt: staff answer it to close an order for which no
    strategy calls. They cannot close an order that was planned to fill a window.
    """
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
        raise Refusal(say("no_such_doubt"))
    array = given(doubted[0] if len(doubted) == 1 else None, "array")
    if doubt == "can_wait" and (order := status.open_recommendation(array)) and fills_window(order):
        raise Refusal(say("planned_stays_open"))
    return array


def doubted_units(post: Post, array: str, code: str) -> list[Document]:
    """Return every unit of the array that is under the doubt with this code.

    The list is empty if the doubt has ended, or is not about units.
    """
    now, doubts = post.analysis(array), post.status.assessments[array]["doubts"]
    if not (now and any(d["code"] == code and "units" in d["values"] for d in doubts)):
        return []
    places = now.config.structure.places
    units = now.state.units_in_doubt(code)
    return [{"part": part, "position": places[part].position(unit)} for part, unit in units]


def answered_units(post: Post, request: Request) -> list[Document]:
    """Return the units that the answer names, or all units in doubt if it names none.

    Raises Refusal if a named unit is not in doubt.
    """
    array = doubted_array(post, request)
    doubted = doubted_units(post, array, given(request.doubt, "doubt"))
    if request.units is None:
        return doubted
    by_place = {place_of(unit): unit for unit in doubted}
    rows = {
        place_of(r): r for r in resolve_rows(post.equipment, array, typed_rows(request))["units"]
    }
    for place, row in rows.items():
        if place not in by_place:
            raise Refusal(say("not_in_doubt", position=position_text(row)))
    return [by_place[place] for place in rows]
