"""Lays out the tables of lots and hot spots, and the claim to the maker of a bad lot."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from cbm_adapters.language import Translator, marked
from cbm_adapters.reports.table import Cell, Kind, Table
from cbm_daemon.post.lots.findings import shelf_sentence
from cbm_daemon.reporting.claim import Claim
from cbm_daemon.reporting.model import Comparison, HotSpotRecord, LotRecord, PartRecord

AGAINST_DATASHEET: dict[Comparison | None, str | None] = {
    "worse": marked("worse than the datasheet"),
    "better": marked("better than the datasheet"),
    "consistent": marked("agrees with the datasheet"),
    None: None,
}
_AGAINST_OTHERS: dict[Comparison | None, str] = {
    "worse": marked("worse than the other lots"),
    "consistent": marked("not proved worse than the others"),
    None: marked("nothing to compare it with"),
}


def finding(record: LotRecord, _: Translator) -> str:
    """Says how a lot compares with its datasheet and with the other lots."""
    texts = AGAINST_DATASHEET[record.against_datasheet], _AGAINST_OTHERS[record.against_other_lots]
    return "; ".join(_(text) for text in texts if text)


def lots_table(lots: Mapping[str, Mapping[str, LotRecord]], _: Translator) -> Table:
    """Makes a table with a row for each lot. `lots` is keyed by part type, and then by lot."""
    names: list[tuple[str, Kind]] = [(_("Part"), "text"), (_("Lot"), "text")]
    return Table(
        _("Failures and MTTF by lot"),
        [*names, (_("Finding"), "text"), *_figure_columns(_)],
        [
            [_.names.part(part), lot, finding(record, _), *_figures(record)]
            for part, records in lots.items()
            for lot, record in records.items()
        ],
        lots_remark(_),
    )


def lots_remark(_: Translator) -> str:
    places = _(
        "Units in hot spots are left out of the comparison with the datasheet. Lots are compared "
        "with each other over the whole record, at equal ages and in like places."
    )
    many = _("The more lots there are, the further outside its bounds the datasheet must lie.")
    return f"{places} {many}"


def hot_spots_table(by_array: Mapping[str, Sequence[HotSpotRecord]], _: Translator) -> Table:
    return Table(
        _("Hot spots in the whole record"),
        [
            (_("Array"), "text"),
            (_("Part"), "text"),
            (_("Position"), "text"),
            (_("Finding"), "text"),
            (_("Failures"), "whole"),
            (_("Expected for these ages and lots"), "tenths"),
        ],
        [
            [
                *(_.names.array(array), _.names.part(spot.part), _.place(array, spot.position)),
                _("still hot") if spot.still_hot else _("no longer hot"),
                *(spot.failures, spot.expected_failures),
            ]
            for array, spots in by_array.items()
            for spot in spots
        ],
    )


def claim_heading(claim: Claim, post: str, now: float, _: Translator) -> list[str]:
    """Returns the claim's title, a line that says when it was made, and its findings."""
    figures = claim.figures
    lines = [
        _("Claim to the maker: {part}, lot {lot}", part=claim.part, lot=claim.lot),
        _(
            "Post {post}. Made {time}, time zone {zone}.",
            post=post,
            time=_.moment(now),
            zone=_.zone_name,
        ),
        _(
            "The lot's units have run {hours} h in all. Failures: {failures}, where the datasheet "
            "expects {expected:.1f}.",
            hours=_.number(figures.unit_hours),
            failures=figures.failures,
            expected=figures.expected_failures,
        ),
        _("Finding: {finding}.", finding=finding(figures, _)),
    ]
    if figures.against_datasheet != "worse":
        lines.append(_("These figures do not prove that the lot falls short of its datasheet."))
    if (expected := figures.expected_by_age_and_place) is not None:
        lines.append(
            _(
                "If all lots were alike, units of these ages in these places would be expected to "
                "have {expected:.1f} failures.",
                expected=expected,
            )
        )
    shelf = _(shelf_sentence(claim.on_shelf))
    working = _("In service: {working}.", working=len(claim.working))
    return [*lines, f"{working} {shelf}"]


def claim_tables(claim: Claim, _: Translator) -> list[Table]:
    tables = _estimate(claim, _), _failed(claim, _), _working(claim, _)
    return [table for table in tables if table.rows]


def _estimate(claim: Claim, _: Translator) -> Table:
    rows: list[list[Cell]] = [[_("The whole lot"), *_figures(claim.figures)]]
    if cool := claim.figures.outside_hot_spots:
        rows.append([_("Outside the hot spots"), *_figures(cool)])
    remark = _(
        "The MTTF is estimated by maximum likelihood, from the failed units and the surviving "
        "ones. Each bound holds with a confidence of {confidence:.0%}.",
        confidence=claim.confidence,
    )
    columns: list[tuple[str, Kind]] = [(_("Which units"), "text"), *_figure_columns(_)]
    return Table(_("The estimate against the datasheet"), columns, rows, remark)


def _failed(claim: Claim, _: Translator) -> Table:
    rows: list[list[Cell]] = []
    for unit in claim.failed:
        place = _.place(unit.array, unit.position, claim.part)
        rows.append(
            [
                *(unit.serial, _.names.array(unit.array)),
                _("{place} (hot spot)", place=place) if unit.in_hot_spot else place,
                *(unit.fitted_time, unit.failed_time),
                *(unit.fitted_hours, unit.failed_hours, unit.age_hours),
            ]
        )
    columns: list[tuple[str, Kind]] = [
        (_("Serial number"), "text"),
        (_("Array"), "text"),
        (_("Position"), "text"),
        (_("Date of fitting"), "time"),
        (_("Date of failure"), "time"),
        (_("Fitted at hour"), "whole"),
        (_("Failed at hour"), "whole"),
        (_("Age at failure, h"), "whole"),
    ]
    remark = _("A date is missing if the record gives none, as for the units as built.")
    return Table(_("The failed units"), columns, rows, remark)


def _working(claim: Claim, _: Translator) -> Table:
    """Lists the lot's units in service, with one row for each node that holds some.

    With a row for each unit, a lot of thousands would fill too many pages.
    """
    by_node = defaultdict(list)
    for unit in claim.working:
        name = f"{unit.position[-1]} ({unit.serial})" if unit.serial else str(unit.position[-1])
        by_node[unit.array, tuple(unit.position[:-1])].append(name)
    return Table(
        _("The units still in service"),
        [
            (_("Array"), "text"),
            (_("Position"), "text"),
            (_("Numbers within it, with serial numbers"), "text"),
            (_("In all"), "whole"),
        ],
        [
            [_.names.array(array), _.place(array, node) or None, ", ".join(names), len(names)]
            for (array, node), names in by_node.items()
        ],
    )


def _figure_columns(_: Translator) -> list[tuple[str, Kind]]:
    return [
        (_("Failures"), "whole"),
        (_("Expected by the datasheet"), "tenths"),
        (_("Unit-hours"), "whole"),
        (_("MTTF, h"), "whole"),
        (_("Lower bound, h"), "whole"),
        (_("Upper bound, h"), "whole"),
        (_("By the datasheet, h"), "whole"),
    ]


def _figures(record: PartRecord) -> list[Cell]:
    mttf = record.mttf_hours
    counts = record.failures, record.expected_failures, record.unit_hours
    return [*counts, mttf.value, mttf.lower, mttf.upper, record.datasheet_mttf_hours]
