"""Conflicts between reports, and the answers that settle them."""

ENGLISH = {
    "unconfirmed_recovery": "Since {hours:.0f} h BSKK no longer reports units that were down: "
    "{count} ({positions}). It may only have restarted, so they count as down for a day. Were "
    "they replaced?",
    "unrecorded_work": "Units that were down have worked since {hours:.0f} h, so they count as "
    "replaced: {count} ({positions}). Please record the work.",
    "intermittent": "Intermittent units, which fail and recover by turns, count as down: "
    "{count} ({positions}).",
    "still_reported": "BSKK still reports units that were recorded as replaced: {count} "
    "({positions}). They count as down. Are they still faulty?",
    "reported_off": "Units were reported failed in a mode in which they are off: {count} "
    "({positions}). They count as down. Do they fail when they are on?",
    "blanket_failure": "At {hours:.0f} h BSKK reported most units of {what} failed at once: "
    "{count} ({positions}). Is their power on? If it is, they are faulty.",
    "in_nodes": "{level} {nodes}",
    "in_whole_array": "the whole array",
    "not_reported_back": "Units were switched off or had no power from {hours:.0f} h, and BSKK has "
    "not reported them working since: {count} ({positions}). They count as down. Run BSKK's "
    "test. Do they work?",
    "unknown_mode": "BSKK reports the mode {mode}, which the configuration does not name. Every "
    "part counts as switched on in it. Add the name to the modes of each part that works in this "
    "mode, or give it a table under modes if none does.",
    "no_reading": "Since {hours:.0f} h BSKK has had no reading for units: {count} ({positions}). "
    "They count as they last were. Check their link to BSKK.",
    "nodes_silent": "Nothing has been heard for {silent_hours:.0f} h from {level}: {positions}. "
    "Check the link to BSKK.",
    "snapshots_stopped": "BSKK sends its hours, but has sent no states for {silent_hours:.0f} h. "
    "Check that it still tests the array.",
    "bad_position": "The snapshot at {hours:.0f} h lists a unit that the array does not have: "
    "{entry}. Its other failures count, but one may be missing. Check the positions in the "
    "configuration.",
    "late_start": "The record begins at {hours:.0f} h with units down: {count}, where those hours "
    "would have left about {expected:.0f}. Earlier repairs seem to be missing, so earlier hours "
    "are no evidence of reliability. Set watched_from_hours to the reading from which the record "
    "is complete.",
    "answer_replaced": "They were replaced",
    "answer_faulty": "They are still faulty",
    "answer_off": "The power is off",
    "answer_working": "They work, and were not replaced",
    "answer_failed_again": "The new units have failed too",
    "answer_noted": "Noted",
    "answer_close": "Close it, and leave the rest for the next visit",
}
