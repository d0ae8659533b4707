"""What people send from the page, turned into staff actions."""

from datetime import UTC, datetime
from urllib.parse import parse_qs, quote

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.site import SITE, YEAR_SECONDS
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import MAX_SHELF_HOURS, parse_request
from cbm_daemon.sentences import Refusal, say

routes = web.RouteTableDef()

_PASSED_ON = ("by", "note", "recommendation", "array", "escalations", "event", "part", "count")
_SERIAL = "serial/"


@routes.post("/actions")
async def submit(request: web.Request) -> web.Response:
    site = request.app[SITE]
    lists = parse_qs((await request.read()).decode(errors="replace"), keep_blank_values=True)
    form = {name: values[-1].strip() for name, values in lists.items()}
    await site.guard.check_credential(request, form.get("password", ""))
    if not form.get("by"):
        raise Denied(400, marked("Enter your name first."))
    fields = _fields(form, lists.get("unit", []), site.daemon.health.clocks.wall())
    await site.daemon.act(parse_request(fields))
    back = form.get("back", "")
    ours = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
    response = web.Response(status=303, headers={"Location": back if ours else "/"})
    response.set_cookie("person", quote(form["by"]), max_age=YEAR_SECONDS, samesite="Strict")
    return response


def _fields(form: dict[str, str], ticked: list[str], time: float) -> Document:
    action = form.get("action", "")
    fields: Document = {name: form[name] for name in _PASSED_ON if form.get(name)}
    fields |= {
        name: form[name].replace(",", ".") for name in ("reading", "hours") if form.get(name)
    }
    if action == "shelve":
        hours = form.get("shelf_hours", "")
        if not (hours.isdecimal() and len(hours) < 5):
            raise Refusal(say("bad_shelf", days=MAX_SHELF_HOURS // 24))
        fields["until"] = datetime.fromtimestamp(time + int(hours) * 3600, UTC)
    if action == "replace-all":
        # All that the person saw, which may be fewer than are listed by now.
        action, ticked = "replace", [k.removeprefix(_SERIAL) for k in form if k.startswith(_SERIAL)]
    if action == "replace":
        if not ticked:
            raise Denied(400, marked("Tick the units that have been replaced."))
        fields["units"] = [_unit(key, form.get(_SERIAL + key)) for key in ticked]
    return fields | {"action": action}


def _unit(key: str, serial: str | None) -> Document:
    part, *position = key.split("/")
    return {"part": part, "position": position, "serial": serial or None}
