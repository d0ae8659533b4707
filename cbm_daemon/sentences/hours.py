"""Notices about the hour meter and the stored history."""

ENGLISH = {
    "meter_behind": "{array}: events read {reading:.0f} h after {hours:.0f} h, and count as late. "
    "If the hour meter was reset or swapped, set it right.",
    "meter_jumped": "{array}: the hour meter jumped from {hours:.0f} h to {reading:.0f} h. "
    "If that is wrong, set it right.",
    "meter_held": "{array}: the hour meter reads {reading:.0f} h, which cannot be. Events count "
    "at {hours:.0f} h until it is set right.",
    "misfits": "{array}: stored events that no longer fit the configuration are kept but not "
    "used: {count}. The first: {reason}",
    "orphans": "{array} is not configured, so its stored events are kept but not used: {count}. "
    "If it was renamed, list it under former_names.",
}
