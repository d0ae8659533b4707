"""Why a staff action is refused."""

ENGLISH = {
    "no_such_recommendation": "There is no recommendation {id}.",
    "no_such_event": "There is no event {id}.",
    "already_closed": "Recommendation {id} is already closed.",
    "not_listed": "Position {position} is not on the list of {id}. Has it been recorded already?",
    "got_worse": "The situation has got worse meanwhile. Read it again first.",
    "bad_shelf": "Shelve it until a time in the future, at most {days} days ahead.",
    "missing": "Nothing is given for: {field}.",
}
