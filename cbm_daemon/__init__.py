"""The core of cbm-daemon: no sockets, files or clocks."""

__version__ = "0.4.0"
