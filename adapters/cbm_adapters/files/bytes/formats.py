"""Recognises a file's format by its content, because the file's name may be wrong."""

import re
import zipfile
from contextlib import suppress
from itertools import islice

from cbm_adapters.files.bytes.source import Source
from cbm_daemon.errors import CbmError

_ZIP = b"PK\x03\x04"
_SAVE_AS = "open it in a spreadsheet program, and save it as .xlsx or CSV"
_UNPACK = "unpack it first"
_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password; save it as plain .xlsx",
    b"%PDF": "a PDF document; save the table that it was printed from as .xlsx or CSV",
    b"\x1f\x8b": f"a gzip archive; {_UNPACK}",
    b"Rar!": f"a RAR archive; {_UNPACK}",
    b"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    b"SQLite f": "a database; write its events out with cbm export",
}
_BY_MEMBER = {
    "content.xml": f"an OpenDocument file (.ods); {_SAVE_AS}",
    "xl/workbook.bin": f"a binary workbook (.xlsb); {_SAVE_AS}",
    "Index/Document.iwa": "an Apple Numbers file; export it as .xlsx or CSV",
    "word/document.xml": "a Word document; copy its table to a spreadsheet, and save that as .xlsx",
}
_BY_MARKUP = {
    r"urn:schemas-microsoft-com:office:spreadsheet|progid=.Excel": "an Excel 2003 XML file",
    r"<office:document": "a flat OpenDocument file (.fods)",
    r"<(!doctype html|html|head|body|meta|table|style|div)\b|^MIME-Version": "a web page (HTML)",
    r"<\?xml": "an XML file",
}


def is_workbook(source: Source) -> bool:
    """Tell whether the file is a ZIP archive, as every xlsx workbook is."""
    return source.start().startswith(_ZIP)


def refuse_other_formats(source: Source) -> None:
    """Raise CbmError for a format that cannot be read, such as PDF, and say how to convert it."""
    start = source.start()
    found = next((what for mark, what in _BY_FIRST_BYTES.items() if start.startswith(mark)), None)
    if found := found or (_archive(source) if is_workbook(source) else _markup(source)):
        raise CbmError(f"{source.name} is {found}")


def _archive(source: Source) -> str | None:
    """Describe a ZIP archive that is not an xlsx workbook. Return None if it may be a workbook."""
    # A damaged archive is left to the reader of workbooks, which says what is wrong with it.
    with source.open() as stream, suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        members = zipfile.ZipFile(stream).namelist()
        for member, what in _BY_MEMBER.items():
            if member in members:
                return what
        if not any(member.endswith(".xml") for member in members):
            return f"a ZIP archive; {_UNPACK}"
    return None


def _markup(source: Source) -> str | None:
    """Describe a file of HTML or XML. Return None for other text."""
    top = "".join(line[:2000] for line in islice(source.lines(), 30)).lstrip()
    if top.startswith(("<", "MIME-Version")):
        for pattern, what in _BY_MARKUP.items():
            if re.search(pattern, top, re.IGNORECASE):
                return f"{what}, whatever its name says; {_SAVE_AS}"
    return None
