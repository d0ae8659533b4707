"""Tells who is in charge of an order, from the staff's actions on that order."""

from collections.abc import Sequence
from dataclasses import dataclass

from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation, is_in_force

TAKING_CHARGE = ("acknowledge", "take-over")


@dataclass(frozen=True)
class Attention:
    """The acknowledgement or the shelving that is in force for an order, if there is one.

    Each field holds the stored action, and at most one of them is set.
    """

    acknowledged: Document | None = None
    shelved: Document | None = None

    @property
    def taken(self) -> bool:
        return bool(self.acknowledged or self.shelved)


def attention(
    recommendation: Recommendation, actions: Sequence[Document], time: float
) -> Attention:
    """Return the acknowledgement or the shelving that is in force at this Unix time.

    `actions` are the order's actions, oldest first, and the newest acknowledgement, take-over or
    shelving decides. It lapses when the order escalates. After a shelving has ended, the order must
    be acknowledged again.
    """
    for action in reversed(actions):
        if not is_in_force(action, recommendation):
            continue
        if action["action"] in TAKING_CHARGE:
            return Attention(acknowledged=action)
        if action["action"] == "shelve":
            # A clock that has been set back must not prolong the shelving.
            is_shelved = action["time"] - 300 <= time < action["until"]
            return Attention(shelved=action if is_shelved else None)
    return Attention()


def last_holder(actions: Sequence[Document]) -> str | None:
    """Return who last acknowledged, took over or shelved the order, even if that has lapsed."""
    holders = (a["by"] for a in reversed(actions) if a["action"] in (*TAKING_CHARGE, "shelve"))
    return next(holders, None)
