"""The form of a forecast: a mixture of gamma laws for the mean number of failures.

Given that mean, the count is Poisson. So under each gamma law, the count is negative binomial.

To average a risk over the forecast, the mixture is cut into *slices* by probability, and each slice
is represented by its mean. One slice holds the highest millionth of the possible means, and the
last the lowest tenth.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import betainc, gammaincc, gammainccinv, gammaln

from cbm_daemon.reliability.values import Floats, floats

TAILS = np.concatenate(
    ([0.0], np.geomspace(1e-6, 1e-3, 5)[:-1], np.geomspace(1e-3, 0.5, 16), [0.7, 0.9, 1.0])
)
"""The cuts between the slices, each as the chance of being exceeded.

They lie closest together from 0.1% to 50%, where the accepted risks are.
"""

_MASSES = np.diff(TAILS)
_LOG_SHAPES = np.linspace(-12.0, 16.0, 281)


@dataclass(frozen=True)
class Gammas:
    """A weighted mixture of gamma laws.

    The last axis runs over the laws, and the weights need not add up to 1.
    """

    weights: Floats
    shapes: Floats
    scales: Floats

    @property
    def means(self) -> Floats:
        return self.shapes * self.scales

    def log_chances(self, failures: Floats) -> Floats:
        """The log chance of exactly this many failures under each law, leaving out ln(failures!),
        which all laws share.
        """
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
        """The mean of each slice of the mixture, highest first.

        `tails` are the cuts between the slices.
        """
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
    """The cuts for a mixture whose weights add up to `most`.

    Everything rarer than `least` forms one slice.
    """
    return np.concatenate(([0.0], TAILS[(least < TAILS) & (most * 0.999 > TAILS)], [most]))


@cache
def _unit_slice_means() -> Floats:
    """A table of the slices' means for the gamma law with mean 1, with a row for each of
    `_LOG_SHAPES`.
    """
    shapes = np.exp(_LOG_SHAPES)[:, None]
    share_of_mean = gammaincc(shapes + 1, gammainccinv(shapes, TAILS))
    return floats(np.diff(share_of_mean, axis=1) / np.diff(TAILS))
