"""Reviews the post twice a second, and puts the alerts that are due into each channel's outbox.

`post/alerts.py` says which alerts hold, and `post/announcements.py` which of them are due. This
module adds the alerts about the daemon's own link, and gathers a burst of alerts into one message.
"""

import asyncio
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from cbm_daemon.errors import StorageError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post import alerts
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import Attention, attention
from cbm_daemon.recommendations.saved_plans import saved_plan
from cbm_daemon.running.alert_delivery import TICK_SECONDS, Channel, ChannelDelivery
from cbm_daemon.running.alert_outbox import AlertOutbox
from cbm_daemon.running.health import Health
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import Worker

_LONGEST_GATHERING = 12  # Alerts are gathered for at most this many times `gather_seconds`.


@dataclass(frozen=True)
class AlertPolicy:
    """Where alerts go, how often reminders are sent, and for how long alerts are gathered."""

    channels: Sequence[Channel] = ()
    reminder_minutes: float = 0
    gather_seconds: float = 0


class AlertSender:
    def __init__(self, policy: AlertPolicy, post: Post, worker: Worker, health: Health) -> None:
        self.attention: dict[str, Attention] = {}
        """For each array with an open order, whether staff have acknowledged or shelved it."""
        self.saved_plans: dict[str, Document | None] = {}
        """For each array with an open order, the plan that is in force, if any."""
        self._policy, self._post, self._worker, self._health = policy, post, worker, health
        self._outbox = AlertOutbox(post.store, [channel.name for channel in policy.channels])
        self._silent: set[str] = set()
        self._gathered: set[tuple[str, int]] = set()
        self._due_since: dict[str, float] = {}
        """When each unsent alert first became due, by its key. The times are the steady clock's."""
        self._first_due = self._last_change = 0.0

    async def run(self, ready: asyncio.Event) -> None:
        """Run the review and every channel's delivery, for ever.

        The deliveries start before the daemon is `ready`, so that they can report a database that
        keeps the daemon from starting.
        """
        deliveries = (
            ChannelDelivery(channel, self._outbox, self._worker, self._health).run(ready)
            for channel in self._policy.channels
        )
        await first_of(self._watch(ready), *deliveries)

    async def _watch(self, ready: asyncio.Event) -> None:
        await self._worker.insist("alerts", self._resume)
        await ready.wait()
        while True:
            with suppress(StorageError):
                await self._worker.attempt("alerts", self._review)
            await asyncio.sleep(TICK_SECONDS)

    def _resume(self) -> None:
        """After a restart, restore each BSKK's silence, and move alerts to a corrected URL."""
        since_times = json.loads(self._post.store.memory.get("silent") or "{}")
        since_times = {
            key.removeprefix("silent/"): entry.time
            for key, entry in self._outbox.told().items()
            if key.startswith("silent/") and entry.ended_time is None
        } | since_times
        self._silent = set(since_times)
        for array, since_time in since_times.items():
            self._health.resume_silence(array, since_time)
        self._outbox.adopt_stranded()

    def _review(self) -> None:
        """Note who attends to each order and which arrays are silent, and queue the due alerts."""
        status, store, time = self._post.status, self._post.store, self._health.clocks.wall()
        orders = {a: found for a in status.assessments if (found := status.open_recommendation(a))}
        actions = {array: store.decisions.actions(found["id"]) for array, found in orders.items()}
        self.attention = {a: attention(found, actions[a], time) for a, found in orders.items()}
        self.saved_plans = {
            array: saved_plan(found, actions[array]) for array, found in orders.items()
        }
        # BSKK may be off during a window, so no silence begins then. An earlier silence goes on.
        in_window = status.calendar.window_at(time) is not None
        watched = [a for a in self._post.equipment.arrays if not in_window or a in self._silent]
        silent_minutes = self._health.silent_minutes(watched)
        if silent_minutes.keys() != self._silent:
            since_times = {array: time - 60 * minutes for array, minutes in silent_minutes.items()}
            store.memory.set("silent", json.dumps(since_times))
            self._silent = set(silent_minutes)
        if not self._policy.channels:
            return
        standing = [
            *alerts.standing(self._post.equipment, status, self.attention, silent_minutes, actions),
            *self._pattern_alerts(),
            *self._link_alerts(),
        ]
        told = {key: entry for key, entry in self._outbox.told().items() if self._is_watched(key)}
        due = alerts.due(standing, told, time, self._policy.reminder_minutes * 60)
        due = self._without_delayed(due)
        due = due if self._has_gathered_enough(due) else []
        self._outbox.put(standing, due, alerts.remembered(standing, told, due, time))

    def _pattern_alerts(self) -> Iterator[alerts.Alert]:
        """Yield an alert for each warning about an array's pattern.

        The assessments are not used, because they lack the warning while a pattern is computed
        anew.
        """
        for array, warning in self._post.patterns.warnings().items():
            yield alerts.plain(warning.code, array, warning, "info")

    def _link_alerts(self) -> Iterator[alerts.Alert]:
        for key, fault in self._health.link_faults().items():
            if key == "qos_0":
                yield alerts.plain("qos_0", key, fault, "info")
            else:
                yield alerts.plain("link", key, fault, "warning")

    def _is_watched(self, key: str) -> bool:
        """Tell whether this stored alert is about something that the daemon still watches.

        A silence is forgotten once its array or its limit has left the configuration. An all-clear
        would wrongly say that BSKK is back.
        """
        kind, _, array = key.partition("/")
        watched = array in self._post.equipment.arrays and self._health.silence_limit_minutes > 0
        return kind != "silent" or watched

    def _without_delayed(self, due: Sequence[alerts.Alert]) -> list[alerts.Alert]:
        """Leave out the alerts that have not yet been due for their `delay_seconds`."""
        now = self._health.clocks.steady()
        since = self._due_since = {alert.key: self._due_since.get(alert.key, now) for alert in due}
        return [alert for alert in due if now - since[alert.key] >= alert.delay_seconds]

    def _has_gathered_enough(self, due: Sequence[alerts.Alert]) -> bool:
        """Tell whether to send the due alerts now, or to wait for more to join their message.

        They are sent once no alert has been added or has worsened for `gather_seconds`.
        """
        now, gathered = self._health.clocks.steady(), {(m.key, m.level) for m in due}
        if not self._gathered:
            self._first_due = now
        if gathered - self._gathered:
            self._last_change = now
        self._gathered, quiet = gathered, self._policy.gather_seconds
        return (
            now - self._last_change >= quiet or now - self._first_due >= _LONGEST_GATHERING * quiet
        )
