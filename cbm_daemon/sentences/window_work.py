"""Work in the granted windows, and the stops that have to be asked for outside them."""

ENGLISH = {
    "planned": "This is planned work for a granted window. No strategy calls for it.",
    "planned_left": "The window has passed, and this planned work is still to be done. No "
    "strategy calls for it.",
    "planned_stays_open": "Planned work stays open until it is done or its window is cancelled. "
    "It raises no alert.",
    "in_window": "in the window of {day}",
    "in_present_window": "in the present window",
    "risk_until_window": "The risk until then is {risk:.2%}.",
    "no_place_in_window": "Further units for which the window has no time, or the shelf no "
    "spares: {count}.",
    "ask_for_stop": "Ask for a stop of about {work_hours:g} h {what}. Units to replace: {count}.",
    "window_too_late": "The work cannot wait for the window of {day}: the risk until then is "
    "{risk:.2%}.",
    "split_into_stops": "A stop may last {max_stop_hours:g} h, so the list is split. Stops needed: "
    "{stops}. Units in the first stop, from the top of the list: {count}.",
    "first_stop_buys": "After the first stop, the risk would stay within the accepted one for "
    "about {hours:.0f} operating hours.",
    "first_stop_is_not_enough": "The first stop alone would not bring the risk within the "
    "accepted one, so ask for the next stop too.",
    "waits_for_window": "The work can now wait for a window, so no other stop is needed.",
    "window_lacks_hours": "The window of {day} is too short for the least work that would do: "
    "{work_hours:g} h against {granted_hours:g} h. Ask for a longer window.",
    "window_lacks_spares": "The window of {day} could use more spares of {part} than the shelf "
    "has: {needed} against {stock}. Order them.",
    "windows_too_short": "The windows cannot keep up with the failures. They give "
    "{granted_hours:g} h of work a year, and {needed_hours:.0f} h a year would keep up. Ask for "
    "more or longer windows.",
    "windows_too_rare": "The windows cannot keep up with the failures. They are up to "
    "{gap_days:.0f} days apart, and {array} lasts about {days:.0f} days after a full repair. Ask "
    "for windows at least that often, with {needed_hours:.0f} h of work a year or more.",
}
