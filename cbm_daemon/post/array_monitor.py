"""Keeps one array's state and recommendation up to date with the log."""

import hashlib
import json
from collections.abc import Callable, Iterator
from functools import cached_property

import structlog

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import FORMAT, assess, failed_assessment
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import Entry, Event, Key, is_from_file
from cbm_daemon.events.times import event_seconds
from cbm_daemon.post.array_record import News, Recorder, load_record, save_record
from cbm_daemon.post.history.array_hours import ArrayHours
from cbm_daemon.post.history.array_log import ArrayLog, work
from cbm_daemon.post.paces import recent_pace
from cbm_daemon.post.pattern_calls import load_call, save_call
from cbm_daemon.post.ports import Stored
from cbm_daemon.recommendations.revisions import recommend, with_due_time
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.hours.doubts import meter_doubts, meter_notices
from cbm_daemon.state.hours.readings import Clock
from cbm_daemon.state.pattern_call import PatternCall

log = structlog.get_logger()

# Late events are judged one by one until rebuilding for them has cost this much in one batch.
_REBUILD_WORK = 30_000
_LONGEST_RUN = 5000  # of events that wait in memory to be applied together


class ArrayMonitor:
    """Call it inside a transaction, and drop it if that fails."""

    def __init__(self, array_log: ArrayLog, last_number: int, clock: Callable[[], float]) -> None:
        store, equipment, name = array_log.store, array_log.equipment, array_log.name
        self.array_log, self._last_number = array_log, last_number
        self.record = load_record(store, array_log.names)
        self.hours = ArrayHours(store, array_log.names, Clock.of(equipment, name))
        self.tracker: Engine | None = None
        """None until it is first settled, and after an error."""
        self._recorder = Recorder(store, self.record, clock)
        self._reported: Analysis | None = None
        self._run: list[Entry] = []
        self._pattern_call = load_call(store, name, equipment.arrays[name])
        self._stale, self._eventful, self._rebuild_work = True, False, 0
        self._void: Key | None = None
        self._miscounted = self.hours.restore(self.record.hour_meter) is None
        """The meter must be run over the log again."""
        self._changed = self.record.configuration != self._configuration

    def add(self, stored: Stored, event: Event) -> None:
        """Take the log's next event for this array."""
        if event.type == "retraction":
            return
        imported = is_from_file(stored.source)
        if imported != self._recorder.importing or len(self._run) >= _LONGEST_RUN:
            self._guarded(self._advance)
            self._recorder.importing = imported
        latest, self._last_number, self._changed = self._latest_key(), stored.number, True
        self.record.last_number = stored.number
        self._eventful |= event.type not in ("heartbeat", "measurement")
        if self._miscounted:
            self._revise(stored.hours or 0.0)
            return
        # An event that no longer fits the configuration has lost its fields, but not its reading.
        hours = self.hours.place(stored, event.fields or json.loads(stored.body))
        entry = Entry(hours, stored.number, self.array_log.expanded(event))
        moved, self.hours.moved_since_hours = self.hours.moved_since_hours, None
        is_old = self.hours.is_in_old_file and hours < self.hours.meter.hours
        if moved is not None or latest is None or is_old:
            self._revise(hours if moved is None else min(hours, moved), judge=not is_old)
        elif entry.key > latest and self.array_log.ties.is_last(entry, stored.source):
            self._run.append(entry)
            self.array_log.unsaved_work += work(entry.event)
        elif not entry.event.is_plain_heartbeat or entry.event.misfit or self._is_first(hours):
            self._revise(hours)

    def retract_or_restore(self, stored: Stored, last_number: int) -> None:
        """That event has become void, or valid again."""
        self.hours.forget(stored.number)
        self._last_number, self._miscounted = last_number, True
        key = (stored.hours or 0.0, stored.number)
        self._void = min(self._void or key, key)
        self._revise(stored.hours or 0.0)

    def take_pattern_call(self, call: PatternCall | None) -> bool:
        """The pattern's latest word, between two batches. Whether there is anything to settle."""
        if call == self._pattern_call or self.tracker is None:
            return False
        state = self.tracker.state
        save_call(self.array_log.store, state.name, state.config, call)
        state.pattern_call = self._pattern_call = call
        self._changed = self._eventful = True
        self._guarded(lambda: self._reconsider(state))
        return True

    def settle(self) -> News:
        """Assess whatever has been added, and save."""
        self._guarded(self._conclude)
        if self._changed:
            self.record.configuration = self._configuration
            self.record.hour_meter = "" if self._miscounted else self.hours.saved(self._last_number)
            save_record(self.array_log.store, self.array_log.name, self.record)
        self._changed, self._eventful, self._rebuild_work = False, False, 0
        return self._recorder.take_news()

    def notices(self) -> Iterator[Sentence]:
        name = self.array_log.name
        yield from meter_notices(self.hours.meter, self.hours.clock, name)
        if self.tracker is None:
            return
        if (state := self.tracker.state).misfits:
            yield say("misfits", array=name, count=state.misfits, reason=state.first_misfit)
        if state.start.set_aside:
            yield say("failures_set_aside", array=name, count=state.start.set_aside)

    def doubts(self) -> Iterator[Sentence]:
        return meter_doubts(self.hours.meter, self.hours.clock, self.array_log.name)

    def _latest_key(self) -> Key | None:
        if self._stale or self.tracker is None:
            return None
        return self._run[-1].key if self._run else self.tracker.state.key

    def _is_first(self, hours: float) -> bool:
        """Even a plain heartbeat matters if the record begins with it."""
        first = self.tracker.state.first_report_hours if self.tracker else None
        return first is None or hours < first

    def _revise(self, since_hours: float, *, judge: bool = True) -> None:
        """The log has changed at or after these hours. Unless `judge`, more such changes follow."""
        self._guarded(self._advance)
        self.array_log.changed_at(since_hours)
        self._stale = self._changed = self._eventful = True
        if judge and self._rebuild_work < _REBUILD_WORK:
            self._guarded(self._rebuild)

    def _advance(self) -> None:
        run, self._run = self._run, []
        if run and self.tracker:
            imported = {e.key: e.event.fields for e in run} if self._recorder.importing else {}
            for _ in self.tracker.advance(run):
                fields = imported.get(self.tracker.state.key, {})
                time = event_seconds(fields, self.hours.clock.zone)
                self._report(self.tracker, file=True, time=time)

    def _rebuild(self) -> None:
        if self._miscounted:
            self.hours.recount(self._last_number)
            moved, self.hours.moved_since_hours = self.hours.moved_since_hours, None
            if moved is not None:
                self.array_log.changed_at(moved)
            self._miscounted, self._changed = False, True
            self._rebuild_work += 500
        state, record = self.array_log.rebuild(self._last_number), self.record
        state.pattern_call = self._pattern_call
        self._rebuild_work += self.array_log.rebuilt_work + 100
        self.tracker = self.tracker or Engine(state, record.progress)
        self._stale = False
        if state.hours < record.filed_hours:
            self.array_log.store.decisions.discard_assessments(self.array_log.names, state.hours)
        if self._changed:
            self._reconsider(state)

    def _reconsider(self, state: ArrayState) -> None:
        assert self.tracker is not None
        void, self._void = self._void, None
        for _ in self.tracker.reconsider(state, void):
            self._report(self.tracker, file=True)

    def _conclude(self) -> None:
        record = self.record
        self._changed |= self._stale and record.verdict is None
        self._advance()
        if self._stale:
            self._rebuild()
        assert self.tracker is not None
        if self._changed:
            self._report(self.tracker, file=self._eventful)
            confirmed_hours = self.hours.meter.mark.confirmed_hours
            record.thinned_hours = self.array_log.thin(record.thinned_hours, confirmed_hours)
        self.array_log.save_if_due(self.tracker.state)

    def _report(self, tracker: Engine, *, file: bool, time: float | None = None) -> None:
        record, now = self.record, tracker.now
        if now is self._reported:
            return
        assessment, self._reported = assess(now), now
        self._recorder.assessed(assessment, file=file, time=time)
        if tracker.progress and (
            revised := recommend(tracker.progress, now, assessment, record.recommendation)
        ):
            store, equipment = self.array_log.store, self.array_log.equipment
            pace = recent_pace(store, equipment, now.state.name, now.state.hours)
            self._recorder.recommended(with_due_time(revised, pace), time)
        record.progress = tracker.progress

    def _guarded(self, step: Callable[[], None]) -> None:
        """A fault in this array's figures must neither stop the others nor leave an old verdict."""
        try:
            step()
        except StorageError:
            raise
        except Exception as error:
            name = self.array_log.name
            log.exception("assessment failed", array=name)
            self.tracker, self._run, self._stale, self._changed = None, [], True, True
            self._rebuild_work = _REBUILD_WORK
            message = f"{type(error).__name__}: {error}"[:300]
            self._recorder.announce(failed_assessment(name, self.hours.meter.hours, message))

    @cached_property
    def _configuration(self) -> str:
        name, equipment = self.array_log.name, self.array_log.equipment
        facts = (FORMAT, name, equipment.arrays[name], equipment.parts_of(name))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
