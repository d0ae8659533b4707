"""Runs one simulated service life, in which the daemon's own engine calls the crew.

The loop is closed: failures lead to a call, the crew comes after the lead time, and its
replacements change which units can fail next. A simulated visit takes no time.

If the post has windows, the daemon's own rules decide whether a call waits for the next window, and
what is replaced in each window.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.warnings.accepted_risk import accepted_risk_warnings
from cbm_daemon.assessment.work.stops import split_into_stops
from cbm_daemon.assessment.work.waiting import may_wait
from cbm_daemon.assessment.work.whole_list import ranked_units, unranked_units
from cbm_daemon.assessment.work.window_fill import Need, fill_window
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.first_call import entries_of, until_call
from cbm_daemon.simulation.recorded import Playback
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import MONTH_HOURS

# The simulation runs ahead of the engine by at most these hours and this many events.
_AHEAD_HOURS, _MOST_EVENTS = 2 * MONTH_HOURS, 20_000


@dataclass(frozen=True)
class Stops:
    """When the simulated post may stop. By default it has no windows, and no limit on a stop."""

    every_hours: float = math.inf
    """The hours from the start of the run to the first window, and from each window to the next."""
    window_hours: float = 0.0
    """The hours of work that fit into one window."""
    max_stop_hours: float | None = None
    """The longest stop that is allowed outside the windows."""


@dataclass(frozen=True)
class Visit:
    """One visit of the simulated crew, at `hours`, in which it fitted so many `spares`."""

    hours: float
    late: bool
    """Whether the array had failed when the crew arrived."""
    chance_late: float
    """The true chance that the array would fail before the crew arrived, as it stood at the call.

    That chance can be computed only if failures are independent and follow one steady law.
    Otherwise, and for a visit that nobody called, this is 1 if the visit was late and 0 if it was
    not.
    """
    spares: int
    stated_risk: float = 0.0
    """The daemon's own prediction of that chance, when it called the crew."""
    warned: bool = False
    """Whether the daemon warned at the call that it could not keep to `max_risk`."""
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
    """Yields the crew's visits over the next `hours`.

    `believed` is the configuration that the daemon is given. The truth is in `bskk`, and may
    differ.
    """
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
    """Yields the visits of a post without the daemon, which services the array at a fixed interval.

    The crew also comes, after the lead time, whenever the array has failed. A planned service
    counts as a visit even if nothing is down, because nobody knew that beforehand.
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
    """The simulated array, and the daemon's state of it, which are kept in step event by event."""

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
        """Lets time pass until these hours, without asking the engine for a verdict."""
        self._apply(self.bskk.run_until(until_hours))

    def run_until_call(self, until_hours: float) -> bool:
        """Runs until the engine opens an order, or until these hours. Returns True for an order."""
        while True:
            # The engine is fastest on large batches, so simulate ahead. If the engine calls for
            # work, take the simulation back to the event at which it called.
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
        """Runs until the array fails, or until these hours. Returns True if the array has failed.

        The array seldom fails, so the whole period is applied at once. Only if the array has failed
        by its end is the period run again, event by event.
        """
        bskk, state = self.bskk.copy(), self.state.copy()
        self.run(until_hours)
        if Analysis(self.state).margin >= 0:
            return False
        self.bskk, self.state = bskk, state
        return not self._run_while(lambda now: now.margin >= 0, until_hours)

    def waits(self) -> bool:
        """Lets time pass while the call can wait for the next window.

        Returns True if the window has been reached. Otherwise the simulation stands at the moment
        at which the crew had to be called.
        """

        def can_wait(now: Analysis) -> bool:
            return may_wait(now, self.next_window_hours - now.state.hours)

        if math.isinf(self.next_window_hours) or not can_wait(Analysis(self.state)):
            return False
        return self._run_while(can_wait, self.next_window_hours)

    def answer_call(self) -> Visit:
        """Lets the crew come after the lead time, or in the next window if that is sooner."""
        now = Analysis(self.state)
        arrives_hours = min(now.state.hours + now.config.lead_hours, self.next_window_hours)
        wait_hours = min(now.config.lead_hours, self.next_window_hours - now.state.hours)
        chance = _chance_late(now, self.bskk, wait_hours)
        risk = now.outlook.risk(wait_hours, rough=True)
        warned = bool(accepted_risk_warnings(now, risk))
        self.run(arrives_hours)
        is_window = arrives_hours == self.next_window_hours
        visit = self.use_window() if is_window else self.stop_for_work()
        chance = visit.chance_late if chance is None else chance
        return replace(visit, chance_late=chance, stated_risk=risk, warned=warned)

    def use_window(self) -> Visit:
        """Does the work that fits into the window that is open now."""

        def work(now: Analysis, hours_left: float) -> list[ListedUnit]:
            if (
                now.service_rates.work_hours(u["part"] for u in unranked_units(now, ()))
                <= hours_left
            ):
                return unranked_units(now, ())  # ranking is slow, and here it changes nothing
            return fill_window({"": Need.of(now, self.stops.every_hours)}, hours_left, {})[""]

        self.next_window_hours += self.stops.every_hours
        return replace(self._visit(work, self.stops.window_hours), in_window=True)

    def stop_for_work(self) -> Visit:
        """Stops the array outside a window, and replaces the listed units.

        If the list is too long for `max_stop_hours`, the crew does only what fits. The daemon then
        decides afresh whether the rest needs another call.
        """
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
        """Replaces the units that `work` lists, within a stop of `hours`.

        `work` is given the analysis and the hours that are left. It is asked again until it lists
        nothing, because a channel that failed under a failed supply shows only once the supply has
        been replaced.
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
        """Applies events one by one. Stops and returns False as soon as `condition` is false."""
        for event in self.bskk.run_until(until_hours):
            self._apply([event])
            if not condition(Analysis(self.state)):
                return False
        return True

    def _apply(self, events: Iterable[Document]) -> None:
        for entry in entries_of(self.believed, enumerate(events, start=self.state.key[1] + 1)):
            self.state.apply(entry)


def _chance_late(now: Analysis, bskk: Bskk | Playback, wait_hours: float) -> float | None:
    """Returns the true chance that the array fails within `wait_hours`, or None if unknown."""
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
