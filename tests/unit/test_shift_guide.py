"""The shift's guide sets in bold the words that it quotes from the Ukrainian page."""

import re

from cbm_adapters.language import _catalogue
from tests.support import ROOT

GUIDE = (ROOT / "docs/shift-guide.uk.md").read_text()


def as_quoted(text):
    """Drop a final full stop or value, so that "Прийняти наряд {id}" gives "Прийняти наряд"."""
    return re.sub(r"\.$| \(?\{\w+\}\)?$", "", text)


def test_each_button_and_heading_that_the_guide_quotes_is_in_the_catalogue():
    quoted = {" ".join(words.split()) for words in re.findall(r"\*\*([^*]+)\*\*", GUIDE)}
    assert "Підтвердити" in quoted
    assert not quoted - set(map(as_quoted, _catalogue("uk").values()))


def test_the_guide_shows_each_of_its_pictures():
    pictures = {f"shift-guide/{file.name}" for file in (ROOT / "docs/shift-guide").iterdir()}
    assert set(re.findall(r"!\[.*\]\((.*)\)", GUIDE)) == pictures
