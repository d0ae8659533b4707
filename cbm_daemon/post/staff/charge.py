"""Who is in charge of a recommendation."""

from collections.abc import Sequence
from dataclasses import dataclass

from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation, is_in_force

TAKING_CHARGE = ("acknowledge", "take-over")


@dataclass(frozen=True)
class Attention:
    """Who has taken charge of a recommendation as it now stands."""

    acknowledged: Document | None = None
    shelved: Document | None = None

    @property
    def taken(self) -> bool:
        return bool(self.acknowledged or self.shelved)


def attention(
    recommendation: Recommendation, actions: Sequence[Document], time: float
) -> Attention:
    """Both lapse when it gets worse. When a shelving ends, it must be acknowledged anew."""
    for action in reversed(actions):
        if not is_in_force(action, recommendation):
            continue
        if action["action"] in TAKING_CHARGE:
            return Attention(acknowledged=action)
        if action["action"] == "shelve":
            # A clock that has been set back must not prolong it.
            holds = action["time"] - 300 <= time < action["until"]
            return Attention(shelved=action if holds else None)
    return Attention()


def last_holder(actions: Sequence[Document]) -> str | None:
    """Who last took charge or shelved it, even if that has lapsed."""
    holders = (a["by"] for a in reversed(actions) if a["action"] in (*TAKING_CHARGE, "shelve"))
    return next(holders, None)
