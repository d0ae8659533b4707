import ast
import re
from collections import Counter
from string import Formatter

import pytest
from babel.messages.pofile import read_po
from jinja2 import nodes
from jinja2.ext import extract_from_ast

from cbm_adapters.language import translator
from cbm_adapters.web.site import TEMPLATES
from cbm_daemon.sentences import ENGLISH, say
from cbm_daemon.sentences.sentence import TOPICS
from tests.support import ROOT


def english_texts():
    texts = list(ENGLISH.values())
    for path in sorted((ROOT / "adapters").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("_", "marked")
            if called and isinstance(node.args[0], ast.Constant):
                texts.append(node.args[0].value)
    for name in TEMPLATES.list_templates():
        tree = TEMPLATES.parse(TEMPLATES.loader.get_source(TEMPLATES, name)[0])
        texts += [found[0] for _, _, found in extract_from_ast(tree, ["_"], babel_style=False)]
    return list(dict.fromkeys(texts))


def gaps(text):
    return [(name, spec) for _, name, spec, _ in Formatter().parse(text) if name]


def placeholders(text):
    """The gaps that show a value. The others choose a plural form."""
    return {(name, spec) for name, spec in gaps(text) if "|" not in spec}


def test_every_text_has_a_ukrainian_one_and_none_is_left_over():
    # The reasons for rejection are found in another way, by test_rejections.py.
    with (ROOT / "adapters/cbm_adapters/locales/uk/rejections.po").open("rb") as source:
        reasons = {message.id for message in read_po(source)}
    assert set(translator("uk").catalogue) - reasons == set(english_texts()) - reasons


def test_no_text_is_translated_twice():
    texts = Counter()
    for path in (ROOT / "adapters/cbm_adapters/locales/uk").iterdir():
        with path.open("rb") as source:
            # Babel merges the entries of one text within a file, so count the lines as well.
            entries = [message.id for message in read_po(source) if message.id]
        assert len(re.findall("(?m)^msgid ", path.read_text("utf-8"))) == len(entries) + 1, path
        texts.update(entries)
    assert not [text for text, count in texts.items() if count > 1]


def test_no_two_topics_share_a_code():
    assert sum(len(topic.ENGLISH) for topic in TOPICS) == len(ENGLISH)


def test_translations_keep_every_figure():
    for english, ukrainian in translator("uk").catalogue.items():
        assert placeholders(ukrainian) == placeholders(english), english


def test_a_plural_has_two_english_forms_and_three_ukrainian_and_goes_with_a_value():
    for english, ukrainian in translator("uk").catalogue.items():
        for text, forms in ((english, 2), (ukrainian, 3)):
            plurals = [(name, spec) for name, spec in gaps(text) if "|" in spec]
            assert all(len(spec.split("|")) == forms for _, spec in plurals), text
            assert {name for name, _ in plurals} <= dict(placeholders(text)).keys(), text


@pytest.mark.parametrize(
    ("counts", "form"),
    [((1, 21, 101, 0.8), "день"), ((2, 4, 22, 104), "дні"), ((0, 5, 11, 12, 14, 25, 111), "днів")],
)
def test_a_ukrainian_noun_takes_the_form_of_its_number(counts, form):
    assert {translator("uk")("{n:день|дні|днів}", n=count) for count in counts} == {form}


def test_an_english_noun_is_singular_only_after_one():
    forms = [translator("en")("{n:day|days}", n=count) for count in (0, 1, 2, 21)]
    assert forms == ["days", "day", "days", "days"]


@pytest.mark.parametrize("name", TEMPLATES.list_templates())
def test_no_word_on_a_page_bypasses_the_translator(name):
    tree = TEMPLATES.parse(TEMPLATES.loader.get_source(TEMPLATES, name)[0])
    html = " ".join(piece.data for piece in tree.find_all(nodes.TemplateData))
    spoken = re.findall(r'(?:aria-label|placeholder|title|alt)="([^"]*)"', html)
    assert not re.findall(r"[^\W\d_]{2,}", re.sub(r"<[^>]*>|&\w+;", "", " ".join([html, *spoken])))


def test_the_reason_within_a_warning_is_translated_too():
    misfits = say("misfits", array="tx", count=2, reason="hours is missing")
    assert "не вказано наробіток" in translator("uk")(misfits)


def test_ukrainian_figures_have_a_decimal_comma_but_names_keep_their_dots():
    found = {"code": "rate_high", "values": {"part": "m.1", "failures": 9, "expected": 2.5}}
    text = translator("uk")(found)
    assert "2,5" in text
    assert text.startswith("m.1:")


def test_braces_in_a_name_stay_text():
    found = {"code": "wear_out", "values": {"part": "{part.__class__}"}}
    assert translator("en")(found).startswith("{part.__class__}:")


def test_a_sentence_that_an_earlier_release_stored_falls_back_on_its_english():
    for code in ("rate_high", "no_longer_said"):
        assert translator("uk")({"code": code, "values": {}, "text": "Old."}) == "Old."


# A count before one of these nouns must choose the noun's form. The exceptions are never below 2.
COUNTED_NOUN = re.compile(
    r"\{(?:count|failures|margin|needed|stops|\w*days)\b[^{}|]*\} "
    r"(?:(?:unit|failure|event|day|month|stop)s?\b|елемент|відмов|поді[яїй]|дн[іяи]|день|діб|місяц)"
)
ALWAYS_SEVERAL = {ENGLISH["replace_many"]}


def test_no_noun_after_a_count_has_a_fixed_form():
    catalogue = translator("uk").catalogue
    texts = {*catalogue, *catalogue.values()} - ALWAYS_SEVERAL
    assert not [text for text in texts if COUNTED_NOUN.search(text)]


# Each of these is a second name for something that docs/glossary.md names otherwise.
DROPPED_WORDS = re.compile(
    r"recommendation|losing the array|least that would do|рекомендаці|напрацюван|заводськ\w+ номер"
    r"|на складі|повний стан|втрат\w+ решітк|експоненційн",
    re.IGNORECASE,
)


def test_staff_meet_no_second_name_for_a_term_of_the_glossary():
    catalogue = translator("uk").catalogue
    assert not [text for text in (*catalogue, *catalogue.values()) if DROPPED_WORDS.search(text)]
