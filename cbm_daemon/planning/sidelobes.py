"""Fits the sidelobe rise of one aperture by simulation (Kostanovskyi 2021, 3.5).

The simulation darkens a share f of the channels at random, computes the pattern, and takes the
r.m.s. sidelobe amplitude q. A cubic is then fitted to the results by least squares:

    q(f) / q(0) = 1 + c₁f + c₂f² + c₃f³

The coefficients are the value for the array's key `sidelobe_coefficients`. The thesis writes them
as S₁ = c₁, S₂ = −c₂ and S₃ = c₃.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cbm_daemon.errors import CbmError
from cbm_daemon.reliability.antenna.pattern import Antenna, Pattern, decibels
from cbm_daemon.reliability.aperture import sidelobe_rise_db

_DARK_SHARES_TRIED = 10


@dataclass(frozen=True)
class Trial:
    """The sidelobes over all the random draws that have one number of dark channels."""

    dark_channels: int
    dark_share: float
    rms_sidelobe_db: float
    peak_sidelobe_db: float | None
    """The median of the draws' peak sidelobes."""
    worst_peak_sidelobe_db: float | None


@dataclass(frozen=True)
class SidelobeFit:
    trials: list[Trial]
    """The trials in order of their dark channels. The first is the intact aperture."""
    coefficients: tuple[float, ...]

    def rise_db(self, trial: Trial) -> float:
        return trial.rms_sidelobe_db - self.trials[0].rms_sidelobe_db

    def fitted_rise_db(self, trial: Trial) -> float:
        return sidelobe_rise_db(trial.dark_share, self.coefficients)

    @property
    def worst_error_db(self) -> float:
        return max(abs(self.fitted_rise_db(trial) - self.rise_db(trial)) for trial in self.trials)


def fit_sidelobes(
    antenna: Antenna, max_dark_share: float, draws: int, seed: int, phase_bits: int | None = None
) -> SidelobeFit:
    """Fits the coefficients to up to ten shares of dark channels, with `draws` patterns for each.

    `phase_bits` adds the sidelobes that come from the rounding in phase shifters of so many bits
    (3.4). Their phase error has the variance π² / (3 × 4^bits).
    """
    channels, random = antenna.weights.size, np.random.default_rng(seed)
    radiating = int(np.count_nonzero(antenna.weights))
    most = min(max(round(max_dark_share * channels), 3), radiating - 1)
    if most < 3 or antenna.intact.rms_sidelobe_db is None:
        raise CbmError("the aperture is too small to have a sidelobe level")
    trials = [_trial([antenna.intact], 0, phase_bits)]
    for count in sorted(
        {math.ceil(most * step / _DARK_SHARES_TRIED) for step in range(1, _DARK_SHARES_TRIED + 1)}
    ):
        darks = (random.permutation(channels) < count for _ in range(draws))
        trials.append(_trial(filter(None, map(antenna.pattern, darks)), count, phase_bits))

    shares = np.array([trial.dark_share for trial in trials])
    ratios = 10 ** (np.array([t.rms_sidelobe_db - trials[0].rms_sidelobe_db for t in trials]) / 20)
    # Each row is divided by its ratio, so that the errors count as they do in decibels.
    powers = shares[:, None] ** np.arange(1, 4) / ratios[:, None]
    coefficients = np.linalg.lstsq(powers, 1 - 1 / ratios)[0]
    return SidelobeFit(trials, tuple(float(f"{c:.5g}") for c in coefficients))


def _trial(patterns: Iterable[Pattern], dark_channels: int, phase_bits: int | None) -> Trial:
    phase_variance = 0.0 if phase_bits is None else math.pi**2 / (3 * 4**phase_bits)
    powers, peaks, channels = [], [], 1
    for pattern in patterns:
        weights, channels = pattern.weights, pattern.weights.size
        floor = phase_variance * float(weights @ weights / weights.sum() ** 2)
        powers.append((pattern.mean_sidelobe_power or 0.0) + floor)
        if pattern.peak_sidelobe_db is not None:
            peaks.append(pattern.peak_sidelobe_db)
    return Trial(
        dark_channels,
        dark_channels / channels,
        decibels(float(np.mean(powers))),
        float(np.median(peaks)) if peaks else None,
        max(peaks, default=None),
    )
