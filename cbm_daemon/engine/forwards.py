"""The way forwards: apply the next events, and judge the order after them.

An event that comes alone is applied and judged at once. Judging each event of a backlog would be
slow, so the engine applies a whole stretch to a copy of the state and judges the end. It keeps the
copy if the order neither opens nor closes there, and if nothing can have been missed on the way.
That is so in three cases.

1. The stretch is calm: no work was due or done, and every strategy says `operate` at the end. An
   order that opened on the way would have been withdrawn by then.
2. The stretch is one moment, such as a burst of failures. Like reports all push one way, and an
   order that opens and loses its cause within the moment is withdrawn.
3. The stretch is idle: a day or less in which only time has passed.

Any other stretch is halved. So the open order, its list and its due hour do not depend on how the
events were grouped. Only an order that would have opened and been withdrawn again is left out.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.bursts import in_wake_of_blanket_failure
from cbm_daemon.assessment.strategies import verdict_of
from cbm_daemon.engine.stretches import (
    Moment,
    Stretch,
    closes_the_rest,
    halves,
    is_one_event,
    is_routine,
    stretches,
)
from cbm_daemon.events.event import Entry, Key
from cbm_daemon.recommendations import transitions
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.array_state import ArrayState

_FLOOD_EVENTS = 100


class _Judged(NamedTuple):
    """The array and its order after a stretch."""

    now: Analysis
    progress: Progress | None
    is_news: bool
    """False if the events only moved the hours on, as heartbeats do."""


class Engine:
    """One array's state and order.

    Its generators pause whenever work becomes due or the order closes, so that the caller can
    assess `now` at that very event.
    """

    def __init__(self, state: ArrayState, progress: Progress | None = None) -> None:
        self.now = Analysis(state)
        self.progress = progress
        """Of the latest order, open or closed."""
        self.at_last_news = self.now
        """The analysis after the last event that did more than let time pass."""
        self._not_operate_at: set[Key] = set()
        """The events after which the verdict is already known not to be `operate`.

        The second half of a stretch ends at the same event, so its end need not be judged again.
        """

    @property
    def state(self) -> ArrayState:
        return self.now.state

    @property
    def open_progress(self) -> Progress | None:
        return self.progress if self.progress and not self.progress.outcome else None

    def advance(self, entries: Sequence[Entry]) -> Iterator[Progress]:
        """Goes through entries that all come after the state's last, in order."""
        for stretch in stretches(entries):
            self._not_operate_at.clear()
            yield from self._follow(stretch)

    def reconsider(self, state: ArrayState, *, is_eased: bool = False) -> Iterator[Progress]:
        """Goes on from a state that a late event, a retraction or a new configuration has changed.

        `is_eased` says that the settings have changed, which may take a call back.
        """
        self.now = Analysis(state)
        yield from self._go_on_with(transitions.judged(self.progress, self.now, is_eased=is_eased))

    def close_the_rest(self, hours: float) -> Iterator[Progress]:
        """For a closing by staff that comes late. It counts if the rest could wait at its hours."""
        if (order := self.progress) and hours >= order.entered[0]:
            yield from self._go_on_with(transitions.after(order, "closed_by_staff", self.now))

    def _follow(self, stretch: Stretch) -> Iterator[Progress]:
        if whole := self._judge_whole(stretch):
            self.now = whole.now
            yield from self._go_on_with(whole.progress, is_news=whole.is_news)
        else:
            for half in halves(stretch):
                yield from self._follow(half)

    def _judge_whole(self, stretch: Stretch) -> _Judged | None:
        """None if the stretch fits none of the three cases, and has to be halved."""
        before, order = self.now, self.progress
        is_moment = _is_one_moment(stretch, before.state, order)
        if not (is_moment or is_routine(stretch) or self._may_be_calm(stretch)):
            return None
        after = _after(before, stretch)
        is_news = not (is_routine(stretch) and _has_same_facts(before.state, after.state))
        is_idle = not is_news and _weeks(before.state) == _weeks(after.state)
        if is_moment or is_idle:
            order = transitions.judged(order, after)
            if order and closes_the_rest(stretch[0][0].event):
                order = transitions.after(order, "closed_by_staff", after)
        elif not self._is_calm(stretch, after):
            return None
        elif self.open_progress:
            order = transitions.judged(order, after)
        # An order opens and closes at one event, which halving will find.
        is_kept = is_one_event(stretch) or _phase(order) == _phase(self.progress)
        return _Judged(after, order, is_news) if is_kept else None

    def _may_be_calm(self, stretch: Stretch) -> bool:
        is_due = self.progress is not None and self.progress.is_due
        return not is_due and stretch[-1][-1].key not in self._not_operate_at

    def _is_calm(self, stretch: Stretch, after: Analysis) -> bool:
        if not self._may_be_calm(stretch) or after.state.last_repair != self.state.last_repair:
            return False
        if verdict_of(after) == "operate":
            return True
        self._not_operate_at.add(stretch[-1][-1].key)
        return False

    def _go_on_with(self, progress: Progress | None, *, is_news: bool = True) -> Iterator[Progress]:
        before, self.progress = self.progress, progress
        if is_news or _phase(progress) != _phase(before) or not self.open_progress:
            self.at_last_news = self.now
            self.progress = progress and transitions.updated(progress, self.now)
        if self.progress and _call(self.progress) != _call(before):
            yield self.progress


def _after(before: Analysis, stretch: Stretch) -> Analysis:
    state = before.state.copy()
    for entry in chain.from_iterable(stretch):
        state.apply(entry)
    return Analysis(state)


def _call(progress: Progress | None) -> object:
    """Changes when work becomes due, and when the order closes."""
    return progress and (progress.number, progress.outcome, progress.call.key)


def _phase(progress: Progress | None) -> object:
    return _call(progress), progress and progress.is_due


def _is_one_moment(stretch: Stretch, before: ArrayState, order: Progress | None) -> bool:
    is_alike = len(stretch) == 1
    return is_one_event(stretch) or (is_alike and _pushes_one_way(stretch[0], before, order))


def _pushes_one_way(moment: Moment, before: ArrayState, order: Progress | None) -> bool:
    """Whether an order that is due can be trusted not to be withdrawn and called for anew."""
    if order is None or order.call.key is None or not order.is_due:
        return True
    if before.hours // 1 != moment[0].hours // 1:  # the hours since may have withdrawn it
        return False
    # Each failure moves the estimates up or down, so a new call may lapse and come again at a
    # slightly later reading. A flood of failures leaves no room for that.
    has_later_readings = moment[-1].hours != order.call.key[0]
    return not (order.call.is_new(before) and has_later_readings) or len(moment) > _FLOOD_EVENTS


def _has_same_facts(before: ArrayState, after: ArrayState) -> bool:
    return (
        (before.clock, before.last_repair) == (after.clock, after.last_repair)
        and all(units.spells == before.parts[part].spells for part, units in after.parts.items())
        and in_wake_of_blanket_failure(before) == in_wake_of_blanket_failure(after)
    )


def _weeks(state: ArrayState) -> list[float]:
    """The forecast learns week by week, so a verdict may jump when a week begins."""
    return [units.census.next_hours for units in state.parts.values()]
