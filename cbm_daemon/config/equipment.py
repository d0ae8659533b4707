"""All the post's part types, arrays and modes, checked against each other."""

from datetime import UTC, tzinfo
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from cbm_daemon.config.arrays import Array
from cbm_daemon.config.as_built import as_built
from cbm_daemon.config.parts import Part
from cbm_daemon.config.section import (
    MAX_ARRAYS,
    MAX_UNITS,
    DisplayNames,
    Name,
    Section,
    first_repeated,
)
from cbm_daemon.config.service_rates import ServiceRates
from cbm_daemon.errors import suggest

_MODES_OF_REST = ("standby", "off")
"""These modes are known without being configured."""


class Mode(Section):
    """A `[modes.NAME]` table. Even an empty table makes its name one of the `known_modes`."""

    display_name: DisplayNames | None = None


class Equipment(Section):
    """The configuration as the core sees it.

    `cbm_adapters.settings.Settings` extends this class with the other tables of the file. It
    overrides the properties whose values come from `[post]`, such as `time_zone`, for which this
    class gives only defaults.
    """

    parts: dict[Name, Part] = Field(min_length=1)
    arrays: dict[Name, Array] = Field(min_length=1, max_length=MAX_ARRAYS)
    modes: dict[Name, Mode] = {}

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
            try:
                as_built(array, self.parts)
            except ValueError as error:
                raise ValueError(f"arrays.{name}.positions_file: {error}") from None
        former = [old for array in self.arrays.values() for old in array.former_names]
        if twice := first_repeated([*self.arrays, *former]):
            raise ValueError(f"former_names: {twice!r} would name two arrays")
        return self

    @model_validator(mode="after")
    def _sectors_are_named_throughout(self) -> Self:
        if None in self.sectors and len(self.sectors) > 1:
            raise ValueError(
                f"arrays.{self.sectors[None][0]}: give it a sector, as other arrays with a role "
                "have one"
            )
        return self

    @cached_property
    def current_names(self) -> dict[str, str]:
        """Maps each array's name, and each of its `former_names`, to its present name."""
        arrays = self.arrays.items()
        return {alias: name for name, array in arrays for alias in (name, *array.former_names)}

    @cached_property
    def known_modes(self) -> frozenset[str]:
        """The names of the modes that the configuration knows, in lower case.

        A part type can be switched off only in one of these modes. Any other name may be BSKK's own
        word for a working mode, such as `TX` for `transmit`.
        """
        of_parts = [mode for part in self.parts.values() for mode in part.modes or ()]
        return frozenset(mode.casefold() for mode in (*_MODES_OF_REST, *self.modes, *of_parts))

    @cached_property
    def has_calendar(self) -> bool:
        """Whether any array counts its hours by the calendar."""
        return any(array.clock == "calendar" for array in self.arrays.values())

    @property
    def time_zone(self) -> tzinfo:
        """The zone in which times are shown, and in which a time that names no zone is read."""
        return UTC

    @property
    def max_stop_hours(self) -> float | None:
        """The longest stop that an order may ask for outside the windows, or None for no limit."""
        return None

    @property
    def max_range_loss(self) -> float | None:
        """The share of the range that the arrays with a `role` may lose together."""
        return None

    @cached_property
    def sectors(self) -> dict[str | None, list[str]]:
        """The arrays that have a `role`, by their `sector`. Each group has a range of its own."""
        found: dict[str | None, list[str]] = {}
        for name, array in self.arrays.items():
            if array.role:
                found.setdefault(array.sector, []).append(name)
        return found

    def service_rates(self, array: str) -> ServiceRates:
        return ServiceRates(self.arrays[array].service, self.parts)

    def parts_of(self, array: str) -> dict[str, Part]:
        return {part: self.parts[part] for part in self.arrays[array].structure.places}
