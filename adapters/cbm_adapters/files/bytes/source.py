"""Reads a text file in whatever encoding it was saved."""

import io
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Literal

from cbm_adapters.files.bytes.encodings import detect_encoding
from cbm_daemon.errors import CbmError, quote

DecimalMark = Literal[".", ","]
DECIMAL_MARKS: dict[str | None, DecimalMark] = {"comma": ",", "point": "."}

_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Source:
    """A file to read, with the user's `--encoding`, `--decimal` and `--sheet` options."""

    path: Path
    name: str
    """What messages call the file."""
    encoding: str | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as stream:
                yield stream
        except OSError as error:
            raise CbmError(f"{self.name}: {error.strerror or error}") from None

    def start(self) -> bytes:
        """Return the first eight bytes, which identify most formats."""
        with self.open() as stream:
            return stream.read(8)

    def lines(self) -> Iterator[str]:
        """Yield the decoded lines with their line endings.

        A byte that cannot be decoded usually raises no error here, so check each line with
        `encoding_fault`.
        """
        with self.open() as stream:
            yield from _lines(stream, self)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the whole text with Unix line endings. Raise CbmError if a line cannot be decoded."""
    source = Source(path, str(path), encoding)
    with source.open() as stream:
        lines = list(_lines(io.BytesIO(stream.read()), source))  # a pipe can be read only once
    for number, line in enumerate(lines, start=1):
        if fault := encoding_fault(line):
            raise CbmError(f"{path}, line {number}: {fault}")
    return re.sub("\r\n?", "\n", "".join(lines))


def encoding_fault(line: str) -> str | None:
    """Return a message about the line's first undecodable byte, or None if there is none."""
    if line.isascii() or not (found := _UNDECODED.search(line)):
        return None
    byte = ord(found[0]) - 0xDC00
    return f"byte 0x{byte:02X} does not fit the file's encoding; save the file as UTF-8"


def _lines(stream: BinaryIO, source: Source) -> Iterator[str]:
    encoding = source.encoding or detect_encoding(stream)
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding, errors="surrogateescape", newline="")
    except (LookupError, ValueError):
        raise CbmError(f"unknown encoding {quote(encoding)}; try cp1251 or utf-8") from None
    try:
        with text:
            for line in text:
                # In files that were joined together, each part has its own byte-order mark, and
                # the `copy` command of Windows adds Ctrl-Z at the end.
                yield line.lstrip("\ufeff").removesuffix("\x1a")
    except UnicodeError:
        raise CbmError(f"{source.name} is not {encoding} text; save it as UTF-8") from None


@contextmanager
def rereadable(source: Source) -> Iterator[Source]:
    """Yield a source that can be read several times.

    Standard input and pipes can be read only once, so they are copied to a temporary file.
    """
    piped = str(source.path) == "-"
    if not piped and not (source.path.is_fifo() or source.path.is_char_device()):
        yield source
        return
    with TemporaryDirectory(prefix="cbm-") as folder:
        copy = Path(folder, "events")
        try:
            with copy.open("wb") as target:
                if piped:
                    shutil.copyfileobj(sys.stdin.buffer, target)
                else:
                    with source.path.open("rb") as stream:
                        shutil.copyfileobj(stream, target)
        except OSError as error:
            raise CbmError(f"{source.name}: cannot take a copy: {error.strerror}") from None
        yield replace(source, path=copy, name="standard input" if piped else source.name)
