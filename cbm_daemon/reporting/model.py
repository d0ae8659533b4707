"""A period's report. Its fields are those of `cbm report --json`, and times are Unix seconds."""

from dataclasses import dataclass
from typing import Literal

from cbm_daemon.post.spares.failures import Basis
from cbm_daemon.reliability.values import Estimate
from cbm_daemon.sentences import SentenceJson

Timeliness = Literal["on_time", "overdue", "after_failure", "continued", "not_called_for"]
Comparison = Literal["worse", "better", "consistent"]


@dataclass(frozen=True)
class Outage:
    """A stretch in which the array had failed, or may have, cut to the period."""

    from_hours: float
    to_hours: float
    from_time: float | None
    to_time: float | None
    down_hours: float
    """By the meter, or by the calendar if that is longer."""


@dataclass(frozen=True)
class Visit:
    hours: float
    time: float | None
    timeliness: Timeliness
    recommendation: str | None
    waited_hours: float | None
    """Since the recommendation opened."""
    due_hours: float | None
    spares: dict[str, int]
    unrecorded: int
    """Of the spares, those that only BSKK reported."""


@dataclass(frozen=True)
class PartRecord:
    failures: int
    unit_hours: float
    mttf_hours: Estimate
    datasheet_mttf_hours: float
    expected_failures: float
    """By the datasheet."""
    against_datasheet: Comparison | None


@dataclass(frozen=True)
class LotRecord(PartRecord):
    """Its `against_datasheet` rests on the units outside the hot spots."""

    against_other_lots: Comparison | None
    """By the whole record. It is never "better", and None if there was nothing to compare."""
    expected_by_age_and_place: float | None
    """The lot's share of the failures of the whole record, if all lots were alike."""
    outside_hot_spots: PartRecord | None
    """None if none of the lot's units has run in a hot spot."""


@dataclass(frozen=True)
class HotSpotRecord:
    """A node that has failed more than chance explains, in the whole record."""

    part: str
    position: list[int]
    failures: int
    expected_failures: float
    """The node's share of the array's failures, by the ages and the lots of its units."""
    still_hot: bool


@dataclass(frozen=True)
class ArrayRecord:
    from_hours: float | None
    to_hours: float | None
    operating_hours: float
    up_hours: float
    down_hours: float
    unsure_hours: float
    """These three are by the calendar wherever the meter stood and the events have dates."""
    availability: float | None
    work_hours: float
    """Of the visits, by the norms of `service`."""
    utilisation: float | None
    """The availability with `work_hours` as downtime too."""
    outages: list[Outage]
    unsure: list[Outage]
    """When it counted as failed only through units that were never shown to have failed."""
    parts: dict[str, PartRecord]
    visits: list[Visit]
    hot_spots: list[HotSpotRecord]


@dataclass(frozen=True)
class Spares:
    """Only `used` belongs to the period. The rest looks a year ahead of the latest event."""

    used: int
    stock: int | None
    down_now: int
    expected_next_year: float
    drifting_next_year: int
    confidence: float
    order: int
    order_within_hours: float | None
    """Operating hours. 0 is at once, and None if there is nothing to order."""
    order_by_time: float | None
    order_at_recent_rate: int
    """The same as `order`. Programs written for an earlier release read it."""
    allowed_failures: int
    """The year's failures stay within this number with the chance `confidence`.

    `order` is `down_now` + `drifting_next_year` + `allowed_failures` − `stock` − `on_order`.
    """
    basis: Basis
    """The forecast that sets `allowed_failures`."""
    datasheet_next_year: float
    """The failures that the datasheet alone expects, for comparison."""
    on_order: int
    """Expected within a year, and not overdue."""


@dataclass(frozen=True)
class Report:
    arrays: dict[str, ArrayRecord]
    lots: dict[str, dict[str, LotRecord]]
    """By part type, and then by lot, over all arrays of the report."""
    spares: dict[str, Spares]
    next_year_hours: dict[str, float]
    """For each array, the operating hours that the order allows for."""
    instructions: list[SentenceJson]
    """What to order, for each part type."""
    notes: list[SentenceJson]
