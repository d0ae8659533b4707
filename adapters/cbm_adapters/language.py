"""Words everything that staff read, in Ukrainian or in English.

Every text begins as an English template, such as "Work order {id}". The template is the key into
the catalogue, which is all the .po files in `locales/uk`. A `Translator`, which is called `_`
wherever it is used, looks the template up and fills its gaps. It takes the page's own templates
and the core's sentences alike: `_("Work order {id}", id="tx-1")` or `_(instruction.sentence)`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from babel import Locale
from babel.dates import format_date
from babel.messages.pofile import read_po

from cbm_adapters.display_names import Names
from cbm_adapters.rejections import ReasonTemplates
from cbm_adapters.time_zones import machine_zone
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.sentences.templates import Filler

LANGUAGES = {"uk": "Українська", "en": "English"}
UNKNOWN = "–"
_UKRAINIAN_PLURALS = ("one", "few", "many")  # as in 21 елемент, 22 елементи, 25 елементів


def marked(text: str) -> str:
    """Marks a template that is translated only later, so that the tests look for its Ukrainian."""
    return text


@dataclass(frozen=True)
class Translator(Filler):
    """Words texts, numbers and dates in one language, with the post's display names."""

    language: str
    catalogue: Mapping[str, str]
    names: Names
    zone: tzinfo
    subject: str | None = None
    """The array whose levels are meant where a text names no array."""

    def __call__(self, text: str | Sentence | Mapping[str, Any], /, **values: Any) -> str:
        """Words an English template with its `values`, or a sentence of the core.

        The sentence may also be in its JSON form: a warning, a doubt, an alert, or the reason of
        an assessment or a work order.
        """
        if isinstance(text, str):
            template = self.catalogue.get(text, text)
            return self.vformat(template, (), values | self._displayed(values))
        return text.text(self) if isinstance(text, Sentence) else self._stored_sentence(text)

    def about(self, array: str | None) -> "Translator":
        return replace(self, subject=array)

    def _displayed(self, values: Document) -> dict[str, str]:
        """Words the values whose names say what they are, such as a `part` or a `day`."""
        given = {key: value for key, value in values.items() if isinstance(value, str)}
        array, part = given.get("array", self.subject), given.get("part")
        lookups: dict[str, Callable[[str], str]] = {
            "array": self.names.array,
            "part": self.names.part,
            "mode": self.names.mode,
            "level": lambda name: self.names.level(name, array),
            "parameter": lambda name: self.names.parameter(name, part),
            "day": self.day,
            "month": self.month,
            "reason": self.rejection,
        }
        return {key: lookup(given[key]) for key, lookup in lookups.items() if key in given}

    def format_field(self, value: Any, format_spec: str) -> str:
        text = super().format_field(value, format_spec)
        return text.replace(".", ",") if self.language == "uk" and type(value) is float else text

    def plural_form(self, number: int) -> int:
        if self.language == "en":
            return super().plural_form(number)
        return _UKRAINIAN_PLURALS.index(Locale(self.language).plural_form(number))

    def _stored_sentence(self, found: Mapping[str, Any]) -> str:
        fill = self.about(found.get("array") or self.subject)
        code, values, english = (
            (found["reason_code"], found["reason_values"], found.get("reason"))
            if "reason_code" in found
            else (found["code"], found["values"], found.get("text"))
        )
        try:
            return Sentence(code, values).text(fill)
        except KeyError:  # stored by an earlier release, with another code or fewer values
            if english is None:
                raise
            return str(english)

    def rejection(self, reason: str) -> str:
        """Words the reason for which a message was rejected, which is stored as English text."""
        if self.language == "en":
            return reason
        return _reason_templates(self.language).reworded(
            reason, lambda template, gaps: self.vformat(self.catalogue[template], gaps, {})
        )

    def place(self, array: str, position: Sequence[int], part: str | None = None) -> str:
        """Words a position, such as "subarray 1, channel 6".

        Where a node holds several units of `part`, the last index is the unit's: "subarray 1, № 2".
        """
        config = self.names.array_config(array)
        if config is None:
            return "/".join(map(str, position))
        levels = config.levels
        if part is not None and part in config.structure.places:
            levels = levels[: config.structure.places[part].depth + 1]
        steps = [
            f"{self.names.level(level.name, array)} {index}"
            for level, index in zip(levels, position, strict=False)
        ]
        return ", ".join(steps + [f"№ {index}" for index in position[len(levels) :]])

    def verdict(self, verdict: str | None) -> str:
        return self(say(f"title_{verdict or 'unknown'}"))

    def number(self, value: float | None, spec: str = ",.0f") -> str:
        if value is None:
            return UNKNOWN
        text = format(value, spec).replace(",", "\N{NARROW NO-BREAK SPACE}").replace("-", "−")
        return text.replace(".", ",") if self.language == "uk" else text

    def chance(self, value: float | None) -> str:
        if value is not None and 0 < value < 0.0001:
            return f"< {self.number(0.0001, '.2%')}"
        if value is not None and 0.995 <= value < 1:
            return "> 99%"
        return self.number(value, ".2%" if value and value < 0.1 else ".0%")

    def day(self, iso_date: str) -> str:
        """Words a date, such as "Saturday 14 March". The Ukrainian is in the genitive case."""
        form = "d MMMM (EEEE)" if self.language == "uk" else "EEEE d MMMM"
        return format_date(date.fromisoformat(iso_date), form, self.language)

    def month(self, iso_month: str) -> str:
        return format_date(date.fromisoformat(f"{iso_month}-01"), "MMMM y", self.language)

    def moment(self, time: float) -> str:
        """Words a Unix time in the post's time zone. The page names the zone once, elsewhere."""
        form = "%d.%m.%Y %H:%M" if self.language == "uk" else "%Y-%m-%d %H:%M"
        return datetime.fromtimestamp(time, self.zone).strftime(form)

    @property
    def zone_name(self) -> str:
        return str(self.zone)


def translator(language: str, equipment: Equipment | None = None) -> Translator:
    """Makes a translator. Without `equipment` it has no display names, and the machine's zone."""
    zone = equipment.time_zone if equipment else machine_zone()
    return Translator(language, _catalogue(language), Names(language, equipment), zone)


@cache
def _catalogue(language: str) -> dict[str, str]:
    if language == "en":
        return {}
    catalogue: dict[str, str] = {}
    for file in sorted(_locale_folder(language).iterdir(), key=str):
        catalogue |= _translations(file)
    return catalogue


@cache
def _reason_templates(language: str) -> ReasonTemplates:
    return ReasonTemplates(_translations(_locale_folder(language) / "rejections.po"))


def _locale_folder(language: str) -> Traversable:
    return files("cbm_adapters") / "locales" / language


def _translations(file: Traversable) -> dict[str, str]:
    with file.open("rb") as source:
        return {str(m.id): str(m.string) for m in read_po(source) if m.id and m.string}
