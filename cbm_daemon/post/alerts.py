"""Lists the alerts that hold at a post now. Each asks a person to do something.

The list is derived afresh from the status, and does not depend on what has been sent.
`announcements.py` compares it with what people were told before. Alerts hold sentence codes and
values, so that each channel can word them in its own language.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.work.high_risk import WELL_WITHIN
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.announcements import DAY_SECONDS, Alert, Priority, due, remembered
from cbm_daemon.post.instruction import (
    Instruction,
    decisive_doubt,
    expected_work,
    instruction,
    work_instruction,
)
from cbm_daemon.post.staff import Attention
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation, can_wait, is_urgent, overdue_hours
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.periods import TOGETHER_HOURS

__all__ = ["Alert", "due", "notice", "over", "plain", "remembered", "standing"]

# These warnings tell of a change in the equipment. They are also sent as alerts, in case nobody
# looks at the page.
_ANNOUNCED_WARNINGS = ("rate_rising", "reference_step", "advisory_beyond")
REPORTING_BACK_SECONDS = 300.0
"""The time that BSKK gets to report its units after a standby, before staff are asked about them.
"""
_MOST_NAMED = 10  # An alert names at most this many units. The page lists them all.


def standing(
    equipment: Equipment,
    status: PostStatus,
    attention: Mapping[str, Attention],
    silent_minutes: Mapping[str, float],
    actions: Mapping[str, Sequence[Document]] = MappingProxyType({}),
) -> Iterator[Alert]:
    """Yields every alert whose cause is present, and the wording of some all-clears.

    All three mappings are keyed by array. `attention` says who has taken charge of the open order,
    and `actions` has the staff's actions on that order. `silent_minutes` has only the arrays whose
    BSKK has been silent for too long.
    """
    for array, now in status.assessments.items():
        order, done = status.recommendations.get(array), actions.get(array, ())
        yield from _question_alerts(now)
        if order:
            yield _order_alert(equipment, status, array, attention.get(array, Attention()), done)
        yield from _window_alerts(equipment, status, array, done)
        yield from _risk_alerts(equipment, status, array, done)
        if now["error"]:
            yield plain("error", array, say("error", error=now["error"]), "failure", array=array)
        elif not decisive_doubt(now):
            yield from _planning_alerts(equipment, status, array, done)
    for array, minutes in silent_minutes.items():
        silence = plain("silent", array, say("silent", array=array, minutes=minutes), "warning")
        yield replace(
            silence, all_clear=notice("returned", say("returned", array=array), "success")
        )
    for part, shelf in status.shelves.items():
        if warning := shelf.warning:
            priority: Priority = "warning" if shelf.lacks_required else "info"
            yield plain("spares", f"{part}/{priority}", warning, priority)
        if shelf.overdue:
            yield plain("spares_overdue", part, shelf.overdue, "info")
    for warning in status.lot_warnings(status.findings):
        yield plain("bad_lot", "{part}/{lot}".format_map(warning.values), warning, "info")
    for warning in status.windows.warnings:
        yield plain("windows", f"{warning.code}/{warning.values.get('part', '')}", warning, "info")
    for array, notices in status.array_notices.items():
        doubts = status.assessments[array]["doubts"] if array in status.assessments else []
        # These notices also appear as doubts, and a doubt alerts only if it is decisive.
        covered = {
            "meter_behind",
            "meter_jumped",
            "meter_held",
            *(doubt["code"] for doubt in doubts),
        }
        yield from (plain(n.code, array, n, "info") for n in notices if n.code not in covered)


def notice(
    kind: str, sentence: Sentence, priority: Priority = "failure", array: str = ""
) -> Document:
    """Builds the content of an alert. Pass `array` if the sentence does not name the array."""
    return {"kind": kind, "priority": priority, "array": array, **_brief(sentence)}


def plain(
    kind: str, name: str, sentence: Sentence, priority: Priority, *, array: str = ""
) -> Alert:
    """Builds an alert of one sentence. Unless it is `info`, its all-clear quotes the sentence."""
    content = notice(kind, sentence, priority, array)
    all_clear = None if priority == "info" else over(content)
    return Alert(f"{kind}/{name}", content, all_clear=all_clear)


def over(content: Document) -> Document:
    """Turns the content of an alert into the content of its all-clear."""
    return content | {"kind": "over", "of": content["kind"], "priority": "success"}


def _brief(sentence: Sentence) -> Document:
    """Returns the sentence as JSON, without its list of units, which may be very long."""
    values = {name: value for name, value in sentence.values.items() if name != "units"}
    return {"code": sentence.code, "values": values}


def _question_alerts(now: Assessment) -> Iterator[Alert]:
    """Yields an alert for the array's first decisive doubt.

    The doubt `no_data` is left to the alert for silence, which waits for a while. An alert about a
    radar that has only just left standby is delayed, because BSKK needs a moment to report its
    units.
    """
    doubt = next((found for found in now["doubts"] if found["decisive"]), None)
    if doubt and doubt["code"] != "no_data":
        array, sentence = now["array"], Sentence(doubt["code"], doubt["values"])
        alert = plain("doubt", f"{array}/{doubt['code']}", sentence, "warning", array=array)
        is_just_on = doubt["values"].get("waited_hours", math.inf) <= TOGETHER_HOURS
        yield replace(alert, delay_seconds=REPORTING_BACK_SECONDS) if is_just_on else alert


def _order_alert(
    equipment: Equipment,
    status: PostStatus,
    array: str,
    charge: Attention,
    actions: Sequence[Document],
) -> Alert:
    """Returns the alert for the array's latest order, or its all-clear if no work is urgent."""
    order, now = status.recommendations[array], status.assessments[array]
    # The key is stored with what has been told, so it keeps its released spelling.
    key, reason = f"order/{order['id']}", Sentence(order["reason_code"], order["reason_values"])
    if order["state"] == "open" and order.get("window") and not can_wait(order):
        reason = say("waits_for_window")
    if (
        not is_urgent(order)
        or (work := work_instruction(equipment, status, order, actions)) is None
    ):
        next_step = instruction(equipment, status, array, actions).sentence
        return Alert(key, _order_is_over(order, array, reason) | {"details": [_brief(next_step)]})
    details = [reason] if work.units else []
    content = {
        **notice("recommendation", work.sentence, "warning", array),
        "priority": "failure" if work.kind == "failed" else "warning",
        "id": order["id"],
        "verdict": order["verdict"],
        "overdue_hours": overdue_hours(order, now["hours"]),
        **_units_of(work),
        "details": list(map(_brief, [*work.remarks, *details])),
    }
    return Alert(
        key,
        content,
        order["escalations"],
        _order_is_over(order, array, say("no_longer_due")),
        nags=True,
        silenced=charge.taken,
        shelved=bool(charge.shelved),
    )


def _window_alerts(
    equipment: Equipment, status: PostStatus, array: str, actions: Sequence[Document]
) -> Iterator[Alert]:
    """Yields an `info` alert for due work that waits for a window, so that staff can plan it.

    Work that merely fills a window, and that no strategy calls for, raises no alert.
    """
    order = status.open_recommendation(array)
    if order is None or can_wait(order) or not (window := order.get("window")):
        return
    if work := work_instruction(equipment, status, order, actions):
        content = notice("waiting", work.sentence, "info", array) | {"id": order["id"]}
        yield Alert(f"waiting/{order['id']}/{window}", content | _units_of(work))


def _units_of(work: Instruction) -> Document:
    """Returns the number of spares to take by part type, and the first units of the list."""
    return {
        "spares": dict(Counter(unit["part"] for unit in work.units)),
        "first_units": list(work.units[:_MOST_NAMED]),
    }


def _order_is_over(order: Recommendation, array: str, reason: Sentence) -> Document:
    return over(notice("recommendation", reason, array=array)) | {"id": order["id"]}


def _risk_alerts(
    equipment: Equipment, status: PostStatus, array: str, actions: Sequence[Document]
) -> Iterator[Alert]:
    """Yields two alerts for a high risk: one asks for work, and one says that no work would help.

    At most one of the two is active, and the other carries the wording of an all-clear. A risk that
    hovers around the accepted risk must not alert again and again. So the all-clear waits for a
    quiet day, unless the risk has fallen to half of the accepted risk. No all-clear goes out while
    the risk is still high and an order or a question has taken the alert's place.
    """
    now, max_risk = status.assessments[array], equipment.arrays[array].max_risk
    risk, hours = now["outlook"]["horizon_risk"], now["outlook"]["horizon_hours"]
    work_key, no_work_key = f"risk/{array}/work", f"risk/{array}"
    within = over(
        notice("risk", say("risk_is_over", ahead_hours=hours, max_risk=max_risk), array=array)
    )
    told = instruction(equipment, status, array, actions) if now.get("high_risk") else None
    if told is None or told.kind != "risk":
        if risk is None or risk > max_risk:
            quiet_seconds = math.inf
        else:
            quiet_seconds = DAY_SECONDS if risk > WELL_WITHIN * max_risk else 0.0
        yield from (Alert(k, within, quiet_seconds=quiet_seconds) for k in (work_key, no_work_key))
        return
    content = notice("risk", told.sentence, "warning" if told.units else "info", array)
    content["details"] = list(map(_brief, told.remarks))
    if told.units:
        # Each tenfold rise is announced again.
        level = 1 + int(math.log10((risk or max_risk) / max_risk))
        yield Alert(work_key, content | _units_of(told), level, within)
        yield Alert(no_work_key, within, quiet_seconds=math.inf)
    else:
        is_repaired = not any(part["failed"] for part in now["parts"].values())
        ending = over(notice("risk_work", told.sentence, array=array))
        yield Alert(work_key, ending, quiet_seconds=0.0 if is_repaired else DAY_SECONDS)
        yield Alert(no_work_key, content, all_clear=within)


def _planning_alerts(
    equipment: Equipment, status: PostStatus, array: str, actions: Sequence[Document]
) -> Iterator[Alert]:
    """Yields `info` alerts for a change in the equipment, and for the verdict `plan`."""
    now, order = status.assessments[array], status.recommendations.get(array)
    for warning in now["warnings"]:
        if (code := warning["code"]) in _ANNOUNCED_WARNINGS:
            name, values = f"{array}/{warning['values'].get('part', '')}", warning["values"]
            yield plain(code, name, Sentence(code, values), "info", array=array)
    if now["verdict"] == "plan" and not instruction(equipment, status, array, actions).units:
        # The key names the last call for work, so this is sent once between two calls.
        call = f"{order['id']}/{order['escalations']}" if order else array
        reason = _brief(Sentence(now["reason_code"], now["reason_values"]))
        ahead = expected_work(equipment, status, array)
        content = notice("plan", ahead.sentence, "info", array) | {"details": [reason]}
        yield Alert(f"plan/{call}", content)
