"""Lays out the daemon's documents as tables: the period's report, a lot's claim, and `cbm explain`.

The figures are computed in `cbm_daemon.reporting`. This package gives them headings and columns in
the reader's language. Its main type is `Table` (`table.py`). The terminal, the page and the
spreadsheet show the same tables, so they cannot disagree.

For the report of a period, `reading.py` reads the database and returns the core's `Report`.
`layout.py` turns that into a heading, tables and notes. The command and the page then format each
cell with `table.cell_as_text`, or `workbook.py` writes the tables to an xlsx file.

`lots.py` has the tables of lots, hot spots and claims, and `explanation/` those of the method's
calculation. Throughout, `_` is the `Translator` of the reader's language.
"""
