"""The assessment, as it is stored, published and shown. Its JSON Schema is made from this."""

from typing import Literal, NotRequired, cast, get_args

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from cbm_daemon.assessment.estimates import Source
from cbm_daemon.config import StrategyName
from cbm_daemon.reliability.estimation.likelihood import Status
from cbm_daemon.reliability.values import Estimate
from cbm_daemon.sentences import Reason, Sentence, SentenceJson

Verdict = Literal["operate", "plan", "replace", "failed"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
"""From the least urgent to the most."""
WORK: tuple[Verdict, ...] = ("replace", "failed")
Decider = StrategyName | Literal["sidelobes", "range"]


class EstimateJson(TypedDict):
    """A value with one-sided bounds. What is unknown is null."""

    value: float | None
    lower: float | None
    upper: float | None


def estimate_json(estimate: Estimate) -> EstimateJson:
    return {"value": estimate.value, "lower": estimate.lower, "upper": estimate.upper}


class QuantileFigures(TypedDict):
    """By the published quantile method."""

    mttf_hours: EstimateJson | None


class LikelihoodFigures(TypedDict):
    """By maximum likelihood, from the whole record."""

    status: Status
    mttf_hours: EstimateJson
    shape: EstimateJson | None
    failures_at_age_zero: int


class RecentFigures(TypedDict):
    """The failure rate of the present, which the outlook rests on."""

    mttf_hours: float
    rate_ratio: float
    """The present rate over the long-run one."""
    variance_ratio: float
    """Of a week's failures, over that of independent ones. Above 1, they cluster."""


class ForecastScore(TypedDict):
    """Of the weeks that were forecast, how many had more failures than each bound."""

    weeks: int
    above_90: int
    above_99: int


class PartFigures(TypedDict):
    """One part type in one array."""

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
    """From the array as it is now."""

    risk: float | None
    safe_hours: float | None
    horizon_hours: float | None
    """The lead time, or 72 h where that is 0."""
    horizon_risk: float | None


class ModuleFields(TypedDict, total=False):
    """Present where several units are replaced as one module."""

    module: int
    positions: list[list[int]]
    failed: list[list[int]]


class DriftFields(TypedDict, total=False):
    """Present for a working unit whose calibration readings near a limit."""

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
    """True on the fewest units that keep the array fit until the next visit."""
    restores_pattern: NotRequired[bool]
    range_rank: NotRequired[int]
    """Its place, from 1, among the replacements of all arrays that share the limit on range."""
    range_gain: NotRequired[float]
    """The share of the radar's whole range that it brings back, after those ranked before it."""


class RangeFigures(TypedDict):
    """Of all the arrays that share `[post] max_range_loss`."""

    verdict: Verdict
    loss: float
    max_loss: float
    margin: int
    """How many more channels of this array may go dark, if the others stay as they are."""
    horizon_risk: float
    """That the limit is exceeded within the outlook's horizon."""


class HighRisk(TypedDict):
    """What would lower a risk above `max_risk` while no chosen strategy calls for work."""

    replace: list[ListedUnit]
    """The most useful first. It is empty if replacing the failed units would not help.
    Here `required` marks the fewest units that bring the risk down to half of `max_risk`."""
    risk_after: float
    """Within the outlook's horizon, once every failed unit has been replaced."""
    short_list_hours: float | None
    """For how long the required units alone would keep the risk within `max_risk`."""


class PatternLevels(TypedDict):
    """Relative to the main beam. Null where the pattern has no sidelobe."""

    peak_sidelobe_db: float | None
    rms_sidelobe_db: float | None


class PatternFigures(PatternLevels):
    """Computed from the dark channels, not measured. Unless it is `current`, figures are null."""

    state: Literal["current", "computing", "unavailable"]
    gain_loss_db: float | None
    beam_loss_db: float | None
    intact: PatternLevels
    max_peak_sidelobe_db: float | None
    restore: list[ListedUnit]


class DoubtJson(SentenceJson):
    """A conflict between reports, or a gap in them."""

    decisive: bool
    """Whether the action depends on it, or the list of an order that is due."""
    list_only: NotRequired[bool]
    """Work is due whatever the answer, which only adds units to the order or removes them."""


def as_doubt(sentence: Sentence, *, decisive: bool) -> DoubtJson:
    return cast(DoubtJson, {**sentence.to_json(), "decisive": decisive})


class StrategyTest(TypedDict):
    """The two sides of a strategy's rule, whatever its verdict."""

    value: float
    limit: float


class NextVisit(TypedDict):
    """A forecast with prediction bounds. For work that is due, the call is now."""

    hours: EstimateJson
    """The reading of the hour meter at which the chosen strategies are expected to call."""
    units: dict[str, EstimateJson]
    """By part type, what will be listed when the crew arrives. A module counts once."""


class ArrayFigures(TypedDict):
    """By the published method, counted from the start of the cycle."""

    reliability: EstimateJson
    mttf_hours: EstimateJson
    gamma_life_hours: EstimateJson
    residual_life_hours: EstimateJson


class Assessment(Reason, ArrayFigures):
    """One array at one reading of its hour meter. With an `error`, its figures are null."""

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
