"""Finds the event at which the daemon's own engine first calls for work.

Assessing the array after every event would make a backtest very slow. This module gives the engine
the events in batches, and skips assessments that are unlikely to bring a call.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.config import Equipment
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.state.array_state import ArrayState

_SWINGING_SHARE = 0.1
"""Once a part type's failures have grown by this share, its estimate may have moved noticeably."""
_FAR_SHARE = 0.001
"""A risk below this share of `max_risk` is far from a call."""

Numbered = tuple[int, Document]
"""An event's number in the log, and the event in JSON form."""


def until_call(equipment: Equipment, state: ArrayState, events: Sequence[Numbered]) -> Engine:
    """Applies the events until the engine opens an order, and returns that engine.

    The engine's `progress` is set if it has opened an order. Otherwise it has applied all the
    events.
    """
    if "risk" in state.config.strategies:
        end = state.copy()
        for entry in entries_of(equipment, _without_idle_heartbeats(events)):
            end.apply(entry)
        if _is_far_from_call(Analysis(end)):
            return Engine(end)
    engine = Engine(state)
    for batch in _batches(engine.now, events):
        before = engine.state
        if next(engine.advance(entries_of(equipment, _without_idle_heartbeats(batch))), None):
            if dict(batch)[engine.state.key[1]]["type"] == "heartbeat":
                # Time alone brought the call, which may have come at a heartbeat that was left out.
                engine = Engine(before)
                next(engine.advance(entries_of(equipment, batch)), None)
            if engine.progress:
                break
    return engine


def _is_far_from_call(now: Analysis) -> bool:
    """Whether the risk is now so low that the risk strategy cannot have called on the way here.

    The caller passes at most two months of events, with no repair among them. Quiet weeks lower the
    risk a little, but cannot lower it a thousandfold.
    """
    risk = now.after_one_more.risk(now.notice_hours, rough=True)
    return risk < _FAR_SHARE * now.config.max_risk and not calls_for_work(now)


def _batches(now: Analysis, events: Sequence[Numbered]) -> Iterator[Sequence[Numbered]]:
    """Cuts the events so that no order is likely to open and be withdrawn again within a batch.

    The engine would leave such an order out, but at a real post it would have called the crew.

    The thesis's strategies withdraw an order only if the estimate improves. So a batch ends once
    its failures are enough to move the estimate, and also at the last failure. The risk strategy
    soon forgets a bad day, so its batches end at every failure. It may also call some days after a
    failure, so another batch ends with the week of that failure.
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


def _without_idle_heartbeats(events: Iterable[Numbered]) -> Iterator[Numbered]:
    """Keeps only the first and the last of each series of heartbeats that name the same mode."""
    for (kind, _), group in groupby(events, lambda pair: (pair[1]["type"], pair[1].get("mode"))):
        alike = list(group)
        yield from (alike[0], alike[-1]) if kind == "heartbeat" and len(alike) > 2 else alike


def entries_of(equipment: Equipment, events: Iterable[Numbered]) -> list[Entry]:
    """Parses simulated events into entries. Their hours are true, so they need no hour meter."""
    return [Entry(event["hours"], n, parse_event(equipment, event)) for n, event in events]
