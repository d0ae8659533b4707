"""Chooses which alerts to send now, given what people have already been told (ISA-18.2).

An alert is announced when it begins and when it gets worse. An alert that asks for action also gets
an all-clear. An alert that only asks for planning (`info`) gets none, and is announced again only
if it has been over for a month.

The caller passes the alerts that hold to `due`, sends the result, and stores what `remembered`
returns for the next round.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cbm_daemon.events.payloads import Document

Priority = Literal["failure", "warning", "info", "success"]
"""`failure` means act now, and `warning` that work or an answer is due. `info` asks for planning,
and `success` is an all-clear. The names are those of the Apprise library.
"""

ALL_CLEAR_PREFIX = "over/"
DAY_SECONDS = 86400.0
_MONTH = 30 * DAY_SECONDS
_CHATTERING = 2  # If an alert comes back this often, its all-clear waits for a quiet day.
_SHELVED = 0.0  # As `Announced.time`, this asks for a reminder when the shelving ends.


@dataclass(frozen=True)
class Alert:
    """One condition that people should know of."""

    key: str
    """Identifies the condition from one round to the next, such as `order/tx-1`."""
    content: Document
    """The message, with its `priority`.

    If the priority is `success`, the condition is over, and this is the wording of its all-clear.
    """
    level: int = 1
    """How bad the condition is. The alert is announced again when its level rises."""
    all_clear: Document | None = None
    """The message to send when the condition ends, if any."""
    nags: bool = False
    """Whether reminders are sent until somebody takes charge."""
    silenced: bool = False
    """Whether somebody has acknowledged or shelved the order."""
    shelved: bool = False
    delay_seconds: float = 0.0
    """The alert is announced only once its condition has lasted this long."""
    quiet_seconds: float = 0.0
    """For priority `success`: the all-clear waits until the condition has been over this long."""

    @property
    def priority(self) -> Priority:
        priority: Priority = self.content["priority"]
        return priority


@dataclass(frozen=True)
class Announced:
    """What people were last told about one alert. It is stored, so new fields need defaults."""

    level: int
    time: float
    priority: Priority | None = None
    """The priority that was announced, or None if an earlier release did not store it."""
    all_clear: Document | None = None
    ended_time: float | None = None
    cleared: bool = False
    """The all-clear has gone out."""
    returns: int = 0
    """How often the alert has come back within a day of its all-clear."""


Told = dict[str, Announced]
"""The latest announcement of each alert, under the alert's key, such as "order/tx-1"."""


def due(standing: Sequence[Alert], told: Told, time: float, reminder_seconds: float) -> list[Alert]:
    """Returns the messages to send now: new and worsened alerts, reminders and all-clears."""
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
    """Returns what people know once `sent` has gone out. Alerts that are long over are dropped."""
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
    """Returns the flags that say why the alert is sent, such as `{"worse": True}`.

    A first announcement has no flags. The result is None if the alert need not be sent.
    """
    if before is None:
        return None if alert.silenced else {}
    if before.cleared:  # After an all-clear, even an acknowledged alert must be sent again.
        return {"returned": True}
    if before.priority == "failure" != alert.priority:
        return {"eased": True}
    if alert.silenced:
        return None
    if alert.level > before.level:
        return {"worse": True}
    age = abs(time - before.time)  # A clock that is set back must not postpone a reminder.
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
