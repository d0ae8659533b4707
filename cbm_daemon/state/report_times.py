"""How BSKK speaks of an array, and which units it has stopped speaking of."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cbm_daemon.state.periods import (
    DAY_HOURS,
    PAUSE_HOURS,
    RUN_REPORTS,
    STEADY_REPORTS,
    TOGETHER_HOURS,
)

WHOLE_ARRAY = -1
"""The source of the snapshots that name no node."""


class BskkBehaviour(NamedTuple):
    """What BSKK has shown of the way in which it reports on one array."""

    mode: str | None = None
    """The latest that any report named, in lower case. The wear clock follows only heartbeats."""
    noted_modes: tuple[str, ...] = ()
    """Staff know that the configuration lacks these modes."""
    reports_recoveries: bool = False
    """It has sent a `recovery`, or a snapshot that left out a unit that had been down."""


class ReportSource(NamedTuple):
    """The reports on one top-level node. All hours here are the part type's own."""

    last_report_hours: float
    gap_hours: float = 0.0
    """The longest recent one."""
    repeats: int = 0
    """Reports that changed nothing. A gateway that reports only changes is never missed."""

    def is_overdue(self, hours: float) -> bool:
        allowed = max(RUN_REPORTS * self.gap_hours, 2 * DAY_HOURS)
        return hours - self.last_report_hours > (allowed if self.gap_hours else PAUSE_HOURS)


@dataclass
class ReportTimes:
    """What has been heard of one part type. No reading is no news."""

    sources: dict[int, ReportSource] = field(default_factory=dict)
    first_hours: float = 0.0
    spoken_hours: float = 0.0
    """Of the last report but one of a regular source. So a pause of them all blames none."""
    unread: dict[int, float] = field(default_factory=dict)
    """The units for which BSKK says that it has no reading, and since what hours of the meter."""
    noted_sources: set[int] = field(default_factory=set)
    noted_units: set[int] = field(default_factory=set)
    """Staff know of these. Each counts again once it has been heard."""
    untested_passes: dict[int, float] = field(default_factory=dict)
    """The units that BSKK passed while they seemed off or unfed, and when, on the calendar."""

    def copy(self) -> "ReportTimes":
        return replace(
            self,
            sources=dict(self.sources),
            unread=dict(self.unread),
            noted_sources=set(self.noted_sources),
            noted_units=set(self.noted_units),
            untested_passes=dict(self.untested_passes),
        )

    def note_report(self, node: int, hours: float, *, unchanged: bool) -> None:
        self.noted_sources.discard(node)
        if not self.sources:
            self.first_hours = hours
        if (last := self.sources.get(node)) is None:
            self.sources[node] = ReportSource(hours)
        elif (gap := hours - last.last_report_hours) >= TOGETHER_HOURS:
            longest, repeats = max(gap, last.gap_hours - gap), last.repeats + unchanged
            self.sources[node] = ReportSource(hours, longest, repeats)
            if unchanged and repeats >= RUN_REPORTS:
                self.spoken_hours = max(self.spoken_hours, last.last_report_hours)

    def is_regular(self, nodes: Iterable[int]) -> bool:
        """Whether BSKK reports on these nodes even when nothing has changed."""
        whole = self.sources.get(WHOLE_ARRAY, ReportSource(0.0))
        repeats = (self.sources.get(node, whole).repeats for node in nodes)
        return max(whole.repeats, min(repeats, default=0)) >= RUN_REPORTS

    def note_readable(self, units: Iterable[int]) -> None:
        for unit in units:
            self.unread.pop(unit, None)
            self.noted_units.discard(unit)

    def overdue_nodes(self, nodes: Iterable[int], beat_hours: float) -> dict[int, float]:
        """Those of these nodes that are overdue, each with the hours for which it is unheard.

        Heartbeats, of which the last but one came at `beat_hours`, are a witness only against a
        source that has long been regular.
        """
        whole, found = self.sources.get(WHOLE_ARRAY, ReportSource(self.first_hours)), {}
        for node in nodes:
            source = max(self.sources.get(node, whole), whole)  # the one that was heard last
            hours = max(self.spoken_hours, beat_hours if source.repeats >= STEADY_REPORTS else 0.0)
            if source.is_overdue(hours) and node not in self.noted_sources:
                found[node] = hours - source.last_report_hours
        return found
