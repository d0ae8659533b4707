"""Which matters people should hear of now, given what they have already been told."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cbm_daemon.config import Equipment
from cbm_daemon.monitoring.board import Board
from cbm_daemon.monitoring.payloads import Document
from cbm_daemon.monitoring.sentences import Sentence, say
from cbm_daemon.monitoring.staff import Attention

_WOBBLE_SECONDS = 3600  # a figure that hovers at its limit is not announced again within this

Told = dict[str, tuple[int, float]]
"""By matter: the level that was announced, and when it was last announced or seen."""


@dataclass(frozen=True)
class Matter:
    key: str
    level: int
    """A higher one is worse, and is announced again."""
    content: Document
    nags: bool = False
    silenced: bool = False


def matters(
    equipment: Equipment,
    board: Board,
    attention: Mapping[str, Attention],
    silent_minutes: Mapping[str, float],
) -> Iterator[Matter]:
    """Those that stand now, the recommendations first."""
    for array, charge in attention.items():
        if found := board.open_recommendation(array):
            shown = ("id", "verdict", "reason_code", "reason_values", "due_hours", "spares")
            content = {key: found[key] for key in shown} | {
                "kind": "recommendation",
                "array": array,
            }
            yield Matter(f"order/{found['id']}", found["escalations"], content, True, charge.taken)
    for array, assessment in board.assessments.items():
        config, risk = equipment.arrays[array], assessment["outlook"]["risk"]
        if assessment["error"]:
            yield _plain("error", array, say("error", error=assessment["error"]), array=array)
        elif risk > config.max_risk and assessment["verdict"] != "failed":
            values = {"ahead_hours": config.lead_hours, "risk": risk, "max_risk": config.max_risk}
            yield _plain("risk", array, Sentence("risk_high", values), array=array)
    for array, minutes in silent_minutes.items():
        yield _plain("silent", array, say("silent", array=array, minutes=minutes))
    for part, shelf in board.shelves.items():
        if shelf.warning:
            yield _plain("spares", part, shelf.warning, 1 + (shelf.warning.code == "spares_short"))
    for array, notices in board.array_notices.items():
        yield from (_plain(sentence.code, array, sentence) for sentence in notices)


def due(standing: list[Matter], told: Told, time: float, reminder_seconds: float) -> list[Matter]:
    """The new, the worse and, until someone takes charge, the overdue."""
    found = []
    for matter in standing:
        level, when = told.get(matter.key, (0, time))
        # By the distance, so that a clock set back does not postpone the reminder.
        overdue = matter.nags and 0 < reminder_seconds <= abs(time - when)
        if not matter.silenced and (matter.level > level or overdue):
            content = matter.content | {
                "reminder": matter.level <= level,
                "worse": 0 < level < matter.level,
            }
            found.append(Matter(matter.key, matter.level, content))
    return found


def remembered(standing: list[Matter], told: Told, sent: list[Matter], time: float) -> Told:
    """What has been told, less the matters that are over."""
    current, kept = {matter.key: matter for matter in standing}, {}
    for key, (level, when) in told.items():
        wobbles, age = key.startswith(("risk/", "spares/", "meter_behind/")), abs(time - when)
        if key in current:
            kept[key] = (level, time if wobbles and age > _WOBBLE_SECONDS / 4 else when)
        elif wobbles and age < _WOBBLE_SECONDS:
            kept[key] = (level, when)
    return kept | {matter.key: (matter.level, time) for matter in sent}


def notice(kind: str, sentence: Sentence, array: str = "") -> Document:
    return {"kind": kind, "array": array, "code": sentence.code, "values": sentence.values}


def _plain(kind: str, name: str, sentence: Sentence, level: int = 1, *, array: str = "") -> Matter:
    return Matter(f"{kind}/{name}", level, notice(kind, sentence, array))
