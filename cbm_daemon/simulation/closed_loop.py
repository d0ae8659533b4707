"""One simulated service life: the daemon's own tracker calls the crew, and the crew comes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.warnings.promise import broken_promises
from cbm_daemon.config import Equipment
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.recorded import Playback
from cbm_daemon.state.array_state import ArrayState

_MOST_EVENTS = 20_000  # that are simulated ahead of the tracker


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


def visits(
    believed: Equipment, bskk: Bskk | Playback, hours: float, *, short_list: bool = False
) -> Iterator[Visit]:
    """Those called for within so many hours by a daemon with the `believed` configuration."""
    tracker, end_hours = Engine(ArrayState.new(believed, bskk.array)), bskk.hours + hours
    lead_hours, last_cycle_hours = tracker.state.config.lead_hours, 0.0
    crew = Crew(lead_hours, short_list)

    def entries(events: Iterable[Document]) -> list[Entry]:
        numbered = enumerate(events, start=tracker.state.key[1] + 1)
        return [Entry(e["hours"], number, parse_event(believed, e)) for number, e in numbered]

    while True:
        # The tracker is quickest on long runs, so simulate ahead, and go back if it calls.
        before, applied = bskk.copy(), tracker.state.key[1]
        cycle_hours = bskk.hours - tracker.state.cycle.start_hours
        stride_hours = max(0.85 * last_cycle_hours - cycle_hours, 0.25 * cycle_hours, 168.0)
        until_hours = min(bskk.hours + stride_hours, end_hours)
        ahead = entries(islice(bskk.run_until(until_hours), _MOST_EVENTS))
        if next(tracker.advance(ahead), None) is None:
            if bskk.hours >= end_hours:
                return
            continue
        bskk, chance = before, _chance_late(tracker, before)
        risk = tracker.now.outlook.risk(lead_hours, rough=True)
        warned = bool(broken_promises(tracker.now, risk))
        last_cycle_hours = tracker.state.cycle_hours
        crew.call(tracker.state.hours)
        since = bskk.run_until(crew.arrives_hours)
        # The crew comes whatever happens meanwhile, so nothing needs judging until it has left.
        state = tracker.state
        for entry in entries(islice(since, state.key[1] - applied, None)):
            state.apply(entry)
        now = Analysis(state)
        late, spares = now.margin < 0, 0
        crew.read_analysis(now)
        while units := crew.visit():
            state.apply(entries([bskk.replace(units)])[0])
            spares += len(units)
            if not short_list:
                # Channels that died under a dead supply show only once that has been replaced.
                crew.read_analysis(Analysis(state))
        tracker = Engine(state)
        yield Visit(
            bskk.hours, late, float(late) if chance is None else chance, spares, risk, warned
        )


def _chance_late(tracker: Engine, bskk: Bskk | Playback) -> float | None:
    if isinstance(bskk, Playback) or not bskk.scenario.disturbances.steady:
        return None
    state, now = tracker.state, tracker.now
    if now.margin < 0 or not state.config.lead_hours:
        return float(now.margin < 0)
    lives = {
        name: replace(bskk.scenario.true_life(part), duty=state.clock.duty(name, state.hours))
        for name, part in bskk.equipment.parts_of(bskk.array).items()
    }
    return float(Survival.of(bskk.structure, lives, now.condition).failure(state.config.lead_hours))
