"""Tells each array that shares `[post] max_range_loss` how the others stand.

Each array has its own log, meter and engine. So each gives a short account of its dark channels,
and the others take that account as an input beside their logs. It leaves out unsure units, because
only the array that has them can ask staff about them.

An account is renewed at points that depend on the log alone, so that events give the same orders
singly and together. The post looks at an array after each of its events, but only after the first
heartbeat of each day of its meter. It renews the account if units have been lost or restored since,
or else once a week. The accounts are stored, so a restart changes nothing either.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from pydantic import TypeAdapter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import FORMAT
from cbm_daemon.assessment.radar.repairs import account_of
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Event, FailureEvent, HeartbeatEvent
from cbm_daemon.post.ports import Store
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.structure.darkening import Darkening
from cbm_daemon.reliability.structure.radar_range import Partners
from cbm_daemon.state.periods import DAY_HOURS

_KEY = "shared range"


class Member(Protocol):
    """One array's monitor."""

    def brought_forwards(self) -> Analysis | None:
        """With every event that it has taken applied. None if it could not be assessed."""

    def take_partners(
        self, partners: Partners | None, imported_time: float | None, undone_number: int | None
    ) -> None: ...


@dataclass
class _Saved:
    """It is stored data: add fields only with defaults."""

    configuration: str = ""
    accounts: dict[str, Darkening] = field(default_factory=dict)
    bases: dict[str, str] = field(default_factory=dict)
    """A digest of what each account rests on."""
    days: dict[str, float] = field(default_factory=dict)
    """Of each array's meter, when the array was last looked at."""
    waiting: list[str] = field(default_factory=list)
    """The arrays that are to be looked at."""
    imported_time: float | None = None
    """The time of the last event if it came from a file, or 0 if that event had no time."""
    undone_number: int | None = None
    """The first event of a staff action that has been undone since the last look."""


_SAVED = TypeAdapter(_Saved)


class SharedRange:
    def __init__(self, equipment: Equipment, store: Store) -> None:
        self._equipment, self._store = equipment, store
        arrays = equipment.arrays.items() if equipment.max_range_loss else ()
        self.members = [name for name, array in arrays if array.role]
        stored = store.memory.get(_KEY) if self.members else None
        saved = self._saved = _SAVED.validate_json(stored) if stored else _Saved()
        settings = [(n, equipment.arrays[n], equipment.parts_of(n)) for n in self.members]
        configuration = _digest(repr((FORMAT, equipment.max_range_loss, settings)).encode())
        if saved.configuration != configuration:
            # The old accounts serve until there are new ones, so that no order lapses meanwhile.
            names = equipment.current_names
            kept = {names.get(name, name): each for name, each in saved.accounts.items()}
            accounts = {
                name: replace(kept[name], array=name) for name in self.members if name in kept
            }
            self._saved = _Saved(configuration, accounts, waiting=list(self.members))
        self._burst: tuple[str | None, float | None] | None = None
        """The array and the reading of the last event, if it was a failure."""

    def partners(self, array: str) -> Partners | None:
        max_loss, role = self._equipment.max_range_loss, self._equipment.arrays[array].role
        if max_loss is None or role is None:
            return None
        accounts = self._saved.accounts
        others = (accounts[name] for name in sorted(self.others(array)) if name in accounts)
        return Partners(max_loss, array, role, tuple(others))

    def others(self, array: str) -> list[str]:
        """The arrays with which this array shares the range."""
        if array not in self.members:
            return []
        sharing = self._equipment.sectors[self._equipment.arrays[array].sector]
        return [name for name in sharing if name != array]

    def note_undoing(self, array: str, number: int) -> None:
        """The staff's event with this number is void. It may have moved the others' orders too."""
        if array in self.members:
            self._saved.undone_number = min(self._saved.undone_number or number, number)

    def is_due_before(self, event: Event) -> bool:
        """Whether to `share` first. The failures of one reading need only one look."""
        return bool(self._saved.waiting) and not (self._burst and self._burst == _burst_of(event))

    def note(self, event: Event, hours: Mapping[str, float], *, is_imported: bool) -> None:
        """`hours` has the meter of each array that this event has touched."""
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
        """Returns the arrays that have been told something new. None may be going back."""
        saved, changed = self._saved, set[str]()
        for name in saved.waiting:
            now = monitors[name].brought_forwards()
            if now and saved.bases.get(name) != (basis := _basis(now.certain)):
                saved.accounts[name], saved.bases[name] = account_of(now.certain), basis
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
    return (event.array, event.reading) if isinstance(event, FailureEvent) else None


def _basis(now: Analysis) -> str:
    """The forecast of a drifting unit's crossing grows old sooner than a failure rate does."""
    period = now.state.hours // (DAY_HOURS if now.condition.crossings else WEEK_HOURS)
    failures = [found.failures for found in now.estimates.values()]
    lost = (flags.tobytes() for flags in now.lost.values())
    return _digest(repr((period, failures)).encode(), *lost)


def _digest(*facts: bytes) -> str:
    return hashlib.sha256(b"".join(facts)).hexdigest()[:16]
