"""Sends one message to one of Apprise's services, in pieces if it is too long.

Each recipient who takes a piece leaves a receipt. The receipts outlast a restart, so a message that
is tried again goes only to those who lack it.
"""

import hashlib
import logging
import re
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from cbm_adapters.notify.pieces import cut_to_fit, halves
from cbm_adapters.settings import Recipient

# Gateways refuse a long text with any of these HTTP statuses, which Apprise logs in this way.
_MAY_BE_TOO_LONG = re.compile(r"error=(400|413|414|422)\b")
_SHORT_CHARACTERS = 35  # a text that is refused at this length is refused for another reason
_WHOLE = ""

_collecting: ContextVar["_Reasons | None"] = ContextVar("collecting", default=None)


@dataclass(frozen=True)
class Sending:
    service: Any
    recipient: Recipient
    priority: str
    receipts: set[str]
    channel_name: str

    def send(self, title: str, body: str) -> str | None:
        """Returns why the message failed, or None if everyone has all of it."""
        text = f"{title}\n{body}"
        if self._fits(text):
            error = self._notify(title, body, [_WHOLE])
            return self._halve_if_refused(text, [_WHOLE], error)
        pieces = cut_to_fit(text, self._fits)
        errors = [
            self._send_piece(piece, [_WHOLE, f"/{number} of {len(pieces)}"])
            for number, piece in enumerate(pieces)
        ]
        return next(filter(None, errors), None)

    def _fits(self, text: str) -> bool:
        most_characters, most_bytes = self.recipient.max_characters, self.recipient.max_bytes
        if self.service.overflow_mode == "split" and len(text) > self.service.body_maxlen:
            return False
        return not (
            (most_characters and len(text) > most_characters)
            or (most_bytes and len(text.encode()) > most_bytes)
        )

    def _send_piece(self, text: str, path: list[str]) -> str | None:
        """A piece's `path` names each longer text that it was cut from, and last the piece."""
        return self._halve_if_refused(text, path, self._notify("", text, path))

    def _halve_if_refused(self, text: str, path: list[str], error: str | None) -> str | None:
        """Finds the limit of a gateway that nobody has configured."""
        may_help = error and _MAY_BE_TOO_LONG.search(error) and len(text) > _SHORT_CHARACTERS
        if not may_help or self.service.overflow_mode != "split":
            return error
        first, second = halves(text)
        error = self._send_piece(first, [*path, f"{path[-1]}/first"])
        if error and not self.receipts:  # nobody takes anything, so the rest would be in vain
            return error
        return self._send_piece(second, [*path, f"{path[-1]}/second"]) or error

    def _notify(self, title: str, body: str, path: list[str]) -> str | None:
        """Returns why the service failed. Whoever has had any text on the path is left out."""
        self._use_receipts(path)
        reasons, delivered = _Reasons(), False
        logging.getLogger("apprise").addHandler(reasons)
        with suppress(Exception):  # a plugin's fault is a failed delivery like any other
            delivered = self.service.notify(
                body=body, title=title, notify_type=self.priority, body_format="text"
            )
        logging.getLogger("apprise").removeHandler(reasons)
        if delivered:
            return None
        return " ".join(dict.fromkeys(reasons.lines)) or "the service did not take the message"

    def _use_receipts(self, path: list[str]) -> None:
        """Puts our receipts in the place of Apprise's own, which last for only one call."""

        def receipts_for(recipient: Any, per_message: bool) -> list[str]:
            slot, _ = self.service._slot(recipient, per_message)
            # A bare object stands for all recipients, which another URL may not share.
            who = self.channel_name if type(recipient) is object else repr(recipient)
            names = (f"{who} {slot} {self.service.body_maxlen}{step}" for step in path)
            return [fingerprint(name)[:16] for name in names]

        def is_delivered(key: Any, per_message: bool = False) -> bool:
            return not self.receipts.isdisjoint(receipts_for(key, per_message))

        def mark_delivered(key: Any, per_message: bool = False) -> None:
            self.receipts.add(receipts_for(key, per_message)[-1])

        self.service.is_delivered, self.service.mark_delivered = is_delivered, mark_delivered


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class _Reasons(logging.Handler):
    """Collects why a delivery failed, which Apprise says only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []
        _collecting.set(self)  # other channels log at the same time

    def emit(self, record: logging.LogRecord) -> None:
        if _collecting.get() is self:
            self.lines.append(record.getMessage())
