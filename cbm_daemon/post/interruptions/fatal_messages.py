"""Rejects a message that kills the daemon, which the broker would otherwise redeliver for ever.

Before a message is read, its digest is written to a scratchpad, which is wiped afterwards. A digest
that is found there at the start therefore names the message that the last run was reading when it
died. One death may be chance, so the message is rejected only after the second.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cbm_daemon.post.intake import Message
from cbm_daemon.post.ports import Scratchpad

_DEATHS = 2
_FEW = 8  # A larger batch is noted as a whole, so that a backlog is not slowed down.
_WATCHED_AFTER_DEATH = 2000  # After a death, this many messages are noted one by one.
_BATCH = "batch"


class FatalMessages:
    def __init__(self, scratchpad: Scratchpad) -> None:
        self._scratchpad = scratchpad
        digest, _, deaths = scratchpad.read().partition(" ")
        self._deaths = {digest: int(deaths) + 1} if deaths.isdecimal() else {}
        self._to_watch = _WATCHED_AFTER_DEATH if digest else 0

    @contextmanager
    def watching(self, messages: Sequence[Message]) -> Iterator[Iterator[Sequence[Message]]]:
        """Yields the messages in groups, and notes each group on the scratchpad while it is read.

        Nothing is noted before the first group or after the last, because a death while the daemon
        waits for the disk is not a message's fault.
        """
        try:
            yield self._groups(messages)
        except BaseException:
            self._scratchpad.write("")
            raise

    def _groups(self, messages: Sequence[Message]) -> Iterator[Sequence[Message]]:
        if len(messages) > _FEW and self._to_watch <= 0:
            self._scratchpad.write(_BATCH)
            yield messages
        else:
            for message in messages:
                digest = hashlib.blake2b(message.payload, digest_size=16).hexdigest()
                deaths = self._deaths.get(digest, 0)
                self._scratchpad.write(f"{digest} {deaths}")
                yield [message._replace(fatal=True) if deaths >= _DEATHS else message]
            self._to_watch -= len(messages)
        self._scratchpad.write("")
