"""Conflicts between reports, and the answers that settle them."""

ENGLISH = {
    "unconfirmed_recovery": "Since {hours:.0f} h BSKK no longer reports units that were down: "
    "{count} ({positions}). It may have restarted, or they may have been replaced. A later "
    "snapshot will tell.",
    "unrecorded_work": "Units that were down have worked since {hours:.0f} h, so they count as "
    "replaced: {count} ({positions}). Please record the work.",
    "intermittent": "Intermittent units, which fail and recover by turns, count as down: "
    "{count} ({positions}).",
    "still_reported": "BSKK still reports units that were recorded as replaced: {count} "
    "({positions}). The report may be stale or the record wrong, so it is no second failure.",
    "reported_off": "Units were reported failed in a mode in which they are off, and do not "
    "count as down: {count} ({positions}). Test them when they are on.",
    "blanket_failure": "At {hours:.0f} h BSKK reported nearly all units of one type failed at "
    "once: {count}. They count as down, but may only be switched off or without power.",
    "bad_position": "The snapshot at {hours:.0f} h lists a unit that the array does not have: "
    "{entry}. Its other failures count, but one may be missing.",
    "late_start": "The record begins at {hours:.0f} h with units down: {count}, where those hours "
    "would have left about {expected:.0f}. Earlier repairs seem to be missing, so earlier hours "
    "are no evidence of reliability. Set watched_from_hours to the reading from which the record "
    "is complete.",
    "answer_replaced": "They were replaced",
    "answer_faulty": "They are still faulty",
    "answer_working": "They work, and were not replaced",
    "answer_failed_again": "The new units have failed too",
    "answer_noted": "Noted",
    "answer_close": "Close it, and leave the rest for the next visit",
}
