"""The seven life laws of Kostanovskyi (2021), which say how a unit's chance of working falls with
its age.

`Law` is a law's form alone, as a function of z = age / MTTF. `Life` adds a part type's MTTF, and so
works in hours. Survival and density are computed as logarithms, so that their far tails neither
overflow nor round to zero.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from cbm_daemon.reliability.values import Floats, floats

LawName = Literal[
    "exponential",
    "weibull",
    "dn",
    "exponential-dn",
    "exponential-weibull",
    "generalised-exponential",
    "exponential-weibull-mixture",
]
LAW_NAMES: tuple[LawName, ...] = get_args(LawName)

# z is kept inside this range, where every formula below is finite.
_YOUNGEST, _OLDEST = 1e-200, 1e12
_LEAST_HAZARD = 1e-290
_ROUGH_LOG_AGES = np.concatenate((np.linspace(-180, -16, 42), np.linspace(-15, 5, 101)))
_LOG_HALF = math.log(0.5)


@dataclass(frozen=True)
class Law:
    """A life law for an MTTF of 1.

    Under the exponential law, a unit survives to z with the chance exp(−z).
    """

    name: LawName = "exponential"
    shape: float = 1.0
    """The Weibull law's exponent b, or the DN (inverse Gaussian) law's coefficient of variation ν.
    """
    sudden_share: float = 0.5
    """The share of the failure rate that is sudden, in `exponential-dn` and `exponential-weibull`.
    """

    @property
    def memoryless(self) -> bool:
        """Whether an old unit that works is as good as a new unit, so that ages can be ignored."""
        return self.name == "exponential"

    @property
    def hazard_never_falls(self) -> bool:
        weibull = self.name in ("weibull", "exponential-weibull")
        return self.shape >= 1 if weibull else not self.has_shape

    @property
    def has_shape(self) -> bool:
        return self.name not in ("exponential", "generalised-exponential")

    @property
    def final_hazard(self) -> float:
        """The hazard rate that the law approaches in extreme old age, in failures per MTTF."""
        match self.name:
            case "exponential":
                return 1.0
            case "weibull":
                return 1.0 if self.shape == 1 else math.inf if self.shape > 1 else 0.0
            case "dn":
                return 1 / (2 * self.shape**2)
            case "generalised-exponential":
                return 1.6
            case "exponential-weibull-mixture":
                return min(0.625, 2.5 * self._gradual.final_hazard)
            case _:
                return self.sudden_share + (1 - self.sudden_share) * self._gradual.final_hazard

    def log_survival(self, z: ArrayLike) -> Floats:
        if self.memoryless:
            return -floats(z)
        x = _in_range(z)
        match self.name:
            case "weibull":
                return _weibull_log_survival(x, self.shape)
            case "dn":
                return _dn_log_survival(x, self.shape)
            case "generalised-exponential":
                # 4·exp(−1.6z) − 3·exp(−2z)
                return floats(np.log1p(-3 * np.expm1(-0.4 * x)) - 1.6 * x)
            case "exponential-weibull-mixture":
                # ½·exp(−0.625z) + ½·weibull(2.5z)
                slow, fast = -0.625 * x, _weibull_log_survival(2.5 * x, self.shape)
                return floats(np.maximum(slow, fast) + np.log1p(np.expm1(-abs(slow - fast)) / 2))
            case _:
                sudden = self.sudden_share
                return self._gradual.log_survival((1 - sudden) * x) - sudden * x

    def log_density(self, z: ArrayLike) -> Floats:
        x = _in_range(z)
        match self.name:
            case "exponential":
                return -x
            case "weibull":
                return _weibull_log_density(x, self.shape)
            case "dn":
                return _dn_log_density(x, self.shape)
            case "generalised-exponential":
                return floats(np.log(6.4 - 6 * np.exp(-0.4 * x)) - 1.6 * x)
            case "exponential-weibull-mixture":
                slow = math.log(0.625) - 0.625 * x
                fast = math.log(2.5) + _weibull_log_density(2.5 * x, self.shape)
                return floats(_LOG_HALF + np.logaddexp(slow, fast))
            case _:
                sudden, worn = self.sudden_share, (1 - self.sudden_share) * x
                either = np.logaddexp(
                    math.log(sudden) + self._gradual.log_survival(worn),
                    math.log1p(-sudden) + self._gradual.log_density(worn),
                )
                return either - sudden * x

    def log_failure_between(self, first: Floats, last: Floats) -> Floats:
        """The log of the chance that a unit which works at z = `first` has failed by z = `last`."""
        hazard = self.log_survival(first) - self.log_survival(last)
        chance: Floats = np.log(-np.expm1(-np.maximum(hazard, _LEAST_HAZARD)))
        if hazard.min(initial=1.0) > _LEAST_HAZARD:
            return chance
        # Where the hazard is too small for a float, the density times the interval's width takes
        # its place. That still shows a search for the best MTTF which way to go.
        rough = self.log_density(last) + np.log(_in_range(last - first))
        return np.where(hazard > _LEAST_HAZARD, chance, np.minimum(rough, chance))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The z by which this share of the units has failed, for 0 < `probability` < 1.

        Under the exponential law, 1% of the units fail by z = 0.01005.
        """
        hazard: Floats = -np.log1p(-floats(probability))
        if self.memoryless:
            return hazard
        if self.name == "weibull":
            return hazard ** (1 / self.shape) / math.gamma(1 + 1 / self.shape)
        return np.exp(np.interp(np.log(hazard), *_inverse_table(self)))

    def rough_quantile(self, probability: float) -> float:
        """An approximate `quantile`, as the starting point of a search.

        A search tries many shapes, and `quantile` would build a fine table for each of them.
        """
        if self.name in ("exponential", "weibull"):
            return float(self.quantile(probability))
        hazards = np.maximum.accumulate(-self.log_survival(np.exp(_ROUGH_LOG_AGES)))
        return math.exp(np.interp(-math.log1p(-probability), hazards, _ROUGH_LOG_AGES))

    @property
    def _gradual(self) -> "Law":
        """The law of the wear-out failures, within a law that is made of two."""
        return Law("dn" if self.name == "exponential-dn" else "weibull", self.shape)


@dataclass(frozen=True)
class Life:
    """How the units of one part type fail: a life law together with its MTTF.

    `mttf_hours` may be an array of alternative values, such as an estimate and its two bounds.
    Every result then has the same axes, with one figure for each alternative.
    """

    law: Law
    mttf_hours: float | Floats
    duty: float = 1.0
    """The hours that the part works for each hour on the array's meter: 0.5 if it is on half the
    time.
    """

    def hazard(self, age_hours: ArrayLike, hours: ArrayLike) -> Floats:
        """The cumulative hazard of a unit of this age over `hours` more on the array's meter.

        The unit survives those hours with the chance exp(−hazard). `age_hours` is in the part's own
        operating hours.
        """
        ahead: Floats = floats(hours) * (self.duty / self.mttf_hours)
        if self.law.memoryless:
            return ahead + np.zeros(np.shape(age_hours))
        now = floats(age_hours) / self.mttf_hours
        return np.maximum(self.law.log_survival(now) - self.law.log_survival(now + ahead), 0.0)


def _in_range(z: ArrayLike) -> Floats:
    return np.minimum(np.maximum(floats(z), _YOUNGEST), _OLDEST)


def _weibull_log_cumulative_hazard(z: Floats, shape: float) -> Floats:
    return np.minimum(shape * (np.log(z) + math.lgamma(1 + 1 / shape)), 600.0)


def _weibull_log_survival(z: Floats, shape: float) -> Floats:
    """The log of exp(−(Γ(1 + 1/b)·z)^b). The factor Γ(1 + 1/b) makes the mean life 1."""
    return -np.exp(_weibull_log_cumulative_hazard(z, shape))


def _weibull_log_density(z: Floats, shape: float) -> Floats:
    log_hazard = _weibull_log_cumulative_hazard(z, shape)
    return floats(math.log(shape) - np.log(z) + log_hazard - np.exp(log_hazard))


def _dn_log_survival(z: Floats, variation: float) -> Floats:
    """The log of Φ((1−z)/(ν√z)) − exp(2/ν²)·Φ(−(1+z)/(ν√z)), which is equation 6.27.

    The factor exp(2/ν²) overflows for a small ν. It cancels out when Φ is written with `erfcx`.
    """
    spread = variation * np.sqrt(2 * z)
    near = np.abs(1 - z) / spread
    young = z < 1
    terms = erfcx(near) + np.where(young, 1.0, -1.0) * erfcx((1 + z) / spread)
    log_tail = np.log(0.5 * terms) - near * near
    return np.where(young, np.log1p(-np.exp(log_tail)), log_tail)


def _dn_log_density(z: Floats, variation: float) -> Floats:
    scale = math.log(variation * math.sqrt(2 * math.pi))
    return -scale - 1.5 * np.log(z) - (1 - z) ** 2 / (2 * variation**2 * z)


@lru_cache(maxsize=16)
def _inverse_table(law: Law) -> tuple[Floats, Floats]:
    """A table of the log cumulative hazard against log z, for the laws whose quantile has no
    formula.

    It is fine enough to be interpolated to 1e-7.
    """

    def log_hazard(log_z: Floats) -> Floats:
        return np.log(np.maximum(-law.log_survival(np.exp(log_z)), 1e-300))

    coarse = np.linspace(-400.0, 25.0, 8501)
    # Hazards of 1e-17 to 45 span every probability that a float tells from 0 and 1.
    first, last = np.searchsorted(np.maximum.accumulate(log_hazard(coarse)), [-39.0, 3.8])
    fine = np.linspace(coarse[max(first - 1, 0)], coarse[min(last, coarse.size - 1)], 32768)
    return log_hazard(fine), fine
