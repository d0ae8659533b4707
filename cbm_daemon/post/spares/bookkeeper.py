"""Draws up each part type's ledger from the log and from the arrays' records of lives."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.events.event import DeliveryEvent, StockEvent, event_ids
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.spares.dating import CLOCKS_AGREE_SECONDS, EventDates, When
from cbm_daemon.post.spares.ledger import Kind, Ledger, Line, still_on_order, with_balances
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import moved_between_arrays
from cbm_daemon.state.lives.record import Replacement
from cbm_daemon.state.periods import DAY_HOURS


class _Entry(NamedTuple):
    """A line of the ledger, with what is known of its time."""

    when: When
    line: Line


class _Use(NamedTuple):
    """One spare that was fitted in an array."""

    array: str
    fitted: Replacement


class Bookkeeper:
    """Draws up the ledgers, and keeps each until the shelf's events or the replacements change."""

    def __init__(self, log: EventLog, equipment: Equipment, last_number: int) -> None:
        self._log, self._equipment, self._last_number = log, equipment, last_number
        self._dating = EventDates(log, equipment)
        self._whens: dict[object, When] = {}
        self._signatures: dict[int, tuple[str, str | None]] = {}
        self._ledgers: dict[str, tuple[object, Ledger]] = {}

    def reread(self, last_number: int) -> None:
        """Forget the ledgers, and from now on read the log up to this event.

        Call this after a count, a delivery or a retraction.
        """
        self._last_number, self._ledgers = last_number, {}

    def is_outdated(self, part: str) -> bool:
        return part not in self._ledgers

    def ledger(self, part: str, states: Sequence[ArrayState]) -> Ledger:
        """Return the part type's ledger, given the states of the arrays that use the part type."""
        tables = [state.parts[part].record.replacements for state in states]
        basis = [table.columns().tobytes() for table in tables]
        if part not in self._ledgers or self._ledgers[part][0] != basis:
            self._ledgers[part] = basis, self._build_ledger(part, states)
        return self._ledgers[part][1]

    def _build_ledger(self, part: str, states: Sequence[ArrayState]) -> Ledger:
        """Build the ledger, starting from the latest count, or else from the first delivery."""
        self._dating = EventDates(self._log, self._equipment)
        entries = _by_date(self._shelf_entries(part))
        on_order = still_on_order([entry.line for entry in entries])
        counts = [entry for entry in entries if entry.line.kind == "count"]
        arrived = [entry for entry in entries if entry.line.kind in ("delivery", "return")]
        if not (counts or arrived):
            return Ledger(on_order=on_order)
        if counts:
            latest = self._dating.latest(sorted(entry.when for entry in counts))
            first = next(entry for entry in counts if entry.when == latest)
            later = [entry for entry in arrived if self._dating.is_after(entry.when, latest)]
        else:
            first, *later = arrived
        uses = list(_uses(part, states))
        later += self._use_entries(use for use in uses if self._is_after(use, first.when))
        lines = with_balances([first.line, *(entry.line for entry in _by_date(later))])
        shown = {line.number for line in lines}
        earlier = [e.line for e in entries if e.line.kind != "order" and e.line.number not in shown]
        # A count of 0 proves that nothing from an earlier delivery is still on the shelf.
        emptied = [entry.when for entry in counts if not entry.line.count][-1:]
        kept = [e for e in arrived if all(self._dating.is_after(e.when, w) for w in emptied)]
        return Ledger(lines, earlier, on_order, *self._contents(part, kept, uses))

    def _contents(
        self, part: str, arrived: Sequence[_Entry], uses: Sequence[_Use]
    ) -> tuple[dict[str, str | None], dict[str, int]]:
        """Return the ledger's `serials` and `unnamed`: the spares that `arrived` and are unused."""
        named: dict[str, tuple[When, str, str | None]] = {}
        unnamed, first_of_lot = Counter[str](), dict[str, When]()
        by_pattern = self._equipment.parts[part].lot_by_pattern
        for when, line in arrived:
            for serial in line.serials:
                known = named.get(serial_key(serial))
                lot = line.lot or (known[2] if known else by_pattern(serial))
                named[serial_key(serial)] = when, serial, lot
            if line.lot:
                unnamed[line.lot] += line.count - len(line.serials)
                first_of_lot.setdefault(line.lot, when)
        gone = set()
        for use in uses:
            serial = use.fitted.serial or ""
            key, lot = (
                serial_key(serial),
                use.fitted.lot or (by_pattern(serial) if serial else None),
            )
            if key in named:
                gone |= {key} if self._is_after(use, named[key][0]) else set()
            elif lot and lot in first_of_lot and self._is_after(use, first_of_lot[lot]):
                unnamed[lot] -= 1
        serials = {serial: lot for key, (_, serial, lot) in named.items() if key not in gone}
        return serials, dict(+unnamed)

    def _is_after(self, use: _Use, mark: When) -> bool:
        """Tell whether the spare was fitted after `mark`, which is a count or a delivery."""
        fitted = use.fitted
        # Most uses are years older than the count, and their events need not be read.
        is_older = mark.time and fitted.time and fitted.time < mark.time - CLOCKS_AGREE_SECONDS
        if is_older and mark.is_exact and fitted.recorded_in == fitted.number < mark.number:
            return False
        return self._dating.is_after(self._when(fitted), mark)

    def _when(self, fitted: Replacement) -> When:
        """Return when the spare left the shelf.

        That is normally the time of the event that recorded the replacement. If BSKK had by then
        shown the new unit working for a day or more, it is the time of BSKK's report.
        """
        if (known := (fitted.key, fitted.number, fitted.recorded_in)) not in self._whens:
            when = self._dating.when(self._log.get(fitted.recorded_in or fitted.number))
            if when.key[0] - fitted.key[0] >= DAY_HOURS:
                # If old routine reports have been deleted, the next event stands in for this one.
                [report] = self._log.after(fitted.number - 1, 1)
                when = self._dating.when(report)
            self._whens[known] = (
                when._replace(key=fitted.key) if when.number == fitted.number else when
            )
        return self._whens[known]

    def _use_entries(self, uses: Iterable[_Use]) -> Iterator[_Entry]:
        """Yield one ledger entry for each event that recorded spares, dated by its last spare."""
        by_record: dict[tuple[str, int], list[Replacement]] = defaultdict(list)
        for array, fitted in uses:
            by_record[array, fitted.recorded_in or fitted.number].append(fitted)
        for (array, number), spares in by_record.items():
            if number not in self._signatures:
                self._signatures[number] = _signature(self._log.get(number))
            when = self._when(max(spares, key=lambda fitted: fitted.key))
            (event, by), serials = self._signatures[number], (s.serial for s in spares if s.serial)
            where = array, when.key[0], tuple(serials)
            yield _Entry(when, Line("use", len(spares), number, event, when.time, by, *where))

    def _shelf_entries(self, part: str) -> Iterator[_Entry]:
        """Yield the part type's counts, deliveries, returns and orders from the log."""
        for stored in self._log.of_shelf(self._last_number):
            array = self._equipment.current_names.get(stored.array or "")
            event = parse_stored(self._equipment, array, stored.body)
            if isinstance(event, StockEvent | DeliveryEvent) and event.part == part:
                when = self._dating.when(stored)
                yield _Entry(when, _line(stored, event, when))


def _uses(part: str, states: Sequence[ArrayState]) -> Iterator[_Use]:
    """Yield each spare that the arrays have taken. A module from another array is not a spare."""
    moved = moved_between_arrays({state.name: state for state in states}, part)
    for state in states:
        for fitted in state.parts[part].record.spares_taken():
            if (state.name, fitted) not in moved:
                yield _Use(state.name, fitted)


def _by_date(entries: Iterable[_Entry]) -> list[_Entry]:
    """Sort the entries by date.

    An entry with no date takes the date of the previous row of its file. If no earlier row has a
    date, the entry comes first.
    """
    found, last_times = [], dict[str | None, float]()
    for entry in sorted(entries, key=lambda entry: entry.when.number):
        when = entry.when
        time = last_times[when.file] = when.time or last_times.get(when.file, 0.0)
        found.append((time, entry))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _line(stored: Stored, event: StockEvent | DeliveryEvent, when: When) -> Line:
    identifier, by = _signature(stored)
    line = Line("count", event.count, stored.number, identifier, when.time, by)
    if isinstance(event, StockEvent):
        return line
    kind: Kind = "order" if event.expected else "return" if event.repaired else "delivery"
    return replace(
        line,
        kind=kind,
        serials=event.serials,
        lot=event.lot,
        repaired=event.repaired,
        expected=event.expected,
    )


def _signature(stored: Stored) -> tuple[str, str | None]:
    """Return the id by which the event can be retracted, and the name of who recorded it."""
    by = json.loads(stored.body).get("by")
    return event_ids(stored.body)[-1], by if isinstance(by, str) else None
