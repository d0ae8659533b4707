"""One array with its untidy BSKK and crew, and the truth kept beside what they report."""

from collections.abc import Collection, Iterator

from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation, can_wait
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.scenario import generator
from cbm_daemon.simulation.untidy.agenda import Agenda
from cbm_daemon.simulation.untidy.habits import Habit, Habits
from cbm_daemon.simulation.untidy.link import Arrival, Link
from cbm_daemon.simulation.untidy.logbook import Logbook
from cbm_daemon.simulation.untidy.meter import Meter
from cbm_daemon.simulation.untidy.reporter import Reporter

_SHORTEST_RETURN_HOURS = 24.0  # before the crew answers a recommendation that its visit left open


class Site:
    """With no habits it is a perfect BSKK that also sends a daily snapshot, and a punctual crew."""

    def __init__(self, perfect: Bskk, habits: Collection[Habit]) -> None:
        self.array = perfect.array
        self.truth: list[Document] = []
        """The events that a perfect BSKK and crew would have sent. The caller may empty it."""
        self.visits = 0
        self.changed_hours = perfect.hours
        """When a unit last failed or was replaced."""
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
        self._listed: list[Document] = []
        self._crew_is_busy = False
        self._agenda.after(self._habits.hours_until("meter-resets"), self._reset_meter)

    @property
    def hours(self) -> float:
        """The true ones, whatever the meter reads."""
        return self._agenda.hours

    @property
    def has_arrivals(self) -> bool:
        """More messages have come together with the one just taken."""
        return bool(self._link.arrivals)

    def run_until(self, hours: float) -> Iterator[Arrival]:
        """What reaches the daemon up to those true hours. Time passes only as it is taken."""
        agenda = self._agenda
        while True:
            while self._link.arrivals:
                yield self._link.arrivals.popleft()
            if event := next(self._perfect.run_until(min(agenda.next_hours, hours)), None):
                agenda.hours = event["hours"]
                self._happen(event)
            elif agenda.next_hours <= hours:
                agenda.do_next()
            else:
                agenda.hours = max(agenda.hours, hours)
                return

    def follow(self, recommendation: Recommendation | None) -> None:
        """The crew sets out when work is due. On arrival it does what is then still due."""
        listed = recommendation["replace"] if recommendation else []
        if recommendation and can_wait(recommendation):
            listed = []
        self._listed = [{"part": unit["part"], "position": unit["position"]} for unit in listed]
        if self._listed and not self._crew_is_busy:
            self._crew_is_busy = True
            self._agenda.after(self._perfect.equipment.arrays[self.array].lead_hours, self._visit)

    def _happen(self, true_event: Document) -> None:
        self.truth.append(true_event)
        if true_event["type"] in ("failure", "replacement"):
            self.changed_hours = self.hours
        self._reporter.follow(true_event)

    def _visit(self) -> None:
        if self._listed:
            self.visits += 1
            done, written = self._logbook.done_and_written(self._listed)
            self._happen(self._perfect.replace(done))
            self._logbook.record_work(written)
        self._agenda.after(_SHORTEST_RETURN_HOURS, self._free_crew)

    def _free_crew(self) -> None:
        self._crew_is_busy = False

    def _reset_meter(self) -> None:
        self._meter.reset(self.hours)
        self._logbook.notice_meter_reset()
        self._agenda.after(self._habits.hours_until("meter-resets"), self._reset_meter)
