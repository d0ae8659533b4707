"""An array's headline: the state in a word or two, the instruction, and the reason for it.

The page, what-if and the previews all take their words from here.
"""

from dataclasses import dataclass

from cbm_daemon.assessment.model import WORK, Assessment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.instruction import Instruction, instruction
from cbm_daemon.post.post import Post
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.sentences import Reason, Sentence, say


@dataclass(frozen=True)
class Headline:
    title: Sentence
    """The state, such as "Plan the work"."""
    instruction: Instruction
    reason: Reason | None
    """Why the instruction is given, or None if the instruction itself says why."""

    def to_json(self) -> Document:
        told = self.instruction
        return {
            "kind": told.kind,
            "title": self.title.text(),
            "instruction": told.sentence.to_json(),
            "remarks": [remark.to_json() for remark in told.remarks],
        }


def headline(post: Post, array: str) -> Headline:
    assessment, order = post.status.assessments[array], post.status.open_recommendation(array)
    actions = post.store.decisions.actions(order["id"]) if order else []
    told = instruction(post.equipment, post.status, array, actions)
    is_unheard = told.kind == "question" and has_no_data(assessment)
    title = say("title_no_data" if is_unheard else f"title_{told.kind}")
    return Headline(title, told, _reason(told, assessment, order))


def has_no_data(assessment: Assessment) -> bool:
    """Whether nothing has been reported about the array, either by BSKK or by the staff."""
    unheard = any(doubt["code"] == "no_data" for doubt in assessment["doubts"])
    return unheard and not any(part["failed"] for part in assessment["parts"].values())


def _reason(
    told: Instruction, assessment: Assessment, order: Recommendation | None
) -> Reason | None:
    """Returns the reason to show under the instruction.

    If the verdict has eased while an order is still open, the order's reason is shown, because it
    explains the work.
    """
    found = order if order and assessment["verdict"] not in WORK else assessment
    repeats = found["reason_code"] == told.sentence.code
    return None if told.kind in ("question", "risk") or repeats else found
