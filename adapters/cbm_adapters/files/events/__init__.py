"""The last step in reading a file of events: turn its records into validated events.

The entry point is `EventFile` (`event_file.py`). It yields a `Good` for each event, and a `Bad`
with the reason for each record that is refused. A JSON value goes through the mapping, if there is
one, to the same `parse_event` as an MQTT message. A table needs more work, because people fill it
in by hand.

**Example.** A journal's row says that channels `3/5-6` failed on 03.02.2026 and were replaced on
05.02.2026.

1. `EventTable` (`event_table.py`) finds the sheets that have our columns (`columns.py`), or the
   columns that the mapping names.
2. `RowChoice` (`row_choice.py`) passes the row on, since it is not a total or a heading.
3. `RowFields` (`row_fields.py`) turns the cells into the fields of a JSON event. It uses
   `position_columns.py` where each level has a column, and `missing_readings.py` for measurements.
4. `3/5-6` is not one position, so the row is refused at first. `PositionLists`
   (`position_lists.py`) splits it into rows for 3/5 and 3/6, and step 3 is repeated for each.
5. `journal.py` makes a failure and a replacement of each row, and sorts these four events among
   those of the other rows.

`own_exports.py` recognises the files of `cbm export`, which must read back exactly. The rules for
hand-written journals do not apply to them.
"""
