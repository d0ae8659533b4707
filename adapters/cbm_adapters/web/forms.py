"""What people send from the page, turned into staff actions."""

from datetime import UTC, datetime
from urllib.parse import parse_qsl, quote

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.query import typed_number
from cbm_adapters.web.site import SITE, YEAR_SECONDS, refusal
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import MAX_SHELF_HOURS, Question, parse_request
from cbm_daemon.sentences import Refusal, say

routes = web.RouteTableDef()

_PASSED_ON = (
    *("by", "note", "recommendation", "array", "escalations", "revision", "confirm"),
    *("event", "doubt", "part", "count"),
)
_SERIAL, _AGE, _LISTED = "serial/", "age/", "listed/"


@routes.post("/actions")
async def submit(request: web.Request) -> web.Response:
    site = request.app[SITE]
    pairs = parse_qsl((await request.read()).decode(errors="replace"), keep_blank_values=True)
    form = {name: value.strip() for name, value in pairs}
    await site.guard.check_credential(request, form.get("password", ""))
    if not form.get("by"):
        raise Denied(400, marked("Enter your name first."))
    ticked = [value for name, value in pairs if name == "unit"]
    fields = _fields(form, ticked, site.daemon.health.clocks.wall())
    try:
        await site.daemon.act(parse_request(fields))
    except Question as question:
        return refusal(request, question, [pair for pair in pairs if pair[0] != "password"])
    back = form.get("back", "")
    ours = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
    response = web.Response(status=303, headers={"Location": back if ours else "/"})
    response.set_cookie("person", quote(form["by"]), max_age=YEAR_SECONDS, samesite="Strict")
    return response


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
