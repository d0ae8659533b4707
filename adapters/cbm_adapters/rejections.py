"""Finds the template behind the reason for which an event, a message or a row was rejected.

The database and the API hold a reason as finished English, such as "hours is missing", and have
done so in every release. To translate a reason like any other text, we match it against the
English templates in `rejections.po`. What stands in a template's gaps is translated in turn.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from string import Formatter

Fill = Callable[[str, Sequence[str]], str]
"""Translates an English template, and puts the given texts into its numbered gaps."""

_PLACE = re.compile(
    r"((?:sheet \0+, )?(?:row|line|event) \d+(?:, event \d+)*|column [^:]+|\w+\[\d+\]): "
)
# A sender's own text, as `quote` shows it, whole or cut short.
_QUOTED = re.compile(r"""(?<!\w)(['"])(?:\\.|(?!\1)[^\\…])*(?:\1|…)""")
_MOST_NESTED = 12


@dataclass(frozen=True)
class _Template:
    """An English template of a reason, such as "{0} is missing"."""

    english: str
    words: tuple[str, ...]
    """The English before, between and after the gaps."""

    def gaps(self, masked: str) -> list[slice] | None:
        """Returns the pieces of the text that fill the gaps, or None if the text does not fit."""
        if len(self.words) == 1:
            return [] if masked == self.words[0] else None
        first, *middle, last = self.words
        start, end = len(first), len(masked) - len(last)
        if start > end or not (masked.startswith(first) and masked.endswith(last)):
            return None
        found = []
        for words in middle:
            if (at := masked.find(words, start, end)) < 0:
                return None
            found.append(slice(start, at))
            start = at + len(words)
        return [*found, slice(start, end)]


class ReasonTemplates:
    """All the templates of reasons that have a translation."""

    def __init__(self, templates: Iterable[str]) -> None:
        # The longest is tried first, because a short one may also fit a piece of a long reason.
        found = (_Template(english, _words(english)) for english in templates)
        self._templates = sorted(found, key=lambda template: -sum(map(len, template.words)))

    def reworded(self, reason: str, fill: Fill) -> str:
        """Translates a reason. Field names, a sender's own values and unknown English stay."""
        return self._reworded(reason, _masked(reason), fill, _MOST_NESTED)

    def _reworded(self, text: str, masked: str, fill: Fill, depth: int) -> str:
        def inner(gap: slice) -> str:
            return self._reworded(text[gap], masked[gap], fill, depth - 1) if depth else text[gap]

        if place := _PLACE.match(masked):
            return f"{inner(slice(place.end(1)))}: {inner(slice(place.end(), None))}"
        for template in self._templates:
            if (gaps := template.gaps(masked)) is not None:
                return fill(template.english, list(map(inner, gaps)))
        return text


def _masked(text: str) -> str:
    """Blanks out what is in quotation marks, so that a sender's words match no template."""
    return _QUOTED.sub(lambda match: "\0" * len(match[0]), text)


def _words(template: str) -> tuple[str, ...]:
    words = [""]
    for text, gap, _, _ in Formatter().parse(template):
        words[-1] += text
        if gap is not None:
            words.append("")
    return tuple(map(_masked, words))
