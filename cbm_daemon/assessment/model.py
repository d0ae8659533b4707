"""The assessment, as it is stored, published and shown.

`deploy/schemas/assessment.schema.json` is made from these types and their docstrings.
"""

from typing import Literal, NotRequired, cast, get_args

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from cbm_daemon.assessment.estimates import Source
from cbm_daemon.config import StrategyName
from cbm_daemon.reliability.estimation.likelihood import Status
from cbm_daemon.reliability.values import Estimate
from cbm_daemon.sentences import Reason, Sentence, SentenceJson

Verdict = Literal["operate", "plan", "replace", "failed"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
"""The verdicts, from the least urgent to the most."""
WORK: tuple[Verdict, ...] = ("replace", "failed")
"""The verdicts that call for work."""
Decider = StrategyName | Literal["sidelobes", "range"]


class EstimateJson(TypedDict):
    """A value with its one-sided bounds. An unknown value or bound is null."""

    value: float | None
    lower: float | None
    upper: float | None


def estimate_json(estimate: Estimate) -> EstimateJson:
    return {"value": estimate.value, "lower": estimate.lower, "upper": estimate.upper}


class QuantileFigures(TypedDict):
    """The estimate by the published quantile method."""

    mttf_hours: EstimateJson | None


class LikelihoodFigures(TypedDict):
    """The maximum-likelihood estimate from the whole record."""

    status: Status
    mttf_hours: EstimateJson
    shape: EstimateJson | None
    failures_at_age_zero: int


class RecentFigures(TypedDict):
    """The present failure rate, on which the outlook rests."""

    mttf_hours: float
    rate_ratio: float
    """The present failure rate divided by the long-run rate."""
    variance_ratio: float
    """The variance of a week's failures, divided by the variance of independent failures.
    A ratio above 1 means that the failures come in bursts."""


class ForecastScore(TypedDict):
    """How many weeks were forecast, and how many of them exceeded the 90% and the 99% bound."""

    weeks: int
    above_90: int
    above_99: int


class PartFigures(TypedDict):
    """The figures of one part type in one array."""

    units: int
    failed: int
    out_of_limits: NotRequired[int]
    """Units that BSKK has not reported failed, but whose readings are beyond a limit."""
    failures: int
    operating_hours: float
    source: Source
    quantile: QuantileFigures
    likelihood: LikelihoodFigures
    recent: RecentFigures | None
    forecast_score: ForecastScore | None
    next_failure_hours: float | None
    permitted_replacements: EstimateJson
    """N·λ·T_γ, the thesis's permitted number of replacements in a gamma life (equation 6.52)."""
    expected_replacements: EstimateJson
    """The same figure as `permitted_replacements`. It is no forecast."""
    stock: NotRequired[int | None]


class OutlookFigures(TypedDict):
    """The risk and the safe hours, starting from the units that are down now."""

    risk: float | None
    safe_hours: float | None
    horizon_hours: float | None
    """The hours that `horizon_risk` covers: the lead time, or 72 h if the lead time is 0."""
    horizon_risk: float | None


class ModuleFields(TypedDict, total=False):
    """The fields that are present where several units are replaced as one module."""

    module: int
    positions: list[list[int]]
    failed: list[list[int]]


class DriftFields(TypedDict, total=False):
    """The fields of a working unit whose calibration readings approach or exceed a limit."""

    drifting: bool
    parameter: str
    value: float
    readings: int
    limit: float
    beyond_limit: bool
    residual_life_hours: EstimateJson


class ListedUnit(ModuleFields, DriftFields):
    """A unit on a work list."""

    part: str
    position: list[int]
    label: NotRequired[str]
    required: NotRequired[bool]
    """True for the short list: the fewest units that would last until the next visit."""
    restores_pattern: NotRequired[bool]
    range_rank: NotRequired[int]
    """The unit's rank, from 1, among the replacements of all arrays that share the range limit."""
    range_gain: NotRequired[float]
    """The share of the full range that this replacement restores, after those ranked before it."""


class RangeFigures(TypedDict):
    """The range of the whole radar, from all the arrays that share `[post] max_range_loss`."""

    verdict: Verdict
    loss: float
    max_loss: float
    margin: int
    """How many more channels of this array may go dark, if the others stay as they are."""
    horizon_risk: float
    """The chance that the limit is exceeded within the outlook's `horizon_hours`."""


class HighRisk(TypedDict):
    """What would lower a risk above `max_risk` while no chosen strategy calls for work."""

    replace: list[ListedUnit]
    """The units to replace, the most useful first. The list is empty if work would not help.
    Here `required` marks the fewest units that bring the risk down to half of `max_risk`."""
    risk_after: float
    """The risk within the outlook's `horizon_hours`, once every failed unit has been replaced."""
    short_list_hours: float | None
    """For how long the required units alone would keep the risk within `max_risk`."""


class PatternLevels(TypedDict):
    """Sidelobe levels relative to the main beam. They are null if the pattern has no sidelobe."""

    peak_sidelobe_db: float | None
    rms_sidelobe_db: float | None


class PatternFigures(PatternLevels):
    """The antenna's pattern, which is computed from the dark channels and not measured.

    The figures are null unless the `state` is `current`.
    """

    state: Literal["current", "computing", "unavailable"]
    gain_loss_db: float | None
    beam_loss_db: float | None
    intact: PatternLevels
    max_peak_sidelobe_db: float | None
    restore: list[ListedUnit]


class DoubtJson(SentenceJson):
    """A conflict between reports, or a gap in them."""

    decisive: bool
    """Whether the action, or the list of an order that is due, depends on this doubt."""
    has_unsure_units: NotRequired[bool]
    """True if some of the doubt's units count as down, but may be working."""
    list_only: NotRequired[bool]
    """True if work is due whatever the answer, and the answer only changes the order's list."""


def as_doubt(sentence: Sentence, *, decisive: bool) -> DoubtJson:
    return cast(DoubtJson, {**sentence.to_json(), "decisive": decisive})


class StrategyTest(TypedDict):
    """The figure that a strategy tests and its limit, whatever the verdict."""

    value: float
    limit: float


class NextVisit(TypedDict):
    """The forecast of the next visit, with prediction bounds. If work is due, the call is now."""

    hours: EstimateJson
    """The reading of the hour meter at which the chosen strategies are expected to call."""
    units: dict[str, EstimateJson]
    """By part type, how many units will be listed when the crew arrives. A module counts once."""


class ArrayFigures(TypedDict):
    """The array's figures by the published method, counted from the start of the cycle."""

    reliability: EstimateJson
    mttf_hours: EstimateJson
    gamma_life_hours: EstimateJson
    residual_life_hours: EstimateJson


class Assessment(Reason, ArrayFigures):
    """All that the daemon concludes about one array at one reading of its hour meter.

    If the assessment could not be made, `error` says why and the figures are null.
    """

    array: str
    hours: float
    verdict: Verdict | None
    strategies: dict[StrategyName, Verdict | None]
    strategy_reasons: dict[StrategyName, SentenceJson]
    strategy_tests: dict[StrategyName, StrategyTest]
    decided_by: list[Decider]
    """The chosen strategies and the limits that gave the verdict. Empty for `operate`."""
    margin: int | None
    permitted: int | None
    cycle_start_hours: float | None
    mode: str | None
    parts: dict[str, PartFigures]
    outlook: OutlookFigures
    next_visit: NextVisit | None
    dark_channels: int | None
    range_loss: float | None
    post_range: NotRequired[RangeFigures | None]
    sidelobe_rise_db: float | None
    pattern: PatternFigures | None
    doubts: list[DoubtJson]
    warnings: list[SentenceJson]
    drifting: list[ListedUnit]
    replace: list[ListedUnit]
    readings_age_hours: NotRequired[float | None]
    """How long ago the units that are listed for their calibration readings were last read.
    It is the longest such time among the required units, and null if there is no such unit."""
    high_risk: NotRequired[HighRisk | None]
    error: str | None
