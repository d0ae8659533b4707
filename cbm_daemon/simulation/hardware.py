"""The simulated units of one part type: when each will fail, and what calibration reads on it."""

import copy
import heapq
import math
from collections.abc import Sequence

import numpy as np

from cbm_daemon.config import Parameter, Part
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Flags, Floats, floats
from cbm_daemon.simulation.disturbances import Disturbances
from cbm_daemon.simulation.scenario import generator, uniform_draws

_DRIFTERS = 5
"""The mean number of units that drift in each parameter, but at most a tenth of all units."""
_CROSSING_CALIBRATIONS = (20.0, 60.0)
"""A drifting unit reaches its limit at an age of 20 to 60 calibration intervals."""
_NOISE = 0.02
"""The standard deviation of a reading, as a share of the distance to the nearer limit."""
_WANDER = 0.15
"""How far a unit strays from its trend under the diffusion model, by the age of its crossing.

This is a standard deviation, as a share of the distance to the limit.
"""
_FARTHEST = 3.0
"""A drift levels off at this multiple of the distance to the limit."""


class Hardware:
    """All the units of one part type in a simulated array.

    Every hour here is counted only while the part type is switched on. A position's *generation*
    counts the units that it has held, and picks the random draw for the present unit's life.
    """

    def __init__(
        self, part: Part, life: Life, wear_rates: Floats, disturbances: Disturbances, stream: str
    ) -> None:
        """Fits a new unit in every position whose wear rate is above 0.

        `wear_rates` says how fast each unit uses up its life. `stream` names the random draws.
        """
        count, self._wear_rates, self._disturbances = wear_rates.size, wear_rates, disturbances
        self.part, self.life, self.stream = part, life, stream
        self.down = np.zeros(count, dtype=bool)
        self.installed_hours = np.zeros(count)
        self._generation = np.zeros(count, dtype=np.int64)
        self._failure_queue: list[tuple[float, int, int]] = []
        """A heap of (hour, unit, generation). Replacing a working unit leaves a stale entry."""
        self._calibrated_hours = 0.0
        self._drift_draws = {name: np.zeros(count) for name in part.parameters}
        self._wander = {name: np.zeros(count) for name in part.parameters}
        self.renew(np.flatnonzero(wear_rates).tolist(), 0.0)

    def copy(self) -> "Hardware":
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray | list):
                setattr(twin, name, value.copy())
        twin._drift_draws, twin._wander = copy.deepcopy((self._drift_draws, self._wander))
        return twin

    def next_failure_hours(self) -> float:
        """Returns the hour of the next failure, and drops the stale entries before it."""
        while self._failure_queue:
            hours, unit, generation = self._failure_queue[0]
            if generation == self._generation[unit] and not self.down[unit]:
                return hours
            heapq.heappop(self._failure_queue)
        return math.inf

    def fail_at_random(self, count: int, hours: float, number: int) -> None:
        """Makes `count` random units fail at this hour, unless they are down already.

        `number` identifies the shock, and so decides which units are chosen.
        """
        fitted = np.flatnonzero(self._wear_rates)
        random = generator(f"{self.stream}/shock/{number}")
        for unit in random.choice(fitted, min(count, fitted.size), replace=False).tolist():
            heapq.heappush(self._failure_queue, (hours, unit, int(self._generation[unit])))

    def fail_next(self) -> int:
        """Marks the unit that fails next as down, and returns its number."""
        self.next_failure_hours()
        unit = heapq.heappop(self._failure_queue)[1]
        self.down[unit] = True
        return unit

    def renew(self, units: Sequence[int], hours: float) -> None:
        """Fits new units at this hour, and draws when each will fail and whether it will drift."""
        units = [unit for unit in units if self._wear_rates[unit]]
        index = np.asarray(units, dtype=np.int64)
        self.down[index], self.installed_hours[index] = False, hours
        self._generation[index] += 1
        draws = list(zip(units, self._generation[index].tolist(), strict=True))
        lives = self.life.law.quantile(uniform_draws(self.stream, draws)) * self.life.mttf_hours
        ends = self._disturbances.used_hours(hours) + lives / self._wear_rates[index]
        for end, (unit, generation) in zip(ends.tolist(), draws, strict=True):
            heapq.heappush(
                self._failure_queue, (self._disturbances.hours_at(end), unit, generation)
            )
        for name in self.part.parameters:
            self._drift_draws[name][index] = uniform_draws(f"{self.stream}/{name}", draws)
            self._wander[name][index] = 0.0

    def calibrate(
        self, hours: float, number: int, every_hours: float
    ) -> dict[str, list[float | None]]:
        """Returns every unit's reading of each parameter, in calibration number `number`.

        A unit that is down or not fitted reads None.
        """
        ages, readings = hours - self.installed_hours, {}
        elapsed_hours = np.minimum(ages, hours - self._calibrated_hours)
        self._calibrated_hours = hours
        for name, parameter in self.part.parameters.items():
            noise, steps = generator(f"{self.stream}/{name}/{number}").normal(size=(2, ages.size))
            # One draw decides whether a unit drifts (below 1), whether downwards (below 0.5), and
            # how fast.
            draw = self._drift_draws[name] / min(_DRIFTERS / ages.size, 0.1)
            life_hours = np.interp(2 * draw % 1, (0, 1), _CROSSING_CALIBRATIONS) * every_hours
            progress = (ages / life_hours) ** (1.5 if parameter.model == "power" else 1.0)
            if parameter.model == "diffusion":
                self._wander[name] += _WANDER * np.sqrt(elapsed_hours / life_hours) * steps
            progress = np.where(draw < 1, np.minimum(progress + self._wander[name], _FARTHEST), 0)
            values = _read(parameter, progress, draw < 0.5, noise).astype(object)
            values[self.down | (self._wear_rates == 0)] = None
            readings[name] = values.tolist()
        return readings


def _read(parameter: Parameter, progress: Floats, falling: Flags, noise: Floats) -> Floats:
    """Returns noisy readings. `progress` is 0 at nominal and 1 at the unit's limit."""
    nominal = parameter.nominal
    limits = [x for x in (parameter.lower_limit, parameter.upper_limit) if x is not None]
    limit = np.where(falling, limits[0], limits[-1])
    if parameter.model == "exponential":
        true = nominal * (limit / nominal) ** progress
    else:
        true = nominal + (limit - nominal) * progress
    spread = _NOISE * min(abs(x - nominal) for x in limits)
    return floats(np.round(true + spread * noise, 1 - math.floor(math.log10(spread))))
