"""Warnings about the hour meter, the clocks, and stored events that cannot be used."""

ENGLISH = {
    "meter_behind": "{array}: the hour meter had reached {hours:.0f} h, but new events give "
    "{reading:.0f} h, so they count as late. If the meter was reset or replaced, set it right.",
    "meter_jumped": "{array}: the hour meter jumped from {hours:.0f} h to {reading:.0f} h. "
    "If that is wrong, set it right.",
    "meter_held": "{array}: the hour meter read {reading:.0f} h after {hours:.0f} h. That is "
    "impossible, so the hours are counted on from {hours:.0f} h. If the meter was reset or "
    "replaced, set it right.",
    "meter_fast": "{array}: the hour meter runs faster than the calendar, so the units may seem "
    "more reliable than they are. Check meter_unit and BSKK's clock.",
    "clock_wrong": "{array}: the times in BSKK's messages are implausible, so the operating hours "
    "may be wrong. Check BSKK's clock, this computer's clock and time_zone.",
    "no_data": "{array}: BSKK has not reported its hours yet, so the array's state is not known. "
    "Check that BSKK is on and connected.",
    "no_hours": "{array}: BSKK reports the units' states but no hours, so no figure can be "
    'trusted. Add its hour meter to the mapping, or set clock = "calendar".',
    "rejected": "{array}: {count} {count:message was|messages were} rejected, so a failure may "
    "have been missed. Read the reasons in the history, and have the sender corrected.",
    "misfits": "{array}: {count} stored {count:event no longer fits|events no longer fit} the "
    "configuration, and {count:is|are} kept but not used. Check the configuration. The first "
    "reason is: {reason}",
    "failures_set_aside": "{array}: {count} recorded {count:failure is|failures are} earlier than "
    "watched_from_hours, so no estimate uses {count:it|them}. If the record is complete from an "
    "earlier hour, lower that setting.",
    "orphans": "{array} is not in the configuration, so its {count} stored "
    "{count:event is|events are} kept but not used. If the array was renamed, list its old name "
    "under former_names.",
}
