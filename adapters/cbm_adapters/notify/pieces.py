"""Cuts a long alert into pieces that an SMS gateway will take."""

from collections.abc import Callable


def cut_to_fit(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Cuts between words. Only a word that does not fit by itself is cut in two."""
    pieces = []
    while text and not fits(text):
        longest = next(length for length in range(len(text)) if not fits(text[: length + 1]))
        piece, text = _cut_before(text, longest)
        pieces.append(piece)
    return [*pieces, text] if text else pieces


def halves(text: str) -> tuple[str, str]:
    return _cut_before(text, len(text) // 2)


def _cut_before(text: str, longest: int) -> tuple[str, str]:
    """Returns a first piece of at most `longest` characters, and the rest."""
    space = max(text.rfind(" ", 0, longest + 1), text.rfind("\n", 0, longest + 1))
    end = space if space > 0 else max(longest, 1)
    return text[:end].rstrip(), text[end:].lstrip()
