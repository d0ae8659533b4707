"""The `Sentence`, and the two JSON forms in which it is stored and published."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NotRequired

from typing_extensions import TypedDict

from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.sentences import (
    antenna,
    doubts,
    headlines,
    hours,
    recommendations,
    report,
    running,
    shelf,
    staff,
    verdicts,
    warnings,
    windows,
)
from cbm_daemon.sentences.templates import in_english

TOPICS = (
    antenna,
    doubts,
    headlines,
    hours,
    recommendations,
    report,
    running,
    shelf,
    staff,
    verdicts,
    warnings,
    windows,
)
ENGLISH: dict[str, str] = {code: text for topic in TOPICS for code, text in topic.ENGLISH.items()}


class SentenceJson(TypedDict):
    """A sentence in English, and the same as a code and values for programs."""

    code: str
    text: str
    values: Document
    note: NotRequired[bool]
    """True on a warning that only describes the model, and asks nobody to act."""


class Reason(TypedDict):
    """The sentence that explains a verdict."""

    reason: str
    reason_code: str
    reason_values: Document


@dataclass(frozen=True)
class Sentence:
    """Something to tell people, as the code of a template and the values for its gaps."""

    code: str
    values: Document = field(default_factory=dict)

    def text(self, fill: Callable[..., str] = in_english) -> str:
        """Words the sentence. `fill` takes an English template and values, and may translate.

        Three values hold other sentences. `what` is the code of a phrase, such as "by {day}",
        that is filled from this sentence's own values. `listed` holds phrases that are joined by
        semicolons. `further` holds whole sentences that follow this one.
        """
        values = self.values | verdicts.derived_values(self.code, self.values)
        if "what" in values:
            values["what"] = fill(ENGLISH[values["what"]], **values)
        if "listed" in values:
            values["listed"] = "; ".join(Sentence(**one).text(fill) for one in values["listed"])
        further = (Sentence(**one).text(fill) for one in values.pop("further", ()))
        return " ".join([fill(ENGLISH[self.code], **values), *further])

    def followed_by(self, *others: "Sentence") -> "Sentence":
        """Appends further sentences. The result keeps this sentence's code, which programs read."""
        added = [{"code": other.code, "values": other.values} for other in others]
        further = [*self.values.get("further", ()), *added]
        return Sentence(self.code, self.values | {"further": further})

    def to_json(self) -> SentenceJson:
        found: SentenceJson = {"code": self.code, "text": self.text(), "values": self.values}
        if self.code in warnings.NOTES:
            found["note"] = True
        return found

    def as_reason(self) -> Reason:
        return {"reason": self.text(), "reason_code": self.code, "reason_values": self.values}


class Refusal(CbmError):
    """A staff action that cannot be taken, with a reason that can be translated."""

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence.text())
        self.sentence = sentence


def reason_of(found: Reason) -> Reason:
    """Copies the three fields of the reason out of an assessment or a work order."""
    return {
        "reason": found["reason"],
        "reason_code": found["reason_code"],
        "reason_values": found["reason_values"],
    }


def say(code: str, **values: Any) -> Sentence:
    return Sentence(code, values)
