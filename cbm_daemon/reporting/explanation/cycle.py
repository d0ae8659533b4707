"""Replays an array's log to explain the failures of its present cycle.

The present state says which failures count, after all retractions, late events and recoveries.
The replay then stops at each of those failures, and the daemon's own computation gives the figures.
"""

import math
from collections.abc import Collection, Iterator

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.saved_states import saved_array_states
from cbm_daemon.post.pattern_calls import load_call
from cbm_daemon.post.ports import Store
from cbm_daemon.post.radar.shared_range import SharedRange
from cbm_daemon.reporting.explanation.failures import counted_failures
from cbm_daemon.reporting.explanation.model import Explanation, FailureRow
from cbm_daemon.reporting.explanation.working import Working
from cbm_daemon.state.array_state import ArrayState


class CycleReading:
    """Explains one array's cycle from the events that the daemon has decided on. It only reads."""

    def __init__(self, equipment: Equipment, store: Store, array: str, part: str | None) -> None:
        self._log = ArrayLog(store.events, equipment, array)
        self._saved = saved_array_states(store.saved_states, equipment, array)
        self._last_number = int(store.memory.get("cursor") or 0)
        *_, state = self._states(math.inf)
        self._present = state
        state.pattern_call = load_call(store, array, state.config)
        state.partners = SharedRange(equipment, store).partners(array)
        self._parts = [part] if part else list(state.parts)
        units = [
            (name, unit if failure.happened_in is None else failure.happened_in)
            for name in state.parts
            for unit, failure in state.cycle_failures(name).items()
        ]
        self._failures = dict(enumerate(counted_failures(state, units), start=1))

    @property
    def numbers(self) -> list[int]:
        """The row numbers of the failures of the part types that were asked for."""
        return [number for number, found in self._failures.items() if found.part in self._parts]

    def explain(self, numbers: Collection[int]) -> Explanation:
        """Explain the failures with these row numbers, and the present state."""
        rows = sorted(self._rows(numbers), key=lambda row: row["number"])
        return self._explanation(rows)

    def explain_row(self, row: str) -> Explanation | None:
        """Explain one row with all of its terms, or return None if there is no such row.

        `row` is a row number, or "now" for the present state.
        """
        if row == "now":
            return self._explanation([], terms_now=self._parts)
        numbers = [number for number in self.numbers if str(number) == row]
        return self._explanation(list(self._rows(numbers, with_terms=True))) if numbers else None

    def _explanation(self, rows: list[FailureRow], terms_now: Collection[str] = ()) -> Explanation:
        state, config = self._present, self._present.config
        return {
            "array": state.name,
            "hours": state.hours,
            "cycle_start_hours": state.cycle.start_hours,
            "gamma": config.gamma,
            "confidence": config.confidence,
            "chosen_strategies": list(config.strategies),
            "part_types": self._parts,
            "failure_count": len(self.numbers),
            "failures": rows,
            "now": Working(Analysis(state)).standing(terms_now),
        }

    def _rows(self, numbers: Collection[int], *, with_terms: bool = False) -> Iterator[FailureRow]:
        """Yield each row from the first state in which its failure counts."""
        waiting = {self._failures[number].identity: number for number in sorted(numbers)}
        if not waiting:
            return
        for state in self._states(self._failures[min(numbers)].hours):
            if state.hours < next(iter(waiting)).hours:
                continue
            hours = {identity.hours for identity in waiting if identity.hours <= state.hours}
            # Failures of one hour can share an age, so those on other pages are looked up too.
            units = [(f.part, f.unit) for f in self._failures.values() if f.hours in hours]
            counted, working = counted_failures(state, units), Working(Analysis(state))
            for failure in counted:
                if number := waiting.pop(failure.identity, None):
                    yield working.row(number, failure, counted, with_terms=with_terms)
            if not waiting:
                return

    def _states(self, from_hours: float) -> Iterator[ArrayState]:
        """Yield the newest state saved before these hours, and again after each later event.

        The same object is changed in place and yielded each time.
        """
        key, state = self._saved.start_from_newest((from_hours, 0))
        yield state
        for entry in self._log.entries(key, self._last_number):
            state.apply(entry)
            yield state
