"""Runs the engine for one array, and stores the array's assessments and its order's revisions.

In each step, `Post` calls `add` for every new event of the array, then `go_back` in case one of
them changed the past, and then `settle`. If the step runs out of time, it calls `pause` instead of
`settle`, and continues in the next step. A *return* is the engine's rebuilding of the state after a
change to the past (see `engine/__init__.py`).

The order appears in two forms. A `Progress` is the engine's own, with the phase and the due hour. A
`Recommendation` is the published revision, with the list of units.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import structlog

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import FORMAT, assess, failed_assessment
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.config import Equipment
from cbm_daemon.engine.follower import Follower
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.meter import meter_series
from cbm_daemon.engine.ports import Stored
from cbm_daemon.engine.undoing import (
    Bookmark,
    bookmark_at_call,
    bookmark_of,
    outlasts_undoing,
    steps_to,
)
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import (
    BEGINNING,
    STAFF_SOURCE,
    Event,
    HeartbeatEvent,
    MeasurementEvent,
    RetractionEvent,
    is_from_file,
)
from cbm_daemon.post.array_record import News, Recorder, load_record, save_record
from cbm_daemon.post.history.bookmarks import Bookmarks
from cbm_daemon.post.paces import recent_pace
from cbm_daemon.post.pattern_calls import load_call, save_call
from cbm_daemon.post.ports import Store
from cbm_daemon.post.windows.scheduler import AssessedArray, Scheduler
from cbm_daemon.recommendations.revisions import next_revision, with_due_time
from cbm_daemon.recommendations.windows import Share
from cbm_daemon.reliability.structure.radar_range import Partners
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.hours.doubts import meter_doubts, meter_notices
from cbm_daemon.state.pattern_call import PatternCall

log = structlog.get_logger()

KEPT_WHOLE_HOURS = 2160.0
"""The log keeps every event of the last 90 days of operation. Older routine events are thinned."""
THINNED_PERIOD_HOURS = 720.0
"""The log is thinned 30 days of operation at a time."""


class ArrayMonitor:
    """Connects one array's engine to the store and to the post's windows.

    Use it inside a transaction that ends with `settle` or `pause`. If the transaction fails, the
    monitor is ahead of the database and must be discarded.
    """

    def __init__(
        self,
        store: Store,
        equipment: Equipment,
        name: str,
        last_number: int,
        clock: Callable[[], float],
        scheduler: Scheduler,
    ) -> None:
        self._store, self._equipment, self._name = store, equipment, name
        self._scheduler = scheduler
        self._share: Share | None = None
        """The order's share of the next window, as it was at the last revision."""
        array_log = ArrayLog(store.events, equipment, name)
        self.record = load_record(store, array_log.names)
        self.follower = Follower(array_log, store.saved_states, last_number, self._report_turn)
        self._recorder = Recorder(store, self.record, clock)
        self._pattern_call = load_call(store, name, equipment.arrays[name])
        self._partners: Partners | None = None
        self._rebuilding: Iterator[None] | None = None
        """The rebuild that is under way, if any. It is a generator, so that it can be paused."""
        self._assessed: Analysis | None = None
        self._listed: Analysis | None = None
        """The last analysis with which the order's list was compared."""
        self._bookmarks = Bookmarks(store.memory, name, self._configuration)
        self.is_bookmarked = False
        """Whether this step's last event came from staff. One action's events share a bookmark."""
        self._is_reconfigured = self.record.configuration != self._configuration
        self._is_assessment_outdated = self._is_reconfigured or not self.record.verdict
        self._is_eventful = False
        """More than routine has happened, so the next assessment is filed in the history."""
        self._has_failed = False
        """Assessing has raised an error, so all further events of this step share one rebuild."""
        self._may_go_back = True
        """False after an error, until an event comes that may give another result."""
        self._recorder.importing = self.record.is_withheld

    @property
    def analysis(self) -> Analysis | None:
        """The array's present analysis, or None if the array could not be assessed."""
        return self.follower.engine.now if self.follower.engine else None

    @property
    def is_going_back(self) -> bool:
        return self._rebuilding is not None

    def can_share_rebuild(self, stored: Stored, event: Event) -> bool:
        """Whether the pending rebuild can wait for this event, so that one rebuild covers both."""
        is_retraction = isinstance(event, RetractionEvent)
        return self._has_failed or is_retraction or self.follower.can_share_rebuild(stored, event)

    def add(self, stored: Stored, event: Event, events_to_come: int) -> None:
        """Passes the log's next event for this array to the engine, which may only queue it.

        A retraction is skipped here, because it takes effect through `retract_or_restore`.
        """
        if (is_by_staff := stored.source == STAFF_SOURCE) and not self.is_bookmarked:
            self.add_bookmark(stored.number - 1)
        self.is_bookmarked = is_by_staff
        if isinstance(event, RetractionEvent):
            return
        if is_from_file(stored.source) != self._recorder.importing:
            self._guarded(self.follower.go_forwards)
            self._recorder.importing = is_from_file(stored.source)
        self.record.last_number, self._is_assessment_outdated, self._may_go_back = (
            stored.number,
            True,
            True,
        )
        self._is_eventful |= not isinstance(event, HeartbeatEvent | MeasurementEvent)
        self._guarded(lambda: self.follower.take(stored, event, events_to_come))

    def add_bookmark(self, last_number: int) -> None:
        """Saves the order as it stands before a staff action, so that the action can be undone.

        The action may concern this array, an array that shares its range, or the windows.
        """
        self._guarded(self.follower.go_forwards)
        if engine := self.follower.engine:
            bookmark = bookmark_of(engine, last_number, self._pattern_call)
            self._bookmarks.add(bookmark, self._order_id, engine.state.hours)

    def retract_or_restore(self, stored: Stored, last_number: int) -> None:
        """Makes a rebuild due, because `stored` was retracted or its retraction was undone."""
        key = (stored.hours or 0.0, stored.number)
        self.record.retracted = min(self.record.retracted or key, key)
        if stored.source == STAFF_SOURCE and self._store.retractions.is_void(stored.number):
            self.record.undone_number = min(self.record.undone_number or key[1], key[1])
        self._is_assessment_outdated = self._may_go_back = True
        self._guarded(self.follower.go_forwards)
        self.follower.retract_or_restore(stored, last_number)

    def take_pattern_call(self, call: PatternCall | None) -> bool:
        """Takes the antenna pattern's latest call for work, and returns whether the call changed.

        The pattern is computed on another thread, so its result arrives between two steps.
        """
        if call == self._pattern_call or (engine := self.follower.engine) is None:
            return False
        save_call(self._store, self._name, engine.state.config, call)
        self._pattern_call, self._is_assessment_outdated = call, True
        self._guarded(lambda: self._go_on_from(engine.state))
        return True

    def brought_forwards(self) -> Analysis | None:
        """Applies the queued events, and returns the resulting analysis."""
        self._guarded(self.follower.go_forwards)
        return self.analysis

    def take_partners(
        self,
        partners: Partners | None,
        imported_time: float | None = None,
        undone_number: int | None = None,
    ) -> None:
        """Takes the state of the other arrays that share the range, and reconsiders the order.

        `imported_time` is given if an imported event changed a partner. `undone_number` is given if
        a staff action on a partner was undone.
        """
        now, self._partners = self.brought_forwards(), partners
        if now is None or (engine := self.follower.engine) is None:
            return
        self._is_assessment_outdated, self._recorder.importing = True, imported_time is not None

        def judge() -> None:
            state = now.state.copy()
            state.partners = partners
            if undone_number and self._restore_order(state, undone_number):
                return
            for _ in engine.reconsider(state):
                self._report(engine, file=True, time=imported_time)

        self._guarded(judge)

    def undo_window(self, number: int) -> None:
        """Restores the order from before a change of the windows, which staff have now undone.

        `number` is that of the event which made the change.
        """
        if (now := self.brought_forwards()) and not self._is_behind:
            self._is_assessment_outdated = True
            self._guarded(lambda: self._restore_order(now.state, number))

    def go_back(self, is_time_up: Callable[[], bool]) -> bool:
        """Rebuilds the state if the past has changed. Returns False if time ran out first."""

        def go() -> None:
            self._rebuilding = self._rebuilding or self._rebuild()
            if not any(is_time_up() for _ in self._rebuilding):
                self._rebuilding = None

        if self._is_behind and self._may_go_back:
            self._guarded(go)
        return self._rebuilding is None

    def pause(self) -> None:
        """Readies the array for a commit in the middle of an import or a rebuild."""
        self._guarded(self.follower.go_forwards)
        self.record.is_paused = True
        self._save("" if self._is_behind else self._configuration)

    def settle(self, *, ends_import: bool) -> News:
        """Applies the queued events, assesses and saves the array, and returns what to publish."""
        self._guarded(self._conclude)
        if ends_import:
            self._recorder.end_import()
            self.record.is_paused = False
        self._save(self._configuration)
        self._is_assessment_outdated = self.follower.engine is None
        self._is_eventful = self._has_failed = self.is_bookmarked = False
        return self._recorder.take_news()

    def note_window(self) -> None:
        """Tells the scheduler this array's work for the next window. Call it after `settle`."""
        engine, assessment = self.follower.engine, self.record.assessment
        if engine and assessment and not self.record.is_paused:
            self._guarded(lambda: self._note(engine, engine.now, assessment))
        if self.follower.engine is None or self.record.is_paused:
            self._scheduler.forget(self._name)

    def take_share(self) -> News:
        """Revises the order if its share of the window has changed.

        Call `note_window` on every array first, because the arrays compete for the window.
        """
        engine, assessment = self.follower.engine, self.record.assessment
        if engine is None or assessment is None or self.record.is_paused:
            return News()

        def take() -> None:
            may_open = engine.open_progress is None
            engine.progress, share = self._scheduler.place(self._name, may_open=may_open)
            if (engine.progress, share) != (self.record.progress, self._share):
                self._write(engine, engine.now, assessment, share, None)
                self._save(self._configuration)

        self._guarded(take)
        return self._recorder.take_news()

    def notices(self) -> Iterator[Sentence]:
        """Yields the warnings about the meter, and about events that could not be used."""
        meter, name = self.follower.meter, self._name
        yield from meter_notices(meter.meter, meter.clock, name)
        if self.analysis is None:
            return
        if (state := self.analysis.state).misfits:
            yield say("misfits", array=name, count=state.misfits, reason=state.first_misfit)
        if state.start.set_aside:
            yield say("failures_set_aside", array=name, count=state.start.set_aside)

    def doubts(self) -> Iterator[Sentence]:
        return meter_doubts(self.follower.meter.meter, self.follower.meter.clock, self._name)

    @property
    def _is_behind(self) -> bool:
        return self.follower.is_behind or self.is_going_back

    @property
    def _order_id(self) -> str | None:
        return self.record.recommendation["id"] if self.record.recommendation else None

    def _rebuild(self) -> Iterator[None]:
        """Makes the rebuild, and yields wherever it may be paused.

        The order then goes on from where it stands. Only after a retraction may it be worked out
        again from a bookmark.
        """
        record = self.record
        for state in self.follower.go_back():
            if state is None:
                yield
                continue
            state.partners = self._partners
            if state.hours < record.filed_hours:
                self._store.decisions.discard_assessments(self.follower.log.names, state.hours)
            bookmark, order_id = self._bookmark_for_undoing(state)
            if bookmark:
                reassessed = yield from self.follower.reassess_from(bookmark, state)
                self._go_on_after_undoing(reassessed, bookmark, order_id)
            else:
                self._go_on_from(state)
        if record.undone_number:
            self._bookmarks.discard_since(record.undone_number, except_last=self.is_bookmarked)
        record.retracted = record.undone_number = None

    def _bookmark_for_undoing(self, state: ArrayState) -> tuple[Bookmark | None, str | None]:
        """Returns the bookmark from before the retracted events, with the id of its order.

        The bookmark is None if the order is not to be rewound.
        """
        record, order_id = self.record, self._order_id
        if record.retracted is None:
            return None, None
        order, call = record.progress, self._pattern_call
        if record.undone_number and (
            kept := self._bookmarks.before(record.undone_number, order_id, state.hours)
        ):
            if outlasts_undoing(
                order, kept.bookmark, record.retracted, state, by_pattern=bool(call)
            ):
                return None, None
            return kept.bookmark, kept.order_id
        return bookmark_at_call(order, record.retracted, record.last_number, call), order_id

    def _restore_order(self, state: ArrayState, number: int) -> bool:
        """Restores the order that was open before an action on the windows or on a partner.

        Returns False if no bookmark shows an open order from before the event with this `number`.
        """
        kept = self._bookmarks.before(number, self._order_id, state.hours)
        if kept is None or kept.bookmark.order is None or kept.bookmark.order.outcome:
            return False

        def rebuild() -> Iterator[None]:
            reassessed = yield from self.follower.reassess_from(kept.bookmark, state)
            self._go_on_after_undoing(reassessed, kept.bookmark, kept.order_id)

        list(rebuild())
        self._bookmarks.discard_since(number, except_last=True)
        return True

    def _go_on_after_undoing(
        self, engine: Engine, bookmark: Bookmark, order_id: str | None
    ) -> None:
        """Adopts an engine that has gone through the events since the bookmark once more.

        People last saw another order, so this publishes the revisions that lead from that order to
        the new result. `order_id` is the id of the bookmark's order.
        """
        record, seen, then = self.record, self.record.progress, bookmark.order
        steps = steps_to(engine.progress, then, seen, engine.now)
        self.follower.engine, engine.progress = engine, seen
        self._pattern_call, self._listed, self._is_eventful = bookmark.pattern_call, None, True
        save_call(self._store, self._name, engine.state.config, self._pattern_call)
        for step in steps:
            if seen and then and order_id and seen.number != step.number == then.number:
                record.recommendation = self._store.decisions.recommendation(order_id)
            engine.progress = step
            self._report(engine, file=True)

    def _go_on_from(self, state: ArrayState) -> None:
        """Gives the engine a rebuilt state, and records any change that this makes to the order."""
        record, state.pattern_call = self.record, self._pattern_call
        engine = self.follower.engine = self.follower.engine or Engine(state, record.progress)
        self._listed = engine.now
        if self._is_assessment_outdated:  # otherwise the daemon has only been started again
            for _ in engine.reconsider(state, is_eased=self._is_reconfigured):
                self._report(engine, file=True)
            self._is_reconfigured, self._is_eventful = False, True
        self._is_assessment_outdated |= record.is_paused

    def _conclude(self) -> None:
        self.follower.go_forwards()
        if self._is_assessment_outdated and self.follower.engine:
            self._report(self.follower.engine, file=self._is_eventful)
            self._thin()
        self.follower.save_if_due(0)

    def _report_turn(self, engine: Engine, event: Event) -> None:
        """Records the array at the event at which work became due or the order closed.

        During an import, the record is dated by the imported event and not by today's clock.
        """
        time = event.seconds(self._equipment.time_zone) if self._recorder.importing else None
        self._report(engine, file=True, time=time)

    def _report(self, engine: Engine, *, file: bool, time: float | None = None) -> None:
        """Records the assessment and the order. With `file`, the assessment enters the history.

        An open order is first revised as of the last event that did more than let time pass. Its
        list is then the same whether or not heartbeats followed in the same backlog.
        """
        if engine.now is self._assessed and engine.progress == self.record.progress:
            return
        news = engine.at_last_news
        if engine.open_progress and news is not engine.now and news is not self._listed:
            self._revise(engine, news, assess(news), time)
        assessment, self._assessed = assess(engine.now), engine.now
        self._recorder.assessed(assessment, file=file, time=time)
        self._revise(engine, engine.now, assessment, time)
        self._listed = news

    def _revise(
        self, engine: Engine, now: Analysis, assessment: Assessment, time: float | None
    ) -> None:
        """Places the order in the next window or out of it, and then writes the order."""
        share = None
        if engine.open_progress and self._scheduler.concerns(engine.progress):
            self._scheduler.look_ahead()
            self._note(engine, now, assessment)
            engine.progress, share = self._scheduler.place(self._name, may_open=False)
        if share:  # The hours until the window count from the present, even if `now` is earlier.
            start_hours = share.start_hours + (engine.state.hours - now.state.hours)
            share = replace(share, start_hours=start_hours)
        self._write(engine, now, assessment, share, time)

    def _note(self, engine: Engine, now: Analysis, assessment: Assessment) -> None:
        order, published = engine.progress, self.record.recommendation
        self._scheduler.note(AssessedArray(now, engine.at_last_news, assessment, order, published))

    def _write(
        self,
        engine: Engine,
        now: Analysis,
        assessment: Assessment,
        share: Share | None,
        time: float | None,
    ) -> None:
        """Stores a new revision of the order, if `next_revision` finds that it has changed."""
        progress, self._share = engine.progress, share
        revised = progress and next_revision(
            progress,
            now,
            assessment,
            self.record.recommendation,
            is_news=now is engine.at_last_news,
            share=share,
            max_stop_hours=self._equipment.max_stop_hours,
        )
        if revised:
            pace = None if share else recent_pace(self.follower.log, now.state.hours)
            self._recorder.recommended(with_due_time(revised, pace), time)
        self.record.progress = progress

    def _thin(self) -> None:
        """Thins the routine events of the periods that have grown old.

        Age is measured by the meter's confirmed hours, so one wild reading cannot thin recent
        events.
        """
        old_hours = self.follower.meter.meter.mark.confirmed_hours - KEPT_WHOLE_HOURS
        end_hours = max(old_hours // THINNED_PERIOD_HOURS * THINNED_PERIOD_HOURS, 0.0)
        if end_hours > self.record.thinned_hours:
            self.follower.thin(self.record.thinned_hours, end_hours)
        self.record.thinned_hours = end_hours

    def _save(self, configuration: str) -> None:
        if self.follower.engine:
            self.record.progress = self.follower.engine.progress
        self.record.configuration = configuration
        self.follower.prepare_commit()
        save_record(self._store, self._name, self.record)

    def _guarded(self, step: Callable[[], object]) -> None:
        """Runs `step`, and turns any error except a `StorageError` into a failed assessment.

        A fault in this array's figures must neither stop the other arrays nor leave an old verdict
        on show.
        """
        try:
            step()
        except StorageError:
            raise
        except Exception as error:
            log.exception("assessment failed", array=self._name)
            self.follower.give_up()
            self._rebuilding, self._may_go_back = None, False
            self._is_assessment_outdated = self._has_failed = True
            message, hours = f"{type(error).__name__}: {error}", self.follower.meter.meter.hours
            self._recorder.announce(failed_assessment(self._name, hours, message[:300]))

    @cached_property
    def _configuration(self) -> str:
        """A digest of the settings and the assessment format. A change forces a new assessment."""
        name, equipment = self._name, self._equipment
        facts = (FORMAT, name, equipment.arrays[name], equipment.parts_of(name))
        limits = (equipment.max_stop_hours, equipment.max_range_loss)
        described = repr((facts, limits) if any(limits) else facts)
        return hashlib.sha256(described.encode()).hexdigest()[:16]


def forget_derived_state(store: Store, name: str) -> None:
    """Discards the saved states of an array that is no longer in the configuration.

    A retraction could change the array's log while nothing follows it. So the log is read afresh if
    the array is configured again.
    """
    for series in (name, meter_series(name)):
        store.saved_states.discard(series, BEGINNING)
    if (record := load_record(store, (name,))).configuration:
        record.configuration = ""
        save_record(store, name, record)
