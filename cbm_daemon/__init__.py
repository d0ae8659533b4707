"""The core of cbm-daemon: no sockets, files or clocks."""
