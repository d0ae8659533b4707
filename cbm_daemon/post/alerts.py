"""Which alerts people should hear of now, given what they have already been told."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import Attention
from cbm_daemon.post.status import PostStatus
from cbm_daemon.sentences import Sentence, say

_WOBBLE_SECONDS = 3600  # a figure that hovers at its limit is not announced again within this

Told = dict[str, tuple[int, float]]
"""By alert: the level that was announced, and when it was last announced or seen."""


@dataclass(frozen=True)
class Alert:
    key: str
    level: int
    """A higher one is worse, and is announced again."""
    content: Document
    nags: bool = False
    silenced: bool = False


def standing(
    equipment: Equipment,
    status: PostStatus,
    attention: Mapping[str, Attention],
    silent_minutes: Mapping[str, float],
) -> Iterator[Alert]:
    """Those that stand now, the recommendations first."""
    for array, charge in attention.items():
        if found := status.open_recommendation(array):
            content = {
                "id": found["id"],
                "verdict": found["verdict"],
                "reason_code": found["reason_code"],
                "reason_values": found["reason_values"],
                "due_hours": found["due_hours"],
                "spares": found["spares"],
                "kind": "recommendation",
                "array": array,
            }
            # The key is stored with what has been told, so it keeps its released spelling.
            yield Alert(f"order/{found['id']}", found["escalations"], content, True, charge.taken)
    for array, assessment in status.assessments.items():
        config, risk = equipment.arrays[array], assessment["outlook"]["risk"]
        if assessment["error"]:
            yield _plain("error", array, say("error", error=assessment["error"]), array=array)
        elif risk and risk > config.max_risk and assessment["verdict"] != "failed":
            values = {"ahead_hours": config.lead_hours, "risk": risk, "max_risk": config.max_risk}
            yield _plain("risk", array, Sentence("risk_high", values), array=array)
    for array, minutes in silent_minutes.items():
        yield _plain("silent", array, say("silent", array=array, minutes=minutes))
    for part, shelf in status.shelves.items():
        if shelf.warning:
            yield _plain("spares", part, shelf.warning, 1 + (shelf.warning.code == "spares_short"))
    for array, notices in status.array_notices.items():
        yield from (_plain(sentence.code, array, sentence) for sentence in notices)


def due(standing: list[Alert], told: Told, time: float, reminder_seconds: float) -> list[Alert]:
    """The new, the worse and, until someone takes charge, the overdue."""
    found = []
    for alert in standing:
        level, when = told.get(alert.key, (0, time))
        # By the distance, so that a clock set back does not postpone the reminder.
        overdue = alert.nags and 0 < reminder_seconds <= abs(time - when)
        if not alert.silenced and (alert.level > level or overdue):
            content = alert.content | {
                "reminder": alert.level <= level,
                "worse": 0 < level < alert.level,
            }
            found.append(Alert(alert.key, alert.level, content))
    return found


def remembered(standing: list[Alert], told: Told, sent: list[Alert], time: float) -> Told:
    """What has been told, less the alerts that are over."""
    current, kept = {alert.key: alert for alert in standing}, {}
    for key, (level, when) in told.items():
        wobbles, age = key.startswith(("risk/", "spares/", "meter_behind/")), abs(time - when)
        if key in current:
            kept[key] = (level, time if wobbles and age > _WOBBLE_SECONDS / 4 else when)
        elif wobbles and age < _WOBBLE_SECONDS:
            kept[key] = (level, when)
    return kept | {alert.key: (alert.level, time) for alert in sent}


def notice(kind: str, sentence: Sentence, array: str = "") -> Document:
    return {"kind": kind, "array": array, "code": sentence.code, "values": sentence.values}


def _plain(kind: str, name: str, sentence: Sentence, level: int = 1, *, array: str = "") -> Alert:
    return Alert(f"{kind}/{name}", level, notice(kind, sentence, array))
