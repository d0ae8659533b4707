"""Finds the units that a form's button acts on, and builds the staff action from the form."""

from datetime import UTC, datetime

from cbm_adapters.language import Translator, marked
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.query import typed_number
from cbm_adapters.web.site import Site
from cbm_adapters.web.submitting.form import AGE, LOT, SERIAL, Form, Selection, unit_of, units_text
from cbm_adapters.web.submitting.plans import chosen_plan
from cbm_adapters.web.submitting.shown import all_shown, array_of, check_window, still_ticked
from cbm_adapters.web.submitting.windows import WINDOW_ACTIONS, window_fields
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.shelf.deliveries import split_serials
from cbm_daemon.post.staff import MAX_SHELVING_HOURS
from cbm_daemon.sentences import Refusal, say

_PASSED_ON = (
    *("by", "note", "recommendation", "array", "escalations", "revision", "confirm"),
    *("event", "doubt", "part", "count", "date", "lot", "expected"),
)
_SAME_DELIVERY_SECONDS = 24 * 3600
_NEED_TICKS = {
    "replace": marked("Tick the units that have been replaced."),
    "fail": marked("Tick the units that have failed."),
    "settle-ticked": marked("Tick the units that the answer is about."),
}


def selection_of(site: Site, _: Translator, form: Form) -> Selection:
    """Returns the units that the pressed button acts on.

    Raises NotRecorded if they are no longer those that the form showed.
    """
    if form.action in _NEED_TICKS and not form.ticked:
        raise Denied(400, _NEED_TICKS[form.action])
    match form.action:
        case "plan":
            return chosen_plan(site, _, form)
        case "replace":
            return _replaced(site, _, form, still_ticked(site, _, form, "replace"))
        case "replace-all":
            return _replaced(site, _, form, all_shown(site, _, form, "replace-all"))
        case "settle" if "shown/settle" in form:
            return Selection(all_shown(site, _, form, "settle"))
        case "settle-ticked" | "fail" | "correct" | "retract" | "swap":
            return Selection(still_ticked(site, _, form, form.action))
        case "move-window" | "cancel-window" if "shown/window" in form:
            check_window(site, _, form)
        case "deliver":
            return _delivered(site, _, form)
    return Selection()


def _delivered(site: Site, _: Translator, form: Form) -> Selection:
    """Asks for a preview if a delivery of the same size and lot was recorded within 24 hours.

    Two people may be entering the same delivery. Without serial numbers, nothing else would reveal
    it.
    """
    post = site.daemon.post
    shelf = post.status.shelves.get(form.text("part"))
    if shelf is None or form.get("serials") or form.get("expected"):
        return Selection()
    typed = (form.text("count"), form.text("lot"), form.choice == "repaired")
    for line in reversed(shelf.ledger.deliveries):
        if line.time is None or post.clock() - line.time >= _SAME_DELIVERY_SECONDS:
            continue
        if (str(line.count), line.lot or "", line.repaired) == typed:
            text = marked("A delivery of {count} is on record at {time}. Is this a second one?")
            remark = _(text, count=line.count, time=_.moment(line.time))
            return Selection(needs_preview=True, remarks=[remark])
    return Selection()


def _replaced(site: Site, _: Translator, form: Form, keys: list[str]) -> Selection:
    """Selects the replaced units, with remarks on rows that the person may not have meant.

    These are rows that were filled in but are left out, and rows that joined the list after the
    printout.
    """
    array, taken, remarks = array_of(site, form), set(keys), []
    touched = dict.fromkeys([*form.ticked, *form.with_serial])
    if left := [key for key in touched if key not in taken]:
        text = marked("These rows are ticked or filled in, but will not be recorded: {units}.")
        remarks.append(_(text, units=units_text(_, array, left)))
    is_list = form.action == "replace-all"
    if is_list and (late := [key for key in form.every("added_later") if key in taken]):
        text = marked("These were added after the printout, or after the page was opened: {units}.")
        remarks.append(_(text, units=units_text(_, array, late)))
    return Selection(keys, is_list or form.choice == "printed" or bool(remarks), remarks)


def action_fields(form: Form, selection: Selection, time: float) -> Document:
    """Builds the staff action from the form, with the fields that /api/actions takes."""
    action = form.action
    fields: Document = {name: form[name] for name in _PASSED_ON if form.get(name)}
    if selection.keys and not selection.scope:
        fields["units"] = list(map(unit_of, selection.keys))
    match action:
        case "shelve":
            fields["until"] = _shelved_until(form.text("shelf_hours"), time)
        case "settle" | "settle-ticked":
            action, fields["answer"] = "settle", form.choice
        case "plan":
            fields["all"] = selection.scope == "whole"
        case "deliver":
            fields["serials"] = split_serials(form.text("serials")) or None
            fields["repaired"] = form.choice == "repaired"
        case "swap":
            fields["units"] = [*fields.get("units", ()), {"position": form.text("with")}]
        case "retract-all":
            action, fields["all"] = "retract", True
        case "close-note":
            # The field beside this button holds a new note, and not a remark on the old one.
            fields |= {"number": form.choice, "note": ""}
        case "replace" | "replace-all" | "correct":
            action = action.removesuffix("-all")
            fields["units"] = [_new_unit(form, key) for key in selection.keys]
    if action in ("meter", "replace", "fail"):
        fields |= {name: typed_number(form.text(name)) for name in ("reading", "hours")}
    if action in WINDOW_ACTIONS:
        fields |= window_fields(form)
    return fields | {"action": action}


def _shelved_until(hours: str, time: float) -> datetime:
    if not (hours.isdecimal() and len(hours) < 5):
        raise Refusal(say("bad_shelf", days=MAX_SHELVING_HOURS // 24))
    return datetime.fromtimestamp(time + int(hours) * 3600, UTC)


def _new_unit(form: Form, key: str) -> Document:
    """Returns a replacement's row, with the serial number, age and lot typed for the new unit."""
    serial, age_hours = form.get(SERIAL + key) or None, typed_number(form.text(AGE + key))
    lot = form.get(LOT + key) or None
    return unit_of(key) | {"serial": serial, "age_hours": age_hours, "lot": lot}
