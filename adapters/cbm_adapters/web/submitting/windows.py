"""The staff actions that the forms of the calendar stand for."""

from cbm_adapters.web.query import typed_number
from cbm_adapters.web.submitting.form import Form
from cbm_daemon.events.payloads import Document

WINDOW_ACTIONS = ("window", "move-window", "cancel-window")


def window_fields(form: Form) -> Document:
    """Returns the fields of an action that adds, moves or cancels a window.

    A button whose value ends in "/series" acts on all dates of a recurring window.
    """
    fields: Document = {"window": form.get("window") or None, "all": form.choice == "series"}
    if form.action == "cancel-window":
        return fields
    fields["start"] = form.get("start") or None
    fields["work_hours"] = typed_number(form.text("work_hours"))
    if form.action == "window" or fields["all"]:
        step = "every_days" if form.get("every_unit") == "days" else "every_months"
        fields[step] = typed_number(form.text("every"))
    return fields
