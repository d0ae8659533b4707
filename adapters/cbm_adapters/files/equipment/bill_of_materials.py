"""Reads a module's components from CSV or xlsx."""

from dataclasses import dataclass

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.records.row import Row
from cbm_adapters.files.records.table import read_table
from cbm_daemon.errors import CbmError, EventError, quote, suggest
from cbm_daemon.events.fields import as_choice
from cbm_daemon.reliability.laws import LAW_NAMES, Law, Life

_RATE, _GRADUAL = "failures_per_million_hours", "gradual_mttf_hours"
_RANGES = {
    "quantity": (1, 1e6),
    "mttf_hours": (1e-6, 1e12),
    _RATE: (1e-6, 1e12),
    "shape": (0.02, 50),
    "sudden_share": (1e-6, 1 - 1e-6),
    _GRADUAL: (1e-6, 1e12),
}
_COLUMNS = ("component", *_RANGES, "law")


@dataclass(frozen=True)
class Component:
    name: str
    quantity: int
    life: Life


@dataclass(frozen=True)
class Bill:
    components: list[Component]
    notes: list[str]
    """Notes for the user on the columns, sheets and rows that are not used."""


def read_bill(source: Source) -> Bill:
    table = read_table(source, known=_COLUMNS, required=("component", "quantity"))
    if len(table.headers) > 1:  # the sheets most likely describe different modules
        sheets = ", ".join(quote(header.sheet) for header in table.headers)
        raise CbmError(
            f"{source.name} has a table on each of the sheets {sheets}; name one with --sheet"
        )
    if not (components := [_component(row) for row in table.rows()]):
        raise CbmError(f"{source.name} lists no components")
    unused = [name for name in table.columns if name not in _COLUMNS]
    notes = [f"the column {name!r} is not used; {suggest(name, _COLUMNS)}" for name in unused]
    return Bill(components, notes + table.notes)


def _component(row: Row) -> Component:
    given = {}
    for column, (least, most) in _RANGES.items():
        stated = row.stated_hours(column) if column.endswith("mttf_hours") else None
        if (number := row.number(column) if stated is None else stated) is not None:
            if not least <= number <= most:
                raise row.error(column, f"must be from {least:g} to {most:g}, not {number:g}")
            given[column] = number
    if (name := row.text("component")) is None:
        raise row.error("component", "the name is missing")
    if not given.get("quantity", 0.5).is_integer():
        raise row.error("quantity", "a whole number is needed")
    return Component(name, int(given["quantity"]), _life(row, given))


def _life(row: Row, given: dict[str, float]) -> Life:
    """Return a component's life law and MTTF, from its MTTF or its failure rate.

    If `gradual_mttf_hours` gives the wear-out separately, only the sudden share of the stated rate
    is used, and the rate of wear-out is added to that.
    """
    try:
        chosen = as_choice(row.text("law") or "exponential", "law", LAW_NAMES)
    except EventError as error:
        raise row.error("law", str(error)) from None
    if ("mttf_hours" in given) == (_RATE in given):
        raise row.error("mttf_hours", f"give either it or {_RATE}")
    rate = given[_RATE] / 1e6 if _RATE in given else 1 / given["mttf_hours"]
    share = given.get("sudden_share", 0.5)
    if _GRADUAL in given:
        if chosen not in ("exponential-dn", "exponential-weibull"):
            raise row.error(_GRADUAL, "only exponential-dn and exponential-weibull have one")
        sudden = share * rate
        rate = sudden + 1 / given[_GRADUAL]
        share = sudden / rate
    name = next(name for name in LAW_NAMES if name == chosen)
    return Life(Law(name, given.get("shape", 1.0), share), 1 / rate)
