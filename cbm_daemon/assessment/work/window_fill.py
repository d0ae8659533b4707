"""Divides the hours of one granted window, and the spares on the shelf, between the arrays.

Each array brings a ranked list of what is down or will drift out before the following window. If
the lists do not all fit, the least work that answers a strategy's call goes first, even if its
spares have yet to be ordered. After that, each next unit goes to the array that is the most likely
to fail before the following window. The daemon and the backtest both fill their windows here.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.drifting import drifting_units
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.plan import Means, narrowed_plan
from cbm_daemon.assessment.work.short_list import job_of
from cbm_daemon.assessment.work.whole_list import ranked_units, with_drifting
from cbm_daemon.reliability.ranking.jobs import after

# Each round of handing out costs a forecast. So a round gives out one unit at first, and one more
# after every so many rounds.
_SINGLE_ROUNDS = 16
_ROUNDING_HOURS = 1e-9


@dataclass(frozen=True)
class Need:
    """The work that one array could do in a window."""

    now: Analysis
    units: Sequence[ListedUnit]
    """The units that are worth replacing, the most useful first."""
    cover_hours: float
    """The operating hours from now until the following window."""
    least: Sequence[int] = ()
    """The indices of the units that a strategy's call cannot do without."""
    _urgencies: dict[object, tuple[float, float]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, now: Analysis, cover_hours: float, called: Sequence[ListedUnit] = ()) -> "Need":
        """Return the need of an array whose following window is `cover_hours` away.

        `called` is the work list of a strategy's call. Without a call, no unit is required.
        """
        drifting = drifting_units(now, cover_hours)
        units = with_drifting(called, drifting) if called else ranked_units(now, drifting)
        least = [n for n, unit in enumerate(called) if unit.get("required")] or [0]
        listed: list[ListedUnit] = [{"required": False, **unit} for unit in units]
        return cls(now, listed, cover_hours, least if called else ())

    @property
    def least_hours(self) -> float:
        return self.now.service_rates.work_hours(self.units[index]["part"] for index in self.least)

    def urgency_after(self, taken: Sequence[int]) -> tuple[float, float]:
        """Return how urgent the array still is once the units at these indices are replaced.

        Arrays are compared by their risk, and at equal risk by how little of their margin is left.
        """
        if (key := tuple(taken)) not in self._urgencies:
            done = after(self.now.outlook, [job_of(self.now, self.units[n]) for n in taken])
            risk = round(done.risk(self.cover_hours, rough=True), 9)
            self._urgencies[key] = risk, -done.margin / (self.now.config.structure.permitted + 1)
        return self._urgencies[key]


def fill_window(
    needs: Mapping[str, Need], work_hours: float, stock: Mapping[str, int]
) -> dict[str, list[ListedUnit]]:
    """Return the units that each array replaces in a window of `work_hours`.

    A part type that `stock` does not name has unlimited spares.
    """
    window = _Filling(needs, work_hours, Counter(stock), {name: [] for name in needs})
    if window.holds_everything():
        return {name: list(need.units) for name, need in needs.items()}
    window.hand_out({name: need.least for name, need in needs.items()}, needs_spares=False)
    rest = {
        name: sorted(set(range(len(need.units))).difference(need.least))
        for name, need in needs.items()
    }
    window.hand_out(rest, needs_spares=True)
    return {name: window.units_of(name) for name in needs}


@dataclass
class _Filling:
    """A window that is being filled, with the hours and the spares that are still free."""

    needs: Mapping[str, Need]
    hours_left: float
    stock_left: Counter[str]
    taken: dict[str, list[int]]
    """For each array, the indices in its list of the units that have been given a place."""

    def holds_everything(self) -> bool:
        hours, wanted = 0.0, Counter[str]()
        for need in self.needs.values():
            own = Counter(unit["part"] for unit in need.units)
            hours += sum(
                count * need.now.service_rates.unit_hours(part) for part, count in own.items()
            )
            wanted += own
        has_spares = all(wanted[part] <= count for part, count in self.stock_left.items())
        return has_spares and hours <= self.hours_left + _ROUNDING_HOURS

    def hand_out(self, indices: Mapping[str, Sequence[int]], *, needs_spares: bool) -> None:
        """Give places to the units at these indices while they fit, the most urgent array first."""
        waiting, rounds = dict(indices), 0
        while waiting := self._that_still_fit(waiting, needs_spares):
            name, count = next(iter(waiting)), 1 + rounds // _SINGLE_ROUNDS
            if len(waiting) > 1:
                name = max(waiting, key=lambda n: self.needs[n].urgency_after(self.taken[n]))
            else:
                count = max(count, _SINGLE_ROUNDS)
            portion, waiting[name], rounds = (
                waiting[name][:count],
                waiting[name][count:],
                rounds + 1,
            )
            for index in portion:
                if self._fits(name, self.needs[name].units[index]["part"], needs_spares):
                    self._take(name, index)

    def units_of(self, name: str) -> list[ListedUnit]:
        """Return the units that one array replaces in the window.

        If some units had to be passed over, the choice is made again with the same numbers of
        spares. The ranking alone might give a spare to a channel under a supply for which there is
        no spare.
        """
        need, taken = self.needs[name], sorted(self.taken[name])
        units = [need.units[index] for index in taken]
        if taken == list(range(len(taken))):
            return units
        counts = Counter(unit["part"] for unit in units)
        means = Means({part: counts[part] for part in need.now.state.parts})
        return narrowed_plan(need.now, need.units, means, need.cover_hours).units

    def _that_still_fit(
        self, waiting: Mapping[str, Sequence[int]], needs_spares: bool
    ) -> dict[str, Sequence[int]]:
        fitting: dict[str, Sequence[int]] = {}
        for name, indices in waiting.items():
            need = self.needs[name]
            parts = {part for part in need.now.state.parts if self._fits(name, part, needs_spares)}
            if parts and (own := [n for n in indices if need.units[n]["part"] in parts]):
                fitting[name] = own
        return fitting

    def _fits(self, name: str, part: str, needs_spares: bool) -> bool:
        has_time = (
            self.needs[name].now.service_rates.unit_hours(part) <= self.hours_left + _ROUNDING_HOURS
        )
        return has_time and (not needs_spares or self.stock_left.get(part, 1) > 0)

    def _take(self, name: str, index: int) -> None:
        part = self.needs[name].units[index]["part"]
        self.taken[name].append(index)
        self.hours_left -= self.needs[name].now.service_rates.unit_hours(part)
        if part in self.stock_left:
            self.stock_left[part] -= 1
