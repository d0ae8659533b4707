"""Questions about conflicting reports of units, and the answers that staff can give."""

ENGLISH = {
    "unconfirmed_recovery": "At hour {hours:.0f} BSKK stopped reporting {count} "
    "{count:unit|units} as down ({positions}). BSKK may only have restarted, so "
    "{count:the unit counts|they count} as down for another day. {count:Was it|Were they} "
    "replaced?",
    "unrecorded_work": "Since hour {hours:.0f}, {count} failed {count:unit has|units have} been "
    "working again ({positions}), but nobody has recorded a replacement. Record the work.",
    "intermittent": "{count} {count:unit fails and recovers|units fail and recover} by turns "
    "({positions}), and {count:counts|count} as down. Check the connections. "
    "{count:Is it|Are they} faulty?",
    "still_reported": "BSKK still reports {count} {count:unit|units} as down ({positions}), "
    "although a replacement was recorded. {count:It counts|They count} as down. "
    "{count:Is it|Are they} still faulty?",
    "reported_off": "BSKK reported {count} {count:unit|units} failed ({positions}) in a mode in "
    "which {count:it is|they are} switched off. {count:It counts|They count} as down. "
    "{count:Does it|Do they} fail when switched on?",
    "blanket_failure": "At hour {hours:.0f} BSKK reported most of {what} failed at once: {count} "
    "{count:unit|units} ({positions}). Is their power on? If it is, they are faulty.",
    "in_nodes": "{level} {nodes}",
    "in_whole_array": "the whole array",
    "not_reported_back": "{count} {count:unit was|units were} switched off or had no power from "
    "hour {hours:.0f} ({positions}). BSKK has not reported {count:it|them} working since, so "
    "{count:it counts|they count} as down. Run BSKK's test. {count:Does it|Do they} work?",
    "unknown_mode": "BSKK reports the mode {mode}, which is not in the configuration, so every "
    "part type counts as switched on. Add this mode to “modes” of each part type that works in "
    "it. If none does, add a table [modes.NAME] for it.",
    "no_reading": "Since hour {hours:.0f} BSKK has been unable to test {count} {count:unit|units} "
    "({positions}), so the last known state is used. Check {count:its|their} link to BSKK.",
    "nodes_silent": "No report has come for {silent_hours:.0f} h from {level} {positions}. Check "
    "the link to BSKK.",
    "snapshots_stopped": "BSKK sends its hours, but has sent no snapshot for {silent_hours:.0f} "
    "h. Check that it still tests the array.",
    "bad_position": "The snapshot at hour {hours:.0f} lists a unit that the array does not have: "
    "{entry}. A real failure may have been missed. Check the positions in the configuration.",
    "late_start": "The record begins at hour {hours:.0f} with {count} {count:unit|units} down, "
    "but about {expected:.0f} should have failed by then. Earlier repairs seem to be missing, so "
    "the earlier hours are not used in the estimates. Set watched_from_hours to the hour from "
    "which the record is complete.",
    "answer_replaced": "They were replaced",
    "answer_faulty": "They are faulty",
    "answer_off": "The power is off",
    "answer_working": "They work, and were not replaced",
    "answer_failed_again": "The new units have failed too",
    "answer_noted": "Noted",
    "answer_close": "Close it, and leave the rest for the next visit",
}
