"""Reads new events from the log, and decides on them for all of the post's arrays.

It does not matter who wrote the events: the daemon, an import or a staff action. Begin reading at
`Post.step`. Its first call goes through `_load`, and later calls through `_decide`. Both end in
`_settle`, which makes the new status.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.ports import Stored
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import (
    STAFF_SOURCE,
    DeliveryEvent,
    Event,
    StockEvent,
    is_from_file,
)
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.windows import Calendar
from cbm_daemon.post.array_monitor import ArrayMonitor, forget_derived_state
from cbm_daemon.post.array_record import News
from cbm_daemon.post.history.post_events import PostEvents
from cbm_daemon.post.history.rejections import Rejections
from cbm_daemon.post.history.repeats import Repeats
from cbm_daemon.post.history.retractions import RetractionPairing
from cbm_daemon.post.history.ticks import Ticks
from cbm_daemon.post.interruptions.gaps import Gaps
from cbm_daemon.post.interruptions.upgrades import Upgrade, record_upgrade, summaries, with_stocks
from cbm_daemon.post.lots.findings import Findings
from cbm_daemon.post.lots.watch import LotWatch
from cbm_daemon.post.paces import Paces
from cbm_daemon.post.patterns import Computed, Patterns
from cbm_daemon.post.ports import Store
from cbm_daemon.post.radar.shared_range import SharedRange
from cbm_daemon.post.spares import Bookkeeper, Consumer, Forecast, ForecastTask, Shelf, Shelves
from cbm_daemon.post.spares.ledger import Ledger
from cbm_daemon.post.status import PostStatus, combined_range_loss
from cbm_daemon.post.windows.outlook import WindowOutlook
from cbm_daemon.post.windows.scheduler import PostFacts, Scheduler
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.sentences import Sentence, say

BATCH = 5000
"""The number of events that one step takes by default."""
_STEP_SECONDS = 1.0  # A step commits after this long, so that new events can be stored.
IMPORT_UNDER_WAY = "import under way"
"""A key in the store's memory. Its value is the time at which an unfinished import last wrote."""
_IMPORT_SECONDS = 60.0  # An import that has not written for this long counts as broken off.


class Post:
    """All arrays of the post, with their shelves and windows.

    Only one `Post` may decide on a database at a time, and only one thread may drive it. Other
    threads read `status`.
    """

    def __init__(self, equipment: Equipment, store: Store, clock: Callable[[], float]) -> None:
        self.equipment, self.store, self.clock = equipment, store, clock
        self.status = PostStatus()
        self.patterns = Patterns(equipment)
        self.shelves = Shelves(equipment)
        self.lot_watches = {part: LotWatch(equipment, part) for part in equipment.parts}
        self.upgrade = Upgrade({}, {})
        """Each array as the first step found it in the database, and as that step left it."""
        self._monitors: dict[str, ArrayMonitor] = {}
        self._cursor = 0
        """The number of the last event that the arrays have taken."""
        self.decided_number = 0
        """The number of the last event that the status shows."""
        self._unsettled: dict[str, None] = {}
        """The arrays that have taken events which the status does not show yet, in order."""
        self._pairing: RetractionPairing
        self._range: SharedRange
        self._own_events = PostEvents(store.events, equipment, 0)
        self._bookkeeper = Bookkeeper(store.events, equipment, 0)
        self._unconfigured: dict[str, int] = {}
        """The number of events under each array name that the configuration lacks."""
        self._parsed: dict[int, Event] = {}
        self._rejections = Rejections(store)
        self._ticks = Ticks(store)
        self._paces = Paces()
        self._scheduler = self._new_scheduler()
        self.gaps = Gaps(store, equipment)
        self.repeats = Repeats(equipment)
        """`intake.receive` uses this to keep unchanged snapshots out of the log."""

    def expect(self, events: Mapping[int, Event]) -> int:
        """Keeps events that were just logged, so that `step` need not parse them again.

        Returns the number of events that are now kept.
        """
        if len(self._parsed) < 2 * BATCH:
            self._parsed.update(events)
        return len(self._parsed)

    def analysis(self, array: str) -> Analysis | None:
        """Returns the array's present analysis, or None if the array could not be assessed."""
        monitor = self._monitors.get(array)
        return monitor.analysis if monitor else None

    @property
    def calendar(self) -> Calendar:
        """The post's windows, as the events that have been taken so far give them."""
        return self._own_events.calendar

    @property
    def has_events(self) -> bool:
        return self._cursor > 0

    def backlog(self) -> int:
        """Returns how many events wait for a decision, or 0 while an import is writing."""
        waiting = max(self.store.events.last_number() - self._cursor, 0)
        # Half of an old history would call for work that its other half has done.
        began = self.store.memory.get(IMPORT_UNDER_WAY) if waiting else None
        return 0 if began and abs(self.clock() - float(began)) < _IMPORT_SECONDS else waiting

    def has_work(self) -> bool:
        return bool(self._unsettled or self.backlog())

    def step(self, limit: int = BATCH) -> News | None:
        """Decides on the next events in one transaction, and returns what should be published.

        Returns None if there was nothing to do. A step ends after `limit` events or about a second.
        The status changes only once an import has been taken whole and a rebuild has ended, which
        may take several steps.
        """
        waiting, gap = bool(self._monitors) and self.has_work(), self.gaps.suspected
        if self._monitors and not waiting and not gap:
            self._log_passing_time()
            waiting = self.has_work()
            is_outdated = self._scheduler.is_outdated(self.clock())
            if not (waiting or is_outdated or self._rejections.have_changed(self.clock())):
                return None

        def decide() -> tuple[PostStatus, News]:
            if gap:
                self.gaps.open(gap)
                self.repeats.clear()  # so that even an unchanged frame is stored as a snapshot
            if not self._monitors:
                return self._load()
            return self._decide(limit) if waiting else self._settle(())

        news = self._commit(decide)
        if gap:
            self.gaps.suspected = None
        return news

    def _commit(self, decide: Callable[[], tuple[PostStatus, News]]) -> News:
        try:
            with self.store.transaction():
                status, news = decide()
        except BaseException:
            self._monitors = {}  # They are ahead of the database, so the next step loads anew.
            raise
        self.status = status  # Other threads read the status, so it changes only after the commit.
        if not self._unsettled:
            self.decided_number = self._cursor
        return news

    def catch_up(self) -> PostStatus:
        """Decides on all waiting events, and computes the patterns and the forecasts of spares.

        Commands use this. The daemon computes the patterns and forecasts on other threads.
        """
        while self.step() is not None:
            pass
        for task in self.patterns.due():
            self.show_pattern(self.patterns.compute(task))
        for part in self.shelves.due():
            if forecast_task := self.shelves.task(part):
                self.show_forecast(forecast_task, forecast_task.compute())
        return self.status

    def show_pattern(self, computed: Computed) -> News:
        """Puts a newly computed pattern into the status. Its call for work may change the order."""
        if self._unsettled:  # The state has changed since, so the pattern must be computed again.
            self.patterns = Patterns(self.equipment)
            return News()
        self.patterns.accept(computed)
        if not self._monitors:
            return News()
        task, report = computed

        def decide() -> tuple[PostStatus, News]:
            changed = self._monitors[task.array].take_pattern_call(report.call)
            return self._settle([task.array] if changed else [])

        try:
            return self._commit(decide)
        except StorageError:
            self.patterns = Patterns(self.equipment)  # so that it is due again, with its call
            raise

    def show_forecast(self, task: ForecastTask, forecast: Forecast) -> News:
        """Puts a newly computed forecast of spares into the status. It changes no order."""
        self.shelves.accept(task, forecast)
        if not self._monitors or self._unsettled:
            return News()
        self.status, news = self._settle(())
        return news

    def _log_passing_time(self) -> None:
        """Logs what follows from silence: a held-back snapshot, or a tick of a calendar clock."""
        now = self.clock()
        self.repeats.log_last_frames(self.store, now)
        for name, monitor in self._monitors.items():
            self._ticks.log_if_due(name, monitor.follower.meter, now)

    def _load(self) -> tuple[PostStatus, News]:
        """Builds the monitors from the database, at the start or after a failed transaction."""
        equipment, store = self.equipment, self.store
        self._cursor = int(store.memory.get("cursor") or 0)
        self._own_events = PostEvents(store.events, equipment, self._cursor)
        self._bookkeeper = Bookkeeper(store.events, equipment, self._cursor)
        self._scheduler = self._new_scheduler()
        self._monitors = {
            name: ArrayMonitor(store, equipment, name, self._cursor, self.clock, self._scheduler)
            for name in equipment.arrays
        }
        self._range = SharedRange(equipment, store)
        for name in self._range.members:
            self._monitors[name].take_partners(self._range.partners(name))
        self._pairing = RetractionPairing(equipment, store.retractions, self._cursor)
        self._unconfigured = store.events.counts(except_for=list(equipment.current_names))
        for name in self._unconfigured:
            forget_derived_state(store, name)
        self.gaps.load()
        records = {name: monitor.record for name, monitor in self._monitors.items()}
        before = summaries(records)
        # An import that was broken off goes on before its order is published.
        self._unsettled = {name: None for name, record in records.items() if record.is_paused}
        for monitor in self._monitors.values():
            monitor.go_back(lambda: False)
        if not self._unsettled:
            self._range.share(self._monitors)
        self._range.save()
        settled = self._settle(self._monitors)
        states = [now.state for name in records if (now := self.analysis(name))]
        self.upgrade = with_stocks(store, equipment, states, settled[0], before, summaries(records))
        record_upgrade(store, self.upgrade, self.clock())
        return settled

    def _decide(self, limit: int) -> tuple[PostStatus, News]:
        """Takes the next events and settles their arrays, or pauses the arrays if time runs out."""
        began = self.clock()

        def is_time_up() -> bool:
            return abs(self.clock() - began) > _STEP_SECONDS

        is_whole = self._take_backlog(limit, is_time_up)
        self.store.memory.set("cursor", str(self._cursor))
        is_whole = is_whole and self._bring_up_to_date(is_time_up)
        self._range.save()
        if is_whole:
            touched, self._unsettled = self._unsettled, {}
            return self._settle(touched)
        for name in self._unsettled:
            self._monitors[name].pause()
        return self.status, News()

    def _bring_up_to_date(self, is_time_up: Callable[[], bool]) -> bool:
        """Makes the pending returns, then updates the arrays that share the limit on range.

        Returns False if time ran out first.
        """
        if not all(self._monitors[name].go_back(is_time_up) for name in self._unsettled):
            return False
        self._unsettled |= dict.fromkeys(self._range.share(self._monitors))
        return True

    def _take_backlog(self, limit: int, is_time_up: Callable[[], bool]) -> bool:
        """Hands the next events to their arrays, and returns whether a new status may be made.

        The result is False if time ran out amid an import or a rebuild. An import goes on beyond
        `limit`, and so do late events that can share one rebuild.
        """
        monitors = [self._monitors[name] for name in self._unsettled]
        if not all(monitor.go_back(is_time_up) for monitor in monitors if monitor.is_going_back):
            return False
        last_number, is_importing = self.store.events.last_number(), bool(monitors)
        # If an earlier step was paused, its result is shown before further events are taken.
        events_left = 0 if monitors else limit
        for stored in self._backlog_events(limit):
            event = self._event_of(stored)
            behind = self._monitor_that_is_behind(stored)
            shares_rebuild = behind is not None and behind.can_share_rebuild(stored, event)
            is_importing &= is_from_file(stored.source)
            if events_left <= 0 and not (is_importing or shares_rebuild):
                break
            if behind and not shares_rebuild and not behind.go_back(is_time_up):
                return False
            must_share = not shares_rebuild and self._range.must_share_before(event)
            if must_share and not self._bring_up_to_date(is_time_up):
                return False
            self._unsettled |= dict.fromkeys(self._take(stored, event, last_number))
            events_left, is_importing = events_left - 1, is_from_file(stored.source)
            if is_time_up():
                return not is_importing
        return True

    def _event_of(self, stored: Stored) -> Event:
        name = self.equipment.current_names.get(stored.array or "")
        return self._parsed.get(stored.number) or parse_stored(self.equipment, name, stored.body)

    def _monitor_that_is_behind(self, stored: Stored) -> ArrayMonitor | None:
        monitor = self._monitors.get(self.equipment.current_names.get(stored.array or "", ""))
        return monitor if monitor and monitor.follower.is_behind else None

    def _backlog_events(self, limit: int) -> Iterator[Stored]:
        while self.backlog() and (events := self.store.events.after(self._cursor, limit)):
            yield from events
            limit = min(2 * limit, BATCH)

    def _take(self, stored: Stored, event: Event, last_number: int) -> list[str]:
        """Passes one event to all that depend on it, and returns the arrays that it affects."""
        self._cursor, names = stored.number, self.equipment.current_names
        self._parsed.pop(stored.number, None)
        name = names.get(stored.array or "")
        changed = self._pairing.take(stored, event)
        is_void = changed and any(other.number == stored.number for other in changed)
        if any(taken.array is None for taken in (stored, *changed)):
            self._own_events = PostEvents(self.store.events, self.equipment, stored.number)
        if changed or isinstance(event, StockEvent | DeliveryEvent):
            self._bookkeeper.reread(stored.number)
        if name and not is_void:
            if stored.source == STAFF_SOURCE and not self._monitors[name].is_bookmarked:
                for partner in self._range.others(name):
                    self._monitors[partner].add_bookmark(stored.number - 1)
            self._monitors[name].add(stored, event, last_number - stored.number)
        touched = [name] if name else []
        touched += self._take_window_action(stored, changed)
        for other in changed:
            if (owner := names.get(other.array or "")) and other.number != stored.number:
                self._monitors[owner].retract_or_restore(other, stored.number)
                if other.source == STAFF_SOURCE and self.store.retractions.is_void(other.number):
                    self._range.note_undoing(owner, other.number)
                self._rejections.forget(owner)
                self.gaps.forget(owner)
                touched.append(owner)
        hours = {each: self._monitors[each].follower.meter.meter.hours for each in touched}
        self._range.note(event, hours, is_imported=is_from_file(stored.source))
        return touched

    def _take_window_action(self, stored: Stored, changed: Iterable[Stored]) -> list[str]:
        """Bookmarks every order when staff change a window, and restores them if that is undone.

        A window can move the order of any array. Returns the arrays that an undoing affects.
        """

        def is_window_by_staff(found: Stored) -> bool:
            is_of_post = found.source == STAFF_SOURCE and found.array is None
            return is_of_post and self._event_of(found).type == "window"

        is_void = self.store.retractions.is_void
        undone = [s.number for s in changed if is_window_by_staff(s) and is_void(s.number)]
        is_entry = is_window_by_staff(stored)
        for monitor in self._monitors.values():
            if is_entry:
                monitor.add_bookmark(stored.number - 1)
            elif undone:
                monitor.undo_window(min(undone))
        return list(self._monitors) if undone else []

    def _settle(self, touched: Iterable[str]) -> tuple[PostStatus, News]:
        """Assesses the touched arrays, and returns the new status with what should be published.

        Other arrays may be published too, because they share the shelf and the next window.
        """
        decided = {
            name: self._monitors[name].settle(ends_import=name not in self._unsettled)
            for name in touched
        }
        placed = self._share_next_window()
        before, status = self.status, self._status(decided | placed)
        news = News()
        for name, assessment in status.assessments.items():
            if name in decided:
                made = map(self.patterns.add_to, decided[name].assessments)
                news.assessments += map(status.annotated, made)
                news.recommendations += decided[name].recommendations
            elif assessment != before.assessments[name]:
                news.assessments.append(assessment)
            news.recommendations += placed[name].recommendations if name in placed else []
        return status, news

    def _share_next_window(self) -> dict[str, News]:
        """Divides the next window among the arrays, and returns the revised orders by array."""
        monitors = self._monitors
        if not any(self._scheduler.concerns(each.record.progress) for each in monitors.values()):
            return {}
        self._scheduler.look_ahead()
        for monitor in monitors.values():
            monitor.note_window()
        placed = {name: monitor.take_share() for name, monitor in monitors.items()}
        return {name: news for name, news in placed.items() if news.recommendations}

    def _new_scheduler(self) -> Scheduler:
        def analyses() -> list[Analysis]:
            return [now for name in self._monitors if (now := self.analysis(name))]

        def ledger(part: str) -> Ledger:
            states = [now.state for now in analyses() if part in now.state.parts]
            return self._bookkeeper.ledger(part, states)

        def pace(now: Analysis) -> Pace | None:
            return self._paces.of(self._log(now.state.name), now.state.hours, self.clock())

        facts = PostFacts(
            self.clock, lambda: self.calendar, analyses, ledger, pace, self.store.events
        )
        return Scheduler(self.equipment, facts)

    def _status(self, touched: Collection[str]) -> PostStatus:
        records = {name: monitor.record for name, monitor in self._monitors.items()}
        own = [
            self.patterns.add_to_newest(record.assessment, self.analysis(name))
            for name, record in records.items()
            if record.assessment
        ]
        latest = {name: r.recommendation for name, r in records.items() if r.recommendation}
        self._follow_shelves(touched, PostStatus({}, latest))
        notices: dict[str, tuple[Sentence, ...]] = {
            name: found
            for name, monitor in self._monitors.items()
            if (found := (*monitor.notices(),))
        }
        for name, count in self._unconfigured.items():
            notices[name] = (say("orphans", array=name, count=count),)
        range_loss = combined_range_loss(self.equipment, own)
        shelves = self.shelves.shown()
        paces = {
            found["array"]: self._paces.of(self._log(found["array"]), found["hours"], self.clock())
            for found in own
        }
        doubts = self._doubts(touched)
        status = PostStatus({}, latest, shelves, notices, range_loss, doubts, paces, self.calendar)
        findings = {part: self._findings(part, shelf) for part, shelf in shelves.items()}
        status = replace(status, windows=self._window_outlook(), findings=findings)
        return status.with_assessments(own)

    def _findings(self, part: str, shelf: Shelf) -> Findings:
        """Returns the part type's bad lots and hot spots. Unsure units count as working here."""
        states = {
            name: now.certain.state
            for name in self._monitors
            if (now := self.analysis(name)) and part in now.state.parts
        }
        return self.lot_watches[part].follow(states, shelf.ledger.deliveries, self.store.events)

    def _follow_shelves(self, touched: Collection[str], orders: PostStatus) -> None:
        """Updates the shelves of the part types whose arrays or ledgers may have changed."""
        equipment, books = self.equipment, self._bookkeeper
        parts = {part for name in touched for part in equipment.parts_of(name)}
        # The scheduler may have had a ledger drawn up that the shelf does not show yet.
        has_windows, shown = bool(self.calendar), self.status.shelves
        parts.update(shown if has_windows else filter(books.is_outdated, shown))
        consumers: dict[str, list[Consumer]] = defaultdict(list)
        for name, monitor in self._monitors.items():
            if (now := monitor.analysis) and (assessment := monitor.record.assessment):
                for part in parts.intersection(now.state.parts):
                    consumers[part].append(
                        Consumer(now, assessment, orders.open_recommendation(name))
                    )
        today = datetime.fromtimestamp(self.clock(), equipment.time_zone).date()
        for part in filter(parts.__contains__, equipment.parts):
            ledger = books.ledger(part, [consumer.now.state for consumer in consumers[part]])
            self.shelves.follow(part, consumers[part], ledger, today)

    def _window_outlook(self) -> WindowOutlook:
        outlook, own = self._scheduler.outlook(), self._own_events
        rejected = self._rejections.calendar_warnings(own.last_window_number)
        unmatched = own.calendar_warnings(self.clock())
        return replace(outlook, warnings=(*rejected, *unmatched, *outlook.warnings))

    def _log(self, array: str) -> ArrayLog:
        return self._monitors[array].follower.log

    def _doubts(self, touched: Collection[str]) -> dict[str, tuple[Sentence, ...]]:
        """Returns each array's doubts about its meter, rejected messages and missed events."""
        self._rejections.refresh(self.clock())
        for name in touched:
            self._rejections.follow(self._log(name), self._cursor)
        doubts = {
            name: (
                *monitor.doubts(),
                *self._rejections.doubts(name),
                *self.gaps.doubts(self._log(name), self._cursor if name in touched else 0),
            )
            for name, monitor in self._monitors.items()
        }
        return {name: found for name, found in doubts.items() if found}
