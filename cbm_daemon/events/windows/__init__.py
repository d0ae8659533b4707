"""Reads `window` events, and works out the dates of the post's windows from them.

A window is a stop of the whole radar that has been granted in advance, such as eight hours each
quarter. `parsing` turns a message into a `WindowEvent` or a `WindowChangeEvent`.
`calendar.calendar_of` combines all such events into a `Calendar`, which holds a `Series` for each
grant and answers questions such as "which `Window` is next?".

Whether an order waits for a window is decided elsewhere, in `recommendations.windows`.
"""

from cbm_daemon.events.windows.calendar import Calendar, Series, Window

__all__ = ["Calendar", "Series", "Window"]
