"""Notes how and when BSKK reports on an array, so that missing reports can be noticed.

For example, BSKK sends a snapshot of each subarray every day. If one subarray's snapshots stop for
more than three days while the others go on, `reports/doubts.py` raises the doubt `nodes_silent`.
"""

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
"""Stands in for a node's number when a snapshot covers the whole array."""


class BskkBehaviour(NamedTuple):
    """What BSKK's reports on one array have shown about its modes and its recoveries."""

    mode: str | None = None
    """The latest mode that any report named, in lower case. `WearClock.mode` heeds only heartbeats.
    """
    noted_modes: tuple[str, ...] = ()
    """The modes that the configuration lacks, and whose doubt staff have already answered."""
    reports_recoveries: bool = False
    """Whether BSKK has ever sent a `recovery`, or a snapshot that passed a unit that was down."""


class ReportSource(NamedTuple):
    """When the reports on one top-level node have come. All hours here are worn hours."""

    last_report_hours: float
    gap_hours: float = 0.0
    """The longest recent gap between two reports. It shrinks again as shorter gaps follow."""
    repeats: int = 0
    """How many reports changed nothing. Only such reports show that BSKK reports regularly."""

    def is_overdue(self, hours: float) -> bool:
        """Whether the silence exceeds both three times the longest recent gap and two days.

        A node that has reported only once is allowed eight days.
        """
        allowed = max(RUN_REPORTS * self.gap_hours, 2 * DAY_HOURS)
        return hours - self.last_report_hours > (allowed if self.gap_hours else PAUSE_HOURS)


@dataclass
class ReportTimes:
    """When BSKK reported on one part type. Its fields are saved under their names."""

    sources: dict[int, ReportSource] = field(default_factory=dict)
    """The reports by top-level node, or under `WHOLE_ARRAY`.

    Only snapshots, and recoveries of units that were not down, count as reports here.
    """
    first_hours: float = 0.0
    """The worn hours of the first report from any source."""
    spoken_hours: float = 0.0
    """The worn hours of the last report but one from a source that reports regularly.

    Silence is measured up to these hours, and not up to the present. So when all sources pause
    together, the first one to resume does not make the others overdue.
    """
    unread: dict[int, float] = field(default_factory=dict)
    """The units for which BSKK says that it has no reading, each with the operating hours since
    when.
    """
    noted_sources: set[int] = field(default_factory=set)
    """The silent nodes whose doubt staff have answered. A node leaves the set when it reports."""
    noted_units: set[int] = field(default_factory=set)
    """The unread units whose doubt staff have answered. A unit leaves the set when it is read."""
    untested_passes: dict[int, float] = field(default_factory=dict)
    """The units that BSKK reported working while they seemed unpowered, with the calendar hours."""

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
        """Notes a report on the node. Reports within an hour of the last noted one count as one."""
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
        """Finds the nodes whose reports are overdue, each with the worn hours of its silence.

        A node is overdue only if other reports have gone on meanwhile. Heartbeats count as such
        reports only against a node that has reported regularly ten times. `beat_hours` are the worn
        hours of the last heartbeat but one.
        """
        whole, found = self.sources.get(WHOLE_ARRAY, ReportSource(self.first_hours)), {}
        for node in nodes:
            source = max(self.sources.get(node, whole), whole)  # whichever reported last
            hours = max(self.spoken_hours, beat_hours if source.repeats >= STEADY_REPORTS else 0.0)
            if source.is_overdue(hours) and node not in self.noted_sources:
                found[node] = hours - source.last_report_hours
        return found
