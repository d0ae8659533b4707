"""Locks out a name or an address after five wrong passwords within five minutes."""

import time
from collections.abc import Callable, Hashable

from cbm_adapters.language import marked
from cbm_adapters.passwords import digest
from cbm_adapters.web.guard import Denied

MOST_GUESSES = 5
WINDOW_SECONDS = 300.0


class FailedSignIns:
    """The recent wrong passwords, by target: a user's name, or the address of a client.

    The same wrong password counts only once, so a program that keeps sending an old password locks
    nobody out.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._wrong: dict[tuple[Hashable, str], float] = {}

    def check_not_locked(self, target: Hashable) -> None:
        """Raises Denied if the target is locked out.

        Call it before checking a password. If the right password still worked during a lockout,
        guessing could simply go on.
        """
        since = self._clock() - WINDOW_SECONDS
        self._wrong = {guess: made for guess, made in self._wrong.items() if made > since}
        if sum(aimed_at == target for aimed_at, _ in self._wrong) >= MOST_GUESSES:
            raise Denied(429, marked("Too many wrong passwords. Try again in five minutes."))

    def add(self, target: Hashable, guess: str) -> None:
        self._wrong.setdefault((target, digest(guess)), self._clock())

    def forget(self, target: Hashable, guess: str) -> None:
        self._wrong.pop((target, digest(guess)), None)
