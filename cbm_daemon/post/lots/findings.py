"""Holds the bad lots and hot spots of one part type, and words the warnings about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.lots.significance import LotVerdict
from cbm_daemon.post.modules.transfers import Corrections, corrected_lives
from cbm_daemon.post.spares.ledger import Ledger
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.unit_lives import UnitLife

_MOST_NAMED_NODES = 4  # in a warning; the claim lists them all
_MOST_WARNED_SPOTS = 3  # of one part type in one array; the report lists them all


@dataclass(frozen=True)
class HotSpot:
    """A node that has had more failures than the ages and the lots of its units explain."""

    array: str
    level: str
    position: tuple[int, ...]
    units: range
    failures: int
    expected_failures: float
    total_failures: int
    """The failures of the part type in the whole array."""
    is_still_hot: bool
    own_lot: str | None
    """A lot that nearly fills this node and is hardly anywhere else, so it may be the cause."""


class LotPlaces(NamedTuple):
    """Where the working units of a lot are in one array."""

    array: str
    level: str
    counts: Mapping[tuple[int, ...], int]
    """The number of units by the position of each node of `level`, the fullest node first."""


@dataclass(frozen=True)
class Findings:
    """The results of the tests of one part type's lots and nodes."""

    part: str
    verdicts: Mapping[str, LotVerdict] = field(default_factory=dict)
    """The verdict on each lot, by the lot's name in alphabetical order."""
    hot_spots: tuple[HotSpot, ...] = ()
    bad_lots: Mapping[str, tuple[LotPlaces, ...]] = field(default_factory=dict)
    lots_by_serial: Mapping[str, str] = field(default_factory=dict)
    """The lot of each module by its `serial_key`, as `ArrayState.lives` takes them."""
    corrections: Mapping[str, Corrections] = field(default_factory=dict)
    """By array, the corrections for the modules that have also been in another array."""

    def lives_in(self, state: ArrayState) -> list[UnitLife]:
        """Return the array's lives, with the lots and corrections that the whole post knows."""
        lives = state.lives(self.part, lots=self.lots_by_serial)
        return list(corrected_lives(lives, self.corrections.get(state.name, {})))

    def name_of(self, lot: str) -> str | None:
        """Return the name under which a typed lot is shown, or None if the lot is unknown."""
        return next((name for name in self.verdicts if serial_key(name) == serial_key(lot)), None)

    def is_hot(self, array: str, unit: int) -> bool:
        return any(spot.array == array and unit in spot.units for spot in self.hot_spots)

    def lot_warnings(self, ledger: Ledger) -> Iterator[Sentence]:
        """Yield a warning for each bad lot that still has a unit working or on the shelf."""
        for lot, places in self.bad_lots.items():
            verdict, on_shelf = self.verdicts[lot], shelf_count(ledger, lot)
            working = sum(sum(place.counts.values()) for place in places)
            if not (working or on_shelf):
                continue
            code, failures, expected = "bad_lot", verdict.failures, verdict.expected_failures
            if verdict.shortfall and not verdict.is_worse:
                code, (failures, expected) = "lot_below_datasheet", verdict.shortfall
            figures = {"failures": failures, "expected": expected}
            counts = {"working": working, "on_shelf": on_shelf}
            yield say(code, part=self.part, lot=lot, **figures, **counts).followed_by(
                *map(_where, places),
                shelf_sentence(on_shelf),
            )

    def hot_spot_warnings(self, array: str) -> Iterator[Sentence]:
        spots = [spot for spot in self.hot_spots if spot.array == array and spot.is_still_hot]
        for spot in spots[:_MOST_WARNED_SPOTS]:
            node = spot.position[0] if len(spot.position) == 1 else _dotted(spot.position)
            where = {"level": spot.level, "node": node, "position": list(spot.position)}
            counts = {"failures": spot.failures, "total": spot.total_failures}
            warning = say(
                "hot_spot", part=self.part, **where, **counts, expected=spot.expected_failures
            )
            lot = spot.own_lot
            yield warning.followed_by(say("hot_spot_or_lot", lot=lot)) if lot else warning


def shelf_count(ledger: Ledger, lot: str) -> int:
    """Return the most spares of this lot that can be on the shelf, under any spelling."""
    counts = (count for name, count in ledger.lots.items() if serial_key(name) == serial_key(lot))
    return min(sum(counts), ledger.stock or 0)


def shelf_sentence(most_on_shelf: int) -> Sentence:
    """Say how many spares of a lot may still be on the shelf."""
    return say("lot_on_shelf", count=most_on_shelf) if most_on_shelf else say("lot_not_on_shelf")


def _where(place: LotPlaces) -> Sentence:
    """Word where a lot's units are, such as "in panel 13 (×12), 8 (×9), 2, … (×40)".

    The last count covers all the nodes that are not named.
    """
    names = [*map(_dotted, list(place.counts)[:_MOST_NAMED_NODES]), "…"]
    counts = list(place.counts.values())
    shown = [*counts[:_MOST_NAMED_NODES], sum(counts[_MOST_NAMED_NODES:])]
    nodes = ", ".join(
        name if count == 1 and name != "…" else f"{name} (×{count})"
        for name, count in zip(names, shown, strict=True)
        if count
    )
    return say("lot_at_work", array=place.array, count=sum(counts), level=place.level, nodes=nodes)


def _dotted(position: tuple[int, ...]) -> str:
    return "/".join(map(str, position))
