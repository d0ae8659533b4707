"""Going forwards: applies the next events to the state, and moves the order on after them.

An event that comes alone is applied and assessed at once. Assessing every event of a backlog would
be slow, so the engine applies a whole batch (`batches.py`) to a copy of the state, and assesses
only the end. It keeps the copy if the order neither opens nor closes there, and if nothing can have
been missed on the way. That is so in three cases.

1. The batch is *calm*: no work was due or done, and every strategy says `operate` at the end. An
   order that opened on the way would have been withdrawn by then.
2. The batch is one *group*, such as a burst of failures within an hour. Events of one kind all move
   the verdict the same way, and an order that opens and loses its cause in the group is withdrawn.
3. The batch is *idle*: it covers a day or less, in which only time has passed.

Any other batch is halved, and each half is tried in the same way, down to single events. So the
open order, its list and its due hour do not depend on how the events were grouped. Only an order
that would have opened and been withdrawn again is left out.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.bursts import in_wake_of_blanket_failure
from cbm_daemon.assessment.strategies import verdict_of
from cbm_daemon.engine.batches import (
    Batch,
    Group,
    batches,
    closes_the_rest,
    halves,
    is_one_event,
    is_routine,
)
from cbm_daemon.events.event import Entry, Key
from cbm_daemon.recommendations import transitions
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.array_state import ArrayState

_FLOOD_EVENTS = 100
"""A group of more events than this is taken to move the verdict one way only."""


class _Assessed(NamedTuple):
    """The array and its order at the end of a batch."""

    now: Analysis
    progress: Progress | None
    has_changed: bool
    """False if the events only moved the hours on, as heartbeats do."""


class Engine:
    """Holds one array's state and its latest order, and moves both on with each event.

    The generators yield the order whenever work becomes due or the order closes, so that the caller
    can record an assessment of `now` at that very event. They do nothing unless they are iterated.
    """

    def __init__(self, state: ArrayState, progress: Progress | None = None) -> None:
        self.now = Analysis(state)
        """The present state, with the figures that follow from it."""
        self.progress = progress
        """The array's latest order, open or closed."""
        self.at_last_news = self.now
        """The analysis after the last event that did more than let time pass."""
        self._not_operate_at: set[Key] = set()
        """The events after which the verdict is already known not to be `operate`.

        The second half of a batch ends at the same event, so its end need not be assessed again.
        """

    @property
    def state(self) -> ArrayState:
        return self.now.state

    @property
    def open_progress(self) -> Progress | None:
        """The order, if one is open."""
        return self.progress if self.progress and not self.progress.outcome else None

    def advance(self, entries: Sequence[Entry]) -> Iterator[Progress]:
        """Applies these entries, which must be in order and later than the state's last event."""
        for batch in batches(entries):
            self._not_operate_at.clear()
            yield from self._follow(batch)

    def reconsider(self, state: ArrayState, *, is_eased: bool = False) -> Iterator[Progress]:
        """Takes a rebuilt state, and moves the order on from where it stands to suit that state.

        This follows a late event, a retraction or a new configuration. The order may open, close or
        be withdrawn now, but its past is not rewritten. `is_eased` says that the settings have
        changed, so that a call for work may be taken back more readily.
        """
        self.now = Analysis(state)
        yield from self._go_on_with(transitions.judged(self.progress, self.now, is_eased=is_eased))

    def close_the_rest(self, hours: float) -> Iterator[Progress]:
        """Takes a late event by which staff closed an order whose remaining work could wait.

        It counts only if the order was already in its present phase at the event's hours.
        """
        if (order := self.progress) and hours >= order.entered[0]:
            yield from self._go_on_with(transitions.after(order, "closed_by_staff", self.now))

    def _follow(self, batch: Batch) -> Iterator[Progress]:
        """Applies the batch whole if that is safe, and otherwise half by half."""
        if whole := self._assess_whole(batch):
            self.now = whole.now
            yield from self._go_on_with(whole.progress, has_changed=whole.has_changed)
        else:
            for half in halves(batch):
                yield from self._follow(half)

    def _assess_whole(self, batch: Batch) -> _Assessed | None:
        """Applies the batch to a copy of the state. Returns None if the batch has to be halved."""
        before, order = self.now, self.progress
        is_one_group = _is_one_group(batch, before.state, order)
        if not (is_one_group or is_routine(batch) or self._may_be_calm(batch)):
            return None
        after = _applied(before, batch)
        has_changed = not (is_routine(batch) and _has_same_facts(before.state, after.state))
        is_idle = not has_changed and _weeks(before.state) == _weeks(after.state)
        if is_one_group or is_idle:
            order = transitions.judged(order, after)
            if order and closes_the_rest(batch[0][0].event):
                order = transitions.after(order, "closed_by_staff", after)
        elif not self._is_calm(batch, after):
            return None
        elif self.open_progress:
            order = transitions.judged(order, after)
        # If the order has turned, halving must find the very event at which it did.
        is_kept = is_one_event(batch) or _milestones(order) == _milestones(self.progress)
        return _Assessed(after, order, has_changed) if is_kept else None

    def _may_be_calm(self, batch: Batch) -> bool:
        is_due = self.progress is not None and self.progress.is_due
        return not is_due and batch[-1][-1].key not in self._not_operate_at

    def _is_calm(self, batch: Batch, after: Analysis) -> bool:
        if not self._may_be_calm(batch) or after.state.last_repair != self.state.last_repair:
            return False
        if verdict_of(after) == "operate":
            return True
        self._not_operate_at.add(batch[-1][-1].key)
        return False

    def _go_on_with(
        self, progress: Progress | None, *, has_changed: bool = True
    ) -> Iterator[Progress]:
        """Keeps the order, updates its severity and due hour, and yields it if it has turned."""
        before, self.progress = self.progress, progress
        if has_changed or _milestones(progress) != _milestones(before) or not self.open_progress:
            self.at_last_news = self.now
            self.progress = progress and transitions.updated(progress, self.now)
        if self.progress and _call_and_outcome(self.progress) != _call_and_outcome(before):
            yield self.progress


def _applied(before: Analysis, batch: Batch) -> Analysis:
    state = before.state.copy()
    for entry in chain.from_iterable(batch):
        state.apply(entry)
    return Analysis(state)


def _call_and_outcome(progress: Progress | None) -> object:
    """A value that changes when work becomes due, and when the order closes."""
    return progress and (progress.number, progress.outcome, progress.call.key)


def _milestones(progress: Progress | None) -> object:
    """A value that changes like `_call_and_outcome`, and also when work stops being due."""
    return _call_and_outcome(progress), progress and progress.is_due


def _is_one_group(batch: Batch, before: ArrayState, order: Progress | None) -> bool:
    """Whether the batch is a single event, or a single group that is safe to assess as one."""
    is_alike = len(batch) == 1
    return is_one_event(batch) or (is_alike and _pushes_one_way(batch[0], before, order))


def _pushes_one_way(group: Group, before: ArrayState, order: Progress | None) -> bool:
    """Whether it is safe to assume that no due order is withdrawn and reopened within the group."""
    if order is None or order.call.key is None or not order.is_due:
        return True
    if before.hours // 1 != group[0].hours // 1:  # The hours since may have withdrawn the order.
        return False
    # Each failure moves the estimates up or down, so a new call may lapse and come again at a
    # slightly later reading. A flood of failures leaves no room for that.
    has_later_readings = group[-1].hours != order.call.key[0]
    return not (order.call.is_new(before) and has_later_readings) or len(group) > _FLOOD_EVENTS


def _has_same_facts(before: ArrayState, after: ArrayState) -> bool:
    """Whether only time has passed between the two states: no spell, mode or repair differs."""
    return (
        (before.clock, before.last_repair) == (after.clock, after.last_repair)
        and all(units.spells == before.parts[part].spells for part, units in after.parts.items())
        and in_wake_of_blanket_failure(before) == in_wake_of_blanket_failure(after)
    )


def _weeks(state: ArrayState) -> list[float]:
    """Identifies the forecast's present week. A verdict may jump when a new week begins."""
    return [units.census.next_hours for units in state.parts.values()]
