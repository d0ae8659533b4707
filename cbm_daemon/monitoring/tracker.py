"""Follows one array event by event, and decides when a recommendation opens and closes.

Events may come one at a time or thousands at once: it opens and closes at the same events.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cbm_daemon.monitoring import screen
from cbm_daemon.monitoring.events import Entry, Key
from cbm_daemon.monitoring.situation import Situation
from cbm_daemon.monitoring.state import ArrayState
from cbm_daemon.monitoring.strategies import calls_for_work, rule

Outcome = Literal["done", "withdrawn"]

_SHORTEST_SKIP = 4  # trying to clear fewer events costs more than judging each


@dataclass(frozen=True)
class Case:
    """Where a recommendation stands in its life."""

    number: int
    since: Key
    """The cycle whose failures are to be repaired. A later one means that work has begun."""
    severity: int
    """1 while there is a margin, 2 at none, 3 once the array has failed."""
    escalations: int
    """The sum of all rises in severity, from 0."""
    outcome: Outcome | None = None


class Tracker:
    """Its generators pause at each opening and closing, so that the caller can assess `now`."""

    def __init__(self, state: ArrayState, case: Case | None = None) -> None:
        self.now = Situation(state)
        self.case = case
        """The latest, open or closed."""
        self._stride, self._too_long = 64, math.inf
        """How many events to try to clear at once, and how many were too many last time."""

    @property
    def state(self) -> ArrayState:
        return self.now.state

    @property
    def open_case(self) -> Case | None:
        return self.case if self.case and not self.case.outcome else None

    def advance(self, entries: Sequence[Entry]) -> Iterator[Case]:
        """Apply entries that all come after the state's last, in order."""
        done, patience = 0, 0
        while done < len(entries):
            run = entries[done : done + self._stride] if not (self.open_case or patience) else ()
            if len(run) < _SHORTEST_SKIP:
                yield from self._step(entries[done])
                done, patience = done + 1, max(patience - 1, 0)
            elif after := screen.skip(self.now, run):
                self.now, done = after, done + len(run)
                growth = 2 if 3 * len(run) < self._too_long else 1.1
                self._stride = max(self._stride, math.ceil(growth * len(run)))
            else:
                self._stride, self._too_long = max(len(run) // 2, _SHORTEST_SKIP), len(run)
                patience = 2 * _SHORTEST_SKIP if len(run) == _SHORTEST_SKIP else 0
        self._grade()

    def reconsider(self, state: ArrayState) -> Iterator[Case]:
        """Go on from a state that a late event, a retraction or a new configuration has changed."""
        self.now = Situation(state)
        if case := self.open_case:
            self.case = replace(case, since=min(case.since, state.cycle.key))
            yield from self._close_if_settled(withdrawn=True, healed=False)
            self._grade()
        else:
            yield from self._open_if_due()

    def _step(self, entry: Entry) -> Iterator[Case]:
        state, kind = self.state, entry.event.type
        eases = kind in ("replacement", "recovery", "snapshot")
        if eases:
            self._grade()
        before = {
            part: set(u.open_failures) for part, u in state.parts.items() if kind == "snapshot"
        }
        new_day = entry.hours // 24 > state.hours // 24
        state.apply(entry)
        self.now = Situation(state)
        if not self.open_case:
            yield from self._open_if_due()
        elif eases or (new_day and kind != "failure"):
            recovered = any(
                down - state.parts[p].open_failures.keys() for p, down in before.items()
            )
            yield from self._close_if_settled(
                withdrawn=recovered or kind == "recovery", healed=new_day
            )
            self._grade()

    def _open_if_due(self) -> Iterator[Case]:
        if calls_for_work(self.now):
            number, severity = self.case.number + 1 if self.case else 1, self._severity()
            self._stride, self._too_long = 64, math.inf
            self.case = Case(number, self.state.cycle.key, severity, severity)
            yield self.case

    def _close_if_settled(self, *, withdrawn: bool, healed: bool) -> Iterator[Case]:
        """Quiet hours alone must bring the verdict all the way down, or it would flap."""
        case, state = self.case, self.state
        assert case is not None
        begun = state.cycle.key > case.since
        if begun:
            oldest = (next(iter(u.open_failures.values()), None) for u in state.parts.values())
            if any(failure and failure.cycle <= case.since for failure in oldest):
                return
            if calls_for_work(self.now):
                self.case = replace(case, since=state.cycle.key)
                return
        elif not ((withdrawn and not calls_for_work(self.now)) or (healed and self._is_calm())):
            return
        self.case = replace(case, outcome="done" if begun else "withdrawn")
        yield self.case

    def _is_calm(self) -> bool:
        return all(rule(name, self.now).verdict == "operate" for name in self.now.config.strategies)

    def _severity(self) -> int:
        return 1 + (self.now.margin <= 0) + (self.now.margin < 0)

    def _grade(self) -> None:
        if (case := self.open_case) and (severity := self._severity()) != case.severity:
            escalations = case.escalations + max(severity - case.severity, 0)
            self.case = replace(case, severity=severity, escalations=escalations)
