"""The plan that a button on the order's page saves."""

from urllib.parse import parse_qsl

from cbm_adapters.language import Translator, marked
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.order_plan import choices, means_at_hand, order_lists, typed_means
from cbm_adapters.web.site import Site, unit_key
from cbm_adapters.web.submitting.form import Form, Selection
from cbm_adapters.web.submitting.shown import all_shown, shown_for, still_ticked, unchanged
from cbm_daemon.assessment.work.plan import Means, narrowed_plan
from cbm_daemon.sentences import Refusal, say

_FOLLOW_THE_ORDER = ("short", "whole")
_NOTHING_AT_HAND = marked("No unit can be replaced with what is at hand, so no plan was saved.")


def chosen_plan(site: Site, _: Translator, form: Form) -> Selection:
    """Returns the units of the plan to save: the selected row of the table, or the ticked units.

    If spares or hours were typed without pressing "Calculate", they still limit the plan. The page
    has not shown the resulting units, so a preview is required.
    """
    if form.choice:  # "Narrow the plan" and "Widen the plan" each name their own list.
        return Selection(all_shown(site, _, form, f"plan/{form.choice}"), scope=form.choice)
    lists, chosen = order_lists(site, form.text("recommendation")), form.text("planned")
    if not (lists.is_open and lists.now):
        raise Refusal(say("already_closed", id=lists.order["id"]))

    units, typed = lists.whole, typed_means(form)
    means = means_at_hand(lists, typed)
    remarks = [_("The ticks do not affect this plan.")] if form.ticked else []
    if chosen == "ticked":
        ticked, remarks = set(still_ticked(site, _, form, "plan/whole")), []
        if not (units := [unit for unit in units if unit_key(unit) in ticked]):
            raise Denied(400, marked("Tick the units that the plan is to have."))
    if typed != dict(parse_qsl(form.text("worked_out_for"))):
        if not (units := narrowed_plan(lists.now, units, means or Means()).units):
            raise Denied(400, _NOTHING_AT_HAND)
        remarks.append(_("This plan is limited to the spares and the time that you typed."))
    elif chosen != "ticked":
        if (shown := shown_for(form, f"plan/{chosen}")) is None:
            raise Denied(400, _NOTHING_AT_HAND if means else marked("Choose a plan first."))
        now = next((c.plan.units for c in choices(site, lists, means) if c.name == chosen), [])
        scope = chosen if chosen in _FOLLOW_THE_ORDER else None
        return Selection(unchanged(site, _, form, shown, now), bool(remarks), remarks, scope)
    return Selection(list(map(unit_key, units)), True, remarks)
