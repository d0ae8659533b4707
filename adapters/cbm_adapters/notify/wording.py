"""An alert as a person reads it: a title that says enough, and a few lines."""

from collections.abc import Iterator, Sequence
from urllib.parse import urlencode

from cbm_adapters.language import Translator, marked, translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import printable
from cbm_daemon.events.payloads import Document

_MOST_ALERTS = 20
_HEADLINES = {
    "silent": marked("BSKK is silent"),
    "returned": marked("BSKK is back"),
    "plan": marked("Work will soon be due"),
    "doubt": marked("The reports are in doubt"),
    "risk": marked("The risk is over its limit"),
    "rate_rising": marked("Failures have risen sharply"),
    "sidelobe_high": marked("The sidelobes are over their limit"),
    "sidelobe_limit_unreachable": marked("The sidelobes are over their limit"),
    "spares": marked("Spares are short"),
    "error": marked("State unknown"),
    "link": marked("Messages are being lost at the broker"),
    "qos_0": marked("Events can be lost"),
    "storage": marked("The database cannot be written"),
    "cannot_start": marked("The daemon cannot start"),
    "test": marked("Test message"),
}
_OTHER_HEADLINE = marked("Attention is needed")


def compose(settings: Settings, alerts: Sequence[Document]) -> tuple[str, str]:
    _ = translator(settings.post.language, settings)
    page = (settings.notify.page_url or f"http://{settings.http.listen}").rstrip("/")
    paragraphs = [list(_lines(_, alert, page)) for alert in alerts[:_MOST_ALERTS]]
    if len(alerts) > _MOST_ALERTS:
        paragraphs.append([_("And {count} more: see the page.", count=len(alerts) - _MOST_ALERTS)])
    more = f" (+{len(alerts) - 1})" if len(alerts) > 1 else ""
    title = f"[{settings.post.name}] {_headline(_, alerts[0])}{more}"
    return printable(title), "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def _headline(_: Translator, alert: Document) -> str:
    if alert["kind"] != "recommendation":
        return _(_HEADLINES.get(alert["kind"], _OTHER_HEADLINE))
    headline = f"{_.names.array(alert['array'])}: {_.verdict(alert['verdict'])}"
    if alert.get("overdue_hours"):
        headline = _("{headline} (overdue)", headline=headline)
    if alert.get("reminder"):
        return _("Reminder: {headline}", headline=headline)
    return _("Worse: {headline}", headline=headline) if alert.get("worse") else headline


def _lines(_: Translator, alert: Document, page: str) -> Iterator[str]:
    if alert["kind"] == "test":
        yield _("If you can read this, alerts from this post reach you.")
        return
    text, name = _.sentence(alert), _.names.array(alert["array"])
    yield text if not alert["array"] or text.startswith(f"{name}:") else f"{name}: {text}"
    if alert["kind"] == "recommendation":
        yield from _work(_.about(alert["array"]), alert, page)
    elif alert["kind"] == "plan":
        yield _("Check the spares, and order what is lacking.")
    elif alert["kind"] == "doubt":
        yield _("The verdict follows the cautious reading. See the page: {link}", link=f"{page}/")


def _work(_: Translator, alert: Document, page: str) -> Iterator[str]:
    """Alerts that an earlier version stored lack the overdue hours and the doubts."""
    spares = ", ".join(f"{_.names.part(part)} × {n}" for part, n in alert["spares"].items())
    if alert["due_hours"] is not None:
        yield _("Replace by hour {hours:.0f}: {spares}.", hours=alert["due_hours"], spares=spares)
    if overdue_hours := alert.get("overdue_hours"):
        yield _("The work is {hours:.0f} h overdue.", hours=max(overdue_hours, 1.0))
    for doubt in alert.get("doubts", ()):
        yield _("In doubt: {text}", text=_.sentence(doubt))
    yield _("Work order: {link}", link=f"{page}/recommendation?{urlencode({'id': alert['id']})}")
