"""Sentences about deliveries, spares on order, and how many spares to order."""

ENGLISH = {
    "spares_short_ordered": (
        "{part}: {stock} in stock, but the whole list takes {needed} and the short list "
        "{required}. The {on_order} on order would make that up, so ask for them to come sooner."
    ),
    "spares_late": (
        "{part}: the chance that the {stock} in stock will last until the delivery of "
        "{y}-{m:02d}-{d:02d} is only {chance:.0%}. Ask for that delivery to come sooner."
    ),
    "spares_ordered_too": "That allows for the {on_order} on order.",
    "spares_overdue": (
        "{part}: {count} {count:spare|spares} on order should have come by {y}-{m:02d}-{d:02d}, "
        "and {count:is|are} no longer counted on. Record the delivery, or undo that entry and "
        "record it again with a new date."
    ),
    "order_no_more": "{part}: the stock and what is on order will do for a year, so order no more.",
    "order_working": (
        "{part}: {down} down + {drifting} drifting + {allowed} to fail − {stock} in stock − "
        "{on_order} on order leaves {count} to order. {what}, {expected:.0f} "
        "{expected:failure is|failures are} expected in a year, and at most {allowed} with a "
        "chance of {confidence:.0%}. The datasheet alone expects {datasheet:.0f}."
    ),
    "order_basis_datasheet": "By the datasheet",
    "order_basis_outlook": "At the failure rate seen so far",
    "order_basis_wear_out": "As the units seem to be wearing out",
    "order_basis_step": "As the failure rate seems to have risen for good",
    "count_is_a_change": (
        "{count} is a change, but a stock count gives all that is on the shelf. Record spares "
        "that arrive as a delivery."
    ),
    "dated_ahead": "That date is in the future. For spares on order, give the expected date.",
    "expected_in_the_past": "The expected date is before the date on which the spares were "
    "ordered.",
    "serial_on_shelf": "{serial} is on the shelf already.",
    "field_date": "the date",
    "field_expected": "the expected date",
    "field_serials": "the serial numbers",
    "field_lot": "the lot",
    "upgrade_stock": "stock of {part}: {before} → {after}",
}
