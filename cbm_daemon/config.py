"""The part of the configuration that describes the equipment: part types and arrays."""

import math
import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from cbm_daemon.errors import quote, suggest
from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.laws import Law, LawName, Life
from cbm_daemon.reliability.structure.levels import Level, Structure

MAX_ARRAYS = 10_000
MAX_UNITS = 5_000_000
MAX_HOURS = 1e12

StrategyName = Literal["1", "2", "3", "4", "risk"]


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"[^/+#]{1,64}", name) or not name.isprintable() or name != name.strip():
        raise ValueError(
            f"{quote(name)}: a name has 1 to 64 printable characters, "
            "with no / + or # and no space at either end"
        )
    return name


Name = Annotated[str, AfterValidator(_checked_name)]
"""Fit to be one level of an MQTT topic."""
Hours = Annotated[float, Field(ge=0, le=MAX_HOURS)]
Duration = Annotated[float, Field(ge=1e-6, le=MAX_HOURS)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=MAX_UNITS)]


class Section(BaseModel):
    """A table of the configuration file. An unknown key is an error that suggests a known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key, value in table.items() if isinstance(table, dict) else ():
            field = cls.model_fields.get(key)
            if field is None:
                raise ValueError(f"unknown key {quote(key)}; {suggest(key, cls.model_fields)}")
            if isinstance(value, bool) and field.annotation is not bool:
                raise ValueError(f"{key} cannot be true or false")
        return table


class Parameter(Section):
    """A calibrated quantity that drifts towards a limit."""

    nominal: float
    lower_limit: float | None = None
    upper_limit: float | None = None
    model: Literal["power", "exponential", "linear", "diffusion"] = "linear"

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
    parameters: dict[Name, Parameter] = {}

    @model_validator(mode="after")
    def _shape_exists(self) -> Self:
        if self.fit_shape and not self.datasheet.law.has_shape:
            raise ValueError(f"fit_shape is set, but the {self.law} law has no shape")
        return self

    @cached_property
    def datasheet(self) -> Life:
        return Life(Law(self.law, self.shape, self.sudden_share), self.mttf_hours)

    def wears_in(self, mode: str | None) -> bool:
        """A part wears whenever the mode is unknown."""
        if mode is None or self.modes is None:
            return True
        return mode.casefold() in (name.casefold() for name in self.modes)


class ArrayLevel(Section):
    name: Name
    count: Count
    tolerate: int | None = Field(None, ge=0)
    parts: dict[Name, Count] = {}

    @model_validator(mode="after")
    def _something_must_work(self) -> Self:
        if self.tolerate is not None and self.tolerate >= self.count:
            raise ValueError(f"tolerate ({self.tolerate}) must be less than count ({self.count})")
        return self


class Service(Section):
    unit_hours: Amount = 0.5
    repair_hours: Amount = 3
    unit_cost: Amount = 60
    repair_cost: Amount = 700


class Array(Section):
    levels: tuple[ArrayLevel, ...] = Field(min_length=1, max_length=4)
    strategies: tuple[StrategyName, ...] = Field(("2", "4"), min_length=1)
    gamma: Probability = 0.9
    confidence: float = Field(0.9, ge=0.5, lt=1)
    lead_hours: Hours = 0
    max_risk: Probability = 0.01
    plan_hours: Hours = 72
    visit_hours: Duration | None = None
    spares_confidence: Probability = 0.9
    commissioned_hours: Hours = 0
    max_jump_hours: Duration = 175_200
    former_names: tuple[Name, ...] = ()
    role: aperture.Role | None = None
    max_dark_channels: int | None = Field(None, ge=0)
    max_range_loss: Probability | None = None
    max_sidelobe_rise_db: float | None = Field(None, gt=0, le=200)
    sidelobe_coefficients: tuple[float, ...] | None = Field(None, min_length=1, max_length=8)
    service: Service = Service()

    @field_validator("strategies", mode="before")
    @classmethod
    def _numbers_are_names(cls, value: Any) -> Any:
        return [str(name) for name in value] if isinstance(value, list | tuple) else value

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        limits = (self.max_dark_channels, self.max_range_loss, self.max_sidelobe_rise_db)
        limited = any(limit is not None for limit in limits)
        if limited and any(level.tolerate is not None for level in self.levels):
            raise ValueError(
                "give either tolerate on the levels, or max_dark_channels, max_range_loss "
                "and max_sidelobe_rise_db, but not both kinds"
            )
        if not limited and all(level.tolerate is None for level in self.levels):
            raise ValueError(
                "say when the array has failed: give tolerate on its levels, or one of "
                "max_dark_channels, max_range_loss and max_sidelobe_rise_db"
            )
        if self.max_range_loss is not None and self.role is None:
            raise ValueError('max_range_loss needs role = "transmit", "receive" or "both"')
        if (self.max_dark_channels or 0) >= math.prod(level.count for level in self.levels):
            raise ValueError("max_dark_channels must be less than the number of channels")
        return self

    @model_validator(mode="after")
    def _positions_are_unambiguous(self) -> Self:
        parts = [part for level in self.levels for part in level.parts]
        if not parts:
            raise ValueError("no level has any parts")
        if twice := _repeated(parts):
            raise ValueError(
                f"part {twice!r} is on two levels, which a position cannot tell apart; "
                "declare a part type for each level"
            )
        if twice := _repeated([level.name for level in self.levels]):
            raise ValueError(f"two levels have the name {twice!r}")
        return self

    @property
    def sidelobe_model(self) -> tuple[float, ...] | None:
        """The coefficients of the sidelobe rise, where it is configured."""
        if self.sidelobe_coefficients is None and self.max_sidelobe_rise_db is not None:
            return aperture.SIDELOBE_COEFFICIENTS
        return self.sidelobe_coefficients

    @cached_property
    def structure(self) -> Structure:
        levels = tuple(
            Level(level.name, level.count, level.tolerate or 0, tuple(level.parts.items()))
            for level in self.levels
        )
        return Structure(levels, self._max_dark(math.prod(level.count for level in levels)))

    def _max_dark(self, channels: int) -> int | None:
        shares = []
        if self.max_range_loss is not None and self.role is not None:
            shares.append(aperture.dark_share_at_range_loss(self.max_range_loss, self.role))
        if self.max_sidelobe_rise_db is not None and (model := self.sidelobe_model):
            shares.append(aperture.dark_share_at_sidelobe_rise(self.max_sidelobe_rise_db, model))
        limits = [min(math.floor(share * channels + 1e-9), channels - 1) for share in shares]
        if self.max_dark_channels is not None:
            limits.append(self.max_dark_channels)
        return min(limits, default=None)


class Equipment(Section):
    parts: dict[Name, Part] = Field(min_length=1)
    arrays: dict[Name, Array] = Field(min_length=1, max_length=MAX_ARRAYS)

    @model_validator(mode="after")
    def _arrays_fit_parts(self) -> Self:
        size = 0
        for name, array in self.arrays.items():
            places = array.structure.places
            size += max(array.structure.channels, sum(place.units for place in places.values()))
            if size > MAX_UNITS:
                raise ValueError(f"arrays.{name}.levels: the post exceeds {MAX_UNITS} units")
            for part, place in places.items():
                key = f"arrays.{name}.levels[{place.depth + 1}].parts"
                if part not in self.parts:
                    raise ValueError(f"{key}: unknown part {part!r}; {suggest(part, self.parts)}")
                if place.shape[-1] % (module := self.parts[part].units_per_module):
                    raise ValueError(
                        f"{key}: {place.shape[-1]} units of {part!r} do not divide into modules "
                        f"of {module} (parts.{part}.units_per_module)"
                    )
        former = [old for array in self.arrays.values() for old in array.former_names]
        if twice := _repeated([*self.arrays, *former]):
            raise ValueError(f"former_names: {twice!r} would name two arrays")
        return self

    @cached_property
    def current_names(self) -> dict[str, str]:
        """Each array's name, under that name and its former ones."""
        arrays = self.arrays.items()
        return {alias: name for name, array in arrays for alias in (name, *array.former_names)}

    def parts_of(self, array: str) -> dict[str, Part]:
        return {part: self.parts[part] for part in self.arrays[array].structure.places}


def _repeated(names: list[str]) -> str | None:
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None
