import json
import re

import pytest

from cbm_adapters.language import translator
from cbm_daemon.post.intake import Message, receive
from tests.reasons import reason_templates
from tests.support import new_post, subarrays

# Prose in those files that is no reason.
NOT_REASONS = {
    "(nested too deeply to keep)",
    "standard input",
    "import ",
    "old history ",
    "Expecting ',' or ']'",
    # A note that only `cbm import` and `cbm replay` print. No event is rejected for it.
    "events whose time cannot be read, so that they count without a date: {0}. The first is {1} in "
    "{2}. Write dates as 2026-01-14 or 14.01.2026",
}
TEMPLATES = {text: name for text, name in reason_templates().items() if text not in NOT_REASONS}


def rejection_text(reason, language):
    return translator(language).rejection(reason)


def english_words(text):
    """Runs of two Latin words, outside quotation marks. A field's name stands alone."""
    return re.findall(r"\b[a-z]{2,} [a-z]{2,}\b", re.sub(r"'[^']*'|--\w+ \w+", "", text))


def test_every_reason_in_the_source_has_its_ukrainian():
    catalogue = translator("uk").catalogue
    assert len(TEMPLATES) > 70
    assert not {text: name for text, name in TEMPLATES.items() if text not in catalogue}


def test_every_reason_is_matched_by_its_own_template_wherever_it_stands():
    catalogue, values = translator("uk").catalogue, [str(number) for number in range(701, 710)]
    for template in TEMPLATES.keys() & catalogue.keys():
        expected = translator("uk").format(catalogue[template], *values)
        found = rejection_text(f"line 3, event 2: failed[1]: {template.format(*values)}", "uk")
        assert found == f"рядок 3, подія 2: failed[1]: {expected}"


@pytest.mark.parametrize(
    "payload",
    [
        "",
        "{'type': 1}",
        '{"type": "failure"',
        "[7, {}]",
        {"type": "falure", "hours": 1},
        {"type": "xyz", "hours": 1},
        {"type": "failure", "hours": "soon"},
        {"type": "failure", "hours": 1},
        {"type": "failure", "position": [1, 1]},
        {"type": "failure", "hours": 1, "position": [1, 1]},
        {"type": "failure", "hours": 1, "position": [1, 99], "part": "channel"},
        {"type": "failure", "hours": 1, "position": [1, 9], "part": "сhаnnel"},
        {"type": "replacement", "hours": 1, "units": [5]},
        {"type": "replacement", "hours": 1, "position": None},
        {"type": "measurement", "hours": 1, "parameter": "gain"},
        {"type": "settlement", "hours": 1, "doubt": "x", "answer": "y"},
    ],
)
def test_a_real_rejection_leaves_no_english_sentence(payload):
    post = new_post(subarrays(count=3, channels=9, tolerate=(1, 1)))
    text = payload if isinstance(payload, str) else json.dumps(payload)
    message = Message(post.equipment.events_topic, text.encode())
    reasons = receive(post.store, post.equipment, post.equipment.sources, [[message]], 0).reasons
    assert reasons
    for _, reason in reasons:
        assert rejection_text(reason, "en") == reason
        assert not english_words(rejection_text(reason, "uk")), reason


def test_a_reason_that_the_first_release_stored_is_translated():
    stored = "row 7: position must be a number, not 'x' (counted from 0)"
    assert rejection_text(stored, "uk") == (
        "рядок 7: поле position має бути числом, а не 'x' (відлік від 0)"
    )


def test_a_senders_own_words_and_unknown_english_stay_as_they_are():
    reason = "hours must be a number, not 'id is missing, or {0.__class__}'"
    assert rejection_text(reason, "uk").endswith(" а не 'id is missing, or {0.__class__}'")
    assert rejection_text("something new", "uk") == "something new"
