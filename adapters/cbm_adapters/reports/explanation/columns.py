"""Picks the columns of the explanation's tables out of its rows.

A column that would say nothing about this cycle is left out. For example, "Share of hours switched
on" appears only if some row's share is not 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cbm_adapters.language import Translator
from cbm_adapters.reports.explanation.wording import SOURCES, STRATEGIES
from cbm_adapters.reports.table import Cell, Kind
from cbm_daemon.assessment.model import EstimateJson
from cbm_daemon.config import StrategyName

Row = Mapping[str, Any]
"""A `FailureRow`, or the figures of the present hour under the same keys."""


class Column(NamedTuple):
    name: str
    kind: Kind
    cells: list[Cell]


def field(name: str, kind: Kind, rows: Sequence[Row], key: str) -> Column:
    """Makes a column from one key of the rows. A row without that key gets an empty cell."""
    return Column(name, kind, [row.get(key) for row in rows])


def estimate_columns(rows: Sequence[Row], _: Translator) -> Iterator[Column]:
    """Yields the columns that lead from a failure to its part type's MTTF."""
    places = ["/".join(map(str, row.get("position", ()))) or None for row in rows]
    yield Column(_("Part"), "text", [_.names.part(row["part"]) for row in rows])
    yield Column(_("Position"), "text", [*places])
    yield field(_("Hour"), "tenths", rows, "hours")
    if any(row.get("found_down_age_hours") for row in rows):
        yield field(_("Seen working at age, h"), "tenths", rows, "seen_working_age_hours")
        yield field(_("Found down at age, h"), "tenths", rows, "found_down_age_hours")
    yield from term_columns(rows, _)
    yield field(_("Other terms"), "whole", rows, "other_terms")
    yield field(_("Their sum, h"), "tenths", rows, "other_terms_hours")
    yield from _bounded(_("Part's MTTF, h"), "tenths", [r["mttf_hours"] for r in rows], _)


def term_columns(rows: Sequence[Row], _: Translator) -> Iterator[Column]:
    """Yields the columns that lead from a failed unit's age t to its term t / x(q)."""
    yield field(_("Age t, h"), "tenths", rows, "age_hours")
    yield field(_("Units at risk n"), "whole", rows, "at_risk")
    yield field(_("Previous q"), "fine", rows, "previous_probability")
    if any(row.get("unwatched_hazard") for row in rows):
        yield field(_("Assumed hazard H"), "fine", rows, "unwatched_hazard")
    yield field(_("Probability q"), "fine", rows, "probability")
    yield field(_("Quantile x(q)"), "fine", rows, "quantile")
    yield field(_("Term t / x(q), h"), "tenths", rows, "term_hours")


def array_columns(rows: Sequence[Row], _: Translator) -> Iterator[Column]:
    """Yields the columns that lead from the part types' MTTFs to the array's figures."""
    yield field(_("Hours of the cycle"), "tenths", rows, "cycle_hours")
    for part in rows[0]["parts"]:
        yield from _part_columns(part, [row["parts"][part] for row in rows], _)
    figures: list[tuple[str, Kind, str]] = [
        (_("Array's reliability"), "probability", "reliability"),
        (_("Array's MTTF, h"), "whole", "array_mttf_hours"),
        (_("Gamma life, h"), "whole", "gamma_life_hours"),
        (_("Residual life, h"), "whole", "residual_life_hours"),
    ]
    for name, kind, key in figures:
        yield from _bounded(name, kind, [row[key] for row in rows], _)


def strategy_columns(
    rows: Sequence[Row], chosen: Sequence[StrategyName], _: Translator
) -> Iterator[Column]:
    """Yields the margin, each chosen strategy's two figures and verdict, and the final verdict."""
    yield field(_("Margin"), "whole", rows, "margin")
    for name in chosen:
        words, tests = STRATEGIES[name], [row["strategy_tests"][name] for row in rows]
        yield field(_(words.value), words.kind, tests, "value")
        yield field(_(words.limit), words.kind, tests, "limit")
        yield Column(_(words.title), "text", [_.verdict(row["strategies"][name]) for row in rows])
    yield Column(_("Verdict"), "text", [_.verdict(row["verdict"]) for row in rows])


def _part_columns(part: str, rows: Sequence[Row], _: Translator) -> Iterator[Column]:
    """Yields what the array's figures assume about one part type, such as its MTTF."""
    used = [row["used_mttf_hours"] for row in rows]
    name = _("{part}: MTTF used, h", part=part)
    if any(row["source"] == "likelihood" for row in rows):
        yield from _bounded(name, "whole", used, _)
    else:  # the first table already gives the quantile estimate's bounds
        yield field(name, "whole", used, "value")
    yield Column(_("Source"), "text", [_(SOURCES[row["source"]]) for row in rows])
    if any(row["duty"] != 1 for row in rows):
        yield field(_("Share of hours switched on"), "probability", rows, "duty")
    if any(row["down_at_cycle_start"] for row in rows):
        yield field(_("Down when the cycle began"), "whole", rows, "down_at_cycle_start")


def _bounded(
    name: str, kind: Kind, estimates: Sequence[EstimateJson | None], _: Translator
) -> Iterator[Column]:
    """Yields the column of an estimate, and those of its bounds if any row has them."""
    known: list[Row] = [estimate or {} for estimate in estimates]
    yield field(name, kind, known, "value")
    if any(estimate.get("lower") is not None for estimate in known):
        yield field(_("lower bound"), kind, known, "lower")
        yield field(_("upper bound"), kind, known, "upper")
