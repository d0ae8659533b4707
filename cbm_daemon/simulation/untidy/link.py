"""The simulated link from BSKK to the daemon, which loses, delays and repeats messages."""

from collections import deque
from dataclasses import dataclass
from functools import partial

from cbm_daemon.events.payloads import Document
from cbm_daemon.simulation.untidy.agenda import Agenda
from cbm_daemon.simulation.untidy.habits import Habits
from cbm_daemon.simulation.untidy.meter import Meter

_DELAY_HOURS = (0.02, 72.0)


@dataclass(frozen=True)
class Arrival:
    """A message as it reaches the daemon, with some of the truth about it for tests."""

    event: Document
    hours: float
    """The true hours at which the message arrives."""
    routine: bool = False
    """The message tells nothing new, like an ordinary heartbeat or an unchanged snapshot."""
    true_at_hours: float | None = None
    """If the message is a truthful snapshot of the whole array, the true hours when it was taken.
    """


class Link:
    def __init__(self, habits: Habits, agenda: Agenda, meter: Meter, array: str) -> None:
        self.arrivals: deque[Arrival] = deque()
        self._habits, self._agenda, self._meter, self._array = habits, agenda, meter, array
        self._sent = 0

    def send(self, fields: Document, *, routine: bool = False, truthful: bool = False) -> None:
        """Sends a message from BSKK, stamped with the meter's reading and the time.

        `truthful` marks a snapshot that lists every unit that is really down.
        """
        habits, hours = self._habits, self._agenda.hours
        wild = habits.shows("wild-values")
        event = self._named(fields | self._meter.stamp(hours, wild=wild))
        true_at_hours = hours if truthful else None
        deliver = partial(self._deliver, event, true_at_hours)
        if habits.shows("lost"):
            return
        if habits.shows("late"):
            self._agenda.after(habits.delay_hours(*_DELAY_HOURS), deliver)
        else:
            deliver(routine=routine and not wild)
        if habits.shows("repeated"):
            # The copy is a duplicate by then, unless it overtakes a late original.
            self._agenda.after(habits.delay_hours(*_DELAY_HOURS), partial(deliver, routine=routine))

    def enter(self, fields: Document) -> None:
        """Delivers what the staff type in. It does not cross the link, so it is never lost or
        delayed.
        """
        self._deliver(self._named(fields), None)

    def _named(self, fields: Document) -> Document:
        self._sent += 1
        return fields | {"id": f"{self._array}-{self._sent}", "array": self._array}

    def _deliver(self, event: Document, true_at_hours: float | None, routine: bool = False) -> None:
        self.arrivals.append(Arrival(event, self._agenda.hours, routine, true_at_hours))
