"""One simulated array with an imperfect BSKK and crew, and the truth beside what they report."""

from collections.abc import Callable, Collection, Iterator
from functools import partial

from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.scenario import generator
from cbm_daemon.simulation.untidy.agenda import Agenda
from cbm_daemon.simulation.untidy.habits import Habit, Habits
from cbm_daemon.simulation.untidy.link import Arrival, Link
from cbm_daemon.simulation.untidy.logbook import Logbook
from cbm_daemon.simulation.untidy.meter import Meter
from cbm_daemon.simulation.untidy.reporter import Reporter

_SHORTEST_RETURN_HOURS = 24.0
"""After a visit, the crew ignores an order that is still open for this long."""
_SLOW_UNIT_HOURS, _SLOW_VISIT_HOURS = (
    9.0,
    72.0,
)  # a slow crew's hours per unit, and at most per visit
_SILENCE_HOURS = (120.0, 720.0)
_NOTICED_HOURS = 96.0
"""By this time the daemon has noticed that a node's daily reports have stopped."""
_MASS_FAILURE_SHARE = 0.92


class UntidySite:
    """Joins the parts of this package. Call `run_until` and `follow` by turns.

    With no habits, the site has a perfect BSKK that also sends a daily snapshot, and a punctual
    crew.
    """

    def __init__(self, perfect: Bskk, habits: Collection[Habit]) -> None:
        self.array = perfect.array
        self.truth: list[Document] = []
        """The events that a perfect BSKK and crew would have sent. The caller may empty it."""
        self.visits = 0
        self.changed_hours = perfect.hours
        """The true hours at which a unit last failed or was replaced."""
        self._perfect, self._agenda = perfect, Agenda(perfect.hours)
        self._habits = Habits(habits, generator(f"{perfect.scenario.seed}/{self.array}/habits"))
        self._meter = Meter(self._habits)
        self._link = Link(self._habits, self._agenda, self._meter, self.array)
        self._reporter = Reporter(
            perfect.equipment, self.array, self._habits, self._agenda, self._link
        )
        self._logbook = Logbook(
            perfect.structure, self._habits, self._agenda, self._link, self._meter
        )
        self._crew = Crew(perfect.equipment.arrays[self.array].lead_hours)
        self._crew_is_free_hours = perfect.hours
        self._repeat("meter-resets", self._reset_meter)
        self._repeat("clock-steps", self._meter.step_clock)
        self._repeat("silent-nodes", self._silence_node)
        self._repeat("trips", self._mass_failure)

    @property
    def hours(self) -> float:
        """The true operating hours, whatever the meter shows."""
        return self._agenda.hours

    @property
    def has_arrivals(self) -> bool:
        """Whether more messages arrived together with the one that the caller has just taken."""
        return bool(self._link.arrivals)

    def run_until(self, hours: float) -> Iterator[Arrival]:
        """Yields the messages that reach the daemon up to these true hours.

        Time advances only as the caller takes messages.
        """
        agenda = self._agenda
        while True:
            while self._link.arrivals:
                yield self._link.arrivals.popleft()
            next_hours = min(agenda.next_hours, self._crew.arrives_hours)
            if event := next(self._perfect.run_until(min(next_hours, hours)), None):
                agenda.hours = event["hours"]
                self._happen(event)
            elif next_hours > hours:
                agenda.hours = max(agenda.hours, hours)
                return
            elif next_hours == agenda.next_hours:
                agenda.do_next()
            else:
                agenda.hours = next_hours
                self._visit()

    def follow(self, order: Recommendation | None) -> None:
        """Shows the crew the array's open order, unless the crew is still busy with a visit."""
        if self.hours >= self._crew_is_free_hours:
            self._crew.read_order(order, self.hours)

    def _happen(self, true_event: Document) -> None:
        self.truth.append(true_event)
        if true_event["type"] in ("failure", "replacement"):
            self.changed_hours = self.hours
        self._reporter.follow(true_event)

    def _visit(self) -> None:
        units: list[Document] = [dict(unit) for unit in self._crew.visit()]
        self.visits += bool(units)
        busy_hours = 0.0
        if units and self._habits.shows("slow-crew"):
            busy_hours = min(_SLOW_UNIT_HOURS * len(units), _SLOW_VISIT_HOURS)
            for number, unit in enumerate(units):
                self._agenda.after(busy_hours * number / len(units), partial(self._replace, [unit]))
            busy_hours += _SHORTEST_RETURN_HOURS
        elif units:
            done, written = self._logbook.done_and_written(units)
            self._replace(done)
            self._logbook.record_work(written)
        self._crew_is_free_hours = self.hours + busy_hours + _SHORTEST_RETURN_HOURS

    def _replace(self, units: list[Document]) -> None:
        self._happen(self._perfect.replace(units))

    def _repeat(self, habit: Habit, mishap: Callable[[], None]) -> None:
        """Makes a mishap happen again and again, at the habit's random intervals."""

        def happen() -> None:
            mishap()
            self._repeat(habit, mishap)

        self._agenda.after(self._habits.hours_until(habit), happen)

    def _reset_meter(self) -> None:
        self._meter.reset(self.hours)
        self._logbook.notice_meter_reset()

    def _silence_node(self) -> None:
        """Breaks one top-level node's link for 5 to 30 days. The staff answer that they know."""
        count = self._perfect.structure.levels[0].count
        self._reporter.silent_node = int(self._habits.random.integers(count)) + 1
        self._logbook.answer("nodes_silent", "noted", _NOTICED_HOURS)
        self._agenda.after(self._habits.delay_hours(*_SILENCE_HOURS), self._end_silence)

    def _end_silence(self) -> None:
        self._reporter.silent_node = None

    def _mass_failure(self) -> None:
        """Makes nearly all units fail, as a cooling fault might. The staff confirm it."""
        self._perfect.fail_at_random(_MASS_FAILURE_SHARE)
        self._logbook.answer("blanket_failure", "faulty", _SHORTEST_RETURN_HOURS)
