"""Ukrainian and English. The English text is the key into the catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from babel.messages.pofile import read_po

from cbm_daemon.events.payloads import Document
from cbm_daemon.sentences import Sentence

LANGUAGES = {"uk": "Українська", "en": "English"}
UNKNOWN = "–"


def marked(text: str) -> str:
    """Marks a text for the catalogue where it is translated only later."""
    return text


VERDICTS = {
    "operate": marked("Operate"),
    "plan": marked("Plan the work"),
    "replace": marked("Replace"),
    "failed": marked("Array failed"),
    None: marked("State unknown"),
}


@dataclass(frozen=True)
class Translator(Formatter):
    language: str
    catalogue: Mapping[str, str]

    def __call__(self, text: str, /, **values: Any) -> str:
        return self.vformat(self.catalogue.get(text, text), (), values)

    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.replace(".", ",") if self.language == "uk" and type(value) is float else text

    def sentence(self, found: Document) -> str:
        """Of a warning, or of anything with a reason."""
        if "reason_code" in found:
            return Sentence(found["reason_code"], found["reason_values"]).text(self)
        return Sentence(found["code"], found["values"]).text(self)

    def verdict(self, verdict: str | None) -> str:
        return self(VERDICTS[verdict])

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

    def moment(self, time: float) -> str:
        """In the post's own time zone."""
        form = "%d.%m.%Y %H:%M" if self.language == "uk" else "%Y-%m-%d %H:%M"
        return datetime.fromtimestamp(time).strftime(form)


@cache
def translator(language: str) -> Translator:
    if language == "en":
        return Translator(language, {})
    catalogue: dict[str, str] = {}
    for file in sorted((files("cbm_adapters") / "locales" / language).iterdir(), key=str):
        with file.open("rb") as source:
            catalogue |= {str(m.id): str(m.string) for m in read_po(source) if m.id and m.string}
    return Translator(language, catalogue)
