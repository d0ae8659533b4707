"""What the post's status says about its next window."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from cbm_daemon.config import Equipment
from cbm_daemon.events.windows import Window
from cbm_daemon.sentences import Sentence


@dataclass(frozen=True)
class WindowOutlook:
    """The scheduler's result. It is empty at a post that has no windows."""

    next: Window | None = None
    """The next window that has hours left for work. It may be under way."""
    time: float = 0.0
    """When the orders were last compared with the calendar, in Unix time."""
    risks: Mapping[str, float] = field(default_factory=dict)
    """For each array whose work is due, the chance that it fails before the next window."""
    warnings: tuple[Sentence, ...] = ()


def day_of(equipment: Equipment, window: Window) -> str:
    """Returns the window's first date in the post's time zone, such as `2027-03-14`."""
    return datetime.fromtimestamp(window.start, equipment.time_zone).date().isoformat()
