"""What the simulated staff tell the daemon: their work, their answers and meter corrections."""

from collections.abc import Sequence
from functools import partial

from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.simulation.untidy.agenda import Agenda
from cbm_daemon.simulation.untidy.habits import Habits
from cbm_daemon.simulation.untidy.link import Link
from cbm_daemon.simulation.untidy.meter import Meter, iso_time

_LATE_HOURS = (1.0, 96.0)
_ASKED_HOURS = (8.0, 48.0)
_METER_FIX_HOURS = (24.0, 336.0)


class Logbook:
    def __init__(
        self, structure: Structure, habits: Habits, agenda: Agenda, link: Link, meter: Meter
    ) -> None:
        self._structure, self._habits, self._agenda = structure, habits, agenda
        self._link, self._meter = link, meter

    def done_and_written(self, listed: Sequence[Document]) -> tuple[list[Document], list[Document]]:
        """Returns the listed units that the crew really replaces, and the units that it records.

        Under `wrong-records` the two may differ. The crew skips one unit but ticks it off, or
        writes down the position next to the right one.
        """
        done, written = list(listed), list(listed)
        if len(listed) > 1 and self._habits.shows("wrong-records"):
            row = int(self._habits.random.integers(len(listed)))
            if self._habits.half_the_time():
                del done[row]
            else:
                place = self._structure.places[listed[row]["part"]]
                neighbour = (place.unit(listed[row]["position"]) + 1) % place.units
                written[row] = listed[row] | {"position": place.position(neighbour)}
        return done, written

    def record_work(self, units: list[Document]) -> None:
        """Records a replacement now, later or never, as the habits decide."""
        habits = self._habits
        fields: Document = {"type": "replacement", "units": units}
        if habits.shows("missing-records"):
            return
        if not habits.shows("late-records"):
            self._sign(fields)
            return
        if habits.half_the_time():  # someone noted the meter during the work
            fields = {**fields, "hours": self._meter.reading(self._agenda.hours)}
        self._agenda.after(habits.delay_hours(*_LATE_HOURS), partial(self._sign, fields))

    def notice_meter_reset(self) -> None:
        """Schedules the staff's correction of a meter that has been reset.

        If BSKK sends no dates, the daemon has to ask, and the staff answer within two days.
        Otherwise they correct the meter within two weeks, or never.
        """
        if not self._meter.has_calendar:
            self._agenda.after(self._habits.delay_hours(*_ASKED_HOURS), self._correct_meter)
        elif self._habits.half_the_time():
            self._agenda.after(self._habits.delay_hours(*_METER_FIX_HOURS), self._correct_meter)

    def answer(self, doubt: str, answer: str, after_hours: float = 0.0) -> None:
        """Schedules the staff's answer, 8 to 48 h after the daemon is expected to ask."""
        fields = {"type": "settlement", "doubt": doubt, "answer": answer}
        hours = after_hours + self._habits.delay_hours(*_ASKED_HOURS)
        self._agenda.after(hours, partial(self._sign, fields))

    def _correct_meter(self) -> None:
        hours = self._agenda.hours
        self._sign({"type": "meter", "reading": self._meter.reading(hours), "hours": round(hours)})

    def _sign(self, fields: Document) -> None:
        self._link.enter(fields | {"by": "simulated crew", "time": iso_time(self._agenda.hours)})
