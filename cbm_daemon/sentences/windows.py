"""Sentences about the granted windows, the work in them, and the readiness to stay on watch."""

ENGLISH = {
    # Work in the windows, and stops outside them.
    "planned": "This is planned work for a granted window. No strategy calls for it.",
    "planned_left": "The window has passed, and this planned work is still to be done. No "
    "strategy calls for it.",
    "planned_stays_open": "Planned work stays open until it is done or its window is cancelled. "
    "It raises no alert.",
    "in_window": "in the window of {day}",
    "in_present_window": "in the present window",
    "risk_until_window": "The risk until then is {risk:.2%}.",
    "no_place_in_window": "{count} more {count:unit is|units are} left out, for lack of time in "
    "the window or of spares.",
    "ask_for_stop": "Ask for a stop of about {work_hours:g} h {what}, to replace {count} "
    "{count:unit|units}.",
    "one_stop": "Do the work on all arrays in one stop of about {work_hours:g} h. This array has "
    "{count} of the {total} units.",
    "window_too_late": "The work cannot wait for the window of {day}: the risk until then is "
    "{risk:.2%}.",
    "split_into_stops": "A stop may last {max_stop_hours:g} h, so the work needs {stops} "
    "{stops:stop|stops}. In the first, replace {count} {count:unit|units} from the top of the "
    "list.",
    "first_stop_buys": "After the first stop, the risk would stay acceptable for about "
    "{hours:.0f} operating hours.",
    "first_stop_is_not_enough": "The risk would still be too high after the first stop, so ask "
    "for the next stop too.",
    "waits_for_window": "The work can now wait for a window, so no other stop is needed.",
    "window_lacks_hours": "The window of {day} has {granted_hours:g} h, but even the short list "
    "takes {work_hours:g} h. Ask for a longer window.",
    "window_lacks_spares": "{part}: the window of {day} could use {needed} {needed:spare|spares}, "
    "but the stock is {stock}. Order the rest.",
    "windows_too_short": "The windows cannot keep up with the failures. They give "
    "{granted_hours:g} h of work a year, and {needed_hours:.0f} h are needed. Ask for more or "
    "longer windows.",
    "windows_too_rare": "The windows cannot keep up with the failures. They are up to "
    "{gap_days:.0f} {gap_days:day|days} apart, and {array} lasts about {days:.0f} {days:day|days} "
    "after a full repair. Ask for windows at least that often, with {needed_hours:.0f} h of work "
    "a year or more.",
    # The calendar.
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
    "ready_after_work": "To meet the target of {target:.2%}, replace {count} {count:unit|units}. "
    "That takes {work_hours:.1f} h and raises the chance to {chance:.2%}.",
    "not_ready_after_work": "No work would meet the target of {target:.2%}. Replacing every unit "
    "that is down or drifting would give {chance:.2%}, so a watch of this length needs a stop.",
    "not_ready_and_no_work": "No work would meet the target of {target:.2%}, because no unit is "
    "down or drifting. A watch of this length needs a stop.",
    "ready_by_shared_range": "The radar's chance is lower than its arrays' own chances, because "
    "together they must also stay within the limit on range loss.",
    "bad_days": "Give a number of days above 0, and at most {most:.0f}.",
}
