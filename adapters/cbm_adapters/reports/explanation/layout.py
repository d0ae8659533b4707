"""Arranges an explanation as a heading, tables and a spreadsheet."""

from collections.abc import Iterable, Sequence

from cbm_adapters.language import Translator
from cbm_adapters.reports.explanation import columns
from cbm_adapters.reports.explanation.columns import Column, Row
from cbm_adapters.reports.explanation.notes import notes
from cbm_adapters.reports.explanation.wording import confidence_text
from cbm_adapters.reports.table import Table
from cbm_adapters.reports.workbook import workbook
from cbm_daemon.reporting.explanation.model import Explanation


def heading(found: Explanation, _: Translator) -> list[str]:
    """Returns the title and the lines under it."""
    return [
        _("{array}: the calculation at each failure", array=found["array"]),
        _(
            "The cycle began at hour {start:.0f}, and has had {count} {count:failure|failures}. "
            "Each row has the figures as they stood at that failure, as in table 7.6 of "
            "Kostanovskyi (2021).",
            start=found["cycle_start_hours"],
            count=found["failure_count"],
        ),
        confidence_text(found["confidence"], _),
    ]


def tables(found: Explanation, _: Translator, *, with_now: bool = True) -> list[Table]:
    """Splits the calculation into three tables, so that each fits a screen.

    They show the part type's MTTF, the array's figures and the strategies' tests. `with_now` adds
    the present hour: one row for each part type in the first table, and one row in each of the
    others.
    """
    by_part: Sequence[Row] = _rows(found, _) if with_now else found["failures"]
    rows = by_part[: len(found["failures"]) + 1]
    tests = columns.strategy_columns(rows, found["chosen_strategies"], _)
    of_estimate, of_array, of_tests = _remarks(_)
    return [
        _numbered(
            _("The part's MTTF by the quantile method"),
            by_part,
            columns.estimate_columns(by_part, _),
            of_estimate,
        ),
        _numbered(_("The array's figures"), rows, columns.array_columns(rows, _), of_array),
        _numbered(_("The strategies' tests"), rows, tests, of_tests),
    ]


def term_tables(found: Explanation, _: Translator) -> list[Table]:
    """Lists every term of each quantile estimate. The terms are there only if a single row was
    asked for.
    """
    listed = []
    for standing in (*found["failures"], found["now"]):
        for part, working in standing["parts"].items():
            if terms := working.get("all_terms"):
                title = _(
                    "{part}: all terms of the mean at hour {hours:.0f}",
                    part=part,
                    hours=standing["assessed_hours"],
                )
                counts = columns.field(_("Failures"), "whole", terms, "failures")
                listed.append(_table(title, [counts, *columns.term_columns(terms, _)]))
    return listed


def spreadsheet(found: Explanation, _: Translator) -> bytes:
    """Returns the explanation as an xlsx file.

    The three tables are joined side by side, so that a formula can use any figure of a row.
    """
    rows = _rows(found, _)
    every_column = [
        *columns.estimate_columns(rows, _),
        *columns.array_columns(rows, _),
        *columns.strategy_columns(rows, found["chosen_strategies"], _),
    ]
    lines = [*heading(found, _), *_remarks(_), *notes(found, _)]
    whole = _numbered(_("Failures"), rows, every_column)
    return workbook(lines, [whole, *term_tables(found, _)], _, _("Calculation"))


def _rows(found: Explanation, _: Translator) -> list[Row]:
    """Returns a row for each failure, and then a row of the present hour for each part type."""
    now = found["now"]
    present = [
        {
            **now,
            "number": _("now"),
            "part": part,
            "hours": found["hours"],
            "other_terms": now["parts"][part]["terms"],
            "other_terms_hours": now["parts"][part]["terms_hours"],
            "mttf_hours": now["parts"][part]["mttf_hours"],
        }
        for part in found["part_types"]
    ]
    return [*found["failures"], *present]


def _remarks(_: Translator) -> tuple[str, str, str]:
    """Returns the text that says how to check each of the three tables."""
    return (
        _(
            "q = 1 − (1 − previous q)·(1 − 1/n), with the failures of all cycles in order of age. "
            "In the first cycle that is i/N. x(q) is the age, in MTTFs, by which the share q "
            "fails: −ln(1 − q) for the exponential law. The MTTF is the mean of this term and the "
            "other terms, and has bounds from the seventh failure. After a replacement the other "
            "terms shift as the new units age."
        ),
        _(
            "These figures count from the start of the cycle and use only the parts' MTTFs, "
            "not the positions of the failures. The array's bounds come from the parts' bounds."
        ),
        _(
            "Each strategy compares the two figures to the left of its answer. Strategy 2 calls "
            "for work when the reliability is at or below γ. Once a part type has had seven "
            "failures, it tests the lower bound of the reliability instead. Every other strategy "
            "calls for work when its first figure is at or above its second. A margin of zero or "
            "a limit on the sidelobes or the radar's range calls for work whatever the tests say. "
            "The most urgent strategy gives the verdict."
        ),
    )


def _numbered(title: str, rows: Sequence[Row], others: Iterable[Column], remark: str = "") -> Table:
    """Makes a table whose first column gives the number of each failure."""
    return _table(title, [columns.field("№", "whole", rows, "number"), *others], remark)


def _table(title: str, own: Sequence[Column], remark: str = "") -> Table:
    rows = [list(row) for row in zip(*(column.cells for column in own), strict=True)]
    return Table(title, [(column.name, column.kind) for column in own], rows, remark)
