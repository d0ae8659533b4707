"""Shows the units and the consequences of an action before it is recorded."""

import hashlib
import json

from cbm_adapters.language import Translator
from cbm_adapters.web.refusals import NotRecorded
from cbm_adapters.web.submitting.form import Selection, unit_of, unit_text
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import Request, foresee
from cbm_daemon.post.staff.checks import complete_request, questions
from cbm_daemon.post.staff.consequences import needs_preview, units_concerned
from cbm_daemon.post.staff.corrections import entry_of, recorded_with
from cbm_daemon.post.staff.doubts import answered_units
from cbm_daemon.post.staff.rows import recommendation_of, rows_of
from cbm_daemon.sentences import say

_MOST_LISTED = 500


def require_confirmed_preview(
    post: Post, _: Translator, request: Request, selection: Selection, seen: str
) -> None:
    """Raises NotRecorded with a preview, unless the action needs none or it has been confirmed.

    `seen` is the fingerprint of the preview that the person confirmed. If the preview has changed
    since, it is shown again. The fingerprint covers the units, the questions and the kinds of
    consequence. It leaves out the figures, which move with the hour meter.
    """
    request = complete_request(post, request)
    count, asked = units_concerned(post, request), questions(post, request)
    is_answer = request.action == "settle" and count > 0
    if not (selection.needs_preview or asked or is_answer or needs_preview(post, request, count)):
        return
    if request.action == "plan":
        foreseen = [say("will_concern", count=len(selection.keys))]
    else:
        foreseen = foresee(post, request).sentences()
    array, units = _units(post, request, selection)
    facts = (units, asked, [sentence.code for sentence in foreseen])
    fingerprint = hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
    if fingerprint == seen:
        return

    sentences = [*(found for found in asked if found not in foreseen), *foreseen]
    lines = [_("This has changed since you last read it.")] if seen else []
    lines += [*selection.remarks, *(_.about(array)(found) for found in sentences)]
    lines += [_row(_, array, unit) for unit in units[:_MOST_LISTED]]
    if rest := units[_MOST_LISTED:]:
        lines.append(_("and {count} more", count=len(rest)))
    raise NotRecorded([*lines, _(say("confirm_to_record"))], fingerprint)


def _row(_: Translator, array: str, unit: Document) -> str:
    serial = f": {unit['serial']}" if unit.get("serial") else ""
    return f"• {unit_text(_, array, unit)}{serial}"


def _units(post: Post, request: Request, selection: Selection) -> tuple[str, list[Document]]:
    """Returns the array and the units to list in the preview. `request` has been through
    `complete_request`.
    """
    order = recommendation_of(post.store, post.equipment, request)
    array = order["array"] if order else request.array or ""
    if request.units is not None:
        return array, [row.model_dump(exclude_none=True) for row in request.units]
    if request.action == "settle":
        return array, answered_units(post, request)
    if request.action != "retract":
        return array, list(map(unit_of, selection.keys))
    entry = entry_of(post.store, post.equipment, request)
    entries = recorded_with(post.store, entry) if request.all else [entry]
    events = (json.loads(e.body) for e in entries if not post.store.retractions.is_void(e.number))
    about_units = ("failure", "recovery", "replacement", "settlement")
    return array, [row for e in events if e["type"] in about_units for row in rows_of(e)]
