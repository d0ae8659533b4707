"""The windows that a post is granted: the stops of the whole radar that are allowed in advance."""

from cbm_daemon.events.windows.calendar import Calendar, Series, Window

__all__ = ["Calendar", "Series", "Window"]
