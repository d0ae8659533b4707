"""Keeps the order as it stood before each recent staff action, for `engine/undoing.py`."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from cbm_daemon.engine.undoing import Bookmark
from cbm_daemon.post.ports import Memory
from cbm_daemon.state.periods import MONTH_HOURS

_MOST_KEPT = 50


@dataclass(frozen=True)
class StoredBookmark:
    """A bookmark, with what is needed to tell whether it still applies.

    It is stored as JSON, so new fields need defaults.
    """

    bookmark: Bookmark
    order_id: str | None
    hours: float
    """The array's operating hours at the staff action."""
    configuration: str
    """A digest of the settings at that time. A bookmark is useless under other settings."""


_STORED = TypeAdapter(list[StoredBookmark])


@dataclass(frozen=True)
class Bookmarks:
    """One array's last 50 bookmarks, kept in the store's memory."""

    memory: Memory
    array: str
    configuration: str

    def add(self, bookmark: Bookmark, order_id: str | None, hours: float) -> None:
        kept = StoredBookmark(bookmark, order_id, hours, self.configuration)
        self._save([*self._load(), kept][-_MOST_KEPT:])

    def before(self, number: int, order_id: str | None, hours: float) -> StoredBookmark | None:
        """Returns the last bookmark from before the event with this number arrived.

        `order_id` and `hours` are the array's present ones. The bookmark of an earlier order lapses
        after a month, so that correcting an old entry does not reopen an old order.
        """
        earlier = [kept for kept in self._load() if kept.bookmark.last_number < number]
        if not earlier or (kept := earlier[-1]).configuration != self.configuration:
            return None
        is_recent = hours - kept.hours <= MONTH_HOURS
        return kept if is_recent or (order_id and kept.order_id == order_id) else None

    def discard_since(self, number: int, *, except_last: bool) -> None:
        """Discards the bookmarks made after an undone event, as they still show its effects.

        With `except_last`, the newest bookmark stays. It belongs to the undoing, which may itself
        be undone.
        """
        found = self._load()
        last = found[-1] if found and except_last else None
        self._save([kept for kept in found if kept.bookmark.last_number < number or kept is last])

    def _load(self) -> list[StoredBookmark]:
        return _STORED.validate_json(self.memory.get(f"bookmarks/{self.array}") or "[]")

    def _save(self, bookmarks: list[StoredBookmark]) -> None:
        self.memory.set(f"bookmarks/{self.array}", _STORED.dump_json(bookmarks).decode())
