"""The simulated units of one part type: when each will fail, and what each reads."""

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

_DRIFTERS = 5  # of each parameter at one time, on average, but at most a tenth of the units
_CROSSING_CALIBRATIONS = (20.0, 60.0)  # the ages at which they reach their limit
_NOISE = 0.02  # of the distance to the nearer limit
_WANDER = 0.15  # of a diffusing unit by the time it is due at its limit, in those distances
_FARTHEST = 3.0  # so many times the way to the limit, a drift levels off


class Hardware:
    """All hours are the part type's own."""

    def __init__(
        self, part: Part, life: Life, wear_rates: Floats, disturbances: Disturbances, stream: str
    ) -> None:
        """`paces` says how fast each unit uses up its life: 0 where none is fitted."""
        count, self._wear_rates, self._disturbances = wear_rates.size, wear_rates, disturbances
        self.part, self.life, self.stream = part, life, stream
        self.down = np.zeros(count, dtype=bool)
        self.installed_hours = np.zeros(count)
        self._generation = np.zeros(count, dtype=np.int64)
        self._failure_queue: list[tuple[float, int, int]] = []
        """A heap of hour, unit and generation. A unit replaced while working leaves a stale one."""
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
        while self._failure_queue:
            hours, unit, generation = self._failure_queue[0]
            if generation == self._generation[unit] and not self.down[unit]:
                return hours
            heapq.heappop(self._failure_queue)
        return math.inf

    def fail_at_random(self, count: int, hours: float, number: int) -> None:
        """So many units, chosen at random, fail at this hour unless they are down already."""
        fitted = np.flatnonzero(self._wear_rates)
        random = generator(f"{self.stream}/shock/{number}")
        for unit in random.choice(fitted, min(count, fitted.size), replace=False).tolist():
            heapq.heappush(self._failure_queue, (hours, unit, int(self._generation[unit])))

    def fail_next(self) -> int:
        """Returns the unit."""
        self.next_failure_hours()
        unit = heapq.heappop(self._failure_queue)[1]
        self.down[unit] = True
        return unit

    def renew(self, units: Sequence[int], hours: float) -> None:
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
        """Each parameter's readings. A unit that is down gives none."""
        ages, readings = hours - self.installed_hours, {}
        elapsed_hours = np.minimum(ages, hours - self._calibrated_hours)
        self._calibrated_hours = hours
        for name, parameter in self.part.parameters.items():
            noise, steps = generator(f"{self.stream}/{name}/{number}").normal(size=(2, ages.size))
            # One draw says whether a unit drifts, which way and how fast.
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
    """`progress` is 0 at nominal and 1 at the limit that the unit heads for."""
    nominal = parameter.nominal
    limits = [x for x in (parameter.lower_limit, parameter.upper_limit) if x is not None]
    limit = np.where(falling, limits[0], limits[-1])
    if parameter.model == "exponential":
        true = nominal * (limit / nominal) ** progress
    else:
        true = nominal + (limit - nominal) * progress
    spread = _NOISE * min(abs(x - nominal) for x in limits)
    return floats(np.round(true + spread * noise, 1 - math.floor(math.log10(spread))))
