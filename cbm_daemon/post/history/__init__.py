"""Handles the events that cannot simply be logged and applied one after another.

Before an event is stored:

- `repeats.py` leaves out snapshots and unit states that BSKK repeats without a change.
- `duplicates.py` tells a redelivered message from a new one that looks the same.
- `old_history.py` fixes the hours of imported events that today's meter would misplace.
- `ticks.py` logs the passing of time for an array that counts calendar hours.

While `Post` reads the log:

- `retractions.py` pairs each retraction with the event that it cancels.
- `bookmarks.py` keeps the order from before each staff action, for undoing.
- `post_events.py` reads the events that belong to no array, and makes the calendar of windows.
- `rejections.py` puts an array in doubt while its messages are being rejected.
"""
