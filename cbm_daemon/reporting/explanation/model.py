"""What `cbm explain` shows.

Ages are in the part type's worn hours, and all other hours are operating hours of the array.
"""

from typing import NotRequired, TypedDict

from cbm_daemon.assessment.estimates import Source
from cbm_daemon.assessment.model import EstimateJson, StrategyTest, Verdict
from cbm_daemon.config import StrategyName


class Term(TypedDict):
    """One term of the quantile method's mean."""

    age_hours: float
    failures: int
    """More than 1 only in a long history, where failures of nearly the same age share a term."""
    at_risk: int | None
    """The units that were seen working just before this age, in all cycles.

    It is null where they were too few to go by. The probability then lacks the factor 1 − 1/n.
    """
    previous_probability: float
    """The probability of the term before this one in order of age, or 0 for the first term."""
    unwatched_hazard: float
    """The hazard that is assumed since that term, for ages at which too few units were watched."""
    probability: float
    """1 − (1 − previous_probability)·(1 − 1/at_risk)·exp(−unwatched_hazard)."""
    quantile: float
    """The age, in MTTFs, by which the part's life law fails with that probability."""
    term_hours: float
    """The age divided by the quantile, which is this failure's estimate of the MTTF."""


class PartWorking(TypedDict):
    """The MTTF of one part type, and what else the array's figures take from that type."""

    law: str
    shape: float | None
    """The life law's shape parameter, such as 2 for a Weibull law of wearing units.

    It is None for a law that has no such parameter, such as the exponential.
    """
    failures: int
    terms: int
    terms_hours: float
    """The sum of the terms."""
    mttf_hours: EstimateJson | None
    """By the quantile method: the mean of the terms."""
    source: Source
    used_mttf_hours: EstimateJson
    """What the array's figures rest on. `source` says which estimate it is."""
    duty: float
    """The share of the meter's hours in which this type wears."""
    down_at_cycle_start: int
    unsure: int
    """Units that count as down, although they may be working."""
    all_terms: NotRequired[list[Term]]
    """Every term of the mean. The field is present only if a single row is asked for."""


class Standing(TypedDict):
    """The array's figures and the strategies' tests at one reading of the meter."""

    assessed_hours: float
    cycle_hours: float
    parts: dict[str, PartWorking]
    reliability: EstimateJson
    array_mttf_hours: EstimateJson
    gamma_life_hours: EstimateJson
    residual_life_hours: EstimateJson
    margin: int
    strategy_tests: dict[StrategyName, StrategyTest]
    strategies: dict[StrategyName, Verdict]
    verdict: Verdict


class FailureRow(Standing):
    """One failure, with its term and with the figures as they stood once it counted.

    The fields of the term are those of `Term`, and are null if the failure gave no term.
    """

    number: int
    """The failure's place among the cycle's failures of all part types, from 1."""
    part: str
    position: list[int]
    hours: float
    age_hours: float
    """The unit's age at its failure, which is the age that the quantile method uses."""
    seen_working_age_hours: float | None
    """If a snapshot revealed the failure: the unit's age when it was last seen working."""
    found_down_age_hours: float | None
    """If a snapshot revealed the failure: the unit's age at that snapshot."""
    at_risk: int | None
    previous_probability: float | None
    unwatched_hazard: float | None
    probability: float | None
    quantile: float | None
    term_hours: float | None
    is_pooled: bool
    """The term is that of several failures of nearly the same age."""
    other_terms: int
    other_terms_hours: float
    """The sum of the part type's other terms, those of earlier cycles included."""
    mttf_hours: EstimateJson | None
    """By the quantile method: (term_hours + other_terms_hours) / (1 + other_terms)."""


class Explanation(TypedDict):
    """The working of the present cycle of one array."""

    array: str
    hours: float
    cycle_start_hours: float
    gamma: float
    confidence: float
    chosen_strategies: list[StrategyName]
    part_types: list[str]
    """The part types that were asked for."""
    failure_count: int
    """The number of the cycle's failures of those part types. `failures` may hold only one page."""
    failures: list[FailureRow]
    now: Standing
    """The figures at `hours`, which are those of the present assessment."""
