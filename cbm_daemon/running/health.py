"""How the daemon itself is doing."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cbm_daemon.post.intake import Receipt


@dataclass(frozen=True)
class Clocks:
    wall: Callable[[], float]
    """Unix time, for people. It may jump."""
    steady: Callable[[], float]
    """Seconds that only run on, for everything that is timed."""


@dataclass
class Health:
    clocks: Clocks
    broker_error: str | None = "not connected yet"
    connections: int = 0
    storage_errors: dict[str, str] = field(default_factory=dict)
    """By the job that is failing."""
    delivery_errors: dict[str, str] = field(default_factory=dict)
    """By notification channel."""
    events: Counter[str] = field(default_factory=Counter)
    notifications: Counter[str] = field(default_factory=Counter)
    last_event_time: float | None = None
    assessments: int = 0
    assessment_seconds: float = 0.0
    _heard: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._started = self.clocks.steady()

    @property
    def storage_error(self) -> str | None:
        return next(iter(self.storage_errors.values()), None)

    def count(self, receipt: Receipt) -> None:
        self.events.update(
            accepted=len(receipt.accepted), duplicate=receipt.duplicates, rejected=receipt.rejected
        )
        if receipt.heard:
            self.last_event_time = self.clocks.wall()
            self._heard |= dict.fromkeys(receipt.heard, self.clocks.steady())

    def silence_seconds(self, array: str) -> float:
        """Since its BSKK last spoke, or since the start."""
        return self.clocks.steady() - self._heard.get(array, self._started)

    def silent_minutes(self, arrays: Iterable[str], limit_minutes: float) -> dict[str, float]:
        """Of the arrays that have been silent for too long. A limit of 0 is none."""
        minutes = {array: self.silence_seconds(array) / 60 for array in arrays}
        return {array: found for array, found in minutes.items() if 0 < limit_minutes <= found}
