"""A summary of how fast an array's channels go dark, for the limit on range that arrays share.

An array is assessed without the other arrays' states. It reads their summaries (`Darkening`), which
are small enough to store.

The summary supposes that the nodes of one level break independently, given the failure rate, and
that each darkens all its lit channels. The forecast of that rate is a mixture of gamma laws, such
as one for a steady rate and one for a surge. Under each law the number of broken nodes is
beta-binomial. The laws are kept apart, because one law with their joint variance would overstate a
small risk several times.

The summary is exact for an array of one level whose MTTF is known. With several levels, a channel
that fails under a node that breaks too is counted twice, which errs on the safe side.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaln

from cbm_daemon.reliability.aperture import Role
from cbm_daemon.reliability.forecast.changes import scaled
from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.structure.levels import Structure, dark_channels, hazard_of
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Flags, Floats, floats

HORIZONS = floats([24, 168, 720, 2190, 8760, 43800])
"""The hours ahead at which the hazards are computed, from a day to five years.

Others are interpolated.
"""

_LOG_HORIZONS = np.log(HORIZONS)
# This is added where a logarithm must stay finite.
_LEAST = 1e-100
# Hazards are capped here, where a node survives with a chance of 1e-13.
_SURE_HAZARD = 30.0
# A beta law whose two parameters add up to more than this is taken as a known chance.
_CERTAIN = 1e12

Table = tuple[tuple[float, ...], ...]
"""A table with a row for each law of the forecast, and a column for each of the `HORIZONS`."""


@dataclass(frozen=True)
class LitNodes:
    """The nodes of one level that still have lit channels, and how likely each is to break."""

    nodes: int
    channels: int
    """The mean number of lit channels in one of these nodes, rounded up."""
    weights: Table
    """The probability of each law of the forecast."""
    hazards: Table
    """One node's mean cumulative hazard."""
    variances: Table
    """The variance of that hazard, divided by its square."""

    def chances(self, hours: float, most: int) -> Floats:
        """The chances that these nodes darken exactly 0, 1, … `most` channels within `hours`."""
        within = min(max(hours, HORIZONS[0]), HORIZONS[-1])
        place = np.interp(math.log(within), _LOG_HORIZONS, np.arange(HORIZONS.size))
        nearness = np.maximum(1 - np.abs(np.arange(HORIZONS.size) - place), 0.0)
        weights, hazards, variances = np.exp(self._logs @ nearness)
        counts = min(most // self.channels, self.nodes)
        by_law = _broken(counts, self.nodes, hazards * hours / within, variances)
        found = np.zeros(most + 1)
        found[:: self.channels][: counts + 1] = weights @ by_law / weights.sum()
        return found

    @cached_property
    def _logs(self) -> Floats:
        return np.log(floats([self.weights, self.hazards, self.variances]) + _LEAST)


def _broken(most: int, nodes: int, hazards: Floats, variances: Floats) -> Floats:
    """For each gamma law of the hazard, the chances that exactly 0, 1, … `most` nodes break.

    A node's chance of breaking is given the beta law that has the same mean and variance.
    """
    spread = variances * np.maximum(hazards, _LEAST)
    log_whole = np.maximum(-np.log1p(spread) / variances, -_SURE_HAZARD)
    whole, chance = np.exp(log_whole), -np.expm1(log_whole)
    excess = np.expm1(np.minimum(np.log1p(spread**2 / (1 + 2 * spread)) / variances, 200.0))
    size = np.clip(chance / np.maximum(whole * excess, _LEAST**2) - 1, 1e-9, _CERTAIN**2)
    a, b = size * chance, size * whole
    none = np.where(size > _CERTAIN, nodes * log_whole, betaln(a, b + nodes) - betaln(a, b))
    # Each count's chance follows from that of the count before.
    count, left = np.arange(most), nodes - np.arange(most)
    ratios = left / (count + 1) * (a[:, None] + count) / (b[:, None] + (left - 1))
    return floats(np.exp(np.column_stack((none, np.log(ratios))).cumsum(axis=1)))


@dataclass(frozen=True)
class Darkening:
    """One array's dark channels, and its prospect of more.

    It is stored in the database between events. So keep its fields' names, and give any new field a
    default.
    """

    array: str
    role: Role
    channels: int
    dark: int
    flows: tuple[LitNodes, ...]
    """The lit nodes of each level, outermost first."""
    worst_blow: int
    """The most channels that one more failure can darken."""
    repairs: tuple[float, ...] = ()
    """The number of channels that each replacement would light again, the largest first."""

    def chances(self, hours: float, most: int) -> Floats:
        """The chances that exactly 0, 1, … `most` more channels go dark within `hours`."""
        return summed([flow.chances(hours, most) for flow in self.flows], most)

    def repaired(self, count: int | None = None) -> "Darkening":
        """The summary after the first `count` of its `repairs`.

        Without a count, every channel is lit.
        """
        lit = self.dark if count is None else math.floor(sum(self.repairs[:count]) + 1e-6)
        *above, last = self.flows
        flows = (*above, replace(last, nodes=last.nodes + lit))
        left = () if count is None else self.repairs[count:]
        return replace(self, dark=self.dark - lit, flows=flows, repairs=left)


def summed(chances: list[Floats], most: int) -> Floats:
    """The chances that several independent counts add up to exactly 0, 1, … `most`."""
    total = chances[0] if chances else np.ones(1)
    for other in chances[1:]:
        size = 1 << (total.size + other.size).bit_length()
        total = np.fft.irfft(np.fft.rfft(total, size) * np.fft.rfft(other, size), size)[: most + 1]
    return total


def lit_nodes_of(
    survival: Survival, down: Mapping[str, Flags], forecasts: Mapping[str, Gammas]
) -> tuple[LitNodes, ...]:
    """The lit nodes of each level of an array.

    `survival` has one life for each part type. `forecasts` has the factors on their hazards, with a
    row for each of the `HORIZONS`. The part types of one level are taken to have their bad periods
    together, as often as the least steady of them does.
    """
    kinds, flows = survival.node_kinds, []
    structure, dark = kinds.structure, dark_channels(kinds.structure, down)

    def breaking(varied: str | None) -> list[Floats]:
        """The nodes' chances of breaking, with the `varied` rate at each of its two points."""
        lives = dict(survival.lives)
        for part, laws in forecasts.items():
            points = _two_points(laws)[0] if part == varied else np.ones((1, 1, 1))
            lives[part] = scaled(lives[part], laws.means.T * points)
        return Survival(kinds, lives).node_breaking(HORIZONS[None, None, :])

    cases = {varied: breaking(varied) for varied in (None, *forecasts)}
    for depth, (level, on_level) in enumerate(
        zip(structure.levels, kinds.level_kinds, strict=True)
    ):
        lit = structure.fitted_channels[depth] - dark.reshape(structure.nodes(depth), -1).sum(1)
        nodes = np.bincount(on_level.kind_of_node[lit > 0], minlength=on_level.kinds)
        count, estimated = int(nodes.sum()), [p for p, _ in level.parts if p in forecasts]
        usual, *varied = (
            hazard_of(np.tensordot(nodes / max(count, 1), cases[case][depth], 1)) + _LEAST
            for case in (None, *estimated)
        )
        mean, variances = usual[0], np.zeros(())
        for part, hazards in zip(estimated, varied, strict=True):
            chances = _two_points(forecasts[part])[1]
            own_mean = (chances * hazards).sum(axis=0)
            mean = mean * (own_mean / usual[0])
            variances = variances + (chances * (hazards / own_mean - 1) ** 2).sum(axis=0)
        mixtures = (forecasts[part].weights.T for part in estimated)
        weights = min(mixtures, key=lambda w: w[0, 0], default=np.ones((1, HORIZONS.size)))
        tables = np.broadcast_arrays(weights, mean, variances)
        channels = math.ceil(lit[lit > 0].mean()) if count else 1
        flows.append(LitNodes(count, channels, *(tuple(map(tuple, t.tolist())) for t in tables)))
    return tuple(flows)


def _two_points(laws: Gammas) -> tuple[Floats, Floats]:
    """Two factors on each law's mean, and their chances, that keep its first three moments.

    The mean rate alone would not do. With a reserve, a node's hazard grows as the square of a rate.
    """
    variances, signs = 1 / laws.shapes.T, floats([-1, 1])[:, None, None]
    deviations = np.sqrt(variances * (1 + variances))
    return 1 + variances + signs * deviations, (1 - signs * variances / deviations) / 2


def most_darkened_by_one_failure(
    structure: Structure, down: Mapping[str, Flags], survivable: int
) -> int:
    """The most channels that one more failure can darken.

    A part type with no redundancy is passed over if it darkens more than the `survivable` number.
    Its failure would stop even a new radar, and no visit can prevent that.
    """
    dark, worst = dark_channels(structure, down), 0
    for part, place in structure.places.items():
        channels = structure.fitted_channels[place.depth]
        if place.reserve or channels.max() <= survivable:
            lit = channels - dark.reshape(channels.size, -1).sum(axis=1)
            exposed = place.down_by_node(down[part]) >= place.reserve
            worst = max(worst, int(lit.max(where=exposed, initial=0)))
    return worst
