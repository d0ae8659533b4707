"""An alert as a person reads it: a title that says enough, and a few lines."""

from collections.abc import Sequence
from urllib.parse import urlencode

from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import printable
from cbm_daemon.events.payloads import Document

_MOST_ALERTS = 20


def compose(settings: Settings, alerts: Sequence[Document]) -> tuple[str, str]:
    _ = translator(settings.post.language)
    paragraphs = [_paragraph(settings, alert) for alert in alerts[:_MOST_ALERTS]]
    if len(alerts) > _MOST_ALERTS:
        paragraphs.append([_("And {count} more: see the page.", count=len(alerts) - _MOST_ALERTS)])
    more = f" (+{len(alerts) - 1})" if len(alerts) > 1 else ""
    title = f"[{settings.post.name}] {_headline(settings, alerts[0])}{more}"
    return printable(title), "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def _headline(settings: Settings, alert: Document) -> str:
    _ = translator(settings.post.language)
    if alert["kind"] == "recommendation":
        headline = f"{alert['array']}: {_.verdict(alert['verdict'])}"
        if alert.get("reminder"):
            return _("Reminder: {headline}", headline=headline)
        return _("Worse: {headline}", headline=headline) if alert.get("worse") else headline
    headlines = {
        "silent": _("BSKK is silent"),
        "risk": _("The risk is over its limit"),
        "spares": _("Spares are short"),
        "error": _("State unknown"),
        "storage": _("The database cannot be written"),
        "test": _("Test message"),
    }
    return headlines.get(alert["kind"], _("Attention is needed"))


def _paragraph(settings: Settings, alert: Document) -> list[str]:
    _ = translator(settings.post.language)
    if alert["kind"] == "test":
        return [_("If you can read this, alerts from this post reach you.")]
    text = f"{alert['array']}: {_.sentence(alert)}" if alert["array"] else _.sentence(alert)
    if alert["kind"] != "recommendation":
        return [text]
    spares = ", ".join(f"{part} × {count}" for part, count in alert["spares"].items())
    page = (settings.notify.page_url or f"http://{settings.http.listen}").rstrip("/")
    return [
        text,
        _("Replace by hour {hours:.0f}: {spares}.", hours=alert["due_hours"], spares=spares),
        _("Work order: {link}", link=f"{page}/recommendation?{urlencode({'id': alert['id']})}"),
    ]
