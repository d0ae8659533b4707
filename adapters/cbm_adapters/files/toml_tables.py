"""Reads a TOML file as people type it."""

import tomllib
from pathlib import Path
from typing import Any

from cbm_adapters.files.text import read_text
from cbm_daemon.errors import ConfigError


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\r\n", "\n"))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from None
