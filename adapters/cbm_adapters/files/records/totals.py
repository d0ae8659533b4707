"""Tells a row of totals from a row of data."""

import re
from itertools import zip_longest

from cbm_adapters.files.grid.cells import Cell

_TOTALS_WORD = (
    r"(?:grand |sub-?)?totals?|разом|всього|усього|загалом"
    r"|(?:загальний |проміжний )?підсум(?:ок|ки)|(?:общий )?итог[ои]?|всего"
)
# These words may also name a thing, such as an antenna's sum channel.
_AMBIGUOUS_WORD = r"sum|summary|count|average|∑|Σ|сума|середнє|кількість|сумма"
# Only these endings may follow the word in a label, since "Total loss of power" is a remark.
_SEQUEL = r"[:=(–—\d]|(?:for|in|of|to|за|по|на|у|в)\b|failure|hour|unit|відмов|годин|отказ"
_LABEL = re.compile(
    rf"\W*(?:{_TOTALS_WORD})(?:\W*|,? *(?:{_SEQUEL}).*)|.{{1,20}} (?:total|підсумок|итог)",
    re.IGNORECASE,
)
_AMBIGUOUS_LABEL = re.compile(rf"(?:{_AMBIGUOUS_WORD}):?", re.IGNORECASE)
_WORD_ALONE = re.compile(rf"(?:{_TOTALS_WORD}):?", re.IGNORECASE)


def is_totals_word(cell: Cell) -> bool:
    return isinstance(cell, str) and _WORD_ALONE.fullmatch(cell) is not None


def has_totals_label(columns: list[str], cells: list[Cell]) -> bool:
    """Tell whether the row is labelled as totals, as with "Total" or "Разом за рік".

    The label must be the row's first filled cell, or lie in a column that has no title.
    """
    named = list(zip_longest(columns, cells, fillvalue=""))
    if any(is_totals_word(cell) for column, cell in named if not column):
        return True
    column, first = next((pair for pair in named if pair[1] != ""), ("", ""))
    if not isinstance(first, str):
        return False
    is_name = column in ("array", "part", "component", "label", "parameter")
    return bool(_LABEL.fullmatch(first) or (_AMBIGUOUS_LABEL.fullmatch(first) and not is_name))
