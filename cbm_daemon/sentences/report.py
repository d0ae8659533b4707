"""What to do about the spares, the notes of a period's report, and why a period is refused."""

ENGLISH = {
    "spares_short": (
        "{part}: {stock} in stock, but the whole list takes {needed}, of which {required} are "
        "required. Order now; the report says how many."
    ),
    "spares_low": (
        "{part}: the {stock} in stock cover the visits of the next {hours:.0f} h with a chance of "
        "only {chance:.0%}. Order now; the report says how many."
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
        "{array}: events that have no date, and so fall in no period of dates: {count}. "
        "A period in hours includes them."
    ),
    "report_no_record": "{array}: nothing was recorded in this period.",
    "report_dated_by_arrival": (
        "{array}: {hours:.0f} operating hours fall in only {calendar_hours:.0f} h of the calendar. "
        "Old events were probably sent without a time, and are dated by their arrival."
    ),
    "report_meter_stood": (
        "{array}: the hour meter stood for {hours:.0f} h while the array had failed. "
        "These hours count as downtime."
    ),
    "report_unrecorded": (
        "{array}: replacements that BSKK saw but nobody recorded: {count}. "
        "They are counted as spares used."
    ),
    "report_outstanding": (
        "{array}: the work of {id} was due by hour {due_hours:.0f}, and was not done in the period."
    ),
    "report_mttf_by_snapshots": (
        "{array}, {part}: the MTTF is not the unit-hours divided by the failures ({hours:.0f} h). "
        "Failures that only a snapshot revealed: {count}. The unit-hours run until that snapshot, "
        "but the MTTF allows for each unit having failed at some time since it was last seen "
        "working."
    ),
    "report_mttf_by_law": (
        "{array}, {part}: the MTTF is not the unit-hours divided by the failures ({hours:.0f} h). "
        "That holds only for the exponential law. Under this part's law, the MTTF also depends on "
        "the units' ages."
    ),
    "report_doubts": "{array}: the figures may change once these doubts are settled.",
    "order_now": "{part}: order {count} now.",
    "order_by": "{part}: order {count} by {y}-{m:02d}-{d:02d}.",
    "order_within": "{part}: order {count} within {hours:.0f} operating hours.",
    "order_none": "{part}: the stock will do for a year, so order none.",
    "report_stock_unknown": "{part}: the stock has not been counted, so the order takes it as 0.",
}
