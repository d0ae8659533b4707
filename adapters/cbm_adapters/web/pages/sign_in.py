"""Signing in and out."""

import asyncio
import time
from contextlib import suppress

import structlog
from aiohttp import web

from cbm_adapters.web.credentials import CREDENTIALS
from cbm_adapters.web.refusals import reason_text, status_of
from cbm_adapters.web.site import SITE, as_html, common_values, translator_for
from cbm_adapters.web.submitting.form import read_form
from cbm_daemon.errors import CbmError, StorageError

log = structlog.get_logger()
routes = web.RouteTableDef()


def sign_in_page(
    request: web.Request, back: str, *, name: str = "", mistake: str = "", status: int = 200
) -> web.Response:
    """Renders the sign-in form, which leads to the address `back` afterwards.

    The page shows nothing of the arrays, because the visitor may not be allowed to read.
    """
    values = {"back": back, "name": name, "mistake": mistake}
    return as_html("sign_in.html", common_values(request) | values, status)


@routes.get("/sign-in")
async def ask(request: web.Request) -> web.Response:
    return sign_in_page(request, request.app[SITE].return_address(request.query.get("back", "")))


@routes.post("/sign-in")
async def sign_in(request: web.Request) -> web.Response:
    credentials, form = request.app[CREDENTIALS], await read_form(request)
    name, back = form.get("name", "")[:200], request.app[SITE].return_address(form.get("back", ""))
    seconds = round(request.app[SITE].settings.http.shift_hours * 3600)
    try:
        user = await credentials.person(name, form.get("password", ""))
        token = await asyncio.to_thread(credentials.users.sign_in, user, time.time(), seconds)
    except CbmError as error:
        mistake = reason_text(translator_for(request), error)
        return sign_in_page(request, back, name=name, mistake=mistake, status=status_of(error))
    await _end_sign_in(request)
    log.info("signed in", user=user.name)
    response = web.Response(status=303, headers={"Location": back})
    response.set_cookie(
        credentials.cookie,
        token,
        path=request.app[SITE].link("/"),
        max_age=seconds,
        httponly=True,
        samesite="Lax",  # so that the link in an alert opens signed in
        secure=request.headers.get("Origin", "").startswith("https:"),
    )
    return response


@routes.post("/sign-out")
async def sign_out(request: web.Request) -> web.Response:
    await _end_sign_in(request)
    site = request.app[SITE]
    response = web.Response(status=303, headers={"Location": site.link("/sign-in")})
    response.del_cookie(request.app[CREDENTIALS].cookie, path=site.link("/"))
    return response


async def _end_sign_in(request: web.Request) -> None:
    """Revokes the token in the request's cookie, if there is one."""
    credentials = request.app[CREDENTIALS]
    if token := request.cookies.get(credentials.cookie):
        with suppress(StorageError):  # the browser forgets its token in any case
            await asyncio.to_thread(credentials.users.sign_out, token)
