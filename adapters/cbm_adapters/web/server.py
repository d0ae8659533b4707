"""Starts the HTTP server, and passes each request through the checks that all routes share."""

from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from cbm_adapters import metrics
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_adapters.storage.archive import Archive
from cbm_adapters.web import api, forms, pages, period_report
from cbm_adapters.web.credentials import CREDENTIALS, VISITOR, Credentials, challenge
from cbm_adapters.web.guard import Denied, Guard
from cbm_adapters.web.pages import doubt, sign_in
from cbm_adapters.web.query import not_found
from cbm_adapters.web.refusals import refusal, status_of
from cbm_adapters.web.site import SITE, Site
from cbm_daemon.daemon import Daemon
from cbm_daemon.errors import CbmError, ConfigError
from cbm_daemon.sentences import Sentence

_MAX_REQUEST_BYTES = 4_000_000
_ALWAYS_OPEN = ("/sign-in", "/sign-out")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@asynccontextmanager
async def serving(settings: Settings, daemon: Daemon, archive: Archive) -> AsyncIterator[None]:
    """Serves the pages and the API at `http.listen` until the `async with` block ends."""
    prefix = settings.http.prefix
    middlewares = [_without_prefix(prefix), _guarded]
    app = web.Application(middlewares=middlewares, client_max_size=_MAX_REQUEST_BYTES)
    app[SITE] = Site(settings, daemon, archive, Guard(settings.http))
    app[CREDENTIALS] = credentials = Credentials(settings)
    routes = [*pages.routes, *forms.routes, *period_report.routes, *api.routes]
    routes += [*sign_in.routes, *doubt.routes]
    # Some proxies take the prefix off and some pass it on, so each page has both addresses.
    for start in {"", prefix}:
        app.add_routes(_with_prefix(start, routes))
        app.router.add_static(f"{start}/static", Path(__file__).parent / "static")
    async with _listening(app, settings):
        await credentials.warn_of_closed_page(settings.http.sign_in_to_read)
        yield


@asynccontextmanager
async def serving_problem(settings: Settings, problem: Sentence) -> AsyncIterator[None]:
    """Serves only the reason why the daemon cannot open its database yet.

    Staff who open any page read that reason, and monitoring still gets /healthz and /metrics.
    """
    guard = Guard(settings.http)

    async def answer(request: web.Request) -> web.Response:
        try:
            guard.check_origin(request)
        except Denied as error:
            return web.Response(text=str(error), status=error.status)
        if request.path == "/metrics":
            return api.as_metrics(metrics.render_without_database(settings.post.name))
        if request.path == "/healthz":
            return api.as_health([problem])
        return web.Response(text=translator(settings.post.language)(problem), status=503)

    app = web.Application(middlewares=[_without_prefix(settings.http.prefix)])
    app.router.add_get("/{path:.*}", answer)
    async with _listening(app, settings):
        yield


@asynccontextmanager
async def _listening(app: web.Application, settings: Settings) -> AsyncIterator[None]:
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *settings.http.address).start()
        except (OSError, UnicodeError) as error:
            raise ConfigError(f"http.listen: cannot use {settings.http.listen}: {error}") from None
        yield
    finally:
        await runner.cleanup()


def _with_prefix(prefix: str, routes: Iterable[web.AbstractRouteDef]) -> Iterator[web.RouteDef]:
    """Repeats the routes with `prefix` before each path, so that /array becomes /cbm/array."""
    for route in routes:
        assert isinstance(route, web.RouteDef)
        yield web.route(route.method, prefix + route.path, route.handler, **route.kwargs)


def _without_prefix(prefix: str) -> Middleware:
    """Lets every handler see its own path, such as /array, whether or not the prefix was sent."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        if prefix and request.path == prefix:
            raise web.HTTPFound(f"{prefix}/")
        if prefix and request.raw_path.startswith(f"{prefix}/"):
            request = request.clone(rel_url=URL(request.raw_path[len(prefix) :], encoded=True))
        return await handler(request)

    return middleware


@web.middleware
async def _guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Checks the request's origin and visitor, and turns any CbmError into a refusal."""
    try:
        request.app[SITE].guard.check_origin(request)
        if _is_the_same_for_everyone(request):
            return await handler(request)
        request[VISITOR] = await request.app[CREDENTIALS].visitor(request)
        if (sign_in_page := await _sign_in_page_if_needed(request)) is not None:
            return sign_in_page
        return await handler(request)
    except CbmError as error:
        return refusal(request, error)
    except web.HTTPNotFound:
        return refusal(request, not_found())


def _is_the_same_for_everyone(request: web.Request) -> bool:
    """Whether the answer is the same for every visitor.

    Such a request skips the file of users, so /healthz answers even while that file is locked.
    """
    if request.path == "/metrics":
        return not request.app[SITE].settings.http.sign_in_to_read
    is_asset = isinstance(request.match_info.route.resource, web.StaticResource)
    return is_asset or request.path == "/healthz"


async def _sign_in_page_if_needed(request: web.Request) -> web.Response | None:
    """Returns the sign-in page if `http.sign_in_to_read` is set and the visitor is unknown.

    Returns None if the request may go on. The sign-in page comes with an error status and not as a
    redirect, because `live.js` would follow a redirect and take the sign-in page for fresh data.
    """
    if request.path in _ALWAYS_OPEN or not request.app[SITE].settings.http.sign_in_to_read:
        return None
    try:
        await request.app[CREDENTIALS].check_reader(request)
    except CbmError as error:
        if request.path.startswith("/api/") or "X-Inline" in request.headers:
            raise
        site = request.app[SITE]
        back = site.return_address(
            site.link(str(request.rel_url) if request.method == "GET" else "/")
        )
        return sign_in.sign_in_page(request, back, status=status_of(error))
    return None


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    if response.status == 401:
        response.headers["WWW-Authenticate"] = challenge(request)
