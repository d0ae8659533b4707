"""Which alerts people should hear of now, given what they have already been told (ISA-18.2).

An alert is announced when it begins and when it gets worse. One that asks for action also gets an
all-clear. One that only asks for planning has none, and is not repeated within a month.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cbm_daemon.events.payloads import Document

Priority = Literal["failure", "warning", "info", "success"]
"""Act now; work or an answer is due; plan; it is over. The names are Apprise's."""

ALL_CLEAR_PREFIX = "over/"
DAY_SECONDS = 86400.0
_MONTH = 30 * DAY_SECONDS
_CHATTERING = 2  # after so many returns, each within a day, the all-clear waits for a quiet day
_SHELVED = 0.0  # in place of the time of an announcement: repeat it when the shelving ends


@dataclass(frozen=True)
class Alert:
    key: str
    content: Document
    """With its `priority`. As `success`, it only words the all-clear of that key."""
    level: int = 1
    """A higher one is worse, and is announced again."""
    all_clear: Document | None = None
    nags: bool = False
    silenced: bool = False
    shelved: bool = False
    delay_seconds: float = 0.0
    """The alert is announced only once it has stood for so long."""
    quiet_seconds: float = 0.0
    """As `success`: the all-clear waits until the alert has been over for so long."""

    @property
    def priority(self) -> Priority:
        priority: Priority = self.content["priority"]
        return priority


@dataclass(frozen=True)
class Announced:
    """It is stored data: add fields only with defaults."""

    level: int
    time: float
    priority: Priority | None = None
    """None if an earlier release announced it."""
    all_clear: Document | None = None
    ended_time: float | None = None
    cleared: bool = False
    """The all-clear has gone out."""
    returns: int = 0


Told = dict[str, Announced]
"""By the alert's key."""


def due(standing: Sequence[Alert], told: Told, time: float, reminder_seconds: float) -> list[Alert]:
    """The new, the worse, the reminders until someone takes charge, and the all-clears."""
    active, found = _active(standing), []
    for alert in active.values():
        if (
            marks := _announcement_marks(alert, told.get(alert.key), time, reminder_seconds)
        ) is not None:
            found.append(replace(alert, content=alert.content | marks))
    worded = {alert.key: alert for alert in standing}
    for key, before in told.items():
        if key in active or before.cleared or before.all_clear is None:
            continue
        ending = worded.get(key, Alert(key, before.all_clear))
        quiet_seconds = max(ending.quiet_seconds, DAY_SECONDS * (before.returns >= _CHATTERING))
        if _seconds_over(before, time) >= quiet_seconds:
            found.append(Alert(ALL_CLEAR_PREFIX + key, ending.content))
    return found


def remembered(standing: Sequence[Alert], told: Told, sent: Sequence[Alert], time: float) -> Told:
    """What has been told once `sent` has gone out, less the alerts that are long over."""
    active, sent_keys, kept = _active(standing), {alert.key for alert in sent}, {}
    for key, before in told.items():
        if key in active and not before.cleared:
            kept[key] = _still_standing(active[key], before)
        elif ALL_CLEAR_PREFIX + key in sent_keys:
            kept[key] = replace(before, cleared=True, ended_time=time)
        elif _is_worth_keeping(before, time):
            kept[key] = replace(before, ended_time=before.ended_time or time)
    for key in sent_keys & active.keys():
        alert, last = active[key], told.get(key)
        returns = last.returns + last.cleared if last and alert.level <= last.level else 0
        kept[key] = Announced(alert.level, time, alert.priority, alert.all_clear, returns=returns)
    return kept


def _active(standing: Sequence[Alert]) -> dict[str, Alert]:
    return {alert.key: alert for alert in standing if alert.priority != "success"}


def _announcement_marks(
    alert: Alert, before: Announced | None, time: float, reminder_seconds: float
) -> Document | None:
    """How its announcement is marked. None if there is nothing to announce."""
    if before is None:
        return None if alert.silenced else {}
    if before.cleared:  # whoever took charge of it has been told that it is over
        return {"returned": True}
    if before.priority == "failure" != alert.priority:
        return {"eased": True}
    if alert.silenced:
        return None
    if alert.level > before.level:
        return {"worse": True}
    age = abs(time - before.time)  # so that a clock set back postpones nothing
    reminds = alert.nags and (before.time == _SHELVED or 0 < reminder_seconds <= age)
    return {"reminder": True} if reminds else None


def _still_standing(alert: Alert, before: Announced) -> Announced:
    return replace(
        before,
        time=_SHELVED if alert.shelved else before.time,
        priority=before.priority or alert.priority,
        all_clear=before.all_clear or alert.all_clear,
        ended_time=None,
    )


def _is_worth_keeping(ended: Announced, time: float) -> bool:
    if ended.cleared:
        return _seconds_over(ended, time) < DAY_SECONDS
    if ended.priority == "info":
        return _seconds_over(ended, time) < _MONTH
    return ended.all_clear is not None


def _seconds_over(ended: Announced, time: float) -> float:
    return abs(time - (ended.ended_time or time))
