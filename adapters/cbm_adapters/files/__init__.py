"""Reads the files that people bring to the post, and writes the files that they take away.

A file is read in four steps. Each step is a subpackage, which imports only from earlier steps.

1. `bytes` finds the file's format and encoding. Its `Source` is a file with the user's options.
2. `grid` splits a CSV file or a workbook into rows of cells.
3. `records` finds the header, and makes each line a `Row` whose values have names.
4. `events` turns rows or JSON values into validated events (`EventFile`). Alternatively,
   `equipment` turns rows into a table of positions or a bill of materials.

**Example: a failure in `journal.xlsx`.** `cbm import` makes several passes over the file.

1. `importing.check` reads every row and writes nothing, so that a bad last row cannot leave half
   an import. Meanwhile `spans.py` notes which hours the events cover.
2. `corrections` compares the file with earlier imports, to find rows that have been changed.
3. `past.py` works out which hour meter the file's hours were read from.
4. `importing.load` appends the failure to the log, unless the log has it already. The daemon then
   takes it from the log like any other event.

`cbm replay` reads the same files, and takes the present time from `log_clock.py`. `writing` makes
exports and plots.
"""
