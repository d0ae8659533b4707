"""Keeps in the database the alerts that wait for each channel, and who has had them.

All methods must be called on the worker thread. An alert *stands* while its condition holds.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import product

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.announcements import ALL_CLEAR_PREFIX, Alert, Announced, Told
from cbm_daemon.post.ports import Store

# Stored beside the alerts of a message that some recipients have had. No alert has this key.
_RECEIPTS = "receipts"
_MOST_WAITING = 1000


@dataclass
class Letter:
    """Alerts that go out together as one message."""

    numbers: list[int] = field(default_factory=list)
    """The numbers of the letter's rows in the outbox."""
    alerts: dict[str, Document] = field(default_factory=dict)
    receipts: set[str] = field(default_factory=set)
    """The channel's marks for each recipient, and each piece of a long text, that has had it."""


class AlertOutbox:
    def __init__(self, store: Store, channels: Sequence[str]) -> None:
        self.messages_put = 0
        self._store, self._channels = store, list(channels)
        self._standing: dict[str, Alert] | None = None

    def told(self) -> Told:
        """Return what people have been told of each alert.

        An earlier release stored only an alert's level and time, as a list. That form is read too.
        """
        stored = json.loads(self._store.memory.get("told") or "{}")
        return {
            key: Announced(*entry) if isinstance(entry, list) else Announced(**entry)
            for key, entry in stored.items()
        }

    def put(self, standing: Sequence[Alert], due: Sequence[Alert], told: Told) -> None:
        """Queue the `due` alerts for every channel, and store `told` in the same transaction.

        `standing` is kept in memory, so that `letters` can drop a waiting alert that has ended.
        """
        if due or told != self.told():
            with self._store.transaction():
                self._save(told)
                for channel, alert in product(self._channels, due):
                    self._store.outbox.put(channel, {alert.key: alert.content})
        self._standing = {alert.key: alert for alert in standing if alert.priority != "success"}
        self.messages_put += bool(due)

    def adopt_stranded(self) -> None:
        """Move the alerts that wait for a channel that is no longer configured to the new channels.

        A channel is named after its URL, so a corrected URL is a new channel. New channels of the
        same service are preferred. If no channel is new, the alerts are dropped, because the other
        channels have their own copies. If no channel is configured at all, the alerts keep waiting.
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
        """Return the messages to send on this channel, and remove those that no longer matter.

        The alerts that nobody has had yet are joined into one letter. All-clears make a second
        letter, because a message has only one priority. A letter that some recipients have had
        keeps its text, so that the others get the same. Nothing is returned before the first `put`
        has said which alerts stand.
        """
        if self._standing is None:
            return []
        clears, fresh, begun, obsolete = Letter(), Letter(), [], []
        waiting = self._store.outbox.waiting(channel, _MOST_WAITING)
        for number, content in waiting:
            if _RECEIPTS not in content:
                letter = clears if next(iter(content)).startswith(ALL_CLEAR_PREFIX) else fresh
                letter.numbers.append(number)
                letter.alerts |= content
        later = {*clears.alerts, *fresh.alerts}
        for number, content in reversed(waiting):
            if receipts := content.pop(_RECEIPTS, None):
                if any(self._still_matters(key) for key in content.keys() - later):
                    begun.append(Letter([number], content, set(receipts)))
                else:
                    obsolete.append(number)
                later.update(content)
        for letter in (clears, fresh):
            letter.alerts = {
                k: item for k, item in letter.alerts.items() if self._is_worth_sending(k, item)
            }
            obsolete += [] if letter.alerts else letter.numbers
        if obsolete:
            self._store.outbox.remove(obsolete)
        return [letter for letter in (clears, fresh) if letter.alerts] + begun[::-1]

    def remove(self, letter: Letter) -> None:
        self._store.outbox.remove(letter.numbers)

    def keep_receipts(self, channel: str, letter: Letter) -> None:
        """Store a partly delivered letter as one row, with its receipts."""
        with self._store.transaction():
            self._store.outbox.remove(letter.numbers)
            self._store.outbox.put(channel, {**letter.alerts, _RECEIPTS: sorted(letter.receipts)})

    def _save(self, told: Told) -> None:
        entries = {key: asdict(entry) for key, entry in told.items()}
        self._store.memory.set("told", json.dumps(entries))

    def _still_matters(self, key: str) -> bool:
        """Tell whether an alert stands and is not silenced, or an all-clear is still true."""
        standing = self._standing or {}
        if key.startswith(ALL_CLEAR_PREFIX):
            return key.removeprefix(ALL_CLEAR_PREFIX) not in standing
        return key in standing and not standing[key].silenced

    def _is_worth_sending(self, key: str, content: Document) -> bool:
        """Tell whether to send an alert that nobody has had yet.

        An alert that has ended meanwhile is sent only if an all-clear will follow it. Otherwise it
        is struck from what people have been told, so that it is announced if it comes back.
        """
        if key in (self._standing or {}):
            return bool({"eased", "returned"} & content.keys()) or self._still_matters(key)
        told = self.told()
        if (entry := told.get(key)) and not entry.cleared:
            if entry.all_clear:
                return True  # Its all-clear will follow.
            self._save({other: entry for other, entry in told.items() if other != key})
        return self._still_matters(key)
