"""Everything the core says to people. A sentence travels as a code and values, to be translated."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from typing_extensions import TypedDict

from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document

ENGLISH = {
    # Verdicts
    "failed": "The array has failed ({what}: {count}, against {permitted} permitted).",
    "no_margin": "No margin is left ({what}: {count} of {permitted} permitted).",
    "nothing_failed": "No unit is down, and the margin is {margin}.",
    "operate": "No work is due ({what}: {count} of {permitted} permitted).",
    "cycle_over": "The cycle has run {cycle_hours:.0f} h, past the datasheet's gamma life of "
    "{life_hours:.0f} h.",
    "cycle_ending": "The cycle has run {cycle_hours:.0f} h and nears the datasheet's gamma life "
    "of {life_hours:.0f} h.",
    "reliability_low": "At the failure at hour {hours:.0f}, reliability was {value:.3f}, at or "
    "below γ = {gamma:g}.",
    "reliability_bound_low": "At the failure at hour {hours:.0f}, the lower bound of reliability "
    "was {value:.3f}, at or below γ = {gamma:g}.",
    "reliability_falling": "Reliability may be down to γ = {gamma:g} within {ahead_hours:.0f} h, "
    "so the next failure is likely to call for work.",
    "margin_low": "The margin is down to {margin} ({what}: {count} of {permitted} permitted).",
    "forecast": "The margin is forecast to be 1 or less within {ahead_hours:.0f} h ({what}: "
    "{count:.1f} of {permitted} permitted).",
    "risk": "After one more failure, the risk of losing the array within {ahead_hours:.0f} h "
    "would be {risk:.2%}, above the accepted {max_risk:.2%}.",
    "risk_unattainable": "Even a new array would fail within {ahead_hours:.0f} h with a risk of "
    "{risk:.2%}, so the accepted {max_risk:.2%} cannot be promised.",
    "error": "The assessment failed, so the array's state is unknown: {error}",
    # Recommendations
    "in_progress": "Work has begun; units left to replace: {count}.",
    "done": "The listed units have been replaced.",
    "withdrawn": "The cause has been withdrawn.",
    # Warnings
    "refuted": "{part}: the hours survived refute the quantile estimate of {quantile_hours:.0f} h, "
    "so {used_hours:.0f} h is used.",
    "rate_high": "{part}: {failures} failures where the datasheet expects {expected:.1f}.",
    "rate_low": "{part}: only {failures} failures where the datasheet expects {expected:.1f}.",
    "wear_out": "{part}: older units fail more often, which the exponential law ignores.",
    "hot_spot": "{part}: {failures} of this cycle's {total} failures are in {level} {node}. "
    "Check its cooling and power.",
    "burst": "{failures} failures within one hour, at hour {hours:.0f}. Look for a common cause.",
    "drifting": "Units forecast to drift past a limit before the next visit: {count}.",
    # Notices about the post
    "spares_short": "{part}: {stock} in stock, but the open recommendations need {needed}.",
    "spares_low": "{part}: the {stock} in stock last the {hours:.0f} h until resupply with a "
    "chance of only {chance:.1%}.",
    "meter_behind": "{array}: events read {reading:.0f} h after {hours:.0f} h, and count as late. "
    "If the hour meter was reset or swapped, set it right.",
    "meter_jumped": "{array}: the hour meter jumped from {hours:.0f} h to {reading:.0f} h. "
    "If that is wrong, set it right.",
    "meter_held": "{array}: the hour meter reads {reading:.0f} h, which cannot be. Events count "
    "at {hours:.0f} h until it is set right.",
    "misfits": "{array}: stored events that no longer fit the configuration are kept but not "
    "used: {count}. The first: {reason}",
    "orphans": "{array} is not configured, so its stored events are kept but not used: {count}. "
    "If it was renamed, list it under former_names.",
    # Alerts
    "silent": "{array}: nothing from BSKK for {minutes:.0f} min, so the assessment may be stale.",
    "risk_high": "The risk of losing the array within {ahead_hours:.0f} h is {risk:.2%}, above "
    "the accepted {max_risk:.2%}.",
    "storage": "The database cannot be written, so events are waiting at the broker: {error}",
    "starting": "The daemon is still reading its history.",
    "no_broker": "There is no link to the broker, so new failures are not seen: {error}",
    "not_assessed": "{array} could not be assessed.",
    # Refusals
    "no_such_recommendation": "There is no recommendation {id}.",
    "no_such_event": "There is no event {id}.",
    "already_closed": "Recommendation {id} is already closed.",
    "not_listed": "Position {position} is not on the list of {id}. Has it been recorded already?",
    "got_worse": "The situation has got worse meanwhile. Read it again first.",
    "bad_shelf": "Shelve it until a time in the future, at most {days} days ahead.",
    "missing": "Nothing is given for: {field}.",
    # Terms that fill {what}
    "lost": "{level} losses",
    "dark": "dark channels",
}


class SentenceJson(TypedDict):
    """A sentence in English, and the same as a code and values for programs."""

    code: str
    text: str
    values: Document


class Reason(TypedDict):
    """The sentence that explains a verdict."""

    reason: str
    reason_code: str
    reason_values: Document


@dataclass(frozen=True)
class Sentence:
    code: str
    values: Document = field(default_factory=dict)

    def text(self, fill: Callable[..., str] = str.format) -> str:
        """`fill` takes the English template and the values, and may translate."""
        values = dict(self.values)
        if "what" in values:
            values["what"] = fill(ENGLISH[values["what"]], **values)
        return fill(ENGLISH[self.code], **values)

    def to_json(self) -> SentenceJson:
        return {"code": self.code, "text": self.text(), "values": self.values}

    def as_reason(self) -> Reason:
        return {"reason": self.text(), "reason_code": self.code, "reason_values": self.values}


class Refusal(CbmError):
    """A staff action that cannot be taken, with a reason that can be translated."""

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence.text())
        self.sentence = sentence


def reason_of(found: Reason) -> Reason:
    """The reason alone, out of an assessment or a recommendation."""
    return {
        "reason": found["reason"],
        "reason_code": found["reason_code"],
        "reason_values": found["reason_values"],
    }


def say(code: str, **values: Any) -> Sentence:
    return Sentence(code, values)
