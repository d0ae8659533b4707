"""Compares a journal with its earlier imports, and plans what `cbm import --sync` changes.

The log is never edited. A row that has gone is retracted, and a row that must count again, or in
another place, is logged as a copy of its event.
"""
