"""What becomes of an order when an event is retracted.

Undoing a staff action leaves the order as if the action had not happened. The array's state
follows from the log, but the order does not quite: people have seen it, so a late event never
rewinds it. Before each staff action the post therefore notes a `Bookmark`, which holds the order
as it then stood. When the action is undone, the engine takes that order through the events since,
without the action, and without publishing the steps. Only the result is published.

For example, an order is due by hour 4168. Staff record four units at hour 7500, and the rest can
wait. Two more units fail, and then the record is undone. The order is due by hour 4168 again, lists
the four units and the two, and keeps its acknowledgement unless the two made it worse.

Work that came from BSKK or from a file has no bookmark. If such a record is retracted, the order is
taken through the events since its call.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry, Key
from cbm_daemon.recommendations import transitions
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.pattern_call import PatternCall
from cbm_daemon.state.periods import PAUSE_HOURS


@dataclass(frozen=True)
class Bookmark:
    """The order as it stood at one event. It is stored data: add fields only with defaults."""

    key: Key
    """The key of the event after which the order stood like this."""
    last_number: int
    """The number of the last event that had arrived when the bookmark was made."""
    order: Progress | None
    pattern_call: PatternCall | None


def bookmark_of(engine: Engine, last_number: int, pattern_call: PatternCall | None) -> Bookmark:
    """Makes a bookmark of the order as it stands now.

    The order's list was ranked at the last event that did more than let time pass. The bookmark
    lies at that event, so that undoing gives the list the same sequence and the same short list.
    """
    order, key = engine.progress, engine.at_last_news.state.key
    if order and order.entered > key:  # A window has changed the order's phase since then.
        key = engine.state.key
    return Bookmark(key, last_number, order, pattern_call)


def bookmark_at_call(
    order: Progress | None, retracted: Key, last_number: int, pattern_call: PatternCall | None
) -> Bookmark | None:
    """Makes up a bookmark at the order's call, for a retracted event that has no bookmark.

    Returns None if the event at the key `retracted` cannot have changed the order's phase.
    """
    if order is None or order.phase == "due" or retracted > order.entered:
        return None
    for call in (order.call, order.earlier_call):
        if call and call.key and call.key < retracted:
            then = replace(order, phase="due", entered=call.key, call=call, closing=None)
            if call is order.earlier_call:
                then = replace(then, earlier_call=None)
            return Bookmark(call.key, last_number, then, pattern_call)
    return None


def outlasts_undoing(
    seen: Progress | None, bookmark: Bookmark, undone: Key, state: ArrayState, *, by_pattern: bool
) -> bool:
    """Whether the order that people have `seen` must stay as it is, and not be rewound.

    The post takes an order out of its window, and the pattern is computed aside, so the engine
    cannot repeat either. If one of them has raised the alarm and units have failed since the
    `undone` action, rewinding would raise that alarm once more, with a later due hour.
    """
    if seen is None or not seen.is_due or seen.window:
        return False
    then, hours = bookmark.order, max(undone[0], bookmark.key[0])
    has_left_window = then is not None and then.window is not None and not then.outcome
    is_newly_called = by_pattern and not bookmark.pattern_call and not (then and then.is_due)
    failures = (found for units in state.parts.values() for found in units.open_failures.values())
    return (has_left_window or is_newly_called) and any(found.key[0] > hours for found in failures)


def reassess(
    bookmark: Bookmark, state: ArrayState, entries: Iterator[Entry]
) -> Generator[None, None, Engine]:
    """Returns an engine that has taken the bookmark's order to the end of the log.

    `state` is from before the bookmark, and `entries` follow it. The caller may commit whenever
    this generator yields.
    """
    has_late_events = False
    for entry in entries:
        if entry.key > bookmark.key:
            entries = chain([entry], entries)
            break
        state.apply(entry)
        has_late_events |= entry.stored_number > bookmark.last_number
        yield
    state.pattern_call = bookmark.pattern_call
    engine = Engine(state, bookmark.order)
    # Assessing an unchanged array again could bring the due hour nearer.
    if has_late_events or transitions.judged(bookmark.order, engine.now) != bookmark.order:
        list(engine.reconsider(state))
    for _, week in groupby(entries, lambda entry: entry.hours // PAUSE_HOURS):
        list(engine.advance(list(week)))
        yield
    return engine


def steps_to(
    reassessed: Progress | None, then: Progress | None, seen: Progress | None, now: Analysis
) -> list[Progress]:
    """Lists the revisions to publish, by which the order that people have `seen` is put right.

    `then` is the bookmark's order, and `reassessed` is what has become of it without the undone
    action. There is usually one revision. There are two if the bookmark's order is open again and a
    later order, which people have seen, must first be closed.
    """
    if seen is None:
        return [reassessed] if reassessed and not reassessed.outcome else []
    steps, number = [], _number(reassessed, then, seen)
    if number != seen.number and not seen.outcome:
        is_done = seen.work_has_begun(now.state) and not seen.units_left(now.state)
        steps.append(transitions.closed(seen, "done" if is_done else "withdrawn", now))
    if reassessed and number:
        is_same = number == seen.number
        escalations = _escalations(reassessed, then, seen) if is_same else reassessed.escalations
        steps.append(
            replace(
                reassessed,
                number=number,
                escalations=escalations,
                highest_number=seen.next_number - 1,
                highest_escalations=seen.next_escalation - 1,
            )
        )
    return steps


def _number(reassessed: Progress | None, then: Progress | None, seen: Progress) -> int | None:
    """The number under which the reassessed order is published, or None if it is not published."""
    if reassessed is None:
        return None
    if then is None or reassessed.number != then.number:  # It opened after the bookmark.
        was_seen = then is None or seen.number != then.number or not seen.outcome
        if reassessed.outcome:
            return seen.number if was_seen else None
        return seen.number if was_seen else seen.next_number
    if reassessed.outcome:
        return seen.number if seen.number == then.number else None
    # A call that came after the bookmark may have opened a later order, which staff now work on.
    is_called_since = reassessed.call.key != then.call.key
    return seen.number if is_called_since and not seen.outcome else then.number


def _escalations(reassessed: Progress, then: Progress | None, seen: Progress) -> int:
    """The count of escalations to publish, whose rise makes the post alert people again.

    It rises only for a call or a severity that people have not yet been told of.
    """
    if then and (reassessed.number, reassessed.escalations) == (then.number, then.escalations):
        return then.escalations
    is_call_known = seen.is_due or seen.call.key == reassessed.call.key
    is_known = is_call_known and reassessed.severity <= seen.call.worst_severity
    return seen.next_escalation if reassessed.is_due and not is_known else seen.escalations
