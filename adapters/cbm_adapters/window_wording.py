"""Words the windows for work, for the page and for `cbm window`."""

from datetime import datetime

from cbm_adapters.language import Translator
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import unix_seconds


def recurrence(_: Translator, every_days: int | None, every_months: int | None) -> str:
    """Words how often a window recurs, such as "quarterly", "every 10 days" or "once"."""
    if every_months:
        usual = {1: _("monthly"), 3: _("quarterly"), 12: _("yearly")}
        return usual.get(every_months) or _(
            "every {count} {count:month|months}", count=every_months
        )
    if every_days:
        usual = {1: _("daily"), 7: _("weekly")}
        return usual.get(every_days) or _("every {count} {count:day|days}", count=every_days)
    return _("once")


def field_time(_: Translator, time: float) -> str:
    """Formats a Unix time for an HTML `datetime-local` field, in the post's time zone."""
    return datetime.fromtimestamp(time, _.zone).strftime("%Y-%m-%dT%H:%M")


def window_gist(_: Translator, fields: Document) -> str:
    """Words a stored `window` event, such as "2027-03-14 09:00, 8 h, quarterly"."""

    def moment(name: str) -> str:
        return _.moment(unix_seconds(fields[name], _.zone) or 0.0)

    is_of_one_date = "instead_of" in fields
    day = moment("instead_of").partition(" ")[0] if is_of_one_date else ""
    if fields.get("cancelled") is True:
        if is_of_one_date:
            return _("the window of {time} is cancelled", time=day)
        return _("cancelled with all of its dates")
    window = _("{time}, {hours:g} h", time=moment("start"), hours=fields["work_hours"])
    if is_of_one_date:
        return _("{window}, in place of {time}", window=window, time=day)
    window += ", " + recurrence(_, fields.get("every_days"), fields.get("every_months"))
    return _("changed to {window}", window=window) if "series" in fields else window
