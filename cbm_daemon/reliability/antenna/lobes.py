"""Finds the highest sidelobes of a pattern.

The local maxima of a grid of directions are the *seeds*. The search climbs from each of the highest
seeds to the exact top of its lobe, and discards those that belong to the main beam. A lobe that the
edge of visible space cuts off counts at its height on that edge.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.antenna.field import Elements, Powers, Weights, unit_phasors
from cbm_daemon.reliability.values import Flags, Floats, floats

# This many seeds are climbed together.
_BATCH = 12
# The search stops after this many batches have found a sidelobe. The remaining seeds are no higher
# on the grid.
_MOST_BATCHES = 4
_MOST_SEEDS = 1200
# The finer grid has this many samples on each side of broadside, at about 16 samples to a lobe.
_NEAR_SAMPLES = 96
# The best sample of a lobe has at least this share of its power, so a lower seed cannot be the
# highest lobe.
_GRID_LOSS = 0.5
_MOST_MOVES = 40
# A climb ends when its step is below this share of the grid's step.
_FINEST_STEP = 1 / 32
# Below this share of the beam's power, a lobe may be only rounding error.
FAINTEST = 1e-12
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)])


@dataclass(frozen=True)
class Lobe:
    u: float
    v: float
    power: float
    """The lobe's peak power, as a share of the main beam's."""


def highest_sidelobes(elements: Elements, weights: Weights, sampled: Powers) -> list[Lobe]:
    """The highest sidelobe, followed by others that are nearly as high.

    The weights must add up to 1, and `sampled` is their `Elements.sampled_power`.
    """
    for axis, along in zip(elements.axes, ((1, 0), (0, 1)), strict=True):
        # A pattern that repeats within visible space has a grating lobe, which is as high as the
        # main beam.
        if axis.period <= 1 + 1e-9:
            return [Lobe(along[0] * axis.period, along[1] * axis.period, 1.0)]
    seeds = _seeds(elements, weights, sampled)
    # Complex weights give an asymmetric pattern. Its other half is the first half of their
    # conjugates' pattern.
    if not np.isrealobj(weights):
        turned = np.roll(sampled[::-1, ::-1], (1, 1), axis=(0, 1))
        seeds = np.concatenate((seeds, _seeds(elements, weights.conj(), turned) * [-1, -1, 1]))
    seeds = seeds[np.argsort(-seeds[:, 2], kind="stable")[:_MOST_SEEDS]]
    lobes: list[Lobe] = []
    batches = 0
    while seeds.size and batches < _MOST_BATCHES:
        u, v, power = _climb(elements, weights, seeds[:_BATCH, 0], seeds[:_BATCH, 1])
        apart = ~_in_main_beam(elements, weights, u, v, power) & (power > FAINTEST)
        lobes += map(Lobe, u[apart].tolist(), v[apart].tolist(), power[apart].tolist())
        batches += bool(apart.any())
        highest = max((lobe.power for lobe in lobes), default=FAINTEST)
        seeds = seeds[_BATCH:][seeds[_BATCH:, 2] > _GRID_LOSS * highest]
    return sorted(lobes, key=lambda lobe: -lobe.power)


def aimed(elements: Elements, weights: Weights) -> Weights:
    """The weights with the main beam steered back to broadside, after errors of phase have turned
    it away.
    """
    shares = weights / abs(weights).sum()
    sampled, (u_axis, v_axis) = elements.sampled_power(shares), elements.axes
    row, column = np.unravel_index(sampled.argmax(), sampled.shape)
    u, v, _ = _climb(elements, shares, u_axis.directions[[column]], v_axis.directions[[row]])
    return np.asarray(weights * unit_phasors(elements.x * u + elements.y * v))


def _seeds(elements: Elements, weights: Weights, sampled: Powers) -> Floats:
    """The starting points of the search in one half of the plane, with a row of u, v and power for
    each.
    """
    on_grid, near_beam = _grid_maxima(elements, sampled), _maxima_near_beam(elements, weights)
    return np.concatenate((on_grid, near_beam, _rim_maxima(elements, weights)))


def _grid_maxima(elements: Elements, sampled: Powers) -> Floats:
    u_axis, v_axis = elements.axes
    half = sampled[:, : u_axis.samples // 2 + 1]
    along_u = np.ones(half.shape, dtype=bool)
    along_u[:, 1:] &= half[:, 1:] >= half[:, :-1]
    along_u[:, :-1] &= half[:, :-1] >= half[:, 1:]
    along_u[0, 0] = False  # the main beam
    rows, columns = np.nonzero(along_u)
    for down, right in _STENCIL[1:]:
        beside = sampled[(rows + down) % v_axis.samples, (columns + right) % u_axis.samples]
        highest = sampled[rows, columns] >= beside
        rows, columns = rows[highest], columns[highest]
    u, v = columns * u_axis.step, v_axis.directions[rows]
    visible = np.hypot(u, v) <= 1 + u_axis.step + (0 if elements.linear else v_axis.step)
    return floats(np.column_stack((u, v, sampled[rows, columns]))[visible])


def _maxima_near_beam(elements: Elements, weights: Weights) -> Floats:
    """The seeds on a finer grid around the main beam.

    A deep taper makes the first sidelobes so narrow that the ordinary grid can miss them.
    """
    steps = [1 / (16 * np.ptp(values) + 32) for values in (elements.x, elements.y)]
    u = np.arange(-1, _NEAR_SAMPLES) * steps[0]
    v = np.zeros(3) if elements.linear else np.arange(-_NEAR_SAMPLES, _NEAR_SAMPLES) * steps[1]
    power = elements.power_on_grid(weights, u, v)
    inner = power[1:-1, 1:-1]
    highest = np.ones(inner.shape, dtype=bool)
    for shift in _STENCIL[1:3] if elements.linear else _STENCIL[1:]:
        highest &= inner >= np.roll(power, shift[::-1], axis=(0, 1))[1:-1, 1:-1]
    rows, columns = np.nonzero(highest)
    seeds = np.column_stack((u[columns + 1], v[rows + 1], inner[highest]))
    distance = np.hypot(seeds[:, 0], seeds[:, 1])
    return floats(seeds[(distance > 0) & (distance <= 1)])


def _rim_maxima(elements: Elements, weights: Weights) -> Floats:
    """The seeds on the edge of visible space, where a lobe may be cut off before its top."""
    if elements.linear:
        return floats([[1.0, 0.0, _power(elements, weights, np.ones(1), np.zeros(1))[0]]])
    count = max(math.ceil(math.pi / min(axis.step for axis in elements.axes)), 90)
    angles = np.arange(-1, count + 1) * math.pi / count
    u, v = np.cos(angles), np.sin(angles)
    power = _power(elements, weights, u, v)
    highest = (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
    return floats(np.column_stack((u, v, power))[1:-1][highest])


def _climb(
    elements: Elements, weights: Weights, u: Floats, v: Floats
) -> tuple[Floats, Floats, Floats]:
    """Moves each point uphill to the top of its lobe, and returns the u, v and power there.

    A point moves to its highest neighbour within visible space. If no neighbour is higher, it
    halves its step.
    """
    u, v, power, reach = u.copy(), v.copy(), np.zeros(u.size), np.full(u.size, 0.5)
    stencil = _STENCIL[:3] if elements.linear else _STENCIL
    u_step, v_step = (stencil * [axis.step for axis in elements.axes]).T
    for _ in range(_MOST_MOVES):
        if not (moving := np.flatnonzero(reach >= _FINEST_STEP)).size:
            break
        near_u = u[moving, None] + reach[moving, None] * u_step
        near_v = v[moving, None] + reach[moving, None] * v_step
        outside = np.maximum(np.hypot(near_u, near_v), 1.0)
        near_u, near_v = near_u / outside, near_v / outside
        near = _power(elements, weights, near_u, near_v)
        # A neighbour must be clearly higher, so that rounding alone moves no point.
        near[:, 1:] *= 1 - 1e-5
        best = np.arange(moving.size), near.argmax(axis=1)
        u[moving], v[moving], power[moving] = near_u[best], near_v[best], near[best]
        reach[moving[best[1] == 0]] /= 2
    return u, v, np.minimum(power, 1.0)


def _in_main_beam(
    elements: Elements, weights: Weights, u: Floats, v: Floats, power: Floats
) -> Flags:
    """Which of these points belong to the main beam, because the power does not dip on the way from
    broadside.

    Distance from broadside would not tell, because the beam of a narrow antenna is a long ridge.
    """
    u_axis, v_axis = elements.axes
    steps_out = np.maximum(np.hypot(u / u_axis.step, v / v_axis.step), 1.0)
    just_before = np.maximum(1 - np.array([0.5, 1, 2, 4, 8]) / steps_out[:, None], 0.0)
    on_the_way = np.tile(np.array([0.382, 0.618, 0.854]), (u.size, 1))
    shares = np.hstack((just_before, on_the_way))
    lowest = _power(elements, weights, u[:, None] * shares, v[:, None] * shares).min(axis=1)
    return np.asarray(lowest >= 0.999 * power)


def _power(elements: Elements, weights: Weights, u: Floats, v: Floats) -> Floats:
    field = elements.field(weights, u.ravel(), v.ravel())
    return np.asarray(abs(field).reshape(u.shape) ** 2, dtype=np.float64)
