"""The `[arrays.NAME]` table: an array's levels, when it has failed, and how it is maintained."""

import math
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from cbm_daemon.config.aperture import Aperture
from cbm_daemon.config.layout import Layout, Positions, PositionsFile
from cbm_daemon.config.section import (
    MAX_UNITS,
    Amount,
    Count,
    DisplayNames,
    Duration,
    Hours,
    Name,
    Probability,
    Section,
    first_repeated,
)
from cbm_daemon.reliability import aperture as losses
from cbm_daemon.reliability.structure.levels import Level, Structure

StrategyName = Literal["1", "2", "3", "4", "risk"]


class Redundant(Section):
    """A node has `count` units of a part type and needs only `needs`, such as two supplies of
    three.
    """

    count: Count
    needs: Count

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.needs > self.count:
            raise ValueError(f"needs ({self.needs}) cannot exceed count ({self.count})")
        return self


_COUNT: TypeAdapter[int] = TypeAdapter(Count)


def _number_or_table(value: Any) -> int | Redundant:
    """Picks the form first, or pydantic would give an error for each of the two forms."""
    is_table = isinstance(value, dict | Redundant)
    return Redundant.model_validate(value) if is_table else _COUNT.validate_python(value)


class ArrayLevel(Section):
    """One level of an array, such as its subarrays or the channels within each subarray.

    Each node of the level above holds `count` nodes of this level, and survives the loss of
    `tolerate` of them. `parts` gives the number of units of each part type in one node.
    """

    name: Name
    count: Count
    tolerate: int | None = Field(None, ge=0)
    parts: dict[Name, Annotated[Count | Redundant, BeforeValidator(_number_or_table)]] = {}
    columns: Count | None = None
    display_name: DisplayNames | None = None

    @model_validator(mode="after")
    def _something_must_work(self) -> Self:
        if self.tolerate is not None and self.tolerate >= self.count:
            raise ValueError(f"tolerate ({self.tolerate}) must be less than count ({self.count})")
        if (self.columns or 0) > self.count:
            raise ValueError(f"columns ({self.columns}) cannot exceed count ({self.count})")
        return self

    def as_level(self) -> Level:
        """Converts the table into the `Level` that the reliability calculations use."""
        tables = {part: n for part, n in self.parts.items() if isinstance(n, Redundant)}
        counts = ((part, n if isinstance(n, int) else n.count) for part, n in self.parts.items())
        reserves = ((part, n.count - n.needs) for part, n in tables.items() if n.needs < n.count)
        return Level(self.name, self.count, self.tolerate or 0, tuple(counts), tuple(reserves))


class Service(Section):
    """The hours and the cost of work on an array.

    `unit_hours` and `unit_cost` are for the planned replacement of one module. `repair_hours` and
    `repair_cost` are for an emergency repair after the array has failed.
    """

    unit_hours: Amount = 0.5
    repair_hours: Amount = 3
    unit_cost: Amount = 60
    repair_cost: Amount = 700


class Array(Section):
    """One phased array. `docs/configuration.md` explains each key.

    The table must say in one of two ways when the array has failed. Either the levels give
    `tolerate`, or the array limits its dark channels by `max_dark_channels`, `max_range_loss` or
    `max_sidelobe_rise_db`.
    """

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
    watched_from_hours: Hours | None = None
    clock: Literal["meter", "calendar"] = "meter"
    commissioned_time: datetime | None = None
    meter_unit: Literal["hours", "minutes", "seconds"] = "hours"
    max_jump_hours: Duration = 175_200
    former_names: tuple[Name, ...] = ()
    role: losses.Role | None = None
    sector: Name | None = None
    max_dark_channels: int | None = Field(None, ge=0)
    max_range_loss: Probability | None = None
    max_sidelobe_rise_db: float | None = Field(None, gt=0, le=200)
    sidelobe_coefficients: tuple[float, ...] | None = Field(None, min_length=1, max_length=8)
    not_fitted: Positions = ()
    positions_file: PositionsFile | None = None
    aperture: Aperture | None = None
    service: Service = Service()
    display_name: DisplayNames | None = None

    @field_validator("strategies", mode="before")
    @classmethod
    def _numbers_are_names(cls, value: Any) -> Any:
        """Lets people write `strategies = [2, 4]` for `["2", "4"]`."""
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
                "max_dark_channels, max_range_loss and max_sidelobe_rise_db, or give it a role "
                "in a [post] that has max_range_loss"
            )
        if self.sector is not None and self.role is None:
            raise ValueError('sector needs role = "transmit", "receive" or "both"')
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
        if twice := first_repeated(parts):
            raise ValueError(
                f"part {twice!r} is on two levels, which a position cannot tell apart; "
                "declare a part type for each level"
            )
        if twice := first_repeated([level.name for level in self.levels]):
            raise ValueError(f"two levels have the name {twice!r}")
        return self

    @model_validator(mode="after")
    def _hours_have_a_start(self) -> Self:
        if self.clock == "calendar" and self.commissioned_time is None:
            raise ValueError(
                'clock = "calendar" counts the hours from commissioned_time, so give it, '
                "such as 2019-05-01T00:00:00"
            )
        watched = self.watched_from_hours
        if watched is not None and watched < self.commissioned_hours:
            raise ValueError("watched_from_hours cannot be less than commissioned_hours")
        return self

    @model_validator(mode="after")
    def _layout_fits(self) -> Self:
        layout = self.layout
        if math.prod(layout.counts) > MAX_UNITS:
            return self  # `Equipment` rejects so large an array, with a clearer error
        layout.check()
        if not layout.complete:
            if (self.levels[0].tolerate or 0) >= layout.fitted_nodes(0).sum():
                raise ValueError("the first level's tolerate must be less than its fitted nodes")
            if (self.max_dark_channels or 0) >= layout.fitted_count:
                raise ValueError("max_dark_channels must be less than the fitted channels")
        if self.aperture is not None:
            unplaced = {
                depth: level.name
                for depth, level in enumerate(self.levels)
                if level.columns is None and level.count > 1
            }
            self.aperture.check(unplaced, self.positions_file)
        return self

    @cached_property
    def layout(self) -> Layout:
        counts = tuple(level.count for level in self.levels)
        return Layout(counts, self.not_fitted, self.positions_file)

    @property
    def sidelobe_model(self) -> tuple[float, ...] | None:
        """The coefficients that give the sidelobe rise from the share of dark channels, or None.

        An array that limits the rise but gives no coefficients of its own gets those of the thesis.
        """
        if self.sidelobe_coefficients is None and self.max_sidelobe_rise_db is not None:
            return losses.SIDELOBE_COEFFICIENTS
        return self.sidelobe_coefficients

    @cached_property
    def structure(self) -> Structure:
        """The array's levels and limits, in the form that the reliability calculations use."""
        levels = tuple(level.as_level() for level in self.levels)
        fitted = None if self.layout.complete else self.layout.fitted_channels.tobytes()
        return Structure(levels, self._max_dark(self.layout.fitted_count), fitted)

    def _max_dark(self, channels: int) -> int | None:
        """Returns the most dark channels that the tightest limit allows, or None if there is no
        limit.

        For example, a transmit array loses 5% of its range with 9.75% of its channels dark. With
        6400 channels, `max_range_loss = 0.05` therefore allows 624.
        """
        shares = []
        if self.max_range_loss is not None and self.role is not None:
            shares.append(losses.dark_share_at_range_loss(self.max_range_loss, self.role))
        if self.max_sidelobe_rise_db is not None and (model := self.sidelobe_model):
            shares.append(losses.dark_share_at_sidelobe_rise(self.max_sidelobe_rise_db, model))
        limits = [min(math.floor(share * channels + 1e-9), channels - 1) for share in shares]
        if self.max_dark_channels is not None:
            limits.append(self.max_dark_channels)
        return min(limits, default=None)
