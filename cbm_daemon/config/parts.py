"""A part type: its datasheet, and the parameters that drift."""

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
    """A calibrated quantity that drifts towards a limit."""

    nominal: float
    lower_limit: float | None = None
    upper_limit: float | None = None
    model: Literal["power", "exponential", "linear", "diffusion"] = "linear"
    learn: bool = True
    """Whether the paths of units that have reached a limit take the model's place."""
    quantity: Literal["gain_db", "phase_deg"] | None = None
    """With one, the departure from nominal enters the pattern, and a phase wraps."""
    advisory: bool = False
    """Its limits only warn, and never make a unit count as lost."""
    no_reading: tuple[float, ...] | None = None
    """The values that the meter writes where it could not read, such as -9999."""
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
    """Each lot's name, with a pattern for its serial numbers: K = "K-*"."""
    parameters: dict[Name, Parameter] = {}
    display_name: DisplayNames | None = None

    @model_validator(mode="after")
    def _shape_exists(self) -> Self:
        if self.fit_shape and not self.datasheet.law.has_shape:
            raise ValueError(f"fit_shape is set, but the {self.law} law has no shape")
        return self

    @cached_property
    def datasheet(self) -> Life:
        return Life(Law(self.law, self.shape, self.sudden_share), self.mttf_hours)

    def lot_by_pattern(self, serial: str) -> str | None:
        """The first lot whose pattern fits, whatever the case, the spaces and the keyboard."""
        key = label_key(serial)
        fitting = (lot for lot, given in self.lots.items() if fnmatchcase(key, label_key(given)))
        return next(fitting, None)

    def wears_in(self, mode: str | None) -> bool:
        """A part wears whenever the mode is unknown."""
        if mode is None or self.modes is None:
            return True
        return mode.casefold() in (name.casefold() for name in self.modes)
