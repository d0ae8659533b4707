"""An array's card: the box with its instruction, on the overview and on the array's own page."""

from dataclasses import dataclass

from cbm_adapters.web.query import not_found
from cbm_adapters.web.site import Site
from cbm_daemon.assessment.model import WORK, Assessment, DoubtJson
from cbm_daemon.config import Array
from cbm_daemon.post.headline import Headline, has_no_data, headline
from cbm_daemon.post.instruction import Instruction
from cbm_daemon.post.staff import Attention, attention
from cbm_daemon.recommendations.listing import has_returned
from cbm_daemon.recommendations.model import Recommendation, can_wait, is_urgent
from cbm_daemon.sentences import SentenceJson

_WORST_FIRST = ("failed", "unknown", "replace", "unsure", "plan", "operate")


@dataclass(frozen=True)
class Card:
    """One array's state, with the properties that `templates/summary.html` needs to show it."""

    assessment: Assessment
    headline: Headline
    config: Array
    latest: Recommendation | None
    """The array's latest work order, whether it is open or closed."""
    attention: Attention
    """Who has acknowledged or shelved the open order."""
    stale: bool
    """The daemon may have missed events of this array."""
    awaiting_record: int
    """The number of units that seem to have been replaced, though nobody has recorded it."""
    returned_of_order: int
    """The number of the latest order's units that work again, with no replacement recorded."""

    @property
    def name(self) -> str:
        return self.assessment["array"]

    @property
    def instruction(self) -> Instruction:
        return self.headline.instruction

    @property
    def recommendation(self) -> Recommendation | None:
        """The open work order, if there is one."""
        return self.latest if self.latest and self.latest["state"] == "open" else None

    @property
    def can_wait(self) -> bool:
        """Whether an order is open, but no strategy calls for it or it waits for a window."""
        return self.recommendation is not None and not is_urgent(self.recommendation)

    @property
    def is_work_due(self) -> bool:
        """Whether a strategy calls for work, either now or through the open order."""
        is_ordered = self.recommendation is not None and not can_wait(self.recommendation)
        return is_ordered or self.assessment["verdict"] in WORK

    @property
    def is_question(self) -> bool:
        """Whether the instruction is a question that the shift must answer first."""
        return self.instruction.kind == "question"

    @property
    def is_at_risk(self) -> bool:
        """Whether the instruction warns of a high risk for which no strategy calls for work."""
        return self.instruction.kind == "risk"

    @property
    def doubts(self) -> list[DoubtJson]:
        return self.assessment["doubts"]

    @property
    def questions(self) -> list[DoubtJson]:
        """The doubts on which the action depends. The shift is asked one at a time."""
        return [doubt for doubt in self.doubts if doubt["decisive"]]

    @property
    def minor_doubts(self) -> list[DoubtJson]:
        return [doubt for doubt in self.doubts if not doubt["decisive"]]

    @property
    def warnings(self) -> list[SentenceJson]:
        """The warnings that ask someone to act.

        Warnings about spares come first, because the work depends on them.
        """
        urgent = (found for found in self._warnings_not_stated_elsewhere if not found.get("note"))
        return sorted(urgent, key=lambda found: not found["code"].startswith("spares_"))

    @property
    def notes(self) -> list[SentenceJson]:
        """The warnings that only inform the engineer."""
        return [found for found in self._warnings_not_stated_elsewhere if found.get("note")]

    @property
    def _warnings_not_stated_elsewhere(self) -> list[SentenceJson]:
        """The warnings, without those that a doubt or the instruction already states."""
        said = {doubt["code"] for doubt in self.doubts}
        if self.is_at_risk:
            said.add("verdict_contradicted")
        return [found for found in self.assessment["warnings"] if found["code"] not in said]

    @property
    def has_figures(self) -> bool:
        """Whether the margin and the other figures can be shown.

        They cannot if the assessment failed. Nor can they before the first report, when they would
        describe a new array, whatever the real one is like.
        """
        return not (self.assessment["error"] or self.has_no_data)

    @property
    def has_no_data(self) -> bool:
        return has_no_data(self.assessment)

    @property
    def tone(self) -> str:
        """The name of the card's colour and icon.

        It is the instruction's tone, except that "operate" loses its green while the data are
        stale.
        """
        tone = self.instruction.tone
        return "unsure" if tone == "operate" and self.stale else tone

    @property
    def order_awaits_record(self) -> bool:
        """Whether the card should offer the button "Record the work".

        It does when units of the latest order work again and there is a sign that someone replaced
        them. A unit that simply recovered needs no recorded replacement.
        """
        unconfirmed = any(doubt["code"] == "unconfirmed_recovery" for doubt in self.doubts)
        return bool(self.returned_of_order and (self.awaiting_record or unconfirmed))


def card_of(site: Site, name: str) -> Card:
    """Builds an array's card. It reads the database, so call it on the daemon's worker."""
    post = site.daemon.post
    if (assessment := post.status.assessments.get(name)) is None:
        raise not_found()
    order = post.status.open_recommendation(name)
    actions = post.store.decisions.actions(order["id"]) if order else []
    now, latest = post.analysis(name), post.status.recommendations.get(name)
    off_the_list = latest.get("unrecorded", []) if latest else []
    return Card(
        assessment,
        headline(post, name),
        site.settings.arrays[name],
        latest,
        attention(order, actions, post.clock()) if order else Attention(),
        site.is_stale(name),
        len(now.state.awaiting_record()) if now else 0,
        sum(has_returned(now, unit) for unit in off_the_list) if now else 0,
    )


def all_cards(site: Site) -> list[Card]:
    """Builds the cards of all arrays, with the worst state first."""
    cards = [card_of(site, name) for name in site.daemon.post.status.assessments]
    return sorted(cards, key=lambda card: _WORST_FIRST.index(card.tone))
