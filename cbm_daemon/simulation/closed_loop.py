"""One simulated service life: the daemon's own engine calls the crew, and the crew comes.

Where the post is granted windows, the daemon's own rules decide whether a call waits for the next
window, and what is replaced in each window. A simulated visit takes no time.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.warnings.promise import broken_promises
from cbm_daemon.assessment.work.stops import split_into_stops
from cbm_daemon.assessment.work.waiting import may_wait
from cbm_daemon.assessment.work.whole_list import ranked_units, unranked_units
from cbm_daemon.assessment.work.window_fill import Need, filled
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.first_call import entries_of, until_call
from cbm_daemon.simulation.recorded import Playback
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import MONTH_HOURS

_AHEAD_HOURS, _MOST_EVENTS = 2 * MONTH_HOURS, 20_000  # that are simulated ahead of the engine


@dataclass(frozen=True)
class Stops:
    """When the simulated post may stop. By default it has no windows, and no limit on a stop."""

    every_hours: float = math.inf
    """From the start of the run to the first window, and from each window to the next."""
    window_hours: float = 0.0
    """The work that one window holds."""
    max_stop_hours: float | None = None
    """The longest stop outside the windows."""


@dataclass(frozen=True)
class Visit:
    hours: float
    late: bool
    """Whether the array had failed when the crew arrived."""
    chance_late: float
    """Under the true law, from the state in which the crew was called.

    Where the truth is no one steady law, it is 1 if the visit was late and otherwise 0.
    """
    spares: int
    stated_risk: float = 0.0
    """The daemon's own `outlook.risk` when it called."""
    warned: bool = False
    """Whether it said then that `max_risk` could not be promised."""
    spares_cost: float = 0.0
    in_window: bool = False


def visits(
    believed: Equipment,
    bskk: Bskk | Playback,
    hours: float,
    *,
    short_list: bool = False,
    stops: Stops | None = None,
) -> Iterator[Visit]:
    """The visits within so many hours under a daemon with the `believed` configuration."""
    life = _ServiceLife(believed, bskk, stops or Stops(), short_list)
    end_hours = bskk.hours + hours
    while life.bskk.hours < end_hours:
        if life.run_until_call(min(life.next_window_hours, end_hours)) and not life.waits():
            yield life.answer_call()
        if life.bskk.hours >= life.next_window_hours and (visit := life.use_window()).spares:
            yield visit


def visits_at_fixed_interval(
    equipment: Equipment, bskk: Bskk | Playback, hours: float, interval_hours: float, stops: Stops
) -> Iterator[Visit]:
    """With no daemon: the crew comes at each interval, and also once the array has failed.

    The post stops for such a service even if nothing is down, as nobody has looked.
    """
    life = _ServiceLife(equipment, bskk, Stops(max_stop_hours=stops.max_stop_hours))
    end_hours, service_hours = bskk.hours + hours, bskk.hours + interval_hours
    while life.bskk.hours < end_hours:
        if life.run_until_failed(min(service_hours, end_hours)):
            life.run(min(life.bskk.hours + life.state.config.lead_hours, service_hours))
        elif service_hours > end_hours:
            return
        if life.bskk.hours >= service_hours:
            service_hours += interval_hours
        yield life.stop_for_work()


@dataclass
class _ServiceLife:
    """The simulated array, and the daemon's state of it. Both have seen the same events."""

    believed: Equipment
    bskk: Bskk | Playback
    stops: Stops
    short_list: bool = False
    state: ArrayState = field(init=False)
    next_window_hours: float = field(init=False)

    def __post_init__(self) -> None:
        self.state = ArrayState.new(self.believed, self.bskk.array)
        self.next_window_hours = self.bskk.hours + self.stops.every_hours

    def run(self, until_hours: float) -> None:
        self._apply(self.bskk.run_until(until_hours))

    def run_until_call(self, until_hours: float) -> bool:
        """Stops early, and returns True, at the event at which the engine opens an order."""
        while True:
            # The engine is quickest on long runs, so simulate ahead, and go back if it calls.
            before, applied = self.bskk.copy(), self.state.key[1]
            ahead = self.bskk.run_until(min(before.hours + _AHEAD_HOURS, until_hours))
            events = list(enumerate(islice(ahead, _MOST_EVENTS), start=applied + 1))
            engine = until_call(self.believed, self.state, events)
            self.state = engine.state
            if engine.progress:
                self.bskk = before
                list(islice(before.run_until(until_hours), self.state.key[1] - applied))
                return True
            if self.bskk.hours >= until_hours and len(events) < _MOST_EVENTS:
                return False

    def run_until_failed(self, until_hours: float) -> bool:
        """Few intervals see the array fail, so only those are gone through event by event."""
        bskk, state = self.bskk.copy(), self.state.copy()
        self.run(until_hours)
        if Analysis(self.state).margin >= 0:
            return False
        self.bskk, self.state = bskk, state
        return not self._run_while(lambda now: now.margin >= 0, until_hours)

    def waits(self) -> bool:
        """Whether the call waits right up to the window. If not, this stops where that is known."""

        def can_wait(now: Analysis) -> bool:
            return may_wait(now, self.next_window_hours - now.state.hours)

        if math.isinf(self.next_window_hours) or not can_wait(Analysis(self.state)):
            return False
        return self._run_while(can_wait, self.next_window_hours)

    def answer_call(self) -> Visit:
        """The crew comes after the lead time whatever happens, or in a window before that."""
        now = Analysis(self.state)
        arrives_hours = min(now.state.hours + now.config.lead_hours, self.next_window_hours)
        wait_hours = min(now.config.lead_hours, self.next_window_hours - now.state.hours)
        chance = _chance_late(now, self.bskk, wait_hours)
        risk = now.outlook.risk(wait_hours, rough=True)
        warned = bool(broken_promises(now, risk))
        self.run(arrives_hours)
        is_window = arrives_hours == self.next_window_hours
        visit = self.use_window() if is_window else self.stop_for_work()
        chance = visit.chance_late if chance is None else chance
        return replace(visit, chance_late=chance, stated_risk=risk, warned=warned)

    def use_window(self) -> Visit:
        def work(now: Analysis, hours_left: float) -> list[ListedUnit]:
            if (
                now.service_rates.work_hours(u["part"] for u in unranked_units(now, ()))
                <= hours_left
            ):
                return unranked_units(now, ())  # ranking is slow, and here it changes nothing
            return filled({"": Need.of(now, self.stops.every_hours)}, hours_left, {})[""]

        self.next_window_hours += self.stops.every_hours
        return replace(self._visit(work, self.stops.window_hours), in_window=True)

    def stop_for_work(self) -> Visit:
        """Of a list that is split, the crew does the first stop, and the daemon judges the rest."""
        limit_hours = self.stops.max_stop_hours

        def work(now: Analysis, hours_left: float) -> list[ListedUnit]:
            is_first = now.state.key == arrival
            if self.short_list and not is_first:
                return []
            crew = Crew(0.0, self.short_list)
            crew.read_analysis(now)
            if limit_hours is None or not crew.work:
                return crew.work
            ranked = crew.work if self.short_list else ranked_units(now, ())
            units = split_into_stops(now.service_rates, ranked, hours_left)[0]
            return (
                units
                if is_first or now.service_rates.unit_hours(units[0]["part"]) <= hours_left
                else []
            )

        arrival = self.state.key
        return self._visit(work, limit_hours or math.inf)

    def _visit(self, work: Callable[[Analysis, float], list[ListedUnit]], hours: float) -> Visit:
        """Channels that died under a dead supply show only once the supply has been replaced.

        So the crew asks for `work` again until there is none.
        """
        now = Analysis(self.state)
        late, parts = now.margin < 0, list[str]()
        while units := work(Analysis(self.state), hours - now.service_rates.work_hours(parts)):
            named = [{"part": unit["part"], "position": unit["position"]} for unit in units]
            self._apply([self.bskk.replace(named)])
            parts += [unit["part"] for unit in units]
        cost = now.service_rates.cost(parts)
        return Visit(self.bskk.hours, late, float(late), len(parts), spares_cost=cost)

    def _run_while(self, condition: Callable[[Analysis], bool], until_hours: float) -> bool:
        for event in self.bskk.run_until(until_hours):
            self._apply([event])
            if not condition(Analysis(self.state)):
                return False
        return True

    def _apply(self, events: Iterable[Document]) -> None:
        for entry in entries_of(self.believed, enumerate(events, start=self.state.key[1] + 1)):
            self.state.apply(entry)


def _chance_late(now: Analysis, bskk: Bskk | Playback, wait_hours: float) -> float | None:
    if isinstance(bskk, Playback) or not bskk.scenario.disturbances.steady:
        return None
    state = now.state
    if now.margin < 0 or not wait_hours:
        return float(now.margin < 0)
    lives = {
        name: replace(bskk.scenario.true_life(part), duty=state.clock.duty(name, state.hours))
        for name, part in bskk.equipment.parts_of(bskk.array).items()
    }
    return float(Survival.of(bskk.structure, lives, now.condition).failure(wait_hours))
