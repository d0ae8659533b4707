"""An alert as a person reads it: a title that says enough, and a few lines."""

from collections.abc import Sequence
from urllib.parse import urlencode

from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import printable
from cbm_daemon.monitoring.payloads import Document

_MOST_MATTERS = 20


def compose(settings: Settings, matters: Sequence[Document]) -> tuple[str, str]:
    _ = translator(settings.post.language)
    paragraphs = [_paragraph(settings, matter) for matter in matters[:_MOST_MATTERS]]
    if len(matters) > _MOST_MATTERS:
        paragraphs.append(
            [_("And {count} more: see the page.", count=len(matters) - _MOST_MATTERS)]
        )
    more = f" (+{len(matters) - 1})" if len(matters) > 1 else ""
    title = f"[{settings.post.name}] {_headline(settings, matters[0])}{more}"
    return printable(title), "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def _headline(settings: Settings, matter: Document) -> str:
    _ = translator(settings.post.language)
    if matter["kind"] == "recommendation":
        headline = f"{matter['array']}: {_.verdict(matter['verdict'])}"
        if matter.get("reminder"):
            return _("Reminder: {headline}", headline=headline)
        return _("Worse: {headline}", headline=headline) if matter.get("worse") else headline
    headlines = {
        "silent": _("BSKK is silent"),
        "risk": _("The risk is over its limit"),
        "spares": _("Spares are short"),
        "error": _("State unknown"),
        "storage": _("The database cannot be written"),
        "test": _("Test message"),
    }
    return headlines.get(matter["kind"], _("Attention is needed"))


def _paragraph(settings: Settings, matter: Document) -> list[str]:
    _ = translator(settings.post.language)
    if matter["kind"] == "test":
        return [_("If you can read this, alerts from this post reach you.")]
    text = f"{matter['array']}: {_.sentence(matter)}" if matter["array"] else _.sentence(matter)
    if matter["kind"] != "recommendation":
        return [text]
    spares = ", ".join(f"{part} × {count}" for part, count in matter["spares"].items())
    page = (settings.notify.page_url or f"http://{settings.http.listen}").rstrip("/")
    return [
        text,
        _("Replace by hour {hours:.0f}: {spares}.", hours=matter["due_hours"], spares=spares),
        _("Work order: {link}", link=f"{page}/recommendation?{urlencode({'id': matter['id']})}"),
    ]
