"""The report of a period. Its fields are those of `cbm report --json`, and times are Unix times."""

from dataclasses import dataclass
from typing import Literal

from cbm_daemon.post.spares.failures import Basis
from cbm_daemon.reliability.values import Estimate
from cbm_daemon.sentences import SentenceJson

Timeliness = Literal["on_time", "overdue", "after_failure", "continued", "not_called_for"]
"""How a visit was timed. It is "continued" if an earlier visit had answered the same call."""
Comparison = Literal["worse", "better", "consistent"]


@dataclass(frozen=True)
class Outage:
    """A stretch in which the array had failed, or may have, cut to the period."""

    from_hours: float
    to_hours: float
    from_time: float | None
    to_time: float | None
    down_hours: float
    """The stretch's length by the hour meter, or by the calendar if that is longer."""


@dataclass(frozen=True)
class Visit:
    """One visit of the crew: the replacements within a day, and whether they came on time."""

    hours: float
    time: float | None
    timeliness: Timeliness
    recommendation: str | None
    waited_hours: float | None
    """The hours from the call for work until the visit, or None if there was no call."""
    due_hours: float | None
    spares: dict[str, int]
    unrecorded: int
    """How many of the spares only BSKK reported, with no record by the staff."""


@dataclass(frozen=True)
class PartRecord:
    """The failures of one part type in the period, compared with its datasheet."""

    failures: int
    unit_hours: float
    mttf_hours: Estimate
    datasheet_mttf_hours: float
    expected_failures: float
    """The failures that the datasheet predicts for these unit-hours and ages."""
    against_datasheet: Comparison | None


@dataclass(frozen=True)
class LotRecord(PartRecord):
    """The figures of one lot. Its `against_datasheet` rests on the units outside the hot spots."""

    against_other_lots: Comparison | None
    """The comparison over the whole record. It is never "better", and None if none was possible."""
    expected_by_age_and_place: float | None
    """The lot's share of the failures of the whole record, if all lots were alike."""
    outside_hot_spots: PartRecord | None
    """The lot's figures without the hot spots, or None if none of its units has run in one."""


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
    """One array's figures for the period."""

    from_hours: float | None
    to_hours: float | None
    operating_hours: float
    up_hours: float
    down_hours: float
    unsure_hours: float
    """Up, down and unsure hours include the time for which the meter stood, if dates show it."""
    availability: float | None
    work_hours: float
    """How long the visits took, by the norms in the `service` settings."""
    utilisation: float | None
    """The technical utilisation: the availability with `work_hours` counted as downtime too."""
    outages: list[Outage]
    unsure: list[Outage]
    """When the array counted as failed only through units that were never shown to have failed."""
    parts: dict[str, PartRecord]
    visits: list[Visit]
    hot_spots: list[HotSpotRecord]


@dataclass(frozen=True)
class Spares:
    """The spares of one part type, and how many to order.

    Only `used` belongs to the period. The other fields look a year ahead from the latest event.
    """

    used: int
    stock: int | None
    down_now: int
    expected_next_year: float
    drifting_next_year: int
    confidence: float
    order: int
    order_within_hours: float | None
    """The operating hours within which to order: 0 for at once, None for nothing to order."""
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
    """The spares that have been ordered, are expected within a year, and are not overdue."""


@dataclass(frozen=True)
class Report:
    arrays: dict[str, ArrayRecord]
    lots: dict[str, dict[str, LotRecord]]
    """Each lot's figures over all arrays of the report, by part type and then by lot."""
    spares: dict[str, Spares]
    next_year_hours: dict[str, float]
    """For each array, the operating hours of the next year that the order of spares allows for."""
    instructions: list[SentenceJson]
    """What to order, for each part type."""
    notes: list[SentenceJson]
