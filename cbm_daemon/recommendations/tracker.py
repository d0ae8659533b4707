"""Follows one array event by event, and decides when a recommendation opens and closes.

Events may come one at a time or thousands at once: it opens and closes at the same events.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.strategies import calls_for_work, rule
from cbm_daemon.events.event import Entry, Key
from cbm_daemon.recommendations import quiet_runs
from cbm_daemon.recommendations.model import Outcome
from cbm_daemon.state.array_state import ArrayState

_SHORTEST_SKIP = 4  # trying to clear fewer events costs more than judging each


@dataclass(frozen=True)
class Progress:
    """Where a recommendation stands in its life."""

    number: int
    since: Key
    """The cycle whose failures are to be repaired. A later one means that work has begun."""
    severity: int
    """1 while there is a margin, 2 at none, 3 once the array has failed."""
    escalations: int
    """The sum of all rises in severity, from 0."""
    outcome: Outcome | None = None

    def work_has_begun(self, state: ArrayState) -> bool:
        return state.cycle.key > self.since


class Tracker:
    """Its generators pause at each opening and closing, so that the caller can assess `now`."""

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
            run = (
                entries[done : done + self._stride] if not (self.open_progress or patience) else ()
            )
            if len(run) < _SHORTEST_SKIP:
                yield from self._step(entries[done])
                done, patience = done + 1, max(patience - 1, 0)
            elif after := quiet_runs.skip(self.now, run):
                self.now, done = after, done + len(run)
                growth = 2 if 3 * len(run) < self._too_long else 1.1
                self._stride = max(self._stride, math.ceil(growth * len(run)))
            else:
                self._stride, self._too_long = max(len(run) // 2, _SHORTEST_SKIP), len(run)
                patience = 2 * _SHORTEST_SKIP if len(run) == _SHORTEST_SKIP else 0
        self._grade()

    def reconsider(self, state: ArrayState) -> Iterator[Progress]:
        """Go on from a state that a late event, a retraction or a new configuration has changed."""
        self.now = Analysis(state)
        if progress := self.open_progress:
            self.progress = replace(progress, since=min(progress.since, state.cycle.key))
            yield from self._close_if_settled(cause_withdrawn=True, new_day=False)
            self._grade()
        else:
            yield from self._open_if_due()

    def _step(self, entry: Entry) -> Iterator[Progress]:
        state, kind = self.state, entry.event.type
        eases = kind in ("replacement", "recovery", "snapshot")
        if eases:
            self._grade()
        before = {
            part: set(u.open_failures) for part, u in state.parts.items() if kind == "snapshot"
        }
        new_day = entry.hours // 24 > state.hours // 24
        state.apply(entry)
        self.now = Analysis(state)
        if not self.open_progress:
            yield from self._open_if_due()
        elif eases or (new_day and kind != "failure"):
            recovered = any(
                down - state.parts[p].open_failures.keys() for p, down in before.items()
            )
            yield from self._close_if_settled(
                cause_withdrawn=recovered or kind == "recovery", new_day=new_day
            )
            self._grade()

    def _open_if_due(self) -> Iterator[Progress]:
        if calls_for_work(self.now):
            number, severity = self.progress.number + 1 if self.progress else 1, self._severity()
            self._stride, self._too_long = 64, math.inf
            self.progress = Progress(number, self.state.cycle.key, severity, severity)
            yield self.progress

    def _close_if_settled(self, *, cause_withdrawn: bool, new_day: bool) -> Iterator[Progress]:
        """Once work has begun, it closes as done. Before that, it can only be withdrawn."""
        progress = self.progress
        assert progress is not None
        if not progress.work_has_begun(self.state):
            if self._is_withdrawn(cause_withdrawn=cause_withdrawn, new_day=new_day):
                self.progress = replace(progress, outcome="withdrawn")
                yield self.progress
        elif self._listed_units_are_replaced(progress):
            if calls_for_work(self.now):
                # Units failed during the work, and the same recommendation takes them on.
                self.progress = replace(progress, since=self.state.cycle.key)
            else:
                self.progress = replace(progress, outcome="done")
                yield self.progress

    def _listed_units_are_replaced(self, progress: Progress) -> bool:
        oldest = (next(iter(u.open_failures.values()), None) for u in self.state.parts.values())
        return not any(failure and failure.cycle <= progress.since for failure in oldest)

    def _is_withdrawn(self, *, cause_withdrawn: bool, new_day: bool) -> bool:
        """After a recovery or a retraction, it is enough that no strategy calls for work.

        Hours without a failure also improve the estimates, but only a little at a time. A verdict
        near its limit would then close and open the recommendation again and again. So on hours
        alone it closes only when every strategy is back at `operate`.
        """
        if cause_withdrawn and not calls_for_work(self.now):
            return True
        return new_day and self._is_calm()

    def _is_calm(self) -> bool:
        return all(rule(name, self.now).verdict == "operate" for name in self.now.config.strategies)

    def _severity(self) -> int:
        return 1 + (self.now.margin <= 0) + (self.now.margin < 0)

    def _grade(self) -> None:
        if (progress := self.open_progress) and (severity := self._severity()) != progress.severity:
            escalations = progress.escalations + max(severity - progress.severity, 0)
            self.progress = replace(progress, severity=severity, escalations=escalations)
