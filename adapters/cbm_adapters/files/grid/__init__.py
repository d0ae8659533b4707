"""The second step in reading a file: split a CSV file or a workbook into rows of cells.

This step does not know where the header is, or what a column means.

- `grids.py` has `Grid`, which is one way to read the file as rows. A workbook has a grid for each
  sheet, and a CSV file has a grid for each separator that it might use.
- `cells.py` has `Cell`, which is a text, a number, a date, a formula that has no saved value, or
  struck-through text.
- `workbooks.py` reads xlsx, including merged cells and strike-throughs.

For example, the line `790;3/14` is one cell in the grid for commas, and two cells in the grid for
semicolons. `records` then chooses the grid whose header names the most known columns.
"""
