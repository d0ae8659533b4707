"""The daemon's HTTP server: the staff's pages, the JSON API, /metrics and /healthz.

Pages are rendered on the server from the Jinja files in `templates/`. They work without the scripts
in `static/`, which add live updates, drafts of forms and the alarm sound.

The main types are `Site` (`site.py`), which gives every handler the settings, the daemon and the
history; `Visitor` (`credentials.py`), who is asking; and `Card` (`cards.py`), an array's state as
the shift sees it.

**Reading a page.** `server.py` takes the request. `guard.py` checks which site it comes from, and
`credentials.py` which person. A handler in `pages/` then calls `site.page`, which gathers the
template's values on the daemon's worker. The worker is the thread that also applies events, so a
page never sees half an event. Pages that replay the whole log would delay the verdicts there, and
use the thread of `log_reader.py` instead.

**Seeing a failure.** An open page asks /pulse for `Site.version` every 1.5 s. A failure causes an
assessment, which changes the version. `static/live.js` then fetches the page again and replaces its
live regions, the elements marked `data-live`.

**Recording work.** A form is posted to `forms.py`. `submitting/` checks it against what the page
showed and turns it into a staff action, which `Daemon.act` stores. Programs post the same actions
as JSON to `api.py`. If an action is refused, `refusals.py` words the answer.

The other modules prepare values for the templates:

- the map: `array_map.py`, `map_failures.py`, `map_readings.py` and `antenna/`;
- the charts: `chart.py`, `engineer_charts.py` and `readings_chart.py`;
- the work order: `order_plan.py` and `recorded_rows.py`;
- the units at one position: `position.py`.

In this package `_` is the `Translator` of the request's language, and `now` is usually an array's
present `Analysis`. A work order is called `recommendation` in routes and JSON.
"""
