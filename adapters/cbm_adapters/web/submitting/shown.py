"""Checks that what a form showed is still what its page would show now.

The template macro `forms.shown` writes the units behind a button into a hidden field, with the name
of the list that they came from. `_LISTS` has the function that reads each list again.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from cbm_adapters.language import Translator, marked
from cbm_adapters.storage.users import User
from cbm_adapters.web import position
from cbm_adapters.web.cards import card_of
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.order_plan import OrderLists, order_lists
from cbm_adapters.web.pages.arrays import analysis_of
from cbm_adapters.web.pages.windows import window_at
from cbm_adapters.web.refusals import NotRecorded
from cbm_adapters.web.site import Site, unit_key
from cbm_adapters.web.submitting.form import Form, units_text
from cbm_daemon.post.staff.doubts import doubted_units

Units = Sequence[Mapping[str, Any]]


class Shown(BaseModel):
    """The content of a form's hidden field `shown/BUTTON`."""

    source: str
    """The name of the list, which is a key of `_LISTS`."""
    units: list[str]
    count: int
    """The length of the whole list. For a question about hundreds of units, `units` has only the
    first few.
    """


def check_signer(_: Translator, form: Form, user: User | None) -> None:
    """Raises NotRecorded if another tab has signed in as someone else since the form was drawn."""
    if user and form.get("signer", user.name) != user.name:
        now = _("This browser is now signed in as {person}.", person=user.name)
        advice = _("If that is you, press the button again.")
        raise NotRecorded([f"{_('Nothing has been recorded.')} {now}", advice])


def check_window(site: Site, _: Translator, form: Form) -> None:
    """Raises NotRecorded if someone has changed the window since the form was drawn.

    The form would otherwise put the old start and hours back.
    """
    start = form["shown/window"].partition("/")[0]
    if not (start.isdecimal() and len(start) < 20):
        raise _outdated()
    if window_at(site, int(start)).get("shown") != form["shown/window"]:
        change = f"{_('Nothing has been recorded.')} {_('The window has changed meanwhile.')}"
        raise NotRecorded([change, _("Check the page as it is now, and then try again.")])


def shown_for(form: Form, button: str) -> Shown | None:
    """Returns what the form showed for a button, or None if it has no such field."""
    if (text := form.get(f"shown/{button}")) is None:
        return None
    try:
        return Shown.model_validate_json(text)
    except ValidationError:
        raise _outdated() from None


def all_shown(site: Site, _: Translator, form: Form, button: str) -> list[str]:
    """Returns the units of a button that takes a whole list, such as "Record all".

    Raises NotRecorded if the list has changed.
    """
    if (shown := shown_for(form, button)) is None:
        raise _outdated()
    return unchanged(site, _, form, shown, _listed_now(site, form, shown))


def unchanged(site: Site, _: Translator, form: Form, shown: Shown, now: Units) -> list[str]:
    """Returns the keys of the units in `now`, or raises NotRecorded if others were shown."""
    keys = list(map(unit_key, now))
    removed = _without(shown.units, keys)
    if removed or len(keys) != shown.count:
        added = _without(keys, shown.units) if len(shown.units) == shown.count else []
        raise _changed(site, _, form, added, removed)
    return keys


def still_ticked(site: Site, _: Translator, form: Form, button: str) -> list[str]:
    """Returns the ticked units, or raises NotRecorded if one has left the list that showed it."""
    if shown := shown_for(form, button):
        gone = set(_without(shown.units, list(map(unit_key, _listed_now(site, form, shown)))))
        if removed := [key for key in form.ticked if key in gone]:
            raise _changed(site, _, form, [], removed)
    return form.ticked


def array_of(site: Site, form: Form) -> str:
    return _order(site, form).array if form.get("recommendation") else form.text("array")


def _changed(
    site: Site, _: Translator, form: Form, added: Sequence[str], removed: Sequence[str]
) -> NotRecorded:
    array = array_of(site, form)
    lines = [f"{_('Nothing has been recorded.')} {_('The units have changed meanwhile.')}"]
    if added:
        lines.append(_("Added: {units}.", units=units_text(_, array, added)))
    if removed:
        lines.append(_("No longer as shown: {units}.", units=units_text(_, array, removed)))
    return NotRecorded([*lines, _("Check the page as it is now, and then try again.")])


def _without(keys: Sequence[str], others: Collection[str]) -> list[str]:
    excluded = set(others)
    return [key for key in keys if key not in excluded]


def _outdated() -> Denied:
    return Denied(400, marked("This page is out of date. Load it again."))


def _listed_now(site: Site, form: Form, shown: Shown) -> Units:
    if shown.source not in _LISTS:
        raise _outdated()
    return _LISTS[shown.source](site, form)


def _order(site: Site, form: Form) -> OrderLists:
    return order_lists(site, form.text("recommendation"))


def _at_high_risk(site: Site, form: Form) -> Units:
    card = card_of(site, form.text("array"))
    return card.instruction.units if card.is_at_risk else []


def _awaiting_record(site: Site, form: Form) -> Units:
    now = analysis_of(site, form.text("array"))
    return position.listed(now, now.state.awaiting_record())


def _in_doubt(site: Site, form: Form) -> Units:
    array = card_of(site, form.text("array")).name
    return doubted_units(site.daemon.post, array, form.text("doubt"))


def _lost_at_position(site: Site, form: Form) -> Units:
    now = analysis_of(site, form.text("array"))
    path = position.parse_path(now.config, form.text("at"))
    return [unit for unit in position.units_at(site.daemon.post, now, path) if unit["is_lost"]]


_LISTS: dict[str, Callable[[Site, Form], Units]] = {
    "whole": lambda site, form: _order(site, form).whole,
    "short": lambda site, form: _order(site, form).short,
    "to_record": lambda site, form: _order(site, form).to_record,
    "recordable": lambda site, form: _order(site, form).recordable,
    "high_risk": _at_high_risk,
    "awaiting_record": _awaiting_record,
    "doubt": _in_doubt,
    "lost_at_position": _lost_at_position,
}
