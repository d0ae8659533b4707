"""Writes the files that people take away: exports and plots.

`cbm export` builds an `Export` (`exporting.py`) of the events or the rejected messages. For JSON,
an event is written as one object. For a table, `event_cells.py` lays it out under the columns of
`events/columns.py`, so that `cbm import` reads back exactly the same event. `formats.py` then
writes the CSV, xlsx or JSON, and `creating` makes the file appear whole or not at all.

`plots.py` draws the curves of the `cbm plan` commands.
"""
