"""The whole post at one moment, as it is shown and published.

A status is never changed. Each step makes a new one, so other threads can read it without a lock.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from cbm_daemon.assessment.model import Assessment, DoubtJson, as_doubt
from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.windows import Calendar
from cbm_daemon.post.lots.findings import Findings
from cbm_daemon.post.spares import Shelf
from cbm_daemon.post.windows.outlook import WindowOutlook
from cbm_daemon.recommendations.model import Recommendation, can_wait
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.sentences import Sentence
from cbm_daemon.state.hours.doubts import Note

# These notices depend on the order in which events arrived, so they are kept out of an assessment's
# warnings. Where they matter, the assessment has them as doubts.
_POST_ONLY = ("meter_behind", "meter_jumped")


@dataclass(frozen=True)
class PostStatus:
    assessments: Mapping[str, Assessment] = field(default_factory=dict)
    recommendations: Mapping[str, Recommendation] = field(default_factory=dict)
    """Each array's latest order, whether it is open or closed."""
    shelves: Mapping[str, Shelf] = field(default_factory=dict)
    """The spares, by part type."""
    array_notices: Mapping[str, tuple[Sentence, ...]] = field(default_factory=dict)
    """Warnings about each array's log. An array that has events but is not configured has one too.
    """
    range_loss: float | None = None
    """The share of the radar's range that all arrays together have lost, in the worst sector."""
    array_doubts: Mapping[str, tuple[Sentence, ...]] = field(default_factory=dict)
    """Doubts about each array's hours and messages. Doubts about units are in its assessment."""
    paces: Mapping[str, Pace | None] = field(default_factory=dict)
    calendar: Calendar = field(default_factory=Calendar)
    windows: WindowOutlook = field(default_factory=WindowOutlook)
    findings: Mapping[str, Findings] = field(default_factory=dict)
    """The bad lots and hot spots, by part type."""

    @property
    def notices(self) -> list[Sentence]:
        spares = [warning for shelf in self.shelves.values() for warning in shelf.warnings]
        of_arrays = [notice for found in self.array_notices.values() for notice in found]
        return [*of_arrays, *spares, *self.windows.warnings, *self.lot_warnings(self.findings)]

    def lot_warnings(self, parts: Iterable[str]) -> list[Sentence]:
        return [
            warning
            for part in parts
            if (found := self.findings.get(part)) and found.bad_lots
            for warning in found.lot_warnings(self.shelves[part].ledger)
        ]

    def open_recommendation(self, array: str) -> Recommendation | None:
        latest = self.recommendations.get(array)
        return latest if latest and latest["state"] == "open" else None

    def annotated(self, assessment: Assessment) -> Assessment:
        """Returns an array's assessment with the post's stock, warnings and doubts added."""
        shelves = {part: self.shelves[part] for part in assessment["parts"]}
        notices = self.array_notices.get(assessment["array"], ())
        added = [warning for shelf in shelves.values() for warning in shelf.warnings]
        added += [notice for notice in notices if notice.code not in _POST_ONLY]
        added += self.windows.warnings
        added += self.lot_warnings(shelves)
        for found in self.findings.values():
            added += found.hot_spot_warnings(assessment["array"])
        order = self.open_recommendation(assessment["array"])
        doubts = assessment["doubts"]
        if order and not can_wait(order):
            doubts = list(map(_while_work_is_due, doubts))
        of_post: list[DoubtJson] = [
            as_doubt(doubt, decisive=not isinstance(doubt, Note))
            for doubt in self.array_doubts.get(assessment["array"], ())
        ]
        return {
            **assessment,
            "doubts": sorted(doubts + of_post, key=lambda d: (not d["decisive"], "list_only" in d)),
            "parts": {p: {**assessment["parts"][p], "stock": s.stock} for p, s in shelves.items()},
            "warnings": assessment["warnings"] + [sentence.to_json() for sentence in added],
        }

    def with_assessments(self, own: Iterable[Assessment]) -> Self:
        return replace(self, assessments={found["array"]: self.annotated(found) for found in own})

    def summary(self) -> Document:
        return {
            "verdicts": {name: found["verdict"] for name, found in self.assessments.items()},
            "range_loss": self.range_loss,
            "spares": {part: shelf.to_json() for part, shelf in self.shelves.items()},
            "notices": [notice.to_json() for notice in self.notices],
        }


def _while_work_is_due(doubt: DoubtJson) -> DoubtJson:
    """Turns a doubt about unsure units into a question, because it affects the order's list.

    Staff must say whether those units are down before the crew comes, and not after it has left.
    """
    if doubt["decisive"] or not doubt.get("has_unsure_units"):
        return doubt
    return {**doubt, "decisive": True, "list_only": True}


def combined_range_loss(equipment: Equipment, assessments: Iterable[Assessment]) -> float | None:
    """Returns the range loss in the worst sector, or None if that of any sector is unknown."""
    by_name = {found["array"]: found for found in assessments}
    losses = [
        _sector_loss(equipment, (by_name[name] for name in names if name in by_name))
        for names in equipment.sectors.values()
    ]
    known = [loss for loss in losses if loss is not None]
    return max(known, default=None) if known == losses else None


def _sector_loss(equipment: Equipment, assessments: Iterable[Assessment]) -> float | None:
    """Returns the range loss ΔD/D of one sector, by the radar equation.

    (1 − ΔD/D)⁴ = (1 − f_tx)²·(1 − f_rx), where f_tx and f_rx are the dark shares of all the
    sector's transmit and receive channels. With 16% of the transmit channels dark, the loss is
    8.3%.
    """
    dark, channels = {"transmit": 0, "receive": 0}, {"transmit": 0, "receive": 0}
    for assessment in assessments:
        config = equipment.arrays[assessment["array"]]
        for role in (role for role in dark if config.role in (role, "both")):
            if assessment["dark_channels"] is None:
                return None
            dark[role] += assessment["dark_channels"]
            channels[role] += config.structure.channel_count
    if not any(channels.values()):
        return None
    transmit, receive = (1 - dark[role] / (channels[role] or 1) for role in dark)
    return float(1 - (transmit**2 * receive) ** 0.25)
