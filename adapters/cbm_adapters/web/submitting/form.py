"""A form as the browser sent it, and the units that its button is about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import parse_qsl

from aiohttp import web

from cbm_adapters.language import Translator
from cbm_daemon.events.payloads import Document

SERIAL, AGE, LOT = "serial/", "age/", "lot/"
_MOST_NAMED = 20  # in one sentence


class Form(Mapping[str, str]):
    """The fields of a submitted form. A repeated field, such as `unit`, gives its last value.

    The pressed button sends the field `action`. Its value may carry a choice after a slash:
    "close-note/17" gives the `action` "close-note" and the `choice` "17".
    """

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self.pairs, self._values = pairs, dict(pairs)
        self.action, _, self.choice = self.text("action").partition("/")

    def __getitem__(self, name: str) -> str:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def text(self, name: str) -> str:
        return self.get(name, "")

    def every(self, name: str) -> list[str]:
        """Returns all distinct values of a repeated field, in the order sent."""
        return list(dict.fromkeys(value for field, value in self.pairs if field == name))

    @property
    def ticked(self) -> list[str]:
        """The keys of the ticked units.

        For "Record the ticked", a row with a serial number counts as ticked too, because a browser
        without scripts does not tick the row when one is typed.
        """
        typed = self.with_serial if self.text("action") == "replace" else []
        return list(dict.fromkeys([*self.every("unit"), *typed]))

    @property
    def with_serial(self) -> list[str]:
        """The keys of the units for which a serial number was typed."""
        filled = (name for name, value in self.pairs if value)
        return [name.removeprefix(SERIAL) for name in filled if name.startswith(SERIAL)]


async def read_form(request: web.Request) -> Form:
    pairs = parse_qsl((await request.read()).decode(errors="replace"), keep_blank_values=True)
    return Form([(name, value.strip()) for name, value in pairs])


@dataclass(frozen=True)
class Selection:
    """The units that a button acts on, each as a key such as "channel/12/7"."""

    keys: Sequence[str] = ()
    needs_preview: bool = False
    """Forces a preview, as when the person has not picked the units one by one."""
    remarks: Sequence[str] = ()
    """Translated sentences that the preview must show."""
    scope: str | None = None
    """"short" or "whole" if a plan is to follow that list as it changes, and not fixed units."""


def unit_of(key: str) -> Document:
    """Splits a key such as "channel/12/7" into its part type and position."""
    part, *position = key.split("/")
    return {"part": part, "position": position}


def unit_text(_: Translator, array: str, unit: Document) -> str:
    """Names a unit in full, such as "channel 12/7 (subarray 12, channel 7)".

    The reader can then find the unit both on the printout and on the page.
    """
    part, position = unit["part"], unit["position"]
    text = f"{_.names.part(part)} {'/'.join(map(str, position))}"
    config = _.names.array_config(array)
    place = config.structure.places.get(part) if config else None
    if not (config and place and all(str(index).isdecimal() for index in position)):
        return text
    node = [int(index) for index in position[: place.depth + 1]]
    details = [config.layout.labels.get(tuple(node))]
    details.append(_.place(array, position, part) if len(position) > 1 else None)
    return f"{text} ({', '.join(filter(None, details))})" if any(details) else text


def units_text(_: Translator, array: str, keys: Sequence[str]) -> str:
    """Names the first 20 units in full, and counts the rest."""
    named = [unit_text(_, array, unit_of(key)) for key in keys[:_MOST_NAMED]]
    if rest := keys[_MOST_NAMED:]:
        named.append(_("and {count} more", count=len(rest)))
    return "; ".join(named)
