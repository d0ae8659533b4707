"""Which alerts people should hear of now, given what they have already been told."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from cbm_daemon.assessment.model import WORK, Assessment
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import Attention
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation, can_wait, overdue_hours
from cbm_daemon.sentences import Sentence, SentenceJson, say

_HOUR, _DAY = 3600, 86400

# What ends and comes back within this time is not announced again. By the first word of its key.
_MEMORY_SECONDS = {
    "spares": _HOUR,
    "link": _HOUR,
    "risk": _DAY,
    "sidelobe_high": _DAY,
    "sidelobe_limit_unreachable": _DAY,
    "pattern_failed": _DAY,
    "doubt": 7 * _DAY,
    "rate_rising": 7 * _DAY,
    "plan": 30 * _DAY,
    "qos_0": 30 * _DAY,
    "passing_doubt": 365 * _DAY,
    "intermittent": 365 * _DAY,  # such units already count as down, so staff need not hurry
}
# The next reports usually settle these. Each is announced once, and after that only if it lasts.
PASSING_DOUBTS = (
    "unconfirmed_recovery",
    "still_reported",
    "reported_off",
    "bad_position",
    "meter_held",
    "meter_behind",
    "meter_jumped",
    "clock_wrong",
)
_LASTING_SECONDS = 30 * _HOUR  # some BSKKs report once a day
# The alert for silence tells of the first, and that for a failed array of the second.
_COVERED_DOUBTS = ("no_data", "blanket_failure")

Told = dict[str, tuple[int, float]]
"""By alert: the level that was announced, and when it was last announced or seen."""
_OVER, _BACK = -1, 0  # in place of a passing doubt's level: it has ended; it has come back
_SHELVED = 0.0  # in place of a recommendation's time: announce it when the shelving ends


@dataclass(frozen=True)
class Alert:
    key: str
    level: int
    """A higher one is worse, and is announced again."""
    content: Document
    nags: bool = False
    silenced: bool = False
    shelved: bool = False


def standing(
    equipment: Equipment,
    status: PostStatus,
    attention: Mapping[str, Attention],
    silent_minutes: Mapping[str, float],
) -> Iterator[Alert]:
    """Those that stand now, the recommendations first."""
    for array, charge in attention.items():
        if found := status.open_recommendation(array):
            yield _of_recommendation(found, status.assessments[array], charge)
    for array, assessment in status.assessments.items():
        work_is_open = status.open_recommendation(array) is not None
        yield from _of_outlook(assessment, equipment.arrays[array].max_risk, work_is_open)
        yield from _of_doubts(assessment, work_is_open)
    for array, minutes in silent_minutes.items():
        yield plain("silent", array, say("silent", array=array, minutes=minutes))
    for part, shelf in status.shelves.items():
        if shelf.warning:
            yield plain("spares", part, shelf.warning, 1 + (shelf.warning.code == "spares_short"))
    for array, notices in status.array_notices.items():
        doubts = status.assessments[array]["doubts"] if array in status.assessments else []
        # A meter that is behind, with no doubt raised, is one late event.
        covered = {"meter_behind", *(doubt["code"] for doubt in doubts)}
        yield from (plain(n.code, array, n) for n in notices if n.code not in covered)


def due(standing: list[Alert], told: Told, time: float, reminder_seconds: float) -> list[Alert]:
    """The new, the worse and, until someone takes charge, the reminders. Also BSKK's return."""
    found = []
    for alert in standing:
        level, when = told.get(alert.key, (0, time))
        age = abs(time - when)  # so that a clock set back postpones nothing
        if alert.key in told and level <= _BACK and _kind(alert.key) == "passing_doubt":
            is_due = level == _BACK and age >= _LASTING_SECONDS
        else:
            reminds = alert.nags and (when == _SHELVED or 0 < reminder_seconds <= age)
            is_due = alert.level > level or reminds
        if is_due and not alert.silenced:
            marks = {"reminder": alert.level <= level, "worse": 0 < level < alert.level}
            found.append(Alert(alert.key, alert.level, alert.content | marks))
    for key in sorted(told.keys() - {alert.key for alert in standing}):
        kind, _, array = key.partition("/")
        if kind == "silent":
            found.append(plain("returned", array, say("returned", array=array)))
    return found


def remembered(standing: list[Alert], told: Told, sent: list[Alert], time: float) -> Told:
    """What has been told, less the alerts that are long over."""
    current, kept = {alert.key: alert for alert in standing}, {}
    entries = told | {alert.key: (alert.level, time) for alert in sent}
    for key, (level, when) in entries.items():
        if key in current:
            kept[key] = _while_standing(current[key], level, when, time)
        elif _kind(key) == "passing_doubt" and level != _OVER:
            kept[key] = (_OVER, time)
        elif _outlasts(key, abs(time - when), entries):
            kept[key] = (level, when)
    # What a recommendation's own alert has covered is not announced when that one closes.
    covered = (alert for alert in standing if alert.silenced and not alert.key.startswith("order/"))
    return {alert.key: (alert.level, time) for alert in covered} | kept


def notice(kind: str, sentence: Sentence, array: str = "") -> Document:
    return {"kind": kind, "array": array, "code": sentence.code, "values": sentence.values}


def plain(kind: str, name: str, sentence: Sentence, level: int = 1, *, array: str = "") -> Alert:
    """An alert of one sentence. `array` is for a sentence that does not name it itself."""
    return Alert(f"{kind}/{name}", level, notice(kind, sentence, array))


def _of_recommendation(found: Recommendation, now: Assessment, charge: Attention) -> Alert:
    content = {
        "id": found["id"],
        "verdict": found["verdict"],
        "reason_code": found["reason_code"],
        "reason_values": found["reason_values"],
        "due_hours": None if can_wait(found) else found["due_hours"],
        "overdue_hours": overdue_hours(found, now["hours"]),
        "spares": found["spares"],
        "doubts": [_brief(doubt) for doubt in now["doubts"]],
        "kind": "recommendation",
        "array": now["array"],
    }
    # The key is stored with what has been told, so it keeps its released spelling.
    key, nags = f"order/{found['id']}", not can_wait(found)
    return Alert(key, found["escalations"], content, nags, charge.taken, bool(charge.shelved))


def _of_outlook(now: Assessment, max_risk: float, work_is_open: bool) -> Iterator[Alert]:
    array, outlook = now["array"], now["outlook"]
    if now["error"]:
        yield plain("error", array, say("error", error=now["error"]), array=array)
        return
    if now["verdict"] in WORK or (now["verdict"] == "plan" and not work_is_open):
        reason = Sentence(now["reason_code"], now["reason_values"])
        plan = plain("plan", f"{array}/{now['cycle_start_hours']}", reason, array=array)
        yield replace(plan, silenced=now["verdict"] in WORK)
    if (risk := outlook["horizon_risk"]) and risk > max_risk and now["verdict"] != "failed":
        high = say("risk_high", ahead_hours=outlook["horizon_hours"], risk=risk, max_risk=max_risk)
        yield plain("risk", array, high, array=array)
    for warning in now["warnings"]:
        if (code := warning["code"]) == "rate_rising":
            name = f"{array}/{warning['values']['part']}"
            yield plain(code, name, Sentence(code, warning["values"]), array=array)


def _of_doubts(now: Assessment, work_is_open: bool) -> Iterator[Alert]:
    array = now["array"]
    for doubt in now["doubts"]:
        code = doubt["code"]
        if code in _COVERED_DOUBTS:
            continue
        content = {"kind": "doubt", "array": array, **_brief(doubt)}
        if code == "intermittent":
            # A flapping unit is on the work list, and so in the recommendation's own alert.
            yield Alert(f"{code}/{array}", 1, content, silenced=work_is_open)
        else:
            kind = "passing_doubt" if code in PASSING_DOUBTS else "doubt"
            yield Alert(f"{kind}/{array}/{code}", 1, content)


def _brief(doubt: SentenceJson) -> Document:
    values = {name: value for name, value in doubt["values"].items() if name != "units"}
    return {"code": doubt["code"], "values": values}


def _while_standing(alert: Alert, level: int, when: float, time: float) -> tuple[int, float]:
    if alert.shelved:
        return level, _SHELVED
    if _kind(alert.key) == "passing_doubt":
        return (_BACK, time) if level == _OVER else (level, when)
    # The time is renewed only now and then, as each change is a write to the disk.
    renewed = _kind(alert.key) in _MEMORY_SECONDS and abs(time - when) > _HOUR / 4
    return level, time if renewed else when


def _outlasts(key: str, age_seconds: float, entries: Told) -> bool:
    """Whether an alert that no longer stands is still to be remembered."""
    kind, _, name = key.partition("/")
    if kind == "silent":
        return f"returned/{name}" not in entries
    if kind == "order":  # a closed one can reopen, until the array has a later one
        array, _, number = key.rpartition("-")
        others = (other.rpartition("-") for other in entries)
        return not any(start == array and int(end) > int(number) for start, _, end in others)
    return age_seconds < _MEMORY_SECONDS.get(kind, 0)


def _kind(key: str) -> str:
    return key.partition("/")[0]
