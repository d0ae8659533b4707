"""The `[parts.NAME]` table: a part type's datasheet, and its parameters that drift."""

from fnmatch import fnmatchcase
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from cbm_daemon.config.layout import label_key
from cbm_daemon.config.section import (
    Amount,
    Count,
    DisplayNames,
    Duration,
    Name,
    Probability,
    Section,
)
from cbm_daemon.reliability.laws import Law, LawName, Life

MAX_LOT_LENGTH = 64
_USUAL_MARKS = (-9999.0, -9999.9, -99999.0, -999999.0)
_FAR = 10  # times as far from nominal as the limit is
_Text = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_LOT_LENGTH)
]


class Parameter(Section):
    """A quantity that calibration measures, such as a gain, and that may drift towards a limit."""

    nominal: float
    lower_limit: float | None = None
    upper_limit: float | None = None
    model: Literal["power", "exponential", "linear", "diffusion"] = "linear"
    learn: bool = True
    """Whether to forecast from how earlier units drifted to the limit, once enough of them have."""
    quantity: Literal["gain_db", "phase_deg"] | None = None
    """Says that the parameter is a gain or a phase, so that its error enters the antenna's pattern.

    A phase also wraps around at 360°.
    """
    advisory: bool = False
    """If true, a unit beyond a limit only raises a warning, and does not count as lost."""
    no_reading: tuple[float, ...] | None = None
    """The values that the instrument writes where it could not measure, such as -9999."""
    display_name: DisplayNames | None = None

    @model_validator(mode="after")
    def _limits_enclose_nominal(self) -> Self:
        low, high = self.lower_limit, self.upper_limit
        if low is None and high is None:
            raise ValueError("give lower_limit, upper_limit or both")
        if (low is not None and low >= self.nominal) or (high is not None and high <= self.nominal):
            raise ValueError("nominal must lie above lower_limit and below upper_limit")
        limits = [limit for limit in (low, high) if limit is not None]
        if self.model == "exponential" and any(limit * self.nominal <= 0 for limit in limits):
            raise ValueError("the exponential model needs nominal and limits of one sign, not 0")
        return self

    @cached_property
    def no_reading_marks(self) -> tuple[float, ...]:
        """`no_reading`, or else those of the usual marks that cannot be true readings."""
        if self.no_reading is not None:
            return self.no_reading
        return tuple(filter(self.is_far_beyond_limits, _USUAL_MARKS))

    def is_far_beyond_limits(self, value: float) -> bool:
        limits = (limit for limit in (self.lower_limit, self.upper_limit) if limit is not None)
        return abs(value - self.nominal) > _FAR * max(abs(limit - self.nominal) for limit in limits)


class Part(Section):
    """One part type, such as a power supply. `docs/configuration.md` explains each key."""

    mttf_hours: Duration
    law: LawName = "exponential"
    shape: float = Field(1.0, ge=0.02, le=50)
    fit_shape: bool = False
    sudden_share: Probability = 0.5
    estimate: bool = True
    units_per_module: Count = 1
    modes: tuple[Name, ...] | None = Field(None, min_length=1)
    resupply_hours: Duration | None = None
    unit_hours: Amount | None = None
    unit_cost: Amount | None = None
    lots: dict[_Text, _Text] = {}
    """For each lot's name, a pattern that its serial numbers match, such as `K = "K-*"`."""
    parameters: dict[Name, Parameter] = {}
    display_name: DisplayNames | None = None

    @model_validator(mode="after")
    def _shape_exists(self) -> Self:
        if self.fit_shape and not self.datasheet.law.has_shape:
            raise ValueError(f"fit_shape is set, but the {self.law} law has no shape")
        return self

    @cached_property
    def datasheet(self) -> Life:
        """The life law and the MTTF that the maker states."""
        return Life(Law(self.law, self.shape, self.sudden_share), self.mttf_hours)

    def lot_by_pattern(self, serial: str) -> str | None:
        """Returns the first lot whose pattern matches the serial number, by `label_key`."""
        key = label_key(serial)
        fitting = (lot for lot, given in self.lots.items() if fnmatchcase(key, label_key(given)))
        return next(fitting, None)

    def wears_in(self, mode: str | None) -> bool:
        """Whether units of this part type are switched on, and so grow older, in this mode.

        A mode of None means that the mode is not known. Every part type is then taken to be on.
        """
        if mode is None or self.modes is None:
            return True
        return mode.casefold() in (name.casefold() for name in self.modes)
