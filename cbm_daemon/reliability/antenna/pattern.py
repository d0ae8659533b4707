"""The pattern of an antenna whose channels may be dark or have errors of gain and phase, and the
figures read from it.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from cbm_daemon.reliability.antenna.field import Axis, Elements, Powers, Weights
from cbm_daemon.reliability.antenna.lobes import FAINTEST, Lobe, aimed, highest_sidelobes
from cbm_daemon.reliability.values import Flags, Floats, Ints

# The main beam is taken to end within this many samples of broadside.
_BEAM_REACH = 96
_FLOOR = 1e-15


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, _FLOOR))


@dataclass(frozen=True, eq=False)
class Antenna:
    """The antenna as designed: the position and the amplitude of each fitted channel."""

    elements: Elements
    weights: Floats
    max_scan_degrees: float = 0.0

    @property
    def reach(self) -> float:
        """How far from a scanned beam a visible direction may lie, in direction cosines."""
        return 1 + math.sin(math.radians(self.max_scan_degrees))

    @cached_property
    def stretched(self) -> Elements:
        """The elements moved apart by the factor `reach`.

        That shrinks the pattern by the same factor. Visible space at broadside then holds every
        lobe that any scan of the real antenna could bring into view.
        """
        elements = self.elements
        return Elements(elements.x * self.reach, elements.y * self.reach, elements.turn)

    @cached_property
    def intact(self) -> "Pattern":
        return Pattern(self, self.weights)

    def pattern(self, dark: Flags, factors: Weights | None = None) -> "Pattern | None":
        """The pattern with these channels dark, or None if nothing radiates.

        `factors` multiply the channels' amplitudes, and stand for their errors of gain and phase.
        """
        weights = np.where(dark, 0.0, self.weights) * (1.0 if factors is None else factors)
        if np.array_equal(weights, self.weights):
            return self.intact
        if not weights.imag.any():
            return Pattern(self, weights.real) if weights.real.sum() > 0 else None
        return Pattern(self, aimed(self.elements, weights))

    @cached_property
    def sidelobe_region(self) -> NDArray[np.uint16]:
        """The weight of each sample in the mean sidelobe level.

        It is the number of visible directions outside the intact main beam that the sample stands
        for.
        """
        u, v = self.elements.axes
        region = np.zeros((v.samples, u.samples), dtype=np.uint16)
        # A lattice repeats its pattern, so one sample may stand for several directions.
        repeats = math.ceil(1 / v.period - 0.5)
        for shift in range(-repeats, repeats + 1):
            for row, direction in enumerate(v.directions + shift * v.period):
                if abs(direction) <= 1:
                    reach = math.sqrt(1 - direction**2)
                    first = np.ceil((-reach - u.directions) / u.period)
                    last = np.floor((reach - u.directions) / u.period)
                    region[row] += (last - first + 1).astype(np.uint16)
        rows, columns = _main_beam(self.intact.sampled)
        region[rows, columns] = np.maximum(region[rows, columns], 1) - 1
        return region


@dataclass(frozen=True, eq=False)
class Pattern:
    """The pattern of an antenna with given weights.

    Every power is a share of this pattern's own main beam.
    """

    antenna: Antenna
    weights: Weights
    """The amplitude of each channel, which is zero for a dark channel."""

    @cached_property
    def _shares(self) -> Weights:
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def sampled(self) -> Powers:
        return self.antenna.elements.sampled_power(self._shares)

    @cached_property
    def sidelobes(self) -> list[Lobe]:
        """The highest few sidelobes at any permitted scan, highest first.

        Their u and v count from the beam's direction.
        """
        antenna, shares = self.antenna, self._shares
        if not antenna.max_scan_degrees:
            return highest_sidelobes(antenna.elements, shares, self.sampled)
        elements, reach = antenna.stretched, antenna.reach
        lobes = highest_sidelobes(elements, shares, elements.sampled_power(shares))
        return [Lobe(lobe.u * reach, lobe.v * reach, lobe.power) for lobe in lobes]

    @property
    def peak_sidelobe_db(self) -> float | None:
        return decibels(self.sidelobes[0].power) if self.sidelobes else None

    @property
    def mean_sidelobe_power(self) -> float | None:
        """The mean power over visible space outside the intact main beam, or None if that beam
        fills it all.
        """
        region = self.antenna.sidelobe_region
        if not (count := int(region.sum(dtype=np.int64))):
            return None
        return float(np.einsum("ij,ij->", self.sampled, region, dtype=np.float64)) / count

    @property
    def rms_sidelobe_db(self) -> float | None:
        power = self.mean_sidelobe_power
        return None if power is None or power < FAINTEST else decibels(power)

    @property
    def beam_loss_db(self) -> float:
        """How far the main beam's power (Σw)² is below the intact antenna's. This is what a
        transmitter loses.

        With equal amplitudes, 10% of dark channels cost 0.92 dB.
        """
        return decibels(float(self.antenna.weights.sum() / abs(self.weights.sum())) ** 2)

    @property
    def gain_loss_db(self) -> float:
        """How far the gain (Σw)²/Σw² is below the intact antenna's.

        It allows for the dark channels' power or noise being gone too. With equal amplitudes, 10%
        of dark channels cost 0.46 dB.
        """
        intact, present = self.antenna.weights, abs(self.weights)
        return self.beam_loss_db - decibels(float(intact @ intact / (present @ present)))

    def power(self, u: Floats, v: Floats) -> Floats:
        field = self.antenna.elements.field(self._shares, u, v)
        return np.asarray(abs(field) ** 2, dtype=np.float64)

    def picture(self, pixels: int) -> Powers:
        """The highest power in each pixel, for u from −1 to 1 and v from 1 down to −1."""
        u, v = self.antenna.elements.axes
        return _pooled(_pooled(self.sampled, v, pixels).T, u, pixels).T[::-1]


def _pooled(sampled: Powers, axis: Axis, pixels: int) -> Powers:
    """Reduces the first axis of the samples to `pixels` rows, each with the highest power that
    falls in it.
    """
    each = min(math.ceil(2 / pixels / axis.step), axis.samples)
    centres = (np.arange(pixels) + 0.5) * 2 / pixels - 1
    first = (centres / axis.step - (each - 1) / 2).round().astype(np.int64)
    return reduce(np.maximum, (sampled[(first + k) % axis.samples] for k in range(each)))


def _main_beam(sampled: Powers) -> tuple[Ints, Ints]:
    """The rows and columns of the main beam's samples, which are those reached from broadside by
    going only downhill.
    """
    rows, columns = (
        np.arange(-min(size // 2, _BEAM_REACH), min((size + 1) // 2, _BEAM_REACH))
        for size in sampled.shape
    )
    power = sampled[np.ix_(rows, columns)]
    beam = np.outer(rows == 0, columns == 0)
    size = 0
    while size < (size := int(beam.sum())):
        for inside, levels in ((beam, power), (beam.T, power.T)):
            inside[1:] |= inside[:-1] & (levels[1:] < levels[:-1])
            inside[:-1] |= inside[1:] & (levels[:-1] < levels[1:])
    found_rows, found_columns = np.nonzero(beam)
    return rows[found_rows], columns[found_columns]
