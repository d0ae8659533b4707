"""Schedules all that happens in a simulated array, apart from the ordinary failures of its units.

That means changes of mode, heartbeats, calibrations, stock counts and shocks. None of them depends
on which units are down.
"""

import copy
import heapq
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from cbm_daemon.config import Part
from cbm_daemon.simulation.scenario import Scenario, uniform_draws
from cbm_daemon.state.periods import YEAR_HOURS

Kind = Literal["mode", "stock", "heartbeat", "calibration", "shock"]

STANDBY = "standby"
_WORK_HOURS, _STANDBY_HOURS = (4, 20), (2, 10)  # the shortest and the longest time in a mode


class Task(NamedTuple):
    hours: float
    kind: Kind
    subject: str
    """The part type that is calibrated or counted, or the mode that begins."""
    number: int
    """Counts the repeats of this task, and picks its random draws."""
    every_hours: float


class Timetable:
    """A queue of tasks in order of their hours. It holds the next occurrence of each task."""

    def __init__(
        self, parts: Mapping[str, Part], scenario: Scenario, start_hours: float, stream: str
    ) -> None:
        self._start_hours, self._stream = start_hours, stream
        named = sorted({mode.casefold() for part in parts.values() for mode in part.modes or ()})
        self._modes = list(dict.fromkeys([*named, STANDBY]))
        self._tasks = [Task(start_hours, "mode", named[0], 0, 0.0)] if named else []
        self._repeat("heartbeat", "", 1, scenario.heartbeat_hours)
        if shocks_per_year := scenario.disturbances.shocks_per_year:
            self._shock_after(Task(start_hours, "shock", "", 0, YEAR_HOURS / shocks_per_year))
        for name, part in parts.items():
            if part.parameters:
                self._repeat("calibration", name, 1, scenario.calibration_hours)
            if scenario.stock:
                self._repeat("stock", name, 0, part.resupply_hours)

    def copy(self) -> "Timetable":
        twin = copy.copy(self)
        twin._tasks = self._tasks.copy()
        return twin

    @property
    def next_hours(self) -> float:
        return self._tasks[0].hours if self._tasks else math.inf

    def pop(self) -> Task:
        """Removes and returns the next task, and schedules that task's next occurrence."""
        task = heapq.heappop(self._tasks)
        if task.kind == "shock":
            self._shock_after(task)
        elif task.kind != "mode":
            self._repeat(task.kind, task.subject, task.number + 1, task.every_hours)
        elif others := [mode for mode in self._modes if mode != task.subject]:
            length, choice = uniform_draws(f"{self._stream}/mode/{task.number}", range(2)).tolist()
            shortest, longest = _STANDBY_HOURS if task.subject == STANDBY else _WORK_HOURS
            hours = round(task.hours + shortest + (longest - shortest) * length, 1)
            following = others[int(choice * len(others))]
            heapq.heappush(self._tasks, Task(hours, "mode", following, task.number + 1, 0.0))
        return task

    def _shock_after(self, last: Task) -> None:
        """Schedules the next shock after an exponential wait, whose mean is `last.every_hours`."""
        [chance] = uniform_draws(f"{self._stream}/shock", [last.number]).tolist()
        hours = round(last.hours - last.every_hours * math.log(chance), 1)
        heapq.heappush(self._tasks, last._replace(hours=hours, number=last.number + 1))

    def _repeat(self, kind: Kind, subject: str, number: int, every_hours: float | None) -> None:
        if every_hours:
            hours = self._start_hours + number * every_hours
            heapq.heappush(self._tasks, Task(hours, kind, subject, number, every_hours))
