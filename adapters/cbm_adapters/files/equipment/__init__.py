"""The last step in reading a file that describes equipment: check its rows and give them meaning.

- `position_table.py` reads an array's `positions_file` into a `PositionTable`, when the
  configuration is loaded.
- `bill_of_materials.py` reads a module's components into a `Bill`, for `cbm plan module`.

Both take their rows from `read_table` (`records/table.py`). For example, a row with position
`12/7`, x, y and the label `A12-7` gives that channel its place on the antenna and its name on the
page. Unlike a file of events, these tables are refused whole at the first faulty row.
"""
