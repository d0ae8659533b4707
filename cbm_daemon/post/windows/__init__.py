"""Fits the arrays' work into the windows that the post is granted.

A window is a stop of the whole radar that has been granted in advance, such as eight hours each
quarter. All arrays share its hours and the shelf of spares, so no array's engine can plan a window
alone. This package gathers the facts and applies rules that live elsewhere: `events/windows/` has
the calendar, `recommendations/windows.py` says when one order waits for a window, and
`assessment/work/window_fill.py` divides the hours.

The main types are these:

- `Scheduler` (`scheduler.py`) puts each array's order into the next window, or takes it out.
- `UpcomingWindow` (`timing.py`) is the next window that has hours left for work.
- `WindowOutlook` (`outlook.py`) is the scheduler's result in the post's status.
- `WindowJob` (`job.py`) joins the orders of all arrays into one job for the crew.

Suppose that a failure opens an order ten days before a window:

1. `Scheduler.look_ahead` finds the window.
2. `Scheduler.note` turns the ten days into the array's operating hours. If the risk until then is
   within `max_risk`, the order waits for the window, and its list becomes the array's `Need`.
3. `Scheduler.place` divides the window's hours and the spares among the needs of all arrays. The
   array's monitor revises the order, so that it lists only the units that have a place.
4. `Scheduler.outlook` adds warnings if hours or spares are short. `keeping_up.py` adds others if
   the windows cannot keep up with the failures over a year.
5. `wording.py` supplies the sentences for the staff's instruction, such as the window's date.

Here `time` and `start` are Unix times, and `now` is an array's present `Analysis`.
"""
