"""All that the core says to people, with one table of English sentences for each topic."""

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
