"""The service's own faults and counters, for the page, the metrics and the alerts."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import structlog

from cbm_daemon.post.intake import Receipt
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()

_QOS_0_MEMORY_SECONDS = 86400.0  # A sender may use QoS 0 for its rare messages only.


@dataclass(frozen=True)
class Clocks:
    wall: Callable[[], float]
    """Returns the Unix time, for showing to people. It jumps when the clock is set."""
    steady: Callable[[], float]
    """Returns seconds that never jump, for measuring waits."""


@dataclass
class Health:
    """How the daemon itself is doing, as opposed to the arrays. The running tasks write to it."""

    clocks: Clocks
    silence_limit_minutes: float = 0
    """BSKK counts as silent after this long without an event. With 0, it never does."""
    broker_error: str | None = "not connected yet"
    connections: int = 0
    faults: dict[str, Sentence] = field(default_factory=dict)
    """The faults that lose messages although the broker is connected, keyed by `kind/topic`."""
    storage_errors: dict[str, str] = field(default_factory=dict)
    """The error of each job that is failing on the worker thread, by the job's name."""
    delivery_errors: dict[str, str] = field(default_factory=dict)
    """The error of each notification channel that is failing, by the channel's name."""
    events: Counter[str] = field(default_factory=Counter)
    notifications: Counter[str] = field(default_factory=Counter)
    last_event_time: float | None = None
    last_event_topic: str = ""
    assessments: int = 0
    assessment_seconds: float = 0.0
    _heard: dict[str, float] = field(default_factory=dict)
    _qos_0: tuple[Sentence, float] | None = None

    def __post_init__(self) -> None:
        self._started = self.clocks.steady()

    @property
    def storage_error(self) -> str | None:
        return next(iter(self.storage_errors.values()), None)

    def count(self, receipt: Receipt, last_topic: str) -> None:
        """Count a batch of received messages, and note which arrays' BSKK has been heard."""
        self.events.update(
            accepted=len(receipt.accepted), duplicate=receipt.duplicates, rejected=receipt.rejected
        )
        if receipt.heard:
            self.last_event_time, self.last_event_topic = self.clocks.wall(), last_topic
            self._heard |= dict.fromkeys(receipt.heard, self.clocks.steady())

    def set_fault(self, kind: str, topic: str, fault: Sentence) -> bool:
        """Record a fault of the link, and tell whether it is new. A new fault is logged."""
        if is_new := self.faults.get(key := f"{kind}/{topic}") != fault:
            log.error(fault.code, text=fault.text())
        self.faults[key] = fault
        return is_new

    def clear_fault(self, kind: str, topic: str) -> None:
        if fault := self.faults.pop(f"{kind}/{topic}", None):
            log.info("the fault is over", fault=fault.code)

    def note_qos_0(self, topic: str) -> None:
        if (warning := self.qos_0_warning()) is None:
            warning = say("qos_0", topic=topic)
            log.warning(warning.code, text=warning.text())
        self._qos_0 = (warning, self.clocks.steady())

    def qos_0_warning(self) -> Sentence | None:
        """Return a warning if an event has come with QoS 0 within the last day.

        The broker does not keep such events while the daemon is away. That does no harm while the
        daemon is connected, so the daemon still counts as healthy.
        """
        if self._qos_0 and self.clocks.steady() - self._qos_0[1] < _QOS_0_MEMORY_SECONDS:
            return self._qos_0[0]
        return None

    def link_faults(self) -> dict[str, Sentence]:
        """Return the link's faults, together with the warning about QoS 0."""
        warning = self.qos_0_warning()
        return self.faults | ({warning.code: warning} if warning else {})

    def silence_seconds(self, array: str) -> float:
        """Return the time since the array's BSKK was last heard, or else since the start."""
        return self.clocks.steady() - self._heard.get(array, self._started)

    def resume_silence(self, array: str, since_time: float) -> None:
        """Carry a silence over a restart, so that the restart is not taken for BSKK's return."""
        seconds = max(self.clocks.wall() - since_time, self.silence_limit_minutes * 60)
        self._heard.setdefault(array, self.clocks.steady() - seconds)

    def silent_minutes(
        self, arrays: Iterable[str], limit_minutes: float | None = None
    ) -> dict[str, float]:
        """Return the minutes of silence of each of these arrays that has reached the limit."""
        limit = self.silence_limit_minutes if limit_minutes is None else limit_minutes
        minutes = {array: self.silence_seconds(array) / 60 for array in arrays}
        return {array: found for array, found in minutes.items() if 0 < limit <= found}
