"""Sentences that refuse a staff action, question it, or say what it would do."""

ENGLISH = {
    "no_such_recommendation": "There is no work order {id}.",
    "no_such_event": "There is no event {id}.",
    "already_closed": "Work order {id} is already closed.",
    "not_listed": "Position {position} is not on the list of {id}.",
    "not_down": "That unit is not down.",
    "record_alone": "If it was replaced, and the history does not show that yet, record it "
    "without the order: open its position on the map, or run {command}",
    "got_worse": "The array's state has got worse meanwhile. Read the work order again first.",
    "bad_shelf": "An order can be shelved until a time in the future, at most {days} "
    "{days:day|days} ahead.",
    "missing": "Give {what}.",
    "bad_field": "Check {what}.",
    "not_a_number": "“{text}” is not a number of 0 or more.",
    "comma_unclear": "“{text}” can be read in two ways. Write {whole} or {fraction}.",
    "no_unit_fitted": "Nothing is fitted at position {position}.",
    "no_such_revision": "The latest revision of {id} is {latest}.",
    "none_of_revision": "No unit of revision {revision} is left to record. If you have replaced "
    "those that were listed later, name revision {latest}.",
    "already_in_charge": "{person} has acknowledged this order already. To take it over, sign "
    "with your own name.",
    "no_such_note": "There is no note {number}.",
    "no_such_doubt": "There is no open doubt of that kind. Has it been settled already?",
    "not_in_doubt": "Position {position} is not in this doubt. Has it been answered already?",
    "may_only_read": "{person} may only read.",
    "for_an_engineer": "Only an engineer may do this.",
    "no_rows": "Entry {id} lists no replaced units, so it can only be retracted whole.",
    "no_such_row": "Entry {id} has no row for position {position}.",
    "already_retracted": "Entry {id} has been retracted or corrected. Use the entry that stands "
    "now.",
    "not_decided_yet": "The daemon has not processed entry {id} yet. Try again in a moment.",
    "serial_twice": "Serial number {serial} is given twice.",
    "serial_fitted": "Serial number {serial} is on record as fitted: {array}, position {position}.",
    "serial_moves": "If you confirm, the two modules count as having changed places. If another "
    "module has gone into that position, record it too.",
    "swap_needs_two": "Name exactly two positions to swap.",
    "swap_of_unlike": "Only modules of the same part type can change places.",
    "swapped_already": "A swap of these two modules is on record at hour {hours:.0f}. A second "
    "swap puts them back.",
    "over_stock": "{part}: this would use {count} {count:spare|spares}, but the stock is {stock}.",
    "confirm_to_record": "Nothing has been recorded. If it is right, confirm it.",
    # What an action would do.
    "will_concern": "This concerns {count} {count:unit|units}.",
    "will_replace": "{part}: {count} {count:replacement|replacements} will be recorded.",
    "will_repeat": "This entry repeats {count} {count:replacement|replacements} already on record, "
    "beginning with {part} at {position}. No second spare is taken. If you did fit another spare, "
    "give both serial numbers, or first report the earlier spare as failed.",
    "will_take_back": "{part}: {count} {count:replacement|replacements} will no longer count.",
    "will_swap": "{part}: the modules at {position} and {other} will change places, each with "
    "its hours and any fault. That uses no spare.",
    "will_swap_back": "{part}: the swap of {position} and {other} will no longer count.",
    "will_draw": "{part}: {count} will be taken from the stock, which leaves {left}.",
    "will_return": "{part}: {count} will be returned to the stock, which makes {left}.",
    "will_be_down": "Units down: {before} now, {after} afterwards.",
    "will_close": "Work order {id} will close.",
    "will_reopen": "Work order {id} will be open again.",
    "will_open": "A work order will open.",
    # The fields of a request.
    "field_age_hours": "the used unit's hours",
    "field_array": "the array",
    "field_by": "your name",
    "field_count": "the count",
    "field_doubt": "the doubt",
    "field_event": "the event",
    "field_hours": "the hours run",
    "field_note": "the note",
    "field_number": "the note's number",
    "field_position": "the position",
    "field_reading": "the meter's reading",
    "field_recommendation": "the work order",
    "field_serial": "the serial number",
    "field_units": "the units",
    "field_until": "the time until which the order is shelved",
}
