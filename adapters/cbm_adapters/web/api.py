"""What programs read and write: the JSON API, /metrics and /healthz."""

import asyncio
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

from aiohttp import web
from prometheus_client.exposition import CONTENT_TYPE_LATEST

from cbm_adapters import metrics
from cbm_adapters.web.credentials import CREDENTIALS, signed_request
from cbm_adapters.web.query import (
    PAGE_ROWS,
    history_rows,
    not_found,
    requested_filter,
    whole_number,
)
from cbm_adapters.web.site import SITE, as_json
from cbm_daemon.events.payloads import Document, loads
from cbm_daemon.post.staff import attention, foresee
from cbm_daemon.running.publisher import summary
from cbm_daemon.sentences import Sentence

routes = web.RouteTableDef()

_ARRAYS_RENDERED_AT_ONCE = 20


def as_metrics(body: bytes) -> web.Response:
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})


def as_health(problems: Sequence[Sentence], warnings: Sequence[Sentence] = ()) -> web.Response:
    """Builds the answer of /healthz. Any problem makes its status 503; a warning does not."""
    answer = {
        "healthy": not problems,
        "problems": [problem.to_json() for problem in problems],
        "warnings": [warning.to_json() for warning in warnings],
    }
    return as_json(answer, 503 if problems else 200)


@routes.get("/metrics")
async def scrape(request: web.Request) -> web.Response:
    site = request.app[SITE]
    render = partial(metrics.render, site.daemon, site.settings.post.name, site.settings.page_url)
    # A few arrays are rendered right here, because a thread would wait long for the interpreter
    # while the worker is busy. Many arrays would block the event loop, so they do get a thread.
    few = len(site.settings.arrays) <= _ARRAYS_RENDERED_AT_ONCE
    return as_metrics(render() if few else await asyncio.to_thread(render))


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    daemon = request.app[SITE].daemon
    warning = daemon.health.qos_0_warning()
    return as_health(daemon.problems(), [warning] if warning else [])


@routes.get("/api/status")
async def status(request: web.Request) -> web.Response:
    site = request.app[SITE]
    status = site.daemon.post.status
    recommendations = filter(None, map(status.open_recommendation, status.assessments))
    return as_json(
        {
            "post": site.settings.post.name,
            "stale_because": [reason.to_json() for reason in site.stale_because()],
            "arrays": status.assessments,
            "recommendations": list(recommendations),
            **summary(site.daemon.post, site.daemon.health),
        }
    )


@routes.get("/api/recommendations/{id:[^/]+}")
async def recommendation(request: web.Request) -> web.Response:
    daemon = request.app[SITE].daemon

    def gather() -> Document:
        decisions = daemon.post.store.decisions
        if (found := decisions.recommendation(request.match_info["id"])) is None:
            raise not_found()
        actions = decisions.actions(found["id"])
        charge = attention(found, actions, daemon.post.clock())
        return {**found, **asdict(charge), "actions": actions}

    return as_json(await daemon.worker.call(gather))


@routes.get("/api/{list}")
async def listing(request: web.Request) -> web.Response:
    """Returns one page of a list of the history, such as /api/events."""
    site = request.app[SITE]
    if (name := request.match_info["list"]) not in site.archive.lists:
        raise not_found()
    limit = min(whole_number(request, "limit") or PAGE_ROWS, 1000)
    before, wanted = whole_number(request, "before"), requested_filter(request)
    return as_json(await history_rows(site, name, wanted, limit, before))


@routes.post("/api/actions")
async def act(request: web.Request) -> web.Response:
    """Records a staff action. With `"dry_run": true`, it only returns what the action would do."""
    daemon, user = request.app[SITE].daemon, await request.app[CREDENTIALS].writer(request)
    fields = loads((await request.read()).decode("utf-8-sig", errors="replace"))
    dry_run = isinstance(fields, dict) and fields.pop("dry_run", False)
    action = signed_request(fields, user)
    if dry_run:
        return as_json((await daemon.worker.call(lambda: foresee(daemon.post, action))).to_json())
    return as_json(await daemon.act(action), 201)
