"""The calendar of windows, and the readiness to stay on watch."""

ENGLISH = {
    "silent_in_window": "Nothing has come from BSKK for {minutes:.0f} min. BSKK may be switched "
    "off during the window, which ends at {clock} on {day}.",
    "window_rejected": "A message about a window was rejected, so the calendar may be wrong. "
    "The history gives the reason. Check the calendar with headquarters.",
    "window_change_unmatched": "A change that was sent for the windows “{series}” fits no window "
    "in the calendar, so it has no effect. Check the calendar with headquarters, then undo that "
    "change.",
    # Why a change of the calendar is refused.
    "no_such_window": "No window that is under way or still to come begins at {start}. Has it "
    "been moved or cancelled already?",
    "several_windows": "Several windows begin on {start}. Give the time of day too.",
    "window_in_the_past": "A window from {start} would be over already. Check the date.",
    "window_entered_already": "The window from {start} has been entered already.",
    "window_unchanged": "That would leave the window from {start} as it is.",
    "series_from_next_window": "To move a whole series, name its next window, which begins at "
    "{start}.",
    "field_start": "the start of the window",
    "field_work_hours": "the hours for work",
    "field_every_days": "the days between windows",
    "field_every_months": "the months between windows",
    "field_window": "the window",
    # What would raise the readiness.
    "ready_as_it_is": "That meets the target of {target:.2%}.",
    "ready_after_work": "The least work that meets the target of {target:.2%} takes "
    "{work_hours:.1f} h and raises the chance to {chance:.2%}. Units to replace: {count}.",
    "not_ready_after_work": "No work would meet the target of {target:.2%}. Replacing every unit "
    "that is down or drifting would give {chance:.2%}, so a watch of this length needs a stop.",
    "not_ready_and_no_work": "No work would meet the target of {target:.2%}, because no unit is "
    "down or drifting. A watch of this length needs a stop.",
    "ready_by_shared_range": "The radar's chance is lower than its arrays' own chances, because "
    "together they must also keep the limit on the loss of range.",
    "bad_days": "Give a number of days above 0, and at most {most:.0f}.",
}
