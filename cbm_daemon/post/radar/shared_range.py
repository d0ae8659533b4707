"""Tells each array that shares `[post] max_range_loss` about the other arrays' dark channels.

Each array has its own log, meter and engine, and cannot read another array's state. So each array
gives a *summary*: a `Darkening`, which says how many of its channels are dark and how fast more
will fail. The other arrays take that summary as an input beside their own logs. A summary leaves
out the unsure units, because only the array that has them can ask the staff about them.

The same events must give the same orders, whether they come singly or as a backlog. So summaries
are renewed at points that depend only on the log:

1. `note` marks an array to be checked after each of its events. Of the heartbeats, only the first
   in each day of the array's meter counts.
2. `share` checks the marked arrays. It renews a summary if units have been lost or restored, and
   otherwise once a week. While a drifting unit is forecast to cross a limit, it does so daily.

The summaries are stored, so a restart changes no order either.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from pydantic import TypeAdapter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import FORMAT
from cbm_daemon.assessment.radar.repairs import range_summary
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Event, FailureEvent, HeartbeatEvent
from cbm_daemon.post.ports import Store
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.structure.darkening import Darkening
from cbm_daemon.reliability.structure.radar_range import Partners
from cbm_daemon.state.periods import DAY_HOURS

_KEY = "shared range"


class Member(Protocol):
    """What `SharedRange` needs from an array's monitor. `ArrayMonitor` implements it."""

    def brought_forwards(self) -> Analysis | None:
        """Applies the queued events, and returns the analysis, or None if assessing failed."""

    def take_partners(
        self, partners: Partners | None, imported_time: float | None, undone_number: int | None
    ) -> None: ...


@dataclass
class _Saved:
    """What `SharedRange` remembers over a restart. It is stored, so new fields need defaults."""

    configuration: str = ""
    """A hash of the configuration. If it changes, each array's summary is computed again."""
    accounts: dict[str, Darkening] = field(default_factory=dict)
    """Each array's latest summary."""
    bases: dict[str, str] = field(default_factory=dict)
    """Each array's `_basis` at the time when its summary was made."""
    days: dict[str, float] = field(default_factory=dict)
    """The day of each array's meter, as hours // 24, on which the array was last marked."""
    waiting: list[str] = field(default_factory=list)
    """The marked arrays, which the next `share` checks."""
    imported_time: float | None = None
    """The time of the last event if it came from a file, or 0 if that event had no time."""
    undone_number: int | None = None
    """The number of the earliest staff event that has been undone since the last `share`."""


_SAVED = TypeAdapter(_Saved)


class SharedRange:
    """Keeps the summaries of the arrays that share the limit on range, and passes them round.

    The `members` are the arrays that have a `role`. A post with no `max_range_loss` has none.
    """

    def __init__(self, equipment: Equipment, store: Store) -> None:
        self._equipment, self._store = equipment, store
        arrays = equipment.arrays.items() if equipment.max_range_loss else ()
        self.members = [name for name, array in arrays if array.role]
        stored = store.memory.get(_KEY) if self.members else None
        saved = self._saved = _SAVED.validate_json(stored) if stored else _Saved()
        settings = [(n, equipment.arrays[n], equipment.parts_of(n)) for n in self.members]
        configuration = _digest(repr((FORMAT, equipment.max_range_loss, settings)).encode())
        if saved.configuration != configuration:
            # The old summaries serve until they are renewed, so no order is withdrawn meanwhile.
            names = equipment.current_names
            kept = {names.get(name, name): each for name, each in saved.accounts.items()}
            accounts = {
                name: replace(kept[name], array=name) for name in self.members if name in kept
            }
            self._saved = _Saved(configuration, accounts, waiting=list(self.members))
        self._burst: tuple[str | None, float | None] | None = None
        """The array and the reading of the last event, if it was a failure."""

    def partners(self, array: str) -> Partners | None:
        """Returns the limit and the other arrays' summaries, or None if the array is no member."""
        max_loss, role = self._equipment.max_range_loss, self._equipment.arrays[array].role
        if max_loss is None or role is None:
            return None
        accounts = self._saved.accounts
        others = (accounts[name] for name in sorted(self.others(array)) if name in accounts)
        return Partners(max_loss, array, role, tuple(others))

    def others(self, array: str) -> list[str]:
        """Returns the other arrays of this array's sector, with which it shares the range."""
        if array not in self.members:
            return []
        sharing = self._equipment.sectors[self._equipment.arrays[array].sector]
        return [name for name in sharing if name != array]

    def note_undoing(self, array: str, number: int) -> None:
        """Notes that the staff event with this number has been undone.

        That event may have changed the other arrays' orders too, so the next `share` has them
        restored.
        """
        if array in self.members:
            self._saved.undone_number = min(self._saved.undone_number or number, number)

    def must_share_before(self, event: Event) -> bool:
        """Whether `share` must run before this event is taken.

        It must if an array is marked. But failures of one array at one meter reading are a single
        burst, so the summaries are renewed only after the last of them.
        """
        return bool(self._saved.waiting) and not (self._burst and self._burst == _burst_of(event))

    def note(self, event: Event, hours: Mapping[str, float], *, is_imported: bool) -> None:
        """Marks the arrays whose summaries this event may have changed.

        `hours` gives the meter's reading for each array that the event has touched.
        """
        if not self.members:
            return
        saved = self._saved
        for name in filter(hours.__contains__, self.members):
            day = hours[name] // DAY_HOURS
            if not isinstance(event, HeartbeatEvent) or day != saved.days.get(name):
                saved.days[name], saved.waiting = day, sorted({*saved.waiting, name})
        self._burst = _burst_of(event)
        time = event.seconds(self._equipment.time_zone) or 0.0
        saved.imported_time = time if is_imported else None

    def share(self, monitors: Mapping[str, Member]) -> list[str]:
        """Renews the marked arrays' summaries, and passes each new summary to the array's partners.

        Returns the arrays that were told something new. Do not call it while an array is in the
        middle of a rebuild.
        """
        saved, changed = self._saved, set[str]()
        for name in saved.waiting:
            now = monitors[name].brought_forwards()
            if now and saved.bases.get(name) != (basis := _basis(now.certain)):
                saved.accounts[name], saved.bases[name] = range_summary(now.certain), basis
                changed.add(name)
        undone, saved.undone_number, saved.waiting = saved.undone_number, None, []
        told = [name for name in self.members if changed.intersection(self.others(name))]
        for name in told:
            monitors[name].take_partners(self.partners(name), saved.imported_time, undone)
        return told

    def save(self) -> None:
        if self.members:
            self._store.memory.set(_KEY, _SAVED.dump_json(self._saved).decode())


def _burst_of(event: Event) -> tuple[str | None, float | None] | None:
    """Returns a failure's array and meter reading, or None for any other event."""
    return (event.array, event.reading) if isinstance(event, FailureEvent) else None


def _basis(now: Analysis) -> str:
    """Returns a digest of the lost units, the failure counts and the week of the meter.

    A summary is renewed when this digest changes. If a drifting unit is forecast to cross a limit,
    the day takes the week's place, because that forecast changes faster than a failure rate.
    """
    period = now.state.hours // (DAY_HOURS if now.condition.crossings else WEEK_HOURS)
    failures = [found.failures for found in now.estimates.values()]
    lost = (flags.tobytes() for flags in now.lost.values())
    return _digest(repr((period, failures)).encode(), *lost)


def _digest(*facts: bytes) -> str:
    return hashlib.sha256(b"".join(facts)).hexdigest()[:16]
