"""A short account of how an array's channels go dark, for the arrays with which it shares a range.

The nodes of one level break independently, given the failure rate, and each darkens its lit
channels. The rate is uncertain, so the number of broken nodes is beta-binomial. That is exact for
an array of one level whose MTTF is known. With several levels, a channel that fails under a node
that breaks too is counted twice, which errs on the safe side.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln, gammaln

from cbm_daemon.reliability.aperture import Role
from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.structure.levels import Structure, dark_channels, hazard_of
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Flags, Floats, floats

HORIZONS = floats([24, 168, 720, 2190, 8760, 43800])
"""The hours ahead at which a flow is computed. Between them it is interpolated."""

_LOG_HORIZONS = np.log(HORIZONS)
_CERTAIN = 1e-6  # a relative variance that is as good as none


@dataclass(frozen=True)
class Flow:
    """The nodes of one level that are still lit."""

    nodes: int
    channels: int
    """That are lit in each of them, on average."""
    hazards: tuple[float, ...]
    """One node's cumulative hazard at each of the `HORIZONS`."""
    variances: tuple[float, ...]
    """Of that hazard, relative to its square."""

    def chances(self, hours: float, most: int) -> Floats:
        """That the flow darkens 0, 1, … `most` channels within so many hours."""
        within = min(max(hours, HORIZONS[0]), HORIZONS[-1])
        log_hazard = np.interp(math.log(within), _LOG_HORIZONS, np.log(self.hazards))
        hazard = math.exp(log_hazard) * hours / within
        variance = float(np.interp(math.log(within), _LOG_HORIZONS, self.variances))
        broken = floats(np.arange(min(most // self.channels, self.nodes) + 1))
        found = np.zeros(most + 1)
        found[:: self.channels][: broken.size] = _broken(broken, self.nodes, hazard, variance)
        return found


def _broken(broken: Floats, nodes: int, hazard: float, variance: float) -> Floats:
    """The chance of each number of broken nodes, if the hazard has a gamma law."""
    if hazard < 1e-30:
        return floats(broken == 0)
    ways = gammaln(nodes + 1) - gammaln(broken + 1) - gammaln(nodes - broken + 1)
    if variance * min(hazard, 1.0) * nodes < _CERTAIN:
        log_chances = broken * math.log(-math.expm1(-hazard)) - (nodes - broken) * hazard
        return floats(np.exp(ways + log_chances))
    spread = variance * hazard
    log_whole = -math.log1p(spread) / variance
    whole, chance = math.exp(log_whole) + 1e-100, -math.expm1(log_whole)
    excess = math.expm1(min(math.log1p(spread**2 / (1 + 2 * spread)) / variance, 200.0))
    size = max(chance / (whole * excess) - 1, 1e-9)
    a, b = size * chance, size * whole
    return floats(np.exp(ways + betaln(broken + a, nodes - broken + b) - betaln(a, b)))


@dataclass(frozen=True)
class Darkening:
    """It is kept in the database between two events: add fields only with defaults."""

    array: str
    role: Role
    channels: int
    dark: int
    flows: tuple[Flow, ...]
    """Outermost first."""
    worst_blow: int
    """The most channels that one more failure can darken."""
    repairs: tuple[float, ...] = ()
    """The channels that each replacement would light, the most first."""

    def chances(self, hours: float, most: int) -> Floats:
        """That 0, 1, … `most` more channels go dark within so many hours."""
        return summed([flow.chances(hours, most) for flow in self.flows], most)

    def repaired(self, count: int | None = None) -> "Darkening":
        """After the first so many of its `repairs`, or with every channel lit."""
        lit = self.dark if count is None else math.floor(sum(self.repairs[:count]) + 1e-6)
        *above, last = self.flows
        flows = (*above, replace(last, nodes=last.nodes + lit))
        left = () if count is None else self.repairs[count:]
        return replace(self, dark=self.dark - lit, flows=flows, repairs=left)


def summed(chances: list[Floats], most: int) -> Floats:
    """The chances that independent counts add up to 0, 1, … `most`."""
    total = chances[0] if chances else np.ones(1)
    for other in chances[1:]:
        size = 1 << (total.size + other.size).bit_length()
        total = np.fft.irfft(np.fft.rfft(total, size) * np.fft.rfft(other, size), size)[: most + 1]
    return total


def flows_of(
    survival: Survival, down: Mapping[str, Flags], variances: Mapping[str, Floats]
) -> tuple[Flow, ...]:
    """The lives of `survival` and each part type's relative `variances` go by the `HORIZONS`."""
    structure, flows = survival.node_kinds.structure, []
    dark = dark_channels(structure, down)
    for depth, by_kind in enumerate(survival.node_breaking(HORIZONS)):
        level, tier = structure.levels[depth], survival.node_kinds.tiers[depth]
        lit = structure.fitted_channels[depth] - dark.reshape(structure.nodes(depth), -1).sum(1)
        nodes = np.bincount(tier.kind_of_node[lit > 0], minlength=tier.kinds)
        count = int(nodes.sum())
        chances = np.broadcast_to(nodes @ by_kind / max(count, 1), HORIZONS.shape)
        own = [variances[part] for part, _ in level.parts if part in variances]
        variance = np.max([0 * HORIZONS, *own], axis=0)
        hazards = tuple((hazard_of(chances) + 1e-100).tolist())
        channels = math.ceil(lit[lit > 0].mean()) if count else 1
        flows.append(Flow(count, channels, hazards, tuple(variance.tolist())))
    return tuple(flows)


def mean_and_variance(forecast: Gammas) -> tuple[float, float]:
    """Of the mean number of failures. The variance is relative to the square of the mean."""
    weights, means = forecast.weights / forecast.weights.sum(), forecast.means
    mean = float(weights @ means)
    return mean, max(float(weights @ (means * (means + forecast.scales))) / mean**2 - 1, 0.0)


def worst_blow(structure: Structure, down: Mapping[str, Flags], survivable: int) -> int:
    """The most channels that one failure can darken.

    A part without a reserve that darkens more than the `survivable` number is passed over, as it
    would stop even a new radar, and no visit can forestall that.
    """
    dark, worst = dark_channels(structure, down), 0
    for part, place in structure.places.items():
        channels = structure.fitted_channels[place.depth]
        if place.reserve or channels.max() <= survivable:
            lit = channels - dark.reshape(channels.size, -1).sum(axis=1)
            exposed = place.down_by_node(down[part]) >= place.reserve
            worst = max(worst, int(lit.max(where=exposed, initial=0)))
    return worst
