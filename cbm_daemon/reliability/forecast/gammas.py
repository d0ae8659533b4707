"""A mixture of gamma laws for the mean number of failures. The count itself is Poisson given it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import betainc, gammaincc, gammainccinv, gammaln

from cbm_daemon.reliability.values import Floats, floats

TAILS = np.concatenate(
    ([0.0], np.geomspace(1e-6, 1e-3, 5)[:-1], np.geomspace(1e-3, 0.5, 16), [0.7, 0.9, 1.0])
)
"""The chances of being exceeded at which a law is cut into slices, finest where risks are set."""

_MASSES = np.diff(TAILS)
_LOG_SHAPES = np.linspace(-12.0, 16.0, 281)


@dataclass(frozen=True)
class Gammas:
    """The last axis runs over the laws. Their weights need not add up to one."""

    weights: Floats
    shapes: Floats
    scales: Floats

    @property
    def means(self) -> Floats:
        return self.shapes * self.scales

    def log_chances(self, failures: Floats) -> Floats:
        """Of just so many failures under each law, but for a term that is the same for all."""
        raised = self.shapes + failures
        return floats(
            gammaln(raised)
            - gammaln(self.shapes)
            + failures * np.log(self.scales)
            - raised * np.log1p(self.scales)
        )

    def at_least(self, failures: Floats) -> Floats:
        """The chance of so many failures or more."""
        counts = failures[..., None]
        tails = betainc(np.maximum(counts, 1e-9), self.shapes, self.scales / (1 + self.scales))
        return floats((np.where(counts > 0, tails, 1.0) * self.weights).sum(axis=-1))

    def slice_means(self, tails: Floats) -> Floats:
        """The mean within each slice between these chances of being exceeded, highest first."""
        kept = self.weights > 1e-8
        place = np.interp(np.log(self.shapes[kept]), _LOG_SHAPES, np.arange(_LOG_SHAPES.size))
        row = np.minimum(place.astype(np.int64), _LOG_SHAPES.size - 2)
        table, beyond = _unit_slice_means(), (place - row)[:, None]
        values = (table[row] * (1 - beyond) + table[row + 1] * beyond) * self.means[kept, None]
        order = np.argsort(-values, axis=None)
        masses = (self.weights[kept, None] * _MASSES).ravel()[order]
        reached = np.concatenate(([0.0], masses.cumsum()))
        sums = np.concatenate(([0.0], (masses * values.ravel()[order]).cumsum()))
        within = np.interp(tails, reached, sums)
        return floats((within[1:] - within[:-1]) / (tails[1:] - tails[:-1]))


def tails_between(least: float, most: float) -> Floats:
    """The cuts of a mixture that weighs `most`, with one slice for all that is below `least`."""
    return np.concatenate(([0.0], TAILS[(least < TAILS) & (most * 0.999 > TAILS)], [most]))


@cache
def _unit_slice_means() -> Floats:
    """A row for each of `_LOG_SHAPES`: the slices' means of the gamma law with mean 1."""
    shapes = np.exp(_LOG_SHAPES)[:, None]
    share_of_mean = gammaincc(shapes + 1, gammainccinv(shapes, TAILS))
    return floats(np.diff(share_of_mean, axis=1) / np.diff(TAILS))
