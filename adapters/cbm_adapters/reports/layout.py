"""Lays out the report of a period as a heading, tables and notes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from cbm_adapters.language import Translator, marked
from cbm_adapters.reports.lots import AGAINST_DATASHEET, hot_spots_table, lots_table
from cbm_adapters.reports.table import Cell, Kind, Table
from cbm_daemon.reporting.model import Outage, Report, Timeliness
from cbm_daemon.reporting.periods import Period
from cbm_daemon.reporting.spares_order import working

_TIMELINESS: dict[Timeliness, str] = {
    "on_time": marked("In time"),
    "overdue": marked("Past the due hour"),
    "after_failure": marked("After the array failed"),
    "continued": marked("Continuing earlier work"),
    "not_called_for": marked("Without a work order"),
}


def heading(post: str, period: Period, now: float, _: Translator) -> tuple[str, str]:
    """Returns the report's title, and a line that says where and when it was made."""
    made = _(
        "Post {post}. Made {time}, time zone {zone}.",
        post=post,
        time=_.moment(now),
        zone=_.zone_name,
    )
    return _period_title(period, _), made


def notes(report: Report, _: Translator) -> list[str]:
    """Returns how each number of spares to order was worked out, and then the other notes."""
    workings = [working(*item).to_json() for item in report.spares.items()]
    return [_(note) for note in (*workings, *report.notes)]


def instructions(report: Report, _: Translator) -> list[str]:
    return [_(instruction) for instruction in report.instructions]


def _period_title(period: Period, _: Translator) -> str:
    def day(value: date | None) -> str:
        return value.strftime("%d.%m.%Y" if _.language == "uk" else "%Y-%m-%d") if value else "…"

    def hours(value: float | None) -> str:
        return "…" if value is None else _.number(value, ",.10g")

    if period.in_days:
        return _(
            "Report for {first} – {last}", first=day(period.first_day), last=day(period.last_day)
        )
    if period == Period():
        return _("Report for the whole record")
    first, last = hours(period.from_hours or 0.0), hours(period.to_hours)
    return _("Report for operating hours {first} – {last}", first=first, last=last)


def tables(report: Report, _: Translator) -> list[Table]:
    """Returns the report's tables that have rows.

    In a report on a single array, the tables after the first lose their column "Array".
    """
    makers = (_availability, _outages, _unsure, _parts, _hot_spots, _timeliness, _visits)
    by_array = [make(report, _) for make in makers]
    if len(report.arrays) == 1:
        by_array[1:] = [
            Table(table.title, table.columns[1:], [row[1:] for row in table.rows], table.remark)
            for table in by_array[1:]
        ]
    by_array.insert(makers.index(_parts) + 1, lots_table(report.lots, _))
    return [table for table in (*by_array, _spares(report, _)) if table.rows]


def _availability(report: Report, _: Translator) -> Table:
    return Table(
        _("Achieved availability"),
        [
            (_("Array"), "text"),
            (_("From hour"), "whole"),
            (_("To hour"), "whole"),
            (_("Hours run"), "whole"),
            (_("Up, h"), "tenths"),
            (_("Downtime, h"), "tenths"),
            (_("Availability"), "share"),
            (_("Work by the norms, h"), "tenths"),
            (_("Technical utilisation"), "share"),
        ],
        [
            [
                _.names.array(name),
                *(found.from_hours, found.to_hours, found.operating_hours, found.up_hours),
                *(found.down_hours, found.availability, found.work_hours, found.utilisation),
            ]
            for name, found in report.arrays.items()
        ],
        _(
            "Availability is the share of the time in which the array had not failed, "
            "by the calendar where the events have dates. "
            "Technical utilisation also counts the work as downtime."
        ),
    )


def _outages(report: Report, _: Translator) -> Table:
    outages = {name: found.outages for name, found in report.arrays.items()}
    return _intervals_table(_("Failures of the array"), _("Downtime, h"), outages, _)


def _unsure(report: Report, _: Translator) -> Table:
    unsure = {name: found.unsure for name, found in report.arrays.items()}
    remark = _(
        "BSKK reported enough units to fail the array, but they may only have been off or "
        "misreported. These hours count neither as up nor as down."
    )
    table = _intervals_table(
        _("Hours in which the array's state was unsure"), _("Unsure, h"), unsure, _
    )
    return replace(table, remark=remark)


def _intervals_table(
    title: str, hours_name: str, by_array: Mapping[str, list[Outage]], _: Translator
) -> Table:
    """Makes a table of intervals of time, such as those in which an array had failed."""
    return Table(
        title,
        [
            (_("Array"), "text"),
            (_("Began"), "time"),
            (_("Ended"), "time"),
            (_("From hour"), "whole"),
            (_("To hour"), "whole"),
            (hours_name, "tenths"),
        ],
        [
            [_.names.array(name), o.from_time, o.to_time, o.from_hours, o.to_hours, o.down_hours]
            for name, intervals in by_array.items()
            for o in intervals
        ],
    )


def _parts(report: Report, _: Translator) -> Table:
    return Table(
        _("Failures and MTTF by part type"),
        [
            (_("Array"), "text"),
            (_("Part"), "text"),
            (_("Finding"), "text"),
            (_("Failures"), "whole"),
            (_("Expected by the datasheet"), "tenths"),
            (_("Unit-hours"), "whole"),
            (_("MTTF in the period, h"), "whole"),
            (_("Lower bound, h"), "whole"),
            (_("Upper bound, h"), "whole"),
            (_("By the datasheet, h"), "whole"),
        ],
        [
            [
                *(_.names.array(name), _.names.part(part)),
                _(finding) if (finding := AGAINST_DATASHEET[record.against_datasheet]) else None,
                *(record.failures, record.expected_failures, record.unit_hours),
                *(record.mttf_hours.value, record.mttf_hours.lower, record.mttf_hours.upper),
                record.datasheet_mttf_hours,
            ]
            for name, found in report.arrays.items()
            for part, record in found.parts.items()
        ],
        _(
            "A part type is called worse or better only if its datasheet value lies outside the "
            "confidence bounds."
        ),
    )


def _hot_spots(report: Report, _: Translator) -> Table:
    return hot_spots_table({name: found.hot_spots for name, found in report.arrays.items()}, _)


def _timeliness(report: Report, _: Translator) -> Table:
    rows: list[list[Cell]] = []
    for name, found in report.arrays.items():
        counts = Counter(visit.timeliness for visit in found.visits)
        rows.append([_.names.array(name), len(found.visits), *(counts[k] for k in _TIMELINESS)])
    columns: list[tuple[str, Kind]] = [(_("Array"), "text"), (_("Visits in all"), "whole")]
    columns += [(_(text), "whole") for text in _TIMELINESS.values()]
    return Table(_("How timely the visits were"), columns, rows)


def _visits(report: Report, _: Translator) -> Table:
    return Table(
        _("List of visits"),
        [
            (_("Array"), "text"),
            (_("Time"), "time"),
            (_("Timeliness"), "text"),
            (_("Work order"), "text"),
            (_("At hour"), "whole"),
            (_("Was due by hour"), "whole"),
            (_("Waited, h"), "whole"),
            (_("Spares used"), "whole"),
            (_("Of them not recorded"), "whole"),
        ],
        [
            [
                *(_.names.array(name), visit.time, _(_TIMELINESS[visit.timeliness])),
                *(visit.recommendation, visit.hours, visit.due_hours, visit.waited_hours),
                *(sum(visit.spares.values()), visit.unrecorded),
            ]
            for name, found in report.arrays.items()
            for visit in found.visits
        ],
    )


def _spares(report: Report, _: Translator) -> Table:
    return Table(
        _("Spares used, and the order for next year"),
        [
            (_("Part"), "text"),
            (_("Used in the period"), "whole"),
            (_("Stock now"), "whole"),
            (_("Ordered"), "whole"),
            (_("Awaiting replacement"), "whole"),
            (_("Failures expected in a year"), "tenths"),
            (_("Expected to drift beyond a limit"), "whole"),
            (_("To order"), "whole"),
            (_("Suffices with a chance of at least"), "share"),
        ],
        [
            [
                *(_.names.part(part), found.used, found.stock, found.on_order, found.down_now),
                *(
                    found.expected_next_year,
                    found.drifting_next_year,
                    found.order,
                    found.confidence,
                ),
            ]
            for part, found in report.spares.items()
        ],
        _(
            "The spares to order are for the year after the latest event, whatever the period. "
            "That year is taken to have {hours:.0f} operating hours.",
            hours=max(report.next_year_hours.values(), default=0.0),
        ),
    )
