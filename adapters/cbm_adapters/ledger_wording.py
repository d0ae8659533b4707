"""Words the lines of the ledger of spares, for the page and for `cbm stock`."""

from cbm_adapters.language import Translator, marked
from cbm_daemon.post.spares.ledger import Kind, Ledger, Line

_KINDS: dict[Kind, str] = {
    "count": marked("Stock count"),
    "delivery": marked("Delivery"),
    "return": marked("Returned from repair"),
    "order": marked("Ordered"),
    "use": marked("Fitted in the array"),
}
_MOST_SERIALS = 12


def kind(_: Translator, line: Line) -> str:
    return _(_KINDS[line.kind])


def date(_: Translator, line: Line) -> str:
    """Words a line's date. The time 00:00 is left out, because it stands for a day alone."""
    return _("no date") if line.time is None else _.moment(line.time).removesuffix(" 00:00")


def amount(line: Line) -> str:
    """Words the number of spares: "=40" is a count, "+5" an arrival, and "−1" a spare used."""
    sign = {"count": "=", "use": "−", "order": ""}.get(line.kind, "+")
    return f"{sign}{line.count}"


def details(_: Translator, line: Line) -> str:
    words = []
    if line.expected:
        form = "%d.%m.%Y" if _.language == "uk" else "%Y-%m-%d"
        words.append(_("expected by {date}", date=line.expected.strftime(form)))
        words += [_("from repair")] if line.repaired else []
    if line.array and line.hours is not None:
        words.append(
            _("{array}, hour {hours:.0f}", array=_.names.array(line.array), hours=line.hours)
        )
    if line.lot:
        words.append(_("lot {lot}", lot=line.lot))
    if line.serials:
        more = ", …" * (len(line.serials) > _MOST_SERIALS)
        words.append(", ".join(line.serials[:_MOST_SERIALS]) + more)
    return " · ".join([*words, *filter(None, [line.by])])


def remark(_: Translator, ledger: Ledger) -> str | None:
    """Returns the reason why somebody should count the shelf, or None if there is no need."""
    if not ledger.lines:
        return _("The shelf has never been counted.")
    if (ledger.lines[-1].balance or 0) < 0:
        return _("More spares were fitted than the ledger had. Count the shelf.")
    if not ledger.is_counted:
        return _("The shelf is taken to have been empty before the first delivery. Count it.")
    return None
