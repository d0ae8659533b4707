"""Sets aside a message that kills the daemon, which the broker would otherwise bring for ever.

A note says which message is being read, and is wiped afterwards. So a note that is found at the
start names the message that the last run died of, or in the middle of. Once may be chance.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cbm_daemon.post.intake import Message
from cbm_daemon.post.ports import Scratchpad

_DEATHS = 2
_FEW = 8  # a batch of more is noted as a whole, which costs a burst nothing
_WATCHED_AFTER_DEATH = 2000  # messages; the one that we died of is among the first to come again
_BATCH = "batch"


class FatalMessages:
    def __init__(self, scratchpad: Scratchpad) -> None:
        self._scratchpad = scratchpad
        digest, _, deaths = scratchpad.read().partition(" ")
        self._deaths = {digest: int(deaths) + 1} if deaths.isdecimal() else {}
        self._to_watch = _WATCHED_AFTER_DEATH if digest else 0

    @contextmanager
    def watching(self, messages: Sequence[Message]) -> Iterator[Iterator[Sequence[Message]]]:
        """Gives the messages in the groups that are noted together.

        Nothing is noted until the first is asked for, or after the last: waiting for the disk is
        not a message's fault.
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
