"""One limit on the range that a radar's arrays may lose together (Kostanovskyi 2021, 3.20).

    (1 − ΔD/D)⁴ = (1 − f_tx)² · (1 − f_rx)

With 16% dark in each array, the loss is 1 − (0.84² · 0.84)^¼ = 12.3%. A dark share f is taken over
all the channels of that role, and an array with the role "both" counts in both shares.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.reliability.aperture import Role
from cbm_daemon.reliability.structure.darkening import Darkening, summed
from cbm_daemon.reliability.values import Floats, floats

_ROLES: tuple[Role, ...] = get_args(Role)
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Partners:
    """The limit on range as one array sees it: its own name and role, and the summaries of the
    other arrays.
    """

    max_loss: float
    """The largest share of its range that the radar may lose, ΔD/D."""
    array: str
    role: Role
    others: tuple[Darkening, ...]

    def with_own(self, own: Darkening) -> "RadarRange":
        arrays = sorted((own, *self.others), key=lambda each: each.array)
        return RadarRange(self.max_loss, {each.array: each for each in arrays})

    def repaired(self, counts: Mapping[str, int] | None = None) -> "Partners":
        """The same, after `counts` repairs in each of the other arrays.

        Without counts, all their channels are lit.
        """
        done = (o.repaired(None if counts is None else counts[o.array]) for o in self.others)
        return replace(self, others=tuple(done))


class Repair(NamedTuple):
    """One replacement in the ranking of the whole radar."""

    array: str
    gain: float
    """The share of the full range that this replacement restores, once those before it are done."""


@dataclass(frozen=True)
class RadarRange:
    """The radar's loss of range, and its risk of exceeding `max_loss`, from the summaries of all
    its arrays.
    """

    max_loss: float
    arrays: Mapping[str, Darkening]

    @cached_property
    def loss(self) -> float:
        """The share of the range that is lost now, ΔD/D."""
        return 1 - float(self._power_kept(**self._dark) ** 0.25)

    def margin(self, array: str) -> int:
        """How many more channels of this array may go dark, if the other arrays stay as they are.

        Once the limit is exceeded the margin is negative: −5 means that five channels would have to
        be lit again.
        """
        return self._margins[array]

    @cached_property
    def _margins(self) -> dict[str, int]:
        return {name: self._margin_of(each) for name, each in self.arrays.items()}

    def _margin_of(self, own: Darkening) -> int:
        def exceeds(more: int) -> bool:
            return not self._is_within_limit(**self._dark | {own.role: self._dark[own.role] + more})

        changes = range(-own.dark, own.channels - own.dark + 1)
        return changes.start + bisect_left(changes, True, key=exceeds) - 1

    @cached_property
    def least_margin(self) -> int:
        return min(map(self.margin, self.arrays))

    def risk(
        self, hours: float | Mapping[str, float], own_margins: Mapping[str, int] | None = None
    ) -> float:
        """The chance that the limit is exceeded within `hours`, which may differ by array.

        `own_margins` gives some arrays' own margins in channels. The chance is then conditional on
        those arrays staying within them, so that the caller can add their own risk without counting
        a failure twice.
        """
        if self.least_margin < 0:
            return 1.0
        more = {role: self._more_dark(role, hours, own_margins or {}) for role in _ROLES}
        up_to = np.append(0.0, more["receive"].cumsum())
        transmit = self._dark["transmit"] + np.arange(more["transmit"].size)
        within = 0.0
        for count in np.flatnonzero(more["both"] > _ROUNDING / 1e3):
            both = self._dark["both"] + count
            needed = self._least_power_kept / np.maximum(
                self._power_kept(transmit, -both, both), 1e-9
            )
            allowed = np.floor(self._channels[1] * (1 - needed)) - both - self._dark["receive"]
            index = np.clip(allowed + 1, 0, up_to.size - 1).astype(np.int64)
            within += more["both"][count] * float(more["transmit"] @ up_to[index])
        return 0.0 if within > 1 - 100 * _ROUNDING else min(1 - within, 1.0)

    def after_one_more(self) -> "RadarRange":
        """The radar after the single failure that costs the most range."""
        worse = (self._with(replace(a, dark=a.dark + a.worst_blow)) for a in self.arrays.values())
        return max(worse, key=lambda radar: radar.loss)

    def repaired(self, counts: Mapping[str, int] | None = None) -> "RadarRange":
        """The radar after `counts` repairs in each array. Without counts, every channel is lit."""
        arrays = self.arrays.items()
        done = {name: a.repaired(None if counts is None else counts[name]) for name, a in arrays}
        return replace(self, arrays=done)

    @cached_property
    def ranking(self) -> list[Repair]:
        """The repairs of all arrays, by the range that each brings back.

        Of two arrays of one size, a transmit channel is worth about two receive channels.
        """
        waiting = {name: list(each.repairs[::-1]) for name, each in self.arrays.items()}
        dark: dict[str, float] = dict(self._dark)

        def lit(name: str) -> dict[str, float]:
            role = self.arrays[name].role
            return dark | {role: dark[role] - waiting[name][-1]}

        found, before = [], 1 - self.loss
        while kept := {n: float(self._power_kept(**lit(n)) ** 0.25) for n in waiting if waiting[n]}:
            name = max(kept, key=kept.__getitem__)
            found.append(Repair(name, kept[name] - before))
            dark, before = lit(name), kept[name]
            waiting[name].pop()
        return found

    def least_repairs(self, hours: float, max_risk: float, margin: int = 0) -> Counter[str]:
        """How many repairs each array needs, taken from the top of the ranking, to make the radar
        safe.

        The radar is safe if its margin is at least `margin`, and if the risk within `hours` after
        one more failure is at most `max_risk`. If no number of repairs achieves that, all are
        counted.
        """

        def head(count: int) -> Counter[str]:
            return Counter(repair.array for repair in self.ranking[:count])

        def suffices(count: int) -> bool:
            done = self.repaired(head(count))
            return done.least_margin >= margin and done.after_one_more().risk(hours) <= max_risk

        return head(bisect_left(range(len(self.ranking)), True, key=suffices))

    def _with(self, changed: Darkening) -> "RadarRange":
        return replace(self, arrays={**self.arrays, changed.array: changed})

    def _more_dark(
        self, role: Role, hours: float | Mapping[str, float], own_margins: Mapping[str, int]
    ) -> Floats:
        """The chances of 0, 1, … further dark channels in this role, as far as the limit allows."""
        names = [name for name, each in self.arrays.items() if each.role == role]
        most, chances = sum(map(self.margin, names)), []
        for name in names:
            own = hours[name] if isinstance(hours, Mapping) else hours
            found = self.arrays[name].chances(own, own_margins.get(name, most))
            chances.append(found / max(found.sum(), _ROUNDING) if name in own_margins else found)
        return summed(chances, most)

    @cached_property
    def _dark(self) -> dict[str, int]:
        arrays = self.arrays.values()
        return {role: sum(each.dark for each in arrays if each.role == role) for role in _ROLES}

    @cached_property
    def _channels(self) -> list[int]:
        """The number of channels that transmit, and the number that receive."""
        return [
            sum(each.channels for each in self.arrays.values() if each.role in (role, "both")) or 1
            for role in ("transmit", "receive")
        ]

    @property
    def _least_power_kept(self) -> float:
        """The smallest value of equation 3.20 that is still within the limit."""
        return math.pow(1 - self.max_loss, 4) * (1 - _ROUNDING)

    def _is_within_limit(self, transmit: int, receive: int, both: int) -> bool:
        return bool(self._power_kept(transmit, receive, both) >= self._least_power_kept)

    def _power_kept(self, transmit: ArrayLike, receive: ArrayLike, both: ArrayLike) -> Floats:
        """The right side of equation 3.20, from the dark channels of each role."""
        transmitting = np.maximum(1 - np.add(transmit, both) / self._channels[0], 0.0)
        return floats(
            transmitting**2 * np.maximum(1 - np.add(receive, both) / self._channels[1], 0)
        )
