"""The route to which the page sends its forms. `submitting` explains how they are checked."""

from urllib.parse import quote

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.web.credentials import CREDENTIALS, VISITOR, signed_request
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.refusals import refusal
from cbm_adapters.web.site import SITE, YEAR_SECONDS, as_json, translator_for
from cbm_adapters.web.submitting.fields import action_fields, selection_of
from cbm_adapters.web.submitting.form import Form, Selection, read_form
from cbm_adapters.web.submitting.preview import require_confirmed_preview
from cbm_adapters.web.submitting.shown import check_signer
from cbm_adapters.web.submitting.windows import WINDOW_ACTIONS
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import Request

routes = web.RouteTableDef()


@routes.post("/actions")
async def submit(request: web.Request) -> web.Response:
    """Records the staff action of a form, or answers with a refusal or a preview."""
    site, _, form = request.app[SITE], translator_for(request), await read_form(request)

    def checked() -> tuple[Request, Selection]:
        selection, time = selection_of(site, _, form), site.daemon.health.clocks.wall()
        action = signed_request(action_fields(form, selection, time), user)
        if "preview" in form:
            require_confirmed_preview(site.daemon.post, _, action, selection, form.text("seen"))
        return action, selection

    try:
        user = await request.app[CREDENTIALS].writer(request, form.text("password"))
        if not (user or form.get("by")):
            raise Denied(400, marked("Enter your name first."))
        check_signer(_, form, request[VISITOR].user)
        action, selection = await site.daemon.worker.call(checked)
        stored = await site.daemon.act(action)
    except CbmError as error:
        return refusal(request, error, form.pairs)
    response = _recorded(request, form, selection, stored)
    if user is None:
        response.set_cookie("person", quote(form["by"]), max_age=YEAR_SECONDS, samesite="Strict")
    return response


def _recorded(
    request: web.Request, form: Form, selection: Selection, stored: Document
) -> web.Response:
    """Answers a form whose action has been stored.

    A browser without scripts is redirected back to its page. `forms.js` marks its requests with the
    header X-Inline, and gets JSON: where to go back to, a link for undoing, and the units acted on.
    """
    site = request.app[SITE]
    back = site.return_address(form.text("back"))
    if "X-Inline" not in request.headers:
        return web.Response(status=303, headers={"Location": back})
    _, undo = translator_for(request), None
    if stored.get("units") or stored["action"] in WINDOW_ACTIONS:
        address = site.link("/event", number=stored["event_number"])
        undo = {"href": address, "text": _("Undo") + "…"}
    return as_json({"back": back, "link": undo, "units": list(selection.keys)})
