"""Follows one array event by event, and decides when a recommendation opens and closes.

Events may come one at a time or thousands at once: it opens and closes at the same events. Only
an opening is left out if the very next failures, already at hand, take its cause away, and a flood
of reports is judged once for each hour of it.
"""

import math
from collections.abc import Generator, Iterator, Sequence

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.event import Entry, Event, Key
from cbm_daemon.recommendations import quiet_runs, transitions
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import TOGETHER_HOURS

_SHORTEST_SKIP = 4  # trying to clear fewer events costs more than judging each
_FLOOD_UNITS = 100  # with more in doubt, judging each of their reports would hold the worker


class Engine:
    """Its generators pause whenever work becomes due or the recommendation closes.

    So the caller can assess `now` at that very event.
    """

    def __init__(self, state: ArrayState, progress: Progress | None = None) -> None:
        self.now = Analysis(state)
        self.progress = progress
        """The latest, open or closed."""
        self._stride, self._too_long = 64, math.inf
        """How many events to try to clear at once, and how many were too many last time."""

    @property
    def state(self) -> ArrayState:
        return self.now.state

    @property
    def open_progress(self) -> Progress | None:
        return self.progress if self.progress and not self.progress.outcome else None

    def advance(self, entries: Sequence[Entry]) -> Iterator[Progress]:
        """Apply entries that all come after the state's last, in order."""
        done, patience = 0, 0
        while done < len(entries):
            if done + 1 < len(entries) and self._says_nothing(entries[done]):
                self.state.apply(entries[done])
                self.now, done = Analysis(self.state), done + 1
                continue
            is_due = self.open_progress and not self.open_progress.can_wait
            run = () if is_due or patience else self._next_run(entries, done)
            if len(run) < _SHORTEST_SKIP:
                done = yield from self._step(entries, done)
                patience = max(patience - 1, 0)
            elif after := self._skip(run):
                self.now, done = after, done + len(run)
                growth = 2 if 3 * len(run) < self._too_long else 1.1
                self._stride = max(self._stride, math.ceil(growth * len(run)))
            else:
                self._stride, self._too_long = max(len(run) // 2, _SHORTEST_SKIP), len(run)
                patience = 2 * _SHORTEST_SKIP if len(run) == _SHORTEST_SKIP else 0
        self._grade()

    def reconsider(self, state: ArrayState, void: Key | None = None) -> Iterator[Progress]:
        """Go on from a state that a late event, a retraction or a new configuration has changed.

        `void` is the earliest event that has been retracted or restored.
        """
        now = self.now = Analysis(state)
        if void and self.progress:
            yield from self._turn(transitions.after_retraction(self.progress, now, void))
        if progress := self.open_progress:
            yield from self._turn(
                transitions.while_open(progress, now, withdrawn=True, new_day=False)
            )
        else:
            yield from self._turn(transitions.while_closed(self.progress, now, log_revised=True))

    def _says_nothing(self, entry: Entry) -> bool:
        """A BSKK with a topic for each unit sends thousands of recoveries of working ones."""
        state, event = self.state, entry.event
        if event.type != "recovery" or entry.hours // 1 > state.hours // 1:
            return False
        is_deadline_near = state.deadlines and state.deadlines[0][0] < state.calendar_hours + 1
        if "by" in event.fields or is_deadline_near:
            return False
        return not any(unit in state.parts[part].spells for part, unit in event.units or ())

    def _next_run(self, entries: Sequence[Entry], start: int) -> Sequence[Entry]:
        """Once a run has proved too long, none spans a visit, which is dear to apply twice."""
        run = entries[start : start + self._stride]
        if self._too_long == math.inf:
            return run
        is_visit = (e.event.type == "replacement" and "position" not in e.event.fields for e in run)
        return run[: next((index for index, found in enumerate(is_visit) if found), None)]

    def _skip(self, run: Sequence[Entry]) -> Analysis | None:
        after, waiting = quiet_runs.skip(self.now, run), self.open_progress
        closes_within = after and waiting and not waiting.units_left(after.state)
        return None if closes_within else after

    def _step(self, entries: Sequence[Entry], index: int) -> Generator[Progress, None, int]:
        """Returns the index of the next entry to apply."""
        state, entry = self.state, entries[index]
        if self._may_ease(entry.event):
            self._grade()
        new_day = entry.hours // 24 > state.hours // 24
        changes, flood = state.apply(entry), self._flood_after(entries, index)
        withdrawn = any([changes.withdrawn, *(state.apply(each).withdrawn for each in flood)])
        index += len(flood)
        now = self.now = Analysis(state)
        progress = self.open_progress
        if progress is None:
            turned = transitions.while_closed(self.progress, now, log_revised=bool(flood))
        elif (
            progress.can_wait
            or flood
            or changes.eased
            or changes.revised
            or entry.event.type == "replacement"
            or (new_day and entry.event.type != "failure")
        ):
            turned = transitions.while_open(progress, now, withdrawn=withdrawn, new_day=new_day)
        else:
            return index + 1
        is_new_call = turned and turned.called == state.key and turned is not self.progress
        if is_new_call and (passed := self._pass_cascade(entries, index)):
            return passed
        yield from self._turn(turned)
        return index + 1

    def _flood_after(self, entries: Sequence[Entry], index: int) -> Sequence[Entry]:
        """The reports that go on from this one, as when a transmitter trips or comes back."""
        if sum(len(units.in_doubt) for units in self.state.parts.values()) <= _FLOOD_UNITS:
            return ()
        return _together(entries, index, ("failure", "recovery"), entries[index].hours)[1:]

    def _pass_cascade(self, entries: Sequence[Entry], index: int) -> int | None:
        """Applies the failures that follow this entry at once, if after them no work is due."""
        if not (failures := _together(entries, index + 1, ("failure",), entries[index].hours)):
            return None
        state, explained = self.state.copy(), False
        for entry in failures:
            explained |= state.apply(entry).eased
        explained |= any(state.unexplained(part) for part in state.parts)
        if not explained or transitions.is_surely_due(after := Analysis(state)):
            return None
        self.now = after
        return index + 1 + len(failures)

    def _may_ease(self, event: Event) -> bool:
        """Failures are graded only now and then, so that must be done before any is cleared."""
        if event.type == "failure":  # of a supply, it explains failures below it
            return str(event.fields["part"]) != next(reversed(self.state.parts))
        return event.type in ("replacement", "recovery", "snapshot", "settlement", "measurement")

    def _turn(self, progress: Progress | None) -> Iterator[Progress]:
        before, self.progress = self.progress, progress
        self._grade()
        if self.progress and _stage(self.progress) != (before and _stage(before)):
            self._stride, self._too_long = 64, math.inf
            yield self.progress

    def _grade(self) -> None:
        if progress := self.open_progress:
            self.progress = transitions.graded(progress, self.now)


def _together(
    entries: Sequence[Entry], start: int, types: tuple[str, ...], hours: float
) -> Sequence[Entry]:
    """Those in a row from `start` that are of these types, and come within an hour of `hours`."""
    end = start
    while end < len(entries) and entries[end].event.type in types:
        if entries[end].hours > hours + TOGETHER_HOURS:
            break
        end += 1
    return entries[start:end]


def _stage(progress: Progress) -> object:
    return progress.number, progress.outcome, progress.called
