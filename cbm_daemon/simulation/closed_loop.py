"""One simulated service life: the daemon's own engine calls the crew, and the crew comes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice, pairwise

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.assessment.warnings.promise import broken_promises
from cbm_daemon.config import Equipment
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.recorded import Playback
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import MONTH_HOURS

_AHEAD_HOURS, _MOST_EVENTS = 2 * MONTH_HOURS, 20_000  # that are simulated ahead of the engine
_SWINGING_SHARE = 0.1  # of a part type's failures so far; so many more can swing its estimate
_FAR_SHARE = 0.001  # of `max_risk`

_Numbered = tuple[int, Document]
"""An event, after its number in the log."""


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


def visits(
    believed: Equipment, bskk: Bskk | Playback, hours: float, *, short_list: bool = False
) -> Iterator[Visit]:
    """Those called for within so many hours by a daemon with the `believed` configuration."""
    state, end_hours = ArrayState.new(believed, bskk.array), bskk.hours + hours
    lead_hours = state.config.lead_hours
    crew = Crew(lead_hours, short_list)

    def apply(events: Iterable[Document]) -> None:
        for entry in _entries(believed, enumerate(events, start=state.key[1] + 1)):
            state.apply(entry)

    while True:
        # The engine is quickest on long runs, so simulate ahead, and go back if it calls.
        before, applied = bskk.copy(), state.key[1]
        ahead = islice(bskk.run_until(min(bskk.hours + _AHEAD_HOURS, end_hours)), _MOST_EVENTS)
        engine = _until_call(believed, state, list(enumerate(ahead, start=applied + 1)))
        state = engine.state
        if engine.progress is None:
            if bskk.hours >= end_hours:
                return
            continue
        bskk, chance = before, _chance_late(engine.now, before)
        risk = engine.now.outlook.risk(lead_hours, rough=True)
        warned = bool(broken_promises(engine.now, risk))
        crew.call(state.hours)
        # The crew comes whatever happens meanwhile, so nothing needs judging until it has left.
        apply(islice(bskk.run_until(crew.arrives_hours), state.key[1] - applied, None))
        now = Analysis(state)
        late, spares, cost = now.margin < 0, 0, 0.0
        crew.read_analysis(now)
        while units := crew.visit():
            apply([bskk.replace(units)])
            spares += len(units)
            cost += now.tariff.cost(unit["part"] for unit in units)
            if not short_list:
                # Channels that died under a dead supply show only once that has been replaced.
                crew.read_analysis(Analysis(state))
        yield Visit(
            bskk.hours, late, float(late) if chance is None else chance, spares, risk, warned, cost
        )


def _until_call(equipment: Equipment, state: ArrayState, events: Sequence[_Numbered]) -> Engine:
    """An engine that has stopped where it opened an order, or else after the last event."""
    if "risk" in state.config.strategies:
        end = state.copy()
        for entry in _entries(equipment, _without_idle_heartbeats(events)):
            end.apply(entry)
        if _is_far_from_call(Analysis(end)):
            return Engine(end)
    engine = Engine(state)
    for batch in _batches(engine.now, events):
        before = engine.state
        if next(engine.advance(_entries(equipment, _without_idle_heartbeats(batch))), None):
            if dict(batch)[engine.state.key[1]]["type"] == "heartbeat":
                # Time alone brought the call, which may have come at a heartbeat that was left out.
                engine = Engine(before)
                next(engine.advance(_entries(equipment, batch)), None)
            if engine.progress:
                break
    return engine


def _is_far_from_call(now: Analysis) -> bool:
    """Whether the risk is too low for the risk strategy to have called in the last two months.

    A few quiet weeks lower the risk a little. Without a repair they cannot lower it so far.
    """
    risk = now.after_one_more.risk(now.notice_hours, rough=True)
    return risk < _FAR_SHARE * now.config.max_risk and not calls_for_work(now)


def _batches(now: Analysis, events: Sequence[_Numbered]) -> Iterator[Sequence[_Numbered]]:
    """Cuts the events so that no order is likely to open and be withdrawn again within a batch.

    The engine would leave such an order out, but at a post it would have called the crew.

    The published strategies take a call back only if the estimate improves. So a batch ends once
    its failures are enough to swing the estimate, and at the last failure. The risk strategy
    forgets a bad day quickly, so its batches end at every failure. It may also call some days
    after a failure, so they end with that week too.
    """
    is_risk = "risk" in now.config.strategies
    known = Counter({part: found.failures for part, found in now.estimates.items()})
    ends, new, last_failure, week_ends = {0, len(events)}, Counter[str](), 0, {}
    for end, (_, event) in enumerate(events, start=1):
        is_failure, week = event["type"] == "failure", event["hours"] // WEEK_HOURS
        if is_risk and (is_failure or week in week_ends):
            week_ends[week] = end
        if is_failure:
            last_failure, part = end, event["part"]
            new[part] += 1
            if is_risk or new[part] > _SWINGING_SHARE * known[part]:
                ends.add(end)
                known, new = known + new, Counter()
    cuts = sorted({*ends, last_failure, *week_ends.values()})
    return (events[start:end] for start, end in pairwise(cuts))


def _without_idle_heartbeats(events: Iterable[_Numbered]) -> Iterator[_Numbered]:
    """Of the heartbeats in a row that name one mode, only the first and the last tell anything."""
    for (kind, _), group in groupby(events, lambda pair: (pair[1]["type"], pair[1].get("mode"))):
        alike = list(group)
        yield from (alike[0], alike[-1]) if kind == "heartbeat" and len(alike) > 2 else alike


def _entries(equipment: Equipment, events: Iterable[_Numbered]) -> list[Entry]:
    return [Entry(event["hours"], n, parse_event(equipment, event)) for n, event in events]


def _chance_late(now: Analysis, bskk: Bskk | Playback) -> float | None:
    if isinstance(bskk, Playback) or not bskk.scenario.disturbances.steady:
        return None
    state = now.state
    if now.margin < 0 or not state.config.lead_hours:
        return float(now.margin < 0)
    lives = {
        name: replace(bskk.scenario.true_life(part), duty=state.clock.duty(name, state.hours))
        for name, part in bskk.equipment.parts_of(bskk.array).items()
    }
    return float(Survival.of(bskk.structure, lives, now.condition).failure(state.config.lead_hours))
