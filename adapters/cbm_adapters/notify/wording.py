"""Words a batch of alerts as one message: a title that says enough by itself, and a few lines."""

from collections.abc import Iterator, Sequence
from typing import get_args
from urllib.parse import urlencode

from cbm_adapters.language import Translator, marked, translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import printable
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.announcements import Priority

_MOST_ALERTS = 20
_TEST_LINES = 20  # about 800 characters in all
_HEADLINES = {
    "bad_lot": marked("A bad lot"),
    "silent": marked("BSKK is silent"),
    "returned": marked("BSKK is back"),
    "plan": marked("Work will soon be due"),
    "waiting": marked("Work waits for a window"),
    "windows": marked("The windows need attention"),
    "doubt": marked("An answer is needed"),
    "risk": marked("High risk"),
    "rate_rising": marked("Failures have risen sharply"),
    "sidelobe_high": marked("The sidelobes are over their limit"),
    "sidelobe_limit_unreachable": marked("The sidelobes are over their limit"),
    "spares": marked("Spares are short"),
    "spares_overdue": marked("Spares on order are overdue"),
    "error": marked("State unknown"),
    "link": marked("Messages are being lost at the broker"),
    "qos_0": marked("Events can be lost"),
    "storage": marked("The database cannot be written"),
    "cannot_start": marked("The daemon cannot start"),
    "test": marked("Test message"),
}
_ENDINGS = {
    "recommendation": marked("No work is due now"),
    "doubt": marked("The question is answered"),
    "risk": marked("The risk is acceptable again"),
    "risk_work": marked("No more work would lower the risk"),
}
_WORDED_ENDINGS = ("recommendation", "risk", "risk_work")  # the other all-clears quote their alert
_OTHER_HEADLINE = marked("Attention is needed")


def compose(settings: Settings, alerts: Sequence[Document]) -> tuple[str, str]:
    _ = translator(settings.post.language, settings)
    page = settings.page_url
    paragraphs = [list(_lines(_, alert, page)) for alert in alerts[:_MOST_ALERTS]]
    if len(alerts) > _MOST_ALERTS:
        paragraphs.append([_("And {count} more: see the page.", count=len(alerts) - _MOST_ALERTS)])
    more = f" (+{len(alerts) - 1})" if len(alerts) > 1 else ""
    title = f"[{settings.post.name}] {_headline(_, alerts[0])}{more}"
    return printable(title), "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def priority_of(alert: Document) -> Priority:
    """Returns an alert's priority. An alert that an earlier release left waiting may have none."""
    usual: Priority = "info" if alert["kind"] in ("test", "returned") else "warning"
    priority: Priority = alert.get("priority", usual)
    return priority


def most_urgent_first(alerts: Sequence[Document]) -> list[Document]:
    return sorted(alerts, key=lambda alert: get_args(Priority).index(priority_of(alert)))


def _headline(_: Translator, alert: Document) -> str:
    kind, name = alert.get("of") or alert["kind"], _.names.array(alert.get("array", ""))
    if alert["kind"] == "over":
        headline = _(_ENDINGS.get(kind) or _HEADLINES.get(kind, _OTHER_HEADLINE))
        return _("All clear: {headline}", headline=f"{name}: {headline}" if name else headline)
    if kind != "recommendation":
        return _(_HEADLINES.get(kind, _OTHER_HEADLINE))
    headline = f"{name}: {_.verdict(alert['verdict'])}"
    if alert.get("overdue_hours"):
        headline = _("{headline} (overdue)", headline=headline)
    if alert.get("eased"):
        return _("Working again: {headline}", headline=headline)
    if alert.get("reminder"):
        return _("Reminder: {headline}", headline=headline)
    return _("Worse: {headline}", headline=headline) if alert.get("worse") else headline


def _lines(_: Translator, alert: Document, page: str) -> Iterator[str]:
    if alert["kind"] == "test":
        yield _("If you can read this, alerts from this post reach you.")
        yield _("This test is as long as a long work order. Check that all of its lines came.")
        for number in range(1, _TEST_LINES + 1):
            yield _(
                "This is line {number} of {count} of the test.", number=number, count=_TEST_LINES
            )
        return
    text, name = _(alert), _.names.array(alert["array"])
    text = text if not alert["array"] or text.startswith(f"{name}:") else f"{name}: {text}"
    quotes_the_alert = alert["kind"] == "over" and alert["of"] not in _WORDED_ENDINGS
    yield _("No longer applies: {text}", text=text) if quotes_the_alert else text
    if spares := alert.get("spares"):
        counts = (f"{_.names.part(part)} × {count}" for part, count in spares.items())
        yield _("Take: {spares}.", spares=", ".join(counts))
    if units := alert.get("first_units"):
        yield _(
            "Most useful first: {units}.", units=_named(_, units, sum(alert["spares"].values()))
        )
    yield from map(_.about(alert["array"]), alert.get("details", ()))
    if "id" in alert:
        query = urlencode({"id": alert["id"]})
        yield _("Work order: {link}", link=f"{page}/recommendation?{query}")
    elif units:
        query = urlencode({"name": alert["array"]})
        yield _("See the list and record the work: {link}", link=f"{page}/high-risk?{query}")
    elif alert["kind"] == "doubt":
        yield _("Answer on the page: {link}", link=f"{page}/")


def _named(_: Translator, units: Sequence[Document], total: int) -> str:
    """Lists the first units in words, such as "★ channel 12/7, channel 3/1, and 40 more"."""
    names = []
    for unit in units:
        star, position = "★ " * unit.get("required", False), "/".join(map(str, unit["position"]))
        label = f" ({unit['label']})" if "label" in unit else ""
        names.append(f"{star}{_.names.part(unit['part'])} {position}{label}")
    if total > len(units):
        names.append(_("and {count} more", count=total - len(units)))
    return ", ".join(names)
