"""The options that several commands share."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from cbm_adapters.language import LANGUAGES
from cbm_adapters.settings import Settings, load_settings
from cbm_daemon.errors import CbmError, quote, suggest
from cbm_daemon.events.fields import as_number
from cbm_daemon.events.payloads import Document


@dataclass
class Between(click.ParamType[float]):
    """A number from `least` to `most`, both included. Unlike `click.FloatRange`, it refuses NaN."""

    least: float
    most: float
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        option = param.opts[-1] if param else "it"
        if not self.least <= (number := as_number(value, option)) <= self.most:
            raise CbmError(f"{option} must be from {self.least:g} to {self.most:.10g}, not {value}")
        return number


HOURS, PROBABILITY = Between(0.001, 1e9), Between(1e-9, 1 - 1e-9)


class NewFile(click.Path):
    """The path of a file to write.

    A path such as `usb/` names a folder. If that folder is missing, the path is refused, because
    `Path` would drop the slash and the command would write a file called `usb`.
    """

    def __init__(self, *, or_folder: bool = False, allow_dash: bool = False) -> None:
        super().__init__(dir_okay=or_folder, allow_dash=allow_dash, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).endswith(("/", "/.")) and not Path(value).is_dir():
            raise CbmError(f"there is no folder {value}. If it is on a memory stick, mount that")
        return super().convert(value, param, ctx)


def _load_settings(_context: click.Context, _option: click.Parameter, path: Path) -> Settings:
    return load_settings(path)


def _require_xlsx(
    _context: click.Context, _option: click.Parameter, path: Path | None
) -> Path | None:
    if path and path.suffix.lower() != ".xlsx":
        raise CbmError(f"{path}: the output is written as a spreadsheet, so name it *.xlsx")
    return path


config_option = click.option(
    "-c",
    "--config",
    "settings",
    type=click.Path(dir_okay=False, path_type=Path),
    default="cbm.toml",
    envvar="CBM_CONFIG",
    show_default=True,
    callback=_load_settings,
    help="The configuration file.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, for a program to read."
)
array_option = click.option("-a", "--array", help="The name of an array, such as tx.")
language_option = click.option(
    "--language",
    type=click.Choice(list(LANGUAGES)),
    help="The language of the output.  [default: post.language in the configuration]",
)
spreadsheet_option = click.option(
    "-o",
    "--output",
    "--xlsx",
    metavar="FILE.xlsx",
    type=NewFile(),
    callback=_require_xlsx,
    help="Write the tables to this spreadsheet.",
)


def chosen(name: str | None, known: Collection[str], what: str) -> list[str]:
    """Returns a list of just `name`, or of all the `known` names if the user gave none.

    An unknown name is an error. `what` is the kind of name, such as "array", for the message.
    """
    if name is not None and name not in known:
        raise CbmError(f"unknown {what} {quote(name)}; {suggest(name, known)}")
    return list(known) if name is None else [name]


def one_array(settings: Settings, name: str | None) -> str:
    """Returns the array that the user named. The name may be left out if the post has only one."""
    names = chosen(name, settings.arrays, "array")
    if len(names) > 1:
        raise CbmError(f"choose an array with --array: {', '.join(names[:20])}")
    return names[0]


def unit_fields(text: str) -> Document:
    """Splits a unit as it is typed, such as `channel:12/7`, into its part type and position.

    The part type may be left out, and the position may be a label such as `A12-7`. The core checks
    both later.
    """
    part, _, position = text.rpartition(":")
    return {"part": part or None, "position": position}
