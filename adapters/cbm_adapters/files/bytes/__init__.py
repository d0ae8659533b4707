"""The first step in reading a file: find its format and encoding, and decode its text.

- `source.py` has `Source`, which is a file with the user's options for reading it. Every later
  step opens the file through a `Source`, often several times.
- `formats.py` tells an xlsx workbook from text, and refuses other formats, such as PDF.
- `encodings.py` detects UTF-8, UTF-16, UTF-32 and the Cyrillic code pages.

For example, `journal.csv` was saved in Windows-1251. `refuse_other_formats` lets the file pass,
`detect_encoding` chooses `cp1251`, and `Source.lines` yields the decoded lines to `grid`.
"""
