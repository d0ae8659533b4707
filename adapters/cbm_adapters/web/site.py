"""What all handlers share: the `Site`, the templates, the language and the ways to answer."""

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


def position_text(position: list[int]) -> str:
    """Writes a position as people read it, so that [12, 7] becomes "12/7"."""
    return "/".join(map(str, position))


def unit_key(unit: Mapping[str, Any]) -> str:
    """Returns the key that names a unit in a form, such as "channel/12/7".

    The key can be split again, because no part type has a slash in its name.
    """
    return f"{unit['part']}/{position_text(unit['position'])}"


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
TEMPLATES.filters.update(position=position_text, key=unit_key, json=dumps)
TEMPLATES.tests.update(position=_is_position)


@dataclass(frozen=True)
class Site:
    """The objects that a handler needs. Each finds them as `request.app[SITE]`."""

    settings: Settings
    daemon: Daemon
    archive: Archive
    guard: Guard
    plans: dict[str, WorkPlan] = field(default_factory=dict)
    """A cache of the work plans that order pages have computed. `order_plan.py` fills it."""

    def link(self, path: str, **query: object) -> str:
        """The address of one of our pages, under the prefix at which a proxy serves them.

        Names go into the query, where none of their characters has a special meaning.
        """
        given = {name: value for name, value in query.items() if value not in (None, "")}
        address = self.settings.http.prefix + path
        return f"{address}?{urlencode(given, safe='/')}" if given else address

    def return_address(self, back: str) -> str:
        """Returns where to go after a form: `back` if it is our own page, else the overview."""
        is_path = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
        return back if is_path and back.startswith(self.link("/")) else self.link("/")

    def stale_because(self) -> list[Sentence]:
        """Lists the reasons why the pages may be out of date, for the banner at their top.

        They are the daemon's own problems, and the arrays on which BSKK has been silent for too
        long.
        """
        limit = self.settings.post.silence_minutes
        silent = self.daemon.health.silent_minutes(self.settings.arrays, limit)
        return self.daemon.problems() + self._silences(silent)

    def _silences(self, silent: Mapping[str, float]) -> list[Sentence]:
        """Words the silence of up to five arrays. `silent` gives the minutes by array.

        During a window the radar is expected to be off, so one sentence covers all arrays.
        """
        post = self.daemon.post
        if not silent or (window := post.status.calendar.window_at(post.clock())) is None:
            return [say("silent", array=a, minutes=minutes) for a, minutes in silent.items()][:5]
        day, clock = clock_text(window.end, self.settings.time_zone).split()
        return [say("silent_in_window", minutes=max(silent.values()), clock=clock, day=day)]

    def is_stale(self, array: str) -> bool:
        """Whether the daemon may have missed events of this array.

        The problem `not_assessed` does not count, because it does not stop events from arriving.
        """
        silent = self.daemon.health.silent_minutes([array], self.settings.post.silence_minutes)
        blocking = (found for found in self.daemon.problems() if found.code != "not_assessed")
        return bool(silent) or any(blocking)

    def version(self) -> str:
        """Returns a short hash that changes whenever the pages may have changed.

        Open pages poll it at /pulse, and fetch themselves again when it differs.
        """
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
    """Renders a template with the common values and those that `gather` returns.

    `gather` and the rendering run on the daemon's worker, where the state and the database may be
    read.
    """
    site = request.app[SITE]
    values = common_values(request)
    return await site.daemon.worker.call(lambda: as_html(template, values | gather(site)))


def as_html(template: str, values: Document, status: int = 200) -> web.Response:
    """Renders a template. A language chosen with ?lang= is remembered in a cookie."""
    html = TEMPLATES.get_template(template).render(values)
    response = web.Response(body=html.encode(errors="replace"), status=status, headers=_HTML)
    if (language := values["query"].get("lang")) in LANGUAGES:
        response.set_cookie("lang", language, max_age=YEAR_SECONDS, samesite="Lax")
    return response


def as_json(value: Any, status: int = 200) -> web.Response:
    body = dumps(value).encode(errors="replace")
    return web.Response(body=body, status=status, content_type="application/json")


def translator_for(request: web.Request) -> Translator:
    """Takes the language from the address, else from the cookie, else from the configuration."""
    preferences = (request.query.get("lang"), request.cookies.get("lang"))
    settings = request.app[SITE].settings
    language = next((code for code in preferences if code in LANGUAGES), settings.post.language)
    return translator(language, settings)


def version_for(request: web.Request) -> str:
    """Returns `Site.version` with the name of the person who has signed in.

    Every form shows that name, so a page must be redrawn when another tab signs in as someone else.
    """
    user = request[VISITOR].user
    return f"{request.app[SITE].version()}/{quote(user.name) if user else ''}"


def common_values(request: web.Request) -> Document:
    """Returns the values that every template receives, such as those of the header and banner.

    A template calls `changed(sort="place")` for its own address with that parameter changed.
    `switch` has its address in each language, and `person` is the name last typed into a form.
    """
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
