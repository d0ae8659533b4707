"""A queue of the actions that are due at the simulated post, in order of their true hours."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Agenda:
    hours: float
    """The true operating hours now."""
    _due: list[tuple[float, int, Callable[[], None]]] = field(default_factory=list)
    _planned: int = 0

    @property
    def next_hours(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def after(self, hours: float, action: Callable[[], None]) -> None:
        """Schedules an action for so many hours from now. Ties run in the order of scheduling."""
        self._planned += 1
        heapq.heappush(self._due, (self.hours + hours, self._planned, action))

    def do_next(self) -> None:
        self.hours, _, action = heapq.heappop(self._due)
        action()
