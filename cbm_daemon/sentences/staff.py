"""Why a staff action is refused or questioned."""

ENGLISH = {
    "no_such_recommendation": "There is no recommendation {id}.",
    "no_such_event": "There is no event {id}.",
    "already_closed": "Recommendation {id} is already closed.",
    "not_listed": "Position {position} is not on the list of {id}. Has it been recorded already?",
    "got_worse": "The situation has got worse meanwhile. Read it again first.",
    "bad_shelf": "Shelve it until a time in the future, at most {days} days ahead.",
    "missing": "Nothing is given for: {field}.",
    "not_a_number": "“{text}” is not a number of 0 or more.",
    "no_unit_fitted": "Nothing is fitted at position {position}.",
    "no_such_revision": "The latest revision of {id} is {latest}.",
    "none_of_revision": "No unit of revision {revision} is left to record. If you have replaced "
    "those that were listed later, name revision {latest}.",
    "already_in_charge": "{person} has charge of it already. To take it over, sign with your "
    "own name.",
    "no_such_note": "There is no note {number}.",
    "no_such_doubt": "There is no open doubt {doubt}. Has it been settled already?",
    "no_rows": "Entry {id} lists no replaced units, so it can only be retracted whole.",
    "no_such_row": "Entry {id} has no row for position {position}.",
    "already_retracted": "Entry {id} has been retracted or corrected. Use the entry that stands "
    "now.",
    "not_decided_yet": "The daemon has not taken entry {id} in yet. Try again in a moment.",
    "serial_twice": "Serial number {serial} is given twice.",
    "serial_fitted": "Serial number {serial} is on record as fitted: {array}, position {position}.",
    "over_stock": "{part}: {count} would be recorded, but the stock is {stock}.",
    "confirm_to_record": "Nothing has been recorded. If it is right, confirm it.",
}
