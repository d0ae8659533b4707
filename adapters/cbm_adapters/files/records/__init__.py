"""The third step in reading a file: make records, whose values can be looked up by name.

This step copes with the way people lay out tables. The caller says which column names it knows, and
gives them their meaning.

The main types are `Header` (`header.py`), which names a table's columns, and `Row` (`row.py`),
which gives a cell as text, a number or hours. A row of a table takes this path:

1. `header_search.py` chooses the sheets or the separator. For each grid, `header.py` finds the
   header among the top rows, and `units.py` recognises a row of units under it.
2. `body.py` makes a `Row` of each line under the header, and `totals.py` marks rows of totals.
3. `hand_marks.py` fills in ditto marks and removes struck-through text.
4. When the caller asks for a value, `numbers.py` decides what `1,234` means, and `slash_dates.py`
   what `03/04/2025` means. Both look at the rest of the table, and refuse to guess.

`read_table` (`table.py`) joins steps 1 to 3 for tables of equipment. Tables of events have more
rules, so the `events` package joins the steps itself. `json_values.py` and `toml.py` read the two
formats that are not tables.
"""
