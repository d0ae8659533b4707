"""Computes the array factor F(u, v) = Σ w·exp(2πi(xu + yv)), the field of isotropic elements with
the beam at broadside.

Each element is one channel, with the weight w at the position x, y in wavelengths. u and v are
direction cosines, so visible space is u² + v² ≤ 1. Elements that lie on a rectangular lattice are
summed by the fast Fourier transform, and others directly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbm_daemon.errors import CbmError
from cbm_daemon.reliability.values import Floats, Ints, floats

Phasors = NDArray[np.complex64]
Powers = NDArray[np.float32]
Weights = NDArray[Any]
"""The channels' amplitudes. They are real, or complex if some channels have an error of phase."""

# An element counts as lying on a lattice or a line if it is within this distance of it.
_TOLERANCE_WAVELENGTHS = 1e-4
# A sum is taken in blocks of about this many numbers, to keep the memory small.
_BLOCK = 1 << 18
# A lobe gets 8 samples along each axis if the grid then has no more samples than this, and
# otherwise 4.
_FINE_SAMPLES = 1 << 20
_MOST_SAMPLES = 1 << 26
# The most terms that are allowed in a sum over elements which lie on no lattice.
_MOST_TERMS = 5e10
# The period of an axis along which the antenna has no extent. It is wider than visible space, so
# nothing repeats in view.
_BEYOND_VISIBLE = 2.5


@dataclass(frozen=True)
class Axis:
    """The directions along u or v at which the pattern is sampled, `step` apart and in the order of
    an FFT.
    """

    samples: int
    step: float

    @property
    def period(self) -> float:
        return self.samples * self.step

    @property
    def directions(self) -> Floats:
        return np.asarray(np.fft.fftfreq(self.samples) * self.period, dtype=np.float64)


@dataclass(frozen=True)
class _Lattice:
    """Evenly spaced lines along one axis, `pitch` wavelengths apart.

    `index` has the line on which each element lies.
    """

    index: Ints
    lines: int
    pitch: float


@dataclass(frozen=True, eq=False)
class Elements:
    """The positions of an antenna's channels, in wavelengths, and the sums over them."""

    x: Floats
    y: Floats
    turn: float = 0.0
    """The angle in radians from the x axis of the antenna's face to the x axis of these positions.
    """

    @classmethod
    def at(cls, x: Floats, y: Floats) -> "Elements":
        """The elements at these positions, centred on the origin.

        A linear array is turned to lie along x, so that its pattern depends on u alone.
        """
        far = int(np.hypot(x - x[0], y - y[0]).argmax())
        turn = math.atan2(y[far] - y[0], x[far] - x[0]) % math.pi
        if np.ptp(y * math.cos(turn) - x * math.sin(turn)) <= _TOLERANCE_WAVELENGTHS:
            along = x * math.cos(turn) + y * math.sin(turn)
            return cls(along - along.mean(), np.zeros(x.size), turn)
        return cls(x - x.mean(), y - y.mean())

    @property
    def linear(self) -> bool:
        return self.axes[1].samples == 1

    @cached_property
    def _lattices(self) -> tuple[_Lattice, _Lattice] | None:
        columns, rows = _lattice(self.x), _lattice(self.y)
        if columns and rows and columns.lines * rows.lines <= max(8 * self.x.size, 4096):
            return columns, rows
        return None

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        """The sampling of u and of v.

        It raises `CbmError` if the antenna is so large that the sampling would take minutes or
        gigabytes.
        """
        for per_lobe in (8, 4):
            if self._lattices:
                u, v = (_periodic_axis(lattice, per_lobe) for lattice in self._lattices)
            else:
                u, v = (_visible_axis(np.ptp(values), per_lobe) for values in (self.x, self.y))
            samples = u.samples * v.samples
            terms = 0 if self._lattices else (samples + 20 * (u.samples + v.samples)) * self.x.size
            if samples <= _FINE_SAMPLES and terms <= _MOST_TERMS / 100:
                break
        if samples > _MOST_SAMPLES or terms > _MOST_TERMS:
            raise CbmError(
                f"{self.x.size} channels over {np.ptp(self.x):.0f} × {np.ptp(self.y):.0f} "
                "wavelengths are too many or too far apart"
            )
        return u, v

    def sampled_power(self, weights: Weights) -> Powers:
        """The power |F|² at every sample of the `axes`, with a row for each v."""
        u, v = self.axes
        # With real weights, |F(−u, −v)| equals |F(u, v)|, so only half of the plane is computed.
        real = np.isrealobj(weights)
        half = u.samples // 2 + 1 if real else u.samples
        power = np.empty((v.samples, u.samples), dtype=np.float32)
        if self._lattices:
            transform = np.fft.rfft if real else np.fft.fft
            along_u = transform(self._matrix(weights).conj(), u.samples)
            for block in _blocks(half, v.samples):
                power[:, block] = abs(np.fft.fft(along_u[:, block], v.samples, axis=0)) ** 2
        else:
            power[:, :half] = self.power_on_grid(weights, u.directions[:half], v.directions)
        mirrored = power[:, u.samples - half : 0 : -1]
        power[0, half:], power[1:, half:] = mirrored[0], mirrored[:0:-1]
        return power

    def power_on_grid(self, weights: Weights, u: Floats, v: Floats) -> Powers:
        """The power |F|² for every pair of the given u and v, with a row for each v."""
        field = np.zeros((v.size, u.size), dtype=np.complex64)
        if self._lattices:
            x, y = self._lines
            rows = phasors(v, y) @ self._matrix(weights)
            for block in _blocks(x.size, u.size):
                field += rows[:, block] @ phasors(x[block], u)
        else:
            for block in _blocks(self.x.size, max(u.size, v.size)):
                rows = phasors(v, self.y[block]) * weights[block].astype(np.complex64)
                field += rows @ phasors(self.x[block], u)
        return np.asarray(abs(field) ** 2)

    def field(self, weights: Weights, u: Floats, v: Floats) -> Phasors:
        """The field F in each direction (u[i], v[i]).

        Its phase may be shifted, by an amount that depends on the direction but not on the weights.
        """
        field = np.empty(u.size, dtype=np.complex64)
        if self._lattices:
            matrix = self._matrix(weights).astype(np.complex64)
            x, y = self._lines
            for block in _blocks(u.size, max(matrix.shape)):
                rows = phasors(v[block], y) @ matrix
                field[block] = (rows * phasors(u[block], x)).sum(axis=1)
            return field
        for block in _blocks(u.size, self.x.size):
            cycles = np.outer(u[block], self.x) + np.outer(v[block], self.y)
            field[block] = unit_phasors(cycles) @ weights.astype(np.complex64)
        return field

    @cached_property
    def _lines(self) -> list[Floats]:
        return [floats(np.arange(each.lines) * each.pitch) for each in self._lattices or ()]

    def _matrix(self, weights: Weights) -> Weights:
        """The weights laid out on the lattice, with a row for each y."""
        assert self._lattices is not None
        columns, rows = self._lattices
        single = np.float32 if np.isrealobj(weights) else np.complex64
        matrix: Weights = np.zeros((rows.lines, columns.lines), dtype=single)
        np.add.at(matrix, (rows.index, columns.index), weights.astype(single))
        return matrix


def phasors(first: Floats, second: Floats) -> Phasors:
    """The matrix of exp(2πi·a·b), with a row for each a in `first` and a column for each b in
    `second`.
    """
    return unit_phasors(np.outer(first, second))


def unit_phasors(cycles: Floats) -> Phasors:
    """Computes exp(2πi·cycles) in single precision.

    Whole cycles are removed first, which keeps the pattern accurate down to −120 dB.
    """
    angles = (2 * np.pi * (cycles - cycles.round())).astype(np.float32)
    found = np.empty(angles.shape, dtype=np.complex64)
    found.real, found.imag = np.cos(angles), np.sin(angles)
    return found


def _blocks(count: int, numbers_each: int) -> Iterator[slice]:
    size = max(_BLOCK // numbers_each, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _lattice(values: Floats) -> _Lattice | None:
    """The evenly spaced lines on which all these coordinates lie, or None if there are no such
    lines.
    """
    offsets = values - values.min()
    gaps = np.diff(np.unique(offsets))
    gaps = gaps[gaps > 2 * _TOLERANCE_WAVELENGTHS]
    if not gaps.size:
        return _Lattice(np.zeros(values.size, dtype=np.int64), 1, 0.0)
    last = round(offsets.max() / gaps[gaps < 1.5 * gaps.min()].mean())
    pitch = float(offsets.max() / last)
    index = (offsets / pitch).round().astype(np.int64)
    if abs(offsets - index * pitch).max() > _TOLERANCE_WAVELENGTHS:
        return None
    return _Lattice(index, last + 1, pitch)


def _periodic_axis(lattice: _Lattice, per_lobe: int) -> Axis:
    if lattice.lines == 1:
        return Axis(1, _BEYOND_VISIBLE)
    samples = max(16 * math.ceil(per_lobe * lattice.lines / 16), 128)
    return Axis(samples, 1 / (samples * lattice.pitch))


def _visible_axis(extent: float, per_lobe: int) -> Axis:
    if not extent:
        return Axis(1, _BEYOND_VISIBLE)
    step = min(1 / (per_lobe * (extent + 0.5)), 1 / 32)
    return Axis(2 * math.ceil(1 / step) + 8, step)
