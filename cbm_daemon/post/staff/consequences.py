"""Previews a staff action, by taking the action on a copy of the post."""

from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.assessment.model import Verdict
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.headline import Headline, headline
from cbm_daemon.post.post import Post
from cbm_daemon.post.previews.trial import changes_elsewhere, decide, trial_of
from cbm_daemon.post.staff.actions import act
from cbm_daemon.post.staff.checks import complete_request, repeated_rows
from cbm_daemon.post.staff.doubts import answered_units
from cbm_daemon.post.staff.requests import Request
from cbm_daemon.post.staff.rows import position_text, recommendation_of, replaced_rows
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState


class Swap(NamedTuple):
    """A recorded swap of the modules at `position` and `other`."""

    recorded_in: int
    """The number of the event that recorded the swap."""
    part: str
    position: str
    other: str


@dataclass(frozen=True)
class PreviewFigures:
    """The figures of an array and of the spares that a preview compares before and after."""

    verdict: Verdict | None
    down: int
    order: str | None
    """The id of the open order, if there is one."""
    replacements: dict[str, int]
    """The number of spares that the array has ever used, by part type."""
    stock: dict[str, int | None]
    swaps: list[Swap]


@dataclass(frozen=True)
class Consequences:
    """What an action would change, for the person to read before confirming the action."""

    array: str
    units: int
    """The number of units that the action concerns."""
    before: PreviewFigures
    after: PreviewFigures
    reopens: bool
    """True if the order that is open afterwards is the array's latest order, not a new one."""
    headline: Headline
    """What the page will say afterwards."""
    elsewhere: list[Sentence]
    """What will change for the other arrays."""
    repeated: list[Document]
    """The rows of a replacement that seem to be on record already."""

    @property
    def replacements(self) -> dict[str, int]:
        """The replacements that the action adds, by part type. A retraction makes them negative."""
        was, will_be = self.before.replacements, self.after.replacements
        return {part: n - was.get(part, 0) for part, n in will_be.items() if n != was.get(part, 0)}

    def sentences(self) -> list[Sentence]:
        before, after = self.before, self.after
        found = [say("will_concern", count=self.units)] if self.units > 1 else []
        for part, count in self.replacements.items():
            code = "will_replace" if count > 0 else "will_take_back"
            found.append(say(code, part=part, count=abs(count)))
        if self.repeated and sum(self.replacements.values()) < self.units:
            first = {"part": self.repeated[0]["part"], "position": position_text(self.repeated[0])}
            found.append(say("will_repeat", count=len(self.repeated), **first))
        for code, one, other in (("will_swap", after, before), ("will_swap_back", before, after)):
            swaps = sorted(set(one.swaps).difference(other.swaps))
            found += [say(code, part=s.part, position=s.position, other=s.other) for s in swaps]
        for part, left in after.stock.items():
            if (stock := before.stock[part]) is None or left is None:
                continue
            if left != stock:
                code = "will_draw" if left < stock else "will_return"
                found.append(say(code, part=part, count=abs(stock - left), left=left))
            if (count := self.replacements.get(part, 0)) > stock:
                found.append(say("over_stock", part=part, count=count, stock=stock))
        found.append(say("will_be_down", before=before.down, after=after.down))
        if before.order and before.order != after.order:
            found.append(say("will_close", id=before.order))
        if after.order and before.order != after.order:
            found.append(say("will_reopen", id=after.order) if self.reopens else say("will_open"))
        told = self.headline.instruction.sentence
        # The sentence needs to know its array, in order to name that array's levels.
        about = Sentence(told.code, {"array": self.array} | told.values)
        found.append(say("will_say", what=self.headline.title.code).followed_by(about))
        return found + self.elsewhere

    def to_json(self) -> Document:
        def shown(figures: PreviewFigures) -> Document:
            return {name: getattr(figures, name) for name in ("verdict", "down", "order", "stock")}

        return {
            "array": self.array,
            "units": self.units,
            "replacements": self.replacements,
            "before": shown(self.before),
            "after": shown(self.after),
            "headline": self.headline.to_json(),
            "sentences": [sentence.to_json() for sentence in self.sentences()],
        }


def foresee(post: Post, request: Request) -> Consequences:
    """Return what the request would change, without storing anything.

    An invalid request raises the same errors as `check` and `act`, but no NeedsConfirmation is
    raised.
    """
    request = complete_request(post, request)
    units, repeated = units_concerned(post, request), repeated_rows(post, request)
    with trial_of(post) as trial:
        # `act` only stores the action. The trial's figures stay as they were until `decide`.
        named = act(trial.store, post.equipment, request, post.clock())["array"]
        array = post.equipment.current_names.get(named) or next(iter(post.equipment.arrays))
        before, status = _figures_of(trial, array), trial.status
        decide(trial, array)
        after, latest = _figures_of(trial, array), status.recommendations.get(array)
        reopens = bool(latest and latest["id"] == after.order)
        said = headline(trial, array), changes_elsewhere(status, trial, array)
        return Consequences(array, units, before, after, reopens, *said, repeated)


def needs_preview(post: Post, request: Request, units: int) -> bool:
    """Tell whether the person should see the consequences before the request is stored.

    An action on several units needs a preview. So do a retraction and work that is on record
    already, because their effect cannot be seen from the form.
    """
    return units > 1 or request.action == "retract" or bool(repeated_rows(post, request))


def units_concerned(post: Post, request: Request) -> int:
    """Return the number of units that a completed request changes."""
    if request.action == "plan" or request.answer == "noted":
        return 0
    if request.action == "settle":
        return len(answered_units(post, request))
    if request.action == "replace":
        recommendation = recommendation_of(post.store, post.equipment, request)
        return len(replaced_rows(post.store, request, recommendation))
    return len(request.units or ())


def _figures_of(post: Post, array: str) -> PreviewFigures:
    assessment, now = post.status.assessments[array], post.analysis(array)
    order = post.status.open_recommendation(array)
    return PreviewFigures(
        assessment["verdict"],
        sum(figures["failed"] for figures in assessment["parts"].values()),
        order["id"] if order else None,
        {part: units.spares_used for part, units in now.state.parts.items()} if now else {},
        {part: shelf.stock for part, shelf in post.status.shelves.items()},
        _swaps(now.state) if now else [],
    )


def _swaps(state: ArrayState) -> list[Swap]:
    def text(part: str, unit: int) -> str:
        return "/".join(map(str, state.position(part, unit)))

    return [
        Swap(move.recorded_in, part, text(part, move.unit), text(part, move.came_from))
        for part, units in state.parts.items()
        for move in units.record.all_moves()
    ]
