"""A simulated built-in control and calibration system (BSKK) for one array."""

import copy
import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cbm_daemon.config import Equipment
from cbm_daemon.events.locating import locate
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.simulation.hardware import Hardware
from cbm_daemon.simulation.scenario import Scenario
from cbm_daemon.simulation.timetable import Timetable
from cbm_daemon.state.wear_clock import WearClock

__all__ = ["Bskk", "Scenario"]

_TICKS_PER_HOUR = 1000  # the simulated meter shows three decimals


class Bskk:
    """Simulates one array, and reports everything that happens in it as events in JSON form.

    Call `run_until` to let time pass, and `replace` when the crew does work. The same scenario and
    replacements give the same events, in whatever steps the time is run.
    """

    def __init__(self, equipment: Equipment, array: str, scenario: Scenario) -> None:
        config, stream = equipment.arrays[array], f"{scenario.seed}/{array}"
        self.equipment, self.array, self.scenario = equipment, array, scenario
        self.hours: float = config.commissioned_hours
        self.structure, self._parts = config.structure, equipment.parts_of(array)
        self._hardware = {
            name: Hardware(
                part,
                scenario.true_life(part),
                self._wear_rates(name),
                scenario.disturbances,
                f"{stream}/{name}",
            )
            for name, part in self._parts.items()
        }
        self._clock = WearClock(self.hours, self.hours)
        self._timetable = Timetable(self._parts, scenario, self.hours, stream)
        self._unsent: deque[Document] = deque()
        self._count = 0

    def copy(self) -> "Bskk":
        """Returns a copy that can run on without changing this simulation."""
        twin = copy.copy(self)
        twin._hardware = {name: units.copy() for name, units in self._hardware.items()}
        twin._timetable, twin._unsent = self._timetable.copy(), self._unsent.copy()
        return twin

    def run_until(self, hours: float) -> Iterator[Document]:
        """Yields the events up to and including these operating hours.

        Time advances only as the caller takes events, so the caller can stop at any event and go on
        later.
        """
        while True:
            while self._unsent:
                yield self._unsent.popleft()
            failure_hours, part = min((self._next_failure(name), name) for name in self._parts)
            due_hours = min(failure_hours, self._timetable.next_hours)
            if due_hours > hours or math.isinf(due_hours):
                self.hours = max(self.hours, hours)
                return
            self.hours = max(self.hours, due_hours)
            if failure_hours == due_hours:
                position = self.structure.places[part].position(self._hardware[part].fail_next())
                yield self._event("failure", part=part, position=position)
            else:
                self._unsent.extend(self._routine())

    def replace(self, units: Sequence[Mapping[str, Any]]) -> Document:
        """Replaces the module of each `{part, position}` item now, and returns the `replacement`
        event.
        """
        items = [{"part": unit["part"], "position": unit["position"]} for unit in units]
        renewed: dict[str, set[int]] = {}
        for part, unit in (locate(self.structure, item) for item in items):
            size = self._parts[part].units_per_module
            first = unit - unit % size
            renewed.setdefault(part, set()).update(range(first, first + size))
        for part, members in renewed.items():
            self._hardware[part].renew(sorted(members), self._clock.worn_hours(part, self.hours))
        return self._event("replacement", units=items)

    def fail_at_random(self, share: float) -> None:
        """Makes this share of the units of the most numerous part type fail now."""
        part = max(self._parts, key=self.structure.unit_count)
        count = round(share * self.structure.unit_count(part))
        self._hardware[part].fail_at_random(
            count, self._clock.worn_hours(part, self.hours), -self._count
        )

    def _wear_rates(self, part: str) -> Floats:
        """Returns each unit's wear rate: usually 1, more in a hot node, and 0 if not fitted."""
        disturbances, fitted = self.scenario.disturbances, self.structure.fitted_units(part)
        wear_rates = floats(fitted).reshape(self.structure.levels[0].count, -1)
        wear_rates[np.flatnonzero(wear_rates.any(axis=1))[: disturbances.hot_nodes]] *= (
            disturbances.hot_factor
        )
        return wear_rates.ravel()

    def _next_failure(self, part: str) -> float:
        """Returns the array's hours at the part type's next failure, if the mode stays as it is.

        The result is infinite while the part type is switched off.
        """
        clock = self._clock
        if part in clock.resting:
            return math.inf
        left = self._hardware[part].next_failure_hours() - clock.worn_hours(part, clock.since_hours)
        ticks = (clock.since_hours + left) * _TICKS_PER_HOUR
        return math.ceil(ticks) / _TICKS_PER_HOUR if math.isfinite(ticks) else math.inf

    def _routine(self) -> Iterator[Document]:
        """Does the timetable's next task, and yields the events that the task causes."""
        task = self._timetable.pop()
        if task.kind == "mode":
            self._clock = self._clock.switched(task.subject, self.hours, self._parts)
        if task.kind in ("mode", "heartbeat"):
            mode = self._clock.mode
            yield self._event("heartbeat", **({"mode": mode} if mode else {}))
        elif task.kind == "shock":
            part = max(self._parts, key=self.structure.unit_count)
            worn_hours = self._clock.worn_hours(part, self.hours)
            self._hardware[part].fail_at_random(
                self.scenario.disturbances.shock_units, worn_hours, task.number
            )
        elif task.kind == "stock":
            yield self._event("stock", part=task.subject, count=self._stock_count(task.subject))
        else:
            part, every_hours = task.subject, self.scenario.calibration_hours or 0.0
            worn_hours = self._clock.worn_hours(part, self.hours)
            readings = self._hardware[part].calibrate(worn_hours, task.number, every_hours)
            for parameter, values in readings.items():
                yield self._event("measurement", part=part, parameter=parameter, values=values)

    def _stock_count(self, name: str) -> int:
        """Returns the stock that a well-supplied post would count just after a delivery.

        It covers the units that are down in the whole post, and the failures that the datasheet
        expects in two resupply periods, plus two standard deviations. Two periods are needed
        because the stock must be enough for a whole period even on the eve of the next delivery.
        """
        part, down = self._parts[name], self._hardware[name].down
        structures = (array.structure for array in self.equipment.arrays.values())
        units = sum(each.unit_count(name) for each in structures if name in each.places)
        share_down = down.sum() / self.structure.unit_count(name)
        demand = units * (share_down + 2 * (part.resupply_hours or 0.0) / part.mttf_hours)
        return min(math.ceil(demand + 2 * math.sqrt(demand)), 10 * units)

    def _event(self, kind: str, **fields: Any) -> Document:
        self._count += 1
        identity = f"sim-{self.scenario.seed}-{self.array}-{self._count}"
        return {"id": identity, "type": kind, "array": self.array, "hours": self.hours, **fields}
