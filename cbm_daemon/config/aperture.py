"""The `[arrays.NAME.aperture]` table, from which an array's radiation pattern is computed."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from cbm_daemon.config.layout import PositionTable
from cbm_daemon.config.section import Section


class Aperture(Section):
    """The spacing of an array's channels, their amplitudes, and the limit on its sidelobes.

    A *taper* feeds the outer channels more weakly than the middle ones, which lowers the sidelobes.
    `docs/antenna.md` explains each key.
    """

    spacing_wavelengths: float | None = Field(None, ge=0.01, le=20)
    """The distance between neighbouring channels, in wavelengths, such as 0.5."""
    wavelength: float | None = Field(None, gt=0)
    """The wavelength, in the same unit as the columns x and y of `positions_file`."""
    taper: Literal["uniform", "taylor", "circular-taylor"] = "uniform"
    taper_sidelobe_db: float | None = Field(None, gt=0, le=120)
    """How far below the main beam the Taylor taper is designed to keep the sidelobes."""
    taper_nbar: int = Field(4, ge=1, le=50)
    max_scan_degrees: float = Field(0, ge=0, le=90)
    """How far the beam is steered from broadside. The peak sidelobe is the worst in that range."""
    max_peak_sidelobe_db: float | None = Field(None, ge=-200, le=200)
    """The highest sidelobe allowed. It is relative to the main beam, and so is negative."""

    @field_validator("max_peak_sidelobe_db")
    @classmethod
    def _below_the_beam(cls, limit_db: float | None) -> float | None:
        """People write both 30 and -30 for 30 dB below the beam."""
        return None if limit_db is None else -abs(limit_db)

    @model_validator(mode="after")
    def _taper_has_a_level(self) -> Self:
        if self.taper != "uniform" and self.taper_sidelobe_db is None:
            raise ValueError(f'taper = "{self.taper}" needs taper_sidelobe_db, such as 40')
        if self.taper_sidelobe_db is not None and "taper" not in self.model_fields_set:
            raise ValueError('taper_sidelobe_db needs taper = "taylor" or "circular-taylor"')
        return self

    def check(self, unplaced_levels: Mapping[int, str], table: PositionTable | None) -> None:
        """Raises ValueError unless the configuration places every channel and gives just one taper.

        `unplaced_levels` gives, by depth, the name of each level that has several nodes but no
        `columns`. The table of positions must give coordinates for those levels.
        """
        levels_in_table = len(table.nodes[0]) if table and table.nodes else 0
        for depth, name in unplaced_levels.items():
            if depth >= levels_in_table:
                raise ValueError(
                    f"aperture: say where the channels lie: give columns on the level {name!r}, "
                    "or x and y for it in positions_file"
                )
        if table and table.weights and self.taper != "uniform":
            raise ValueError(
                f"aperture: {table.name} has a weight for each position, which is a taper "
                "already; leave out either that column or taper"
            )
        if self.wavelength is not None and not levels_in_table:
            raise ValueError(
                "aperture.wavelength is in the unit of the x and y in positions_file; "
                "without them, give spacing_wavelengths alone"
            )
        if self.spacing_wavelengths is None and self.wavelength is None:
            other = ", or wavelength in the unit of x and y" if levels_in_table else ""
            raise ValueError(f"aperture: give spacing_wavelengths, such as 0.5{other}")
