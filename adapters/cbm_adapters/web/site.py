"""What every page shares: its language and its frame."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote, urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from yarl import URL

from cbm_adapters.language import LANGUAGES, Translator, translator
from cbm_adapters.settings import Settings
from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.entry_names import EVENT_NAMES, VIA_NAMES
from cbm_adapters.web.alarms import alarms
from cbm_adapters.web.credentials import VISITOR
from cbm_adapters.web.guard import Guard
from cbm_adapters.window_wording import field_time, recurrence, window_gist
from cbm_daemon.assessment.drifting import drift_sentence
from cbm_daemon.assessment.work.plan import WorkPlan
from cbm_daemon.daemon import Daemon
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.planning.readiness import rounded_down
from cbm_daemon.post.staff.windows import clock_text
from cbm_daemon.sentences import Sentence, say

YEAR_SECONDS = 365 * 86400
_HTML = {"Content-Type": "text/html; charset=utf-8"}


def dotted(position: list[int]) -> str:
    return "/".join(map(str, position))


def unit_key(unit: Mapping[str, Any]) -> str:
    """Names a unit in a form. No part's name has a slash."""
    return f"{unit['part']}/{dotted(unit['position'])}"


def _is_position(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(index, int) for index in value)


TEMPLATES = Environment(
    loader=PackageLoader("cbm_adapters.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.globals.update(
    tuple=tuple,
    say=say,
    drift_sentence=drift_sentence,
    field_time=field_time,
    recurrence=recurrence,
    window_gist=window_gist,
    rounded_down=rounded_down,
    ANSWERS=ANSWERS,
    EVENT_NAMES=EVENT_NAMES,
    VIA_NAMES=VIA_NAMES,
    LANGUAGES=LANGUAGES,
)
TEMPLATES.filters.update(position=dotted, key=unit_key, json=dumps)
TEMPLATES.tests.update(position=_is_position)


@dataclass(frozen=True)
class Site:
    settings: Settings
    daemon: Daemon
    archive: Archive
    guard: Guard
    plans: dict[str, WorkPlan] = field(default_factory=dict)
    """The work orders' latest, by all that they rest on."""

    def link(self, path: str, **query: object) -> str:
        """The address of one of our pages, under the prefix at which a proxy serves them.

        Names go into the query, where none of their characters has a special meaning.
        """
        given = {name: value for name, value in query.items() if value not in (None, "")}
        address = self.settings.http.prefix + path
        return f"{address}?{urlencode(given, safe='/')}" if given else address

    def own_address(self, wish: str) -> str:
        """The address that a form asks to go back to, or the overview if that is not ours."""
        is_path = wish.startswith("/") and wish[1:2] not in ("/", "\\") and wish.isprintable()
        return wish if is_path and wish.startswith(self.link("/")) else self.link("/")

    def stale_because(self) -> list[Sentence]:
        limit = self.settings.post.silence_minutes
        silent = self.daemon.health.silent_minutes(self.settings.arrays, limit)
        return self.daemon.problems() + self._silences(silent)

    def _silences(self, silent: Mapping[str, float]) -> list[Sentence]:
        """`silent` has the minutes by array. During a window, one sentence speaks for all."""
        post = self.daemon.post
        if not silent or (window := post.status.calendar.window_at(post.clock())) is None:
            return [say("silent", array=a, minutes=minutes) for a, minutes in silent.items()][:5]
        day, clock = clock_text(window.end, self.settings.time_zone).split()
        return [say("silent_in_window", minutes=max(silent.values()), clock=clock, day=day)]

    def is_stale(self, array: str) -> bool:
        silent = self.daemon.health.silent_minutes([array], self.settings.post.silence_minutes)
        blind = (found for found in self.daemon.problems() if found.code != "not_assessed")
        return bool(silent) or any(blind)

    def version(self) -> str:
        """Changes when a page might."""
        health, reasons = self.daemon.health, [found.text() for found in self.stale_because()]
        counts = (health.assessments, health.events["rejected"], self.daemon.post.patterns.computed)
        orders = (self.daemon.alert_sender.attention, self.daemon.alert_sender.saved_plans)
        facts = (counts, orders, self.daemon.post.status.shelves, reasons, health.delivery_errors)
        calendar = self.daemon.post.status.calendar
        windows = (calendar, calendar.window_at(health.clocks.wall()))
        return hashlib.sha256(ascii((facts, windows)).encode()).hexdigest()[:16]


SITE = web.AppKey("site", Site)


async def page(
    request: web.Request, template: str, gather: Callable[[Site], Document]
) -> web.Response:
    """`gather` runs on the worker, where the state and the database may be read."""
    site = request.app[SITE]
    values = frame(request)
    return await site.daemon.worker.call(lambda: as_html(template, values | gather(site)))


def as_html(template: str, values: Document, status: int = 200) -> web.Response:
    html = TEMPLATES.get_template(template).render(values)
    response = web.Response(body=html.encode(errors="replace"), status=status, headers=_HTML)
    if (language := values["query"].get("lang")) in LANGUAGES:
        response.set_cookie("lang", language, max_age=YEAR_SECONDS, samesite="Lax")
    return response


def as_json(value: Any, status: int = 200) -> web.Response:
    body = dumps(value).encode(errors="replace")
    return web.Response(body=body, status=status, content_type="application/json")


def translator_for(request: web.Request) -> Translator:
    wishes = (request.query.get("lang"), request.cookies.get("lang"))
    settings = request.app[SITE].settings
    language = next((wish for wish in wishes if wish in LANGUAGES), settings.post.language)
    return translator(language, settings)


def version_for(request: web.Request) -> str:
    """Also changes when another tab signs in as someone else, since every form shows the name."""
    user = request[VISITOR].user
    return f"{request.app[SITE].version()}/{quote(user.name) if user else ''}"


def frame(request: web.Request) -> Document:
    site = request.app[SITE]
    stale_because = site.stale_because()
    here = URL(site.link(str(request.rel_url)), encoded=True)
    return {
        "link": site.link,
        "_": translator_for(request),
        "settings": site.settings,
        "visitor": request[VISITOR],
        "path": request.path,
        "query": request.query,
        "changed": here.update_query,
        "switch": {code: str(here.update_query(lang=code)) for code in LANGUAGES},
        "here": str(here),
        "person": unquote(request.cookies.get("person", "")),
        "version": version_for(request),
        "time": site.daemon.health.clocks.wall(),
        "stale_because": [found.to_json() for found in stale_because],
        "alarms": alarms(
            site.daemon.post.status, site.daemon.alert_sender.attention, stale_because
        ),
    }
