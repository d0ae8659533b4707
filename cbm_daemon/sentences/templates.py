"""Fills the gaps of a template, and chooses the forms of the words that go with a number."""

from string import Formatter
from typing import Any


class Filler(Formatter):
    """Fills templates as `str.format` does, with one addition for plurals.

    A gap that lists forms between bars gives the form that suits the gap's number. So
    "{count} {count:unit is|units are} down" gives "1 unit is down" or "7 units are down".
    English has two forms. The adapters' `Translator` extends this class with Ukrainian's three.
    """

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return format_spec.split("|")[self.plural_form(round(float(value)))]
        return format(value, format_spec)

    def plural_form(self, number: int) -> int:
        """Returns the place, from 0, of the form that goes with this number."""
        return 0 if number == 1 else 1


in_english = Filler().format
