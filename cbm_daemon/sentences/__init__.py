"""Everything that the core says to people: verdicts, instructions, questions and warnings.

The core never builds a text for staff itself. It makes a `Sentence`, which is a code and values,
and the text is made only where someone reads it. For example:

1. The core calls `say("will_close", id="tx-1")`.
2. The sentence is stored or published as that code and those values. Programs rely on both, so
   a released code keeps its meaning and its values. Only its wording may change.
3. `ENGLISH` has the code's template, "Work order {id} will close." Each other module of this
   package holds the templates of one subject.
4. For the page and the alerts, the adapters' `Translator` looks the English template up in the
   Ukrainian catalogue. The page's own labels are in the same catalogue.
5. `templates.Filler` puts the values into the gaps, and chooses the plural forms.

To add a sentence, put its template in its subject's module, and its Ukrainian in a file of
`adapters/cbm_adapters/locales/uk`. Use the words of docs/glossary.md, and end a warning with
what to do. tests/unit/test_language.py checks the Ukrainian's gaps and plural forms.

A template can be built from other sentences through three special values: `what`, `listed`
and `further`. `Sentence.text` explains them.
"""

from cbm_daemon.sentences.sentence import (
    ENGLISH,
    Reason,
    Refusal,
    Sentence,
    SentenceJson,
    reason_of,
    say,
)

__all__ = ["ENGLISH", "Reason", "Refusal", "Sentence", "SentenceJson", "reason_of", "say"]
