"""Keeps one array's state and order up to date with its log, by going forwards or back."""

from collections.abc import Callable, Generator, Iterator

from cbm_daemon.engine.batches import closes_the_rest, is_long, is_same_group
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.meter import LogMeter
from cbm_daemon.engine.ports import END_OF_LOG, SavedStateStore, Stored
from cbm_daemon.engine.saved_states import saved_array_states
from cbm_daemon.engine.ties import Tie
from cbm_daemon.engine.undoing import Bookmark, reassess
from cbm_daemon.events.event import BEGINNING, Entry, Event, FailureEvent, Key, RecoveryEvent
from cbm_daemon.state.array_state import ArrayState

_MOST_WAITING = 8000
"""About this many events at most wait in memory to be applied together."""

OnTurn = Callable[[Engine, Event], None]
"""A callback for when work becomes due or the order closes. It gets the event that caused that."""


class Follower:
    """Takes one array's events in order of arrival, and has them applied in order of their hours.

    Events that are on time wait until `go_forwards` applies them together. After a late event, a
    retraction or a corrected meter, the follower `is_behind`, and the caller must run `go_back` to
    its end. Several such changes in a row share one rebuild. A new follower is behind too, so a
    restart of the daemon takes the same path as a late event.

    Call every method inside a transaction of the store.
    """

    def __init__(
        self, log: ArrayLog, store: SavedStateStore, last_number: int, on_turn: OnTurn
    ) -> None:
        self.log, self.meter = log, LogMeter(log, store)
        self.engine: Engine | None = None
        """It is None until the caller makes one from the state that `go_back` gives."""
        self._store, self._saved = store, saved_array_states(store, log.equipment, log.name)
        self._last_number, self._on_turn = last_number, on_turn
        self._waiting: list[Entry] = []
        self._last_type = ""
        """The type of the last event that was taken."""
        self._tie = Tie(BEGINNING[0])
        """The events at the newest hours. An event with lower hours is late."""
        self._changed_at: Key | None = END_OF_LOG
        """The lowest key at which the log has changed, or None if the follower is up to date.

        It is `END_OF_LOG` if the follower is behind, but no saved state is outdated.
        """

    @property
    def is_behind(self) -> bool:
        return self._changed_at is not None

    def can_share_rebuild(self, stored: Stored, event: Event) -> bool:
        """Whether the log's next event may be taken before the pending rebuild, and so share it.

        A late event may. So may a further failure or recovery of a burst at the newest hours,
        because the burst needs to be assessed only once. Any other event must wait for the rebuild,
        so that it is assessed by itself. This method changes nothing.
        """
        if self.meter.is_behind:
            return False
        hours = self.meter.would_place(stored, event)
        if hours != self._tie.hours:
            return hours < self.meter.meter.hours
        is_burst = isinstance(event, FailureEvent | RecoveryEvent) and event.type == self._last_type
        dating = self.log.dating(self.log.expanded(event), stored.source)
        return is_burst or not self._tie.would_be_last(dating)

    def take(self, stored: Stored, event: Event, events_to_come: int) -> None:
        """Takes the log's next event: queues it if it is on time, and otherwise falls behind.

        `events_to_come` is the size of the backlog behind this event.
        """
        self._last_number, self._last_type = stored.number, event.type
        if self.meter.is_behind:
            self._note_change((stored.hours or 0.0, 0))
            return
        hours = self.meter.place(stored, event, events_to_come)
        self._note_moves()
        entry = Entry(hours, stored.number, self.log.expanded(event), stored.number)
        if self._is_newest(entry, stored.source) and not self.is_behind:
            self._add_waiting(entry, events_to_come)
        elif not self._is_idle_heartbeat(entry):
            self._note_change(entry.key)
            if self.engine and closes_the_rest(event):
                for _ in self.engine.close_the_rest(hours):
                    self._on_turn(self.engine, event)

    def retract_or_restore(self, stored: Stored, last_number: int) -> None:
        """Falls behind, because this event has been retracted or its retraction has been undone."""
        self._last_number, self._last_type = last_number, "retraction"
        self._note_change((stored.hours or 0.0, 0))
        self.meter.go_back_before(stored.number)

    def go_forwards(self) -> None:
        """Applies the events that are waiting, and moves the order on."""
        entries, self._waiting = self._waiting, []
        if self.engine and entries:
            events = {entry.key: entry.event for entry in entries}
            for _ in self.engine.advance(entries):
                self._on_turn(self.engine, events[self.engine.state.key])

    def go_back(self) -> Iterator[ArrayState | None]:
        """Rebuilds the state from the newest saved state that the changes have left valid.

        The generator yields None after each event that it reads again, and the new state at the
        end. The caller may commit at any None, so that a long rebuild does not hold up the intake,
        but must not call `take` before the end. The order is not touched: pass the new state to
        `Engine.reconsider`.
        """
        for _ in self.meter.catch_up(self._last_number):
            self._note_moves()
            yield None
        self._discard_outdated()
        key, state = self._saved.start_from_newest()
        to_come = self.log.count(key, self._last_number)
        for entry in self.log.entries(key, self._last_number):
            yield None
            state.apply(entry)
            to_come -= 1
            self._saved.count(entry.event)
            if self._saved.is_due(to_come):
                self._saved.save(state.key, state)
        if self.engine:
            state.share_memos_of(self.engine.state)
        self._tie, self._changed_at = self.log.tie_at(state.key[0], self._last_number), None
        yield state

    def reassess_from(
        self, bookmark: Bookmark, newest: ArrayState
    ) -> Generator[None, None, Engine]:
        """Takes the bookmark's order through the events since, for undoing a staff action.

        Call it after `go_back`, with the state that `go_back` gave as `newest`.
        """
        saved = saved_array_states(self._store, self.log.equipment, self.log.name)
        key, state = saved.start_from_newest(before=bookmark.key)
        state.share_memos_of(newest)
        state.partners = newest.partners
        return reassess(bookmark, state, self.log.entries(key, self._last_number))

    def save_if_due(self, events_to_come: int) -> None:
        """Saves the state if enough has happened since the last save. Call after `go_forwards`."""
        if self.engine and not self.is_behind and self._saved.is_due(events_to_come):
            self._saved.save(self.engine.state.key, self.engine.state)

    def prepare_commit(self) -> None:
        """Discards the saved states that a change has outdated, and saves the meter."""
        self._discard_outdated()
        self.meter.save()

    def give_up(self) -> None:
        """After an error, drops the state in memory, so that the next rebuild starts afresh."""
        self.engine, self._waiting = None, []
        self._changed_at = self._changed_at or END_OF_LOG

    def thin(self, start_hours: float, end_hours: float) -> None:
        """Deletes the needless heartbeats between these hours, and the states saved among them."""
        if self.log.events.thin(self.log.names, start_hours, end_hours):
            # Among tied events, the keys of those that stay may have changed.
            self._saved.discard((start_hours, 0), (end_hours, 0))

    def _is_newest(self, entry: Entry, source: str) -> bool:
        """Whether the event applies after all earlier ones. It is also added to the newest tie."""
        if entry.hours > self._tie.hours:
            self._tie = Tie(entry.hours)
        if entry.hours < self._tie.hours:
            return False
        dating = self.log.dating(entry.event, source)
        is_last = self._tie.would_be_last(dating)
        self._tie.add(dating)
        return is_last

    def _add_waiting(self, entry: Entry, events_to_come: int) -> None:
        """Queues an event, after applying the queue if that is long or a saved state is due.

        The queue is never applied in the middle of a group, because half of a burst might open an
        order that the whole burst would not.
        """
        waiting = self._waiting
        if waiting and not is_same_group(waiting[-1], entry):
            is_full = len(waiting) >= _MOST_WAITING or is_long(waiting[0], entry, len(waiting))
            if is_full or self._saved.is_due(events_to_come + 1):
                self.go_forwards()
                self.save_if_due(events_to_come + 1)
        self._waiting.append(entry)
        self._saved.count(entry.event)

    def _is_idle_heartbeat(self, late: Entry) -> bool:
        """Whether a late event is a plain heartbeat that needs no rebuild.

        The state keeps only the first report and the last two heartbeats, so a heartbeat between
        those changes nothing. That matters because a meter that was reset unnoticed may send a late
        heartbeat every minute.
        """
        if not late.event.is_plain_heartbeat or late.event.misfit or self.is_behind:
            return False
        self.go_forwards()
        state = self.engine.state if self.engine else None
        if state is None or state.first_report_hours is None or len(state.beats) < 2:
            return False
        return state.first_report_hours <= late.hours < state.beats[0].hours

    def _note_moves(self) -> None:
        """Falls behind if the meter has moved any earlier event to other hours."""
        if (hours := self.meter.take_moved_hours()) is not None:
            self._note_change((hours, 0))

    def _discard_outdated(self) -> None:
        if self._changed_at and self._changed_at != END_OF_LOG:
            self._saved.discard(self.log.first_key_changed(*self._changed_at, self._last_number))
            self._changed_at = END_OF_LOG

    def _note_change(self, key: Key) -> None:
        """Falls behind, as the log has changed at this key. Waiting events are applied first."""
        self._changed_at = min(self._changed_at or key, key)
        self.go_forwards()
