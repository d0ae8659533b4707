"""Recognises the files that `cbm export` wrote, whose events must read back exactly as stored."""

import codecs

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events import columns
from cbm_adapters.files.records.header import Header

# Release 0.1.0 wrote these columns in this order after the positions, and omitted unused columns.
_OLD_TRAILING = (
    "hours",
    "time",
    "mode",
    "parameter",
    "value",
    "event",
    "count",
    "reading",
    "by",
    "note",
)


def is_export(header: Header) -> bool:
    """Tell whether the table is an export in the present format.

    Such an export has the column `all`, which marks a replacement of every failed unit.
    """
    return _begins_as_export(header) and "all" in header.columns


def is_old_export(source: Source, header: Header) -> bool:
    """Tell whether the table is an export of release 0.1.0.

    That release wrote a replacement of every failed unit with a blank position. In a person's table
    the same blank is a mistake, so the file must match in its columns and in how it was saved.
    """
    names = header.columns
    if not _begins_as_export(header) or "all" in names or "hours" not in names:
        return False
    trailing = [name for name in names[names.index("hours") :] if columns.OTHERS not in name]
    if trailing != [name for name in _OLD_TRAILING if name in names] or "position" in names:
        return False
    if header.grid.sheet:
        return header.grid.sheet == "events"
    as_written = source.start().startswith(codecs.BOM_UTF8) or next(source.lines()).endswith("\r\n")
    return header.grid.delimiter == "," and as_written


def is_exported_json(value: object) -> bool:
    """Tell whether a JSON event looks exported: it names its array, and its fields are sorted."""
    names = [name for name in value if name != "counted_hours"] if isinstance(value, dict) else []
    return "array" in names and names == sorted(names)


def _begins_as_export(header: Header) -> bool:
    return header.number == 1 and tuple(header.rows[0][: len(columns.LEADING)]) == columns.LEADING
