"""What people send from the page, turned into staff actions."""

import re
from datetime import UTC, datetime
from urllib.parse import parse_qsl, quote

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.web.credentials import CREDENTIALS, signed_request
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.query import typed_number
from cbm_adapters.web.refusals import refusal
from cbm_adapters.web.site import SITE, YEAR_SECONDS, as_json, translator_for
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import MAX_SHELF_HOURS, show_first
from cbm_daemon.sentences import Refusal, say

routes = web.RouteTableDef()

_PASSED_ON = (
    *("by", "note", "recommendation", "array", "escalations", "revision", "confirm"),
    *("event", "doubt", "part", "count"),
)
_SERIAL, _AGE, _LISTED = "serial/", "age/", "listed/"
_KEY_IN_LIST = re.compile(r"([^/]{1,200}(?:/[0-9]+)+),?")  # a part's name may hold a comma


@routes.post("/actions")
async def submit(request: web.Request) -> web.Response:
    pairs = await form_pairs(request)
    form, daemon = dict(pairs), request.app[SITE].daemon
    ticked = [value for name, value in pairs if name == "unit"]
    try:
        user = await request.app[CREDENTIALS].writer(request, form.get("password", ""))
        if not (user or form.get("by")):
            raise Denied(400, marked("Enter your name first."))
        action = signed_request(_fields(form, ticked, daemon.health.clocks.wall()), user)
        if "preview" in form:
            seen = typed_number(form.get("seen", ""))
            await daemon.worker.call(lambda: show_first(daemon.post, action, seen))
        stored = await daemon.act(action)
    except CbmError as error:
        return refusal(request, error, pairs)
    response = _recorded(request, form, stored)
    if user is None:
        response.set_cookie("person", quote(form["by"]), max_age=YEAR_SECONDS, samesite="Strict")
    return response


async def form_pairs(request: web.Request) -> list[tuple[str, str]]:
    pairs = parse_qsl((await request.read()).decode(errors="replace"), keep_blank_values=True)
    return [(name, value.strip()) for name, value in pairs]


def _recorded(request: web.Request, form: dict[str, str], stored: Document) -> web.Response:
    site = request.app[SITE]
    back = site.own_address(form.get("back", ""))
    if "X-Inline" not in request.headers:
        return web.Response(status=303, headers={"Location": back})
    _, undo = translator_for(request), None
    if stored.get("units", 0) > 1:
        address = site.link("/event", number=stored["event_number"])
        undo = {"href": address, "text": _("Undo") + "…"}
    return as_json({"back": back, "link": undo})


def _fields(form: dict[str, str], ticked: list[str], time: float) -> Document:
    # A button has one value, so it gives its answer or its note's number after a slash.
    action, _, choice = form.get("action", "").partition("/")
    fields: Document = {name: form[name] for name in _PASSED_ON if form.get(name)}
    fields |= {name: typed_number(form.get(name, "")) for name in ("reading", "hours")}
    match action:
        case "shelve":
            fields["until"] = _shelved_until(form.get("shelf_hours", ""), time)
        case "settle":
            fields["answer"] = choice
        case "settle-ticked":
            if not ticked:
                raise Denied(400, marked("Tick the units that the answer is about."))
            action, fields["answer"] = "settle", choice
            fields["units"] = [_unit(form, key) for key in ticked]
        case "plan":
            chosen = choice or form.get("planned", "")  # "short", "whole", or a list of units
            fields["units"] = [_unit(form, key) for key in _KEY_IN_LIST.findall(chosen)] or None
            fields["all"] = chosen == "whole"
        case "retract-all":
            action, fields["all"] = "retract", True
        case "close-note":
            fields["number"] = choice
        case "replace-all":
            # All that the person saw, which may be fewer than are listed by now.
            seen = [name.removeprefix(_LISTED) for name in form if name.startswith(_LISTED)]
            action, fields["units"] = "replace", _replaced(form, [*seen, *ticked])
        case "replace":
            fields["units"] = _replaced(form, ticked)
        case "fail" if not ticked:
            raise Denied(400, marked("Tick the units that have failed."))
        case "fail" | "correct" | "retract" if ticked:
            fields["units"] = [_unit(form, key) for key in ticked]
    return fields | {"action": action}


def _shelved_until(hours: str, time: float) -> datetime:
    if not (hours.isdecimal() and len(hours) < 5):
        raise Refusal(say("bad_shelf", days=MAX_SHELF_HOURS // 24))
    return datetime.fromtimestamp(time + int(hours) * 3600, UTC)


def _replaced(form: dict[str, str], ticked: list[str]) -> list[Document]:
    """A row with a serial number counts as ticked, so that what was typed is never dropped."""
    typed = [name.removeprefix(_SERIAL) for name in form if name.startswith(_SERIAL) and form[name]]
    if not (keys := dict.fromkeys([*ticked, *typed])):
        raise Denied(400, marked("Tick the units that have been replaced."))
    return [_unit(form, key) for key in keys]


def _unit(form: dict[str, str], key: str) -> Document:
    part, *position = key.split("/")
    return {
        "part": part,
        "position": position,
        "serial": form.get(_SERIAL + key) or None,
        "age_hours": typed_number(form.get(_AGE + key, "")),
    }
