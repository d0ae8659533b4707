"""Turns hour-meter readings into the array's hours, and doubts those that cannot be right."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from cbm_daemon.events.event import Event
from cbm_daemon.sentences import Sentence, say

LATE_HOURS = 24.0
"""An event this far behind the others may simply have been delayed."""
_JUMP_HOURS = 8760.0

Kind = Literal["behind", "jumped", "ahead", "reset", "corrected"]
# How long the meter must run properly before each doubt lapses.
_LAPSE_HOURS: dict[Kind, float] = {
    "behind": 0,
    "jumped": 720,
    "ahead": 72,
    "reset": 0,
    "corrected": 72,
}


@dataclass(frozen=True)
class MeterDoubt:
    kind: Kind
    since_number: int
    """The first event that a correction of the meter would move."""
    before_hours: float
    reading: float
    lapses_hours: float


@dataclass
class HourMeter:
    hours: float
    """The highest so far."""
    offset_hours: float = 0.0
    started: bool = False
    last_time: str | None = None
    """What BSKK's calendar said at `hours`."""
    doubt: MeterDoubt | None = None

    def place(self, number: int, event: Event, max_jump_hours: float) -> float:
        """The hours at which an event counts. A reading that cannot be is held at the latest."""
        if event.reading is None:
            return self.hours
        hours = max(event.reading + self.offset_hours, 0.0)
        step = hours - self.hours
        if step > max_jump_hours:
            return self._suspect("ahead", number, event.reading)
        if step < -LATE_HOURS:
            if (self.doubt and self.doubt.kind == "reset") or self._is_newer_heartbeat(event):
                return self._suspect("reset", number, event.reading)
            if self.started and not self.doubt:
                self._suspect("behind", number, event.reading)
            return hours
        if step > _JUMP_HOURS and self.started:
            self._suspect("jumped", number, event.reading, hours)
        elif self.doubt and hours >= self.doubt.lapses_hours:
            self.doubt = None
        if step >= 0:
            time = event.fields.get("time")
            self.hours, self.started = hours, True
            self.last_time = time[:40] if isinstance(time, str) else self.last_time
        return hours

    def correct(self, number: int, reading: float, hours: float) -> MeterDoubt:
        """The meter that shows `reading` stands for `hours`. Returns the doubt that it settles."""
        settled = self.doubt or MeterDoubt("corrected", number, self.hours, reading, 0.0)
        lapses = hours + _LAPSE_HOURS["corrected"]
        self.doubt = MeterDoubt(
            "corrected", settled.since_number, settled.before_hours, reading, lapses
        )
        self.offset_hours, self.hours, self.started = hours - reading, hours, True
        return settled

    def notice(self, array: str) -> Sentence | None:
        if self.doubt is None or self.doubt.kind == "corrected":
            return None
        held = self.doubt.kind in ("ahead", "reset")
        code = "meter_held" if held else f"meter_{self.doubt.kind}"
        return say(code, array=array, reading=self.doubt.reading, hours=self.doubt.before_hours)

    def _suspect(self, kind: Kind, number: int, reading: float, hours: float = 0.0) -> float:
        earlier = self.doubt if self.doubt and self.doubt.kind != "corrected" else None
        lapses = max(hours, self.hours) + _LAPSE_HOURS[kind]
        since = earlier.since_number if earlier else number
        self.doubt = MeterDoubt(kind, since, self.hours, reading, lapses)
        return self.hours

    def _is_newer_heartbeat(self, event: Event) -> bool:
        """A delayed heartbeat has an earlier time too; that of a reset meter does not."""
        if event.type != "heartbeat" or self.last_time is None:
            return False
        try:
            time = datetime.fromisoformat(event.fields.get("time", ""))
            return (time - datetime.fromisoformat(self.last_time)).total_seconds() > 30
        except (TypeError, ValueError):
            return False
