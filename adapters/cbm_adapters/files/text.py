"""Reads a text file in whatever encoding it was saved."""

import codecs
from pathlib import Path

from cbm_daemon.errors import CbmError

_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (b"\xff\xfe", "utf-16"), (b"\xfe\xff", "utf-16"))


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        for mark, encoding in _MARKS:
            if data.startswith(mark):
                return data.decode(encoding)
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("cp1251")
    except OSError as error:
        raise CbmError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise CbmError(f"{path}: byte {error.start + 1} is not text; save it as UTF-8") from None
