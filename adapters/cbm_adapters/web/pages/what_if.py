"""The page that shows the outlook if certain units failed or were replaced. It records nothing."""

import re
from collections.abc import Iterator, Mapping

from aiohttp import web

from cbm_adapters.web.pages.arrays import analysis_of
from cbm_adapters.web.query import typed_number
from cbm_adapters.web.refusals import reason_text
from cbm_adapters.web.site import Site, page, translator_for
from cbm_daemon.assessment.work.whole_list import ranking_hours
from cbm_daemon.config import Array
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import Event
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.post.previews.what_if import column_of, supposed_event, supposing
from cbm_daemon.sentences import Refusal, say

routes = web.RouteTableDef()


@routes.get("/what-if")
async def what_if(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        now = analysis_of(site, request.query.get("name", ""))
        post, array = site.daemon.post, now.state.name
        then, hours, mistake = [], ranking_hours(now), None
        try:
            hours = _horizon(request.query.get("hours", "")) or hours
            if events := _supposed(post, array, request.query):
                then.append(supposing(post, array, events, hours))
        except CbmError as error:  # shown beside the form, which keeps what was typed
            mistake = reason_text(translator_for(request), error)
        return {
            "array": array,
            "config": now.config,
            "hours": hours,
            "sides": [column_of(post, array, hours), *then],
            "mistake": mistake,
        }

    return await page(request, "what_if.html", gather)


def _horizon(text: str) -> float | None:
    """Parses the hours ahead for which the risk is shown. An empty field gives None."""
    if (hours := typed_number(text)) == 0:
        raise Refusal(say("bad_horizon"))
    return hours


def _supposed(post: Post, array: str, query: Mapping[str, str]) -> list[Event]:
    """Builds the events that the form supposes: first the failures, then the replacements."""
    supposed: list[Document] = [
        {"type": kind, "part": query.get(f"{kind}_part") or None, "position": position}
        for kind in ("failure", "replacement")
        for position in _positions(post.equipment.arrays[array], query.get(kind, ""))
    ]
    if query.get("replace_all"):
        supposed.append({"type": "replacement"})
    return [supposed_event(post.equipment, array, fields, post.clock()) for fields in supposed]


def _positions(config: Array, text: str) -> Iterator[str | list[int]]:
    """Splits text such as "12/7, 12/8" into positions, and looks up the site's labels in it."""
    for piece in filter(None, map(str.strip, re.split("[,;]", text))):
        if len(labelled := config.layout.find(piece)) == 1 and not piece[0].isdigit():
            yield list(labelled[0])
        else:
            yield from piece.split()
