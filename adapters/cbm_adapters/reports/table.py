"""A table of the report. Its cells keep their numbers, so that a spreadsheet can add them up."""

from dataclasses import dataclass
from typing import Literal

from cbm_adapters.language import UNKNOWN, Translator

Kind = Literal["text", "time", "whole", "tenths", "hundredths", "probability", "fine", "share"]
Cell = str | float | None

_SPECS: dict[Kind, str] = {
    "whole": ",.0f",
    "tenths": ",.1f",
    "hundredths": ",.2f",
    "probability": ".5f",
    "fine": ".6g",  # enough digits to divide by
    "share": ".2%",
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[tuple[str, Kind]]
    rows: list[list[Cell]]
    remark: str = ""
    """Says how to read it."""


def cell_as_text(cell: Cell, kind: Kind, _: Translator) -> str:
    if cell is None or isinstance(cell, str):
        return UNKNOWN if cell is None else cell
    if kind == "time":
        return _.moment(cell)
    if kind == "share" and cell < 1:
        cell = min(cell, 0.9999)  # an array that has failed must not show 100%
    return _.number(cell, _SPECS[kind])
