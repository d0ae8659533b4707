"""Works out what the staff should do about an array now, as one sentence and some remarks.

An example is "Replace these 7 units by 14 March". The page, the alerts and the printed order all
use this instruction, so they cannot contradict each other. The first of these that applies wins:

1. The array could not be assessed (`unknown`).
2. The action depends on a doubt, which staff must answer (`question`).
3. Work is due (`failed` or `replace`, or `plan` if the work waits for a window).
4. No work is due, but the risk is above the accepted risk (`risk`).
5. Otherwise it names the work that can wait, or says when work is expected (`plan` or `operate`).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Literal

from cbm_daemon.assessment.model import WORK, Assessment, DoubtJson, HighRisk, ListedUnit
from cbm_daemon.assessment.work.high_risk import risk_sentence, rounded_up
from cbm_daemon.assessment.work.short_list import visit_hours
from cbm_daemon.config import Array, Equipment, ServiceRates
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.radar.joint_stop import JointStop, joint_stop
from cbm_daemon.post.status import PostStatus
from cbm_daemon.post.windows import wording
from cbm_daemon.recommendations.model import Recommendation, can_wait, overdue_hours, required_units
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.saved_plans import planned_units, saved_plan, scope_of
from cbm_daemon.sentences import Sentence, say

Kind = Literal["unknown", "question", "failed", "replace", "risk", "plan", "operate"]
_OLD_READINGS_HOURS = 48.0  # Readings this old mean that a daily calibration has been missed.


@dataclass(frozen=True)
class Instruction:
    kind: Kind
    sentence: Sentence
    units: Sequence[ListedUnit] = ()
    """The units to replace, the most useful first."""
    remarks: Sequence[Sentence] = ()
    """The sentences that follow, such as the one about the short list."""
    stop_due_hours: float | None = None
    """If the work shares a stop with other arrays, the stop's due hour on this array's meter."""

    @property
    def tone(self) -> str:
        """The verdict whose colour and sign the instruction takes, or "unsure" or "unknown"."""
        if self.kind == "risk":
            return "replace" if self.units else "plan"
        return "unsure" if self.kind == "question" else self.kind


def instruction(
    equipment: Equipment, status: PostStatus, array: str, actions: Sequence[Document] = ()
) -> Instruction:
    """Returns the array's instruction.

    `actions` are the staff's actions on the open order. A plan among them narrows the list of
    units.
    """
    now, order = status.assessments[array], status.open_recommendation(array)
    if now["verdict"] is None:
        return Instruction("unknown", Sentence(now["reason_code"], now["reason_values"]))
    config, high = equipment.arrays[array], now.get("high_risk")
    service_rates = equipment.service_rates(array)
    is_ordered = order is not None and not can_wait(order)
    is_due = is_ordered or bool(high and high["replace"])
    # Due work outranks a question about the meter or the link, but not a question about units.
    if (doubt := decisive_doubt(now)) and (not is_due or "units" in doubt["values"]):
        return Instruction("question", Sentence(doubt["code"], doubt["values"]))
    if now["verdict"] in WORK and not is_ordered:
        least = tuple(_short_list_remarks(config, now["replace"], None))
        return replace(
            _replace_instruction(service_rates, now, now["replace"], say("at_once")), remarks=least
        )
    work = work_instruction(equipment, status, order, actions) if order else None
    found = work or expected_work(equipment, status, array)
    return _high_risk(config, service_rates, now, high, found) if high and not is_ordered else found


def _high_risk(
    config: Array, service_rates: ServiceRates, now: Assessment, high: HighRisk, usual: Instruction
) -> Instruction:
    """Returns the instruction for a high risk, which replaces the `usual` one if no work is due."""
    outlook, units = now["outlook"], high["replace"]
    risk = risk_sentence(config, outlook["horizon_risk"] or 0.0, outlook["horizon_hours"] or 0.0)
    if not units:
        sentence = say("risk_beyond_repair", what=risk.code, **risk.values)
        still_true = [usual.sentence] if usual.kind == "plan" else []
        return Instruction("risk", sentence, remarks=(say("review_the_risk"), *still_true))
    work = {"count": len(units), "work_hours": _work_hours(service_rates, units)}
    remarks = (
        say("risk_after", risk=rounded_up(max(high["risk_after"], 1e-9))),
        *_short_list_remarks(config, units, high["short_list_hours"]),
        say("risk_unheeded"),
    )
    sentence = say("lower_the_risk", what=risk.code, **risk.values, **work)
    return Instruction("risk", sentence, units, remarks)


def decisive_doubt(now: Assessment) -> DoubtJson | None:
    """Returns the first doubt on which the action depends. Staff get one question at a time.

    A doubt that affects only the order's list (`list_only`) does not count.
    """
    return next((d for d in now["doubts"] if d["decisive"] and not d.get("list_only")), None)


def work_instruction(
    equipment: Equipment, status: PostStatus, order: Recommendation, actions: Sequence[Document]
) -> Instruction | None:
    """Returns an open order's instruction, or None if its plan is done and the rest can wait."""
    array = equipment.current_names[order["array"]]
    config, now = equipment.arrays[array], status.assessments[array]
    plan, service_rates = saved_plan(order, actions), equipment.service_rates(array)
    units = planned_units(order, plan)
    least = tuple(
        _short_list_remarks(config, order["replace"], order.get("short_list_hours"), units)
    )
    if scope_of(order, plan) == "pattern":
        count = len(required_units(order))
        least = (say("more_to_last", count=count),) if count > len(units) else ()
    if order.get("window"):
        return _in_window(equipment, status, order, units, least)
    stops = wording.stops_of(equipment, array, units) or [[]]
    split = tuple(wording.about_the_split(equipment, order, stops))
    if can_wait(order):
        finish = say("finish", count=len(units), work_hours=_work_hours(service_rates, units))
        return Instruction("plan", finish, units, (*split, *least)) if units else None
    count, work_hours = len(units), service_rates.work_hours(unit["part"] for unit in stops[0])
    shared = list[Sentence]()
    if (joint := joint_stop(equipment, status)) and array in joint.orders:
        order = _due_with(joint, array, now["hours"])
        for name in joint.orders.keys() - {array}:
            theirs = [unit["part"] for unit in planned_units(joint.orders[name], None)]
            count += len(theirs)
            work_hours += equipment.service_rates(name).work_hours(theirs)
        shared = [say("one_stop", work_hours=_rounded(work_hours), count=len(units), total=count)]
    deadline = _deadline(order, now["hours"], _calendar(equipment, status, array))
    remarks = (
        *shared,
        *wording.why_it_cannot_wait(equipment, status.windows, array),
        *split,
        *least,
        *_with_other_arrays(equipment, status, array),
        *_left_out(config, now, order, units),
        *_old_readings(now),
        *_risk_of_waiting(config, now, order),
    )
    told = replace(_replace_instruction(service_rates, order, units, deadline), remarks=remarks)
    if shared:
        told = replace(told, stop_due_hours=order["due_hours"])
    if status.calendar and told.kind == "replace" and units:
        stop = {"count": count, "work_hours": _rounded(work_hours)}
        asking = say("ask_for_stop", **stop, what=deadline.code, **deadline.values)
        return replace(told, sentence=asking)
    return told


def _due_with(joint: JointStop, array: str, hours: float) -> Recommendation:
    """Returns the array's order with the deadline of the joint stop.

    If the stop is overdue because of another array, this order becomes due now, but not overdue.
    """
    order = joint.orders[array]
    due_hours = min(order["due_hours"], round(hours + max(joint.hours_left[array], 0.0), 6))
    return {**order, "due_hours": due_hours, "due_time": joint.due_time}


def _in_window(
    equipment: Equipment,
    status: PostStatus,
    order: Recommendation,
    units: list[ListedUnit],
    least: Sequence[Sentence],
) -> Instruction:
    """Returns the instruction for work in a window, which is never shown in red.

    Its kind is `operate` if the work only fills the window and the verdict is `operate`. Otherwise
    its kind is `plan`.
    """
    array, windows = equipment.current_names[order["array"]], status.windows
    told = _replace_instruction(
        equipment.service_rates(array), order, units, wording.in_window(equipment, windows)
    )
    sentence = told.sentence
    for risk in wording.risk_until_window(windows, array):
        sentence = sentence.followed_by(risk)
    left_out = order.get("left_out")
    remarks = [say("no_place_in_window", count=left_out)] if left_out else least
    is_fit = can_wait(order) and status.assessments[array]["verdict"] == "operate"
    return Instruction("operate" if is_fit else "plan", sentence, units, remarks)


def _with_other_arrays(equipment: Equipment, status: PostStatus, array: str) -> Iterator[Sentence]:
    """Says where to begin, if the limit on range calls for work in several arrays."""
    first_ranks = {
        name: min(ranks)
        for name, found in status.assessments.items()
        if equipment.arrays[name].sector == equipment.arrays[array].sector
        if "range" in found["decided_by"] and found["verdict"] in WORK
        if (ranks := [unit["range_rank"] for unit in found["replace"] if "range_rank" in unit])
    }
    if array in first_ranks and len(first_ranks) > 1:
        yield say("range_shared_work", array=min(first_ranks, key=first_ranks.__getitem__))


def _old_readings(now: Assessment) -> Iterator[Sentence]:
    if (hours := now.get("readings_age_hours") or 0.0) >= _OLD_READINGS_HOURS:
        yield say("old_readings", hours=hours)


def _risk_of_waiting(config: Array, now: Assessment, order: Recommendation) -> Iterator[Sentence]:
    """Warns if the risk within the lead time is above `max_risk`, while the due hour is ahead."""
    risk, hours = now["outlook"]["horizon_risk"] or 0.0, now["outlook"]["horizon_hours"] or 0.0
    is_ahead = order["due_hours"] - now["hours"] >= 1 and now["verdict"] != "failed"
    if config.lead_hours and is_ahead and risk > config.max_risk:
        yield say("sooner_is_safer", ahead_hours=hours, risk=risk)


def _short_list_remarks(
    config: Array,
    listed: Sequence[ListedUnit],
    hours: float | None,
    planned: Sequence[ListedUnit] = (),
) -> Iterator[Sentence]:
    """Says how many of the `listed` units are on the short list, and how long that would last.

    If `hours` is None, the short list is taken to last until the next visit.
    """
    required = [unit for unit in listed if unit.get("required", True)]
    count, total = len(required), len(listed)
    if 0 < count < total:
        hours = visit_hours(config) if hours is None else hours
        code = "least_is_one" if count == 1 else "least"
        code = "least_is_planned" if required == list(planned) else code
        yield say(code, count=count, total=total, hours=rounded_hours(hours))
    elif count > 1:
        yield say("least_is_all")


def _left_out(
    config: Array, now: Assessment, order: Recommendation, planned: Sequence[ListedUnit]
) -> Iterator[Sentence]:
    """Says that the rest of the list is optional, if the plan has fewer units than the list."""
    if (total := len(order["replace"])) == len(planned):
        return
    yield say("rest_optional", count=total - len(planned))
    # As published, strategies 1 and 2 assume that every failed unit is replaced, so say that.
    # With no margin left, every strategy calls for work, and the remark would mislead.
    calling = [name for name in config.strategies if now["strategies"][name] == "replace"]
    whole = [name for name in calling if name in ("1", "2")]
    if whole and now["margin"] and not order.get("sidelobes_only"):
        yield say("published_whole", strategy=whole[0], count=total)


def rounded_hours(hours: float) -> float:
    """Rounds a forecast to two significant digits, so that 3397 h becomes 3400 h."""
    return float(f"{hours:.2g}")


@dataclass(frozen=True)
class _Calendar:
    """Turns a reading of the array's meter into a date, at the array's recent pace."""

    pace: Pace | None
    zone: tzinfo

    def day_at(self, hours: float) -> str | None:
        time = self.pace.time_at(hours) if self.pace else None
        return None if time is None else self.day(time)

    def day(self, time: float) -> str:
        return datetime.fromtimestamp(time, self.zone).date().isoformat()


def _calendar(equipment: Equipment, status: PostStatus, array: str) -> _Calendar:
    return _Calendar(status.paces.get(array), equipment.time_zone)


def _replace_instruction(
    service_rates: ServiceRates,
    call: Assessment | Recommendation,
    units: list[ListedUnit],
    deadline: Sentence,
) -> Instruction:
    """Words the request to replace these units. With no units, it gives only the call's reason."""
    kind: Kind = "failed" if call["verdict"] == "failed" else "replace"
    if not units:
        return Instruction(kind, Sentence(call["reason_code"], call["reason_values"]))
    values = {"count": len(units), "work_hours": _work_hours(service_rates, units)}
    if kind == "failed":
        return Instruction(kind, say("restore", **values), units)
    code = "replace_one" if len(units) == 1 else "replace_many"
    return Instruction(kind, say(code, **values, what=deadline.code, **deadline.values), units)


def _work_hours(service_rates: ServiceRates, units: Sequence[ListedUnit]) -> float:
    return _rounded(service_rates.work_hours(unit["part"] for unit in units))


def _rounded(work_hours: float) -> float:
    return float(round(work_hours, 0 if work_hours >= 10 else 1))


def _deadline(order: Recommendation, hours: float, calendar: _Calendar) -> Sentence:
    if (late_hours := overdue_hours(order, hours)) >= 1:
        return say("at_once_overdue", overdue_hours=late_hours)
    if order["due_hours"] - hours < 1:
        return say("at_once")
    # The published date stands, unless the radar has since rested for so long that it has passed.
    day, due_time = calendar.day_at(order["due_hours"]), order.get("due_time")
    time = datetime.fromisoformat(due_time).timestamp() if due_time else None
    if time and (calendar.pace is None or calendar.pace.time < time):
        day = calendar.day(time)
    return say("by_day", day=day) if day else say("by_hour", hours=order["due_hours"])


def expected_work(equipment: Equipment, status: PostStatus, array: str) -> Instruction:
    """Returns the instruction for an array with no work due. It says when work is expected."""
    now = status.assessments[array]
    kind: Kind = "plan" if now["verdict"] == "plan" else "operate"
    code = "prepare" if kind == "plan" else "nothing_until"
    if (left_hours := _hours_to_work(now)) is None:
        return Instruction(kind, say("nothing_to_do"))
    hours = now["hours"] + left_hours
    if (day := _calendar(equipment, status, array).day_at(hours)) is None:
        return Instruction(kind, say(code, what="in_hours", hours=rounded_hours(left_hours)))
    if kind == "plan":
        return Instruction(kind, say(code, what="around_day", day=day))
    return Instruction(kind, say(code, what="around_month", month=day[:7]))


def _hours_to_work(now: Assessment) -> float | None:
    """Returns the operating hours until the forecast next visit, or None if there is no forecast.

    An assessment that an earlier release stored has no `next_visit` at all.
    """
    expected = visit["hours"]["value"] if (visit := now.get("next_visit")) else None
    return None if expected is None else max(expected - now["hours"], 1.0)
