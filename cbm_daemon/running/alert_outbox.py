"""The alerts that wait for each channel, and who has had them. It runs on the worker thread."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.alerts import Alert, Told
from cbm_daemon.post.ports import Store

# Stored beside the alerts of a message that some recipients have had. No alert has this key.
_RECEIPTS = "receipts"
_MOST_WAITING = 1000


@dataclass
class Letter:
    """Alerts that go out as one message."""

    numbers: list[int] = field(default_factory=list)
    """Of its rows in the outbox."""
    alerts: dict[str, Document] = field(default_factory=dict)
    receipts: set[str] = field(default_factory=set)
    """The channel's marks for each recipient, and each piece of a long text, that has had it."""


class AlertOutbox:
    def __init__(self, store: Store, channels: Sequence[str]) -> None:
        self.messages_put = 0
        self._store, self._channels = store, list(channels)
        self._standing: dict[str, Alert] | None = None

    def told(self) -> Told:
        stored = json.loads(self._store.memory.get("told") or "{}")
        return {key: (level, when) for key, (level, when) in stored.items()}

    def put(self, standing: Sequence[Alert], due: Sequence[Alert], told: Told) -> None:
        if due or told != self.told():
            with self._store.transaction():
                self._store.memory.set("told", json.dumps(told))
                for channel in self._channels if due else ():
                    self._store.outbox.put(channel, {alert.key: alert.content for alert in due})
        self._standing = {alert.key: alert for alert in standing}
        self.messages_put += bool(due)

    def adopt_stranded(self) -> None:
        """A channel is named after its URL, so a corrected URL is a new channel.

        If a URL was only removed, the others have their own copies. With none left, all waits.
        """
        outbox, memory = self._store.outbox, self._store.memory
        before = json.loads(memory.get("channels") or "[]")
        stranded = [name for name in outbox.channels() if name not in ("mqtt", *self._channels)]
        if not self._channels or (before == self._channels and not stranded):
            return
        new = [name for name in self._channels if name not in before]
        with self._store.transaction():
            for old in stranded:
                service = old.rpartition("-")[0]
                alike = [name for name in new if name.rpartition("-")[0] == service]
                for number, content in outbox.waiting(old, _MOST_WAITING):
                    for name in alike or new:
                        outbox.put(name, content)
                    outbox.remove([number])
            memory.set("channels", json.dumps(self._channels))

    def letters(self, channel: str) -> list[Letter]:
        """What has not been begun goes as one, less what has been settled meanwhile.

        A letter that some have had keeps its text, so that the others get the same.
        """
        if self._standing is None:
            return []
        fresh, begun, obsolete, later = Letter(), [], [], set[str]()
        waiting = self._store.outbox.waiting(channel, _MOST_WAITING)
        for number, content in waiting:
            if _RECEIPTS not in content:
                fresh.numbers.append(number)
                fresh.alerts |= content
        later.update(fresh.alerts)
        for number, content in reversed(waiting):
            if receipts := content.pop(_RECEIPTS, None):
                if any(self._still_matters(key) for key in content.keys() - later):
                    begun.append(Letter([number], content, set(receipts)))
                else:
                    obsolete.append(number)
                later.update(content)
        fresh.alerts = {key: item for key, item in fresh.alerts.items() if self._kept(key)}
        if obsolete := obsolete + ([] if fresh.alerts else fresh.numbers):
            self._store.outbox.remove(obsolete)
        return ([fresh] if fresh.alerts else []) + begun[::-1]

    def remove(self, letter: Letter) -> None:
        self._store.outbox.remove(letter.numbers)

    def keep_receipts(self, channel: str, letter: Letter) -> None:
        with self._store.transaction():
            self._store.outbox.remove(letter.numbers)
            self._store.outbox.put(channel, {**letter.alerts, _RECEIPTS: sorted(letter.receipts)})

    def _still_matters(self, key: str) -> bool:
        standing = self._standing or {}
        kind, _, array = key.partition("/")
        if kind == "returned":
            return f"silent/{array}" not in standing
        return key in standing and not standing[key].silenced

    def _kept(self, key: str) -> bool:
        """An alert that ended before it went out was not told, and is news if it comes back."""
        if key not in (self._standing or {}) and not key.startswith("silent/"):
            told = self.told()
            if told.pop(key, None):
                self._store.memory.set("told", json.dumps(told))
        return self._still_matters(key)
