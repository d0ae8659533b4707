"""Sentences of the report of a period, and the advice to order spares."""

ENGLISH = {
    "spares_short": (
        "{part}: {stock} in stock, but the whole list takes {needed} and the short list "
        "{required}. Order spares now; the report says how many."
    ),
    "spares_low": (
        "{part}: the chance that the {stock} in stock will last the next {hours:.0f} h is only "
        "{chance:.0%}. Order spares now; the report says how many."
    ),
    "period_mixed": "Give the period in one way: as a month, a year, dates or hours.",
    "period_bad_month": "{text} is not a month such as 2026-11 or 11.2026.",
    "period_bad_year": "{text} is not a year such as 2026.",
    "period_bad_date": "{text} is not a date such as 2026-11-30 or 30.11.2026.",
    "period_bad_hours": "{text} is not a number of hours.",
    "period_backwards": "The period ends before it begins.",
    "report_no_dates": (
        "{array}: no event has a date, so give the period in hours, or take the whole record."
    ),
    "report_undated": (
        "{array}: {count} {count:event has|events have} no date, and so {count:is|are} left out "
        "of any period given in dates. To include {count:it|them}, give the period in hours."
    ),
    "report_no_record": "{array}: nothing was recorded in this period.",
    "report_dated_by_arrival": (
        "{array}: {hours:.0f} operating hours fall in only {calendar_hours:.0f} h of the calendar. "
        "Old events were probably sent without a time, and are dated by their arrival."
    ),
    "report_meter_stood": (
        "{array}: the hour meter stood still for {hours:.0f} h while the array was in a failed "
        "state. These hours count as downtime."
    ),
    "report_unrecorded": (
        "{array}: BSKK saw {count} {count:replacement|replacements} that nobody recorded. Each is "
        "counted as a spare used."
    ),
    "report_outstanding": (
        "{array}: work order {id} was due by hour {due_hours:.0f}, and was not done in the period."
    ),
    "report_mttf_by_snapshots": (
        "{array}, {part}: the MTTF is not the unit-hours divided by the failures ({hours:.0f} h), "
        "because {count} {count:failure was|failures were} found only by a snapshot. The "
        "unit-hours run until that snapshot, but the MTTF allows for each unit having failed at "
        "some time since it was last seen working."
    ),
    "report_mttf_by_law": (
        "{array}, {part}: the MTTF is not the unit-hours divided by the failures ({hours:.0f} h). "
        "The two are equal only under the exponential law. Under this part type's law, the MTTF "
        "also depends on the units' ages."
    ),
    "report_doubts": "{array}: the figures may change once these doubts are settled.",
    "order_now": "{part}: order {count} now.",
    "order_by": "{part}: order {count} by {y}-{m:02d}-{d:02d}.",
    "order_within": "{part}: order {count} within {hours:.0f} operating hours.",
    "order_none": "{part}: the stock will do for a year, so order none.",
    "report_stock_unknown": "{part}: the shelf has not been counted, so the stock is taken to be "
    "0. Count it before you order.",
}
