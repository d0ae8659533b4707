"""The post's arrays, catching up with the log. Whoever wrote the events, this decides on them."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import Event, is_from_file
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.post.array_monitor import ArrayMonitor
from cbm_daemon.post.array_record import News
from cbm_daemon.post.history.array_log import ArrayLog
from cbm_daemon.post.history.rejections import Rejections
from cbm_daemon.post.history.repeats import Repeats
from cbm_daemon.post.history.retractions import RetractionPairing
from cbm_daemon.post.history.ticks import Ticks
from cbm_daemon.post.interruptions.gaps import Gaps
from cbm_daemon.post.interruptions.upgrades import record_upgrade, standings
from cbm_daemon.post.paces import Paces
from cbm_daemon.post.patterns import Computed, Patterns
from cbm_daemon.post.ports import Store, Stored
from cbm_daemon.post.spares import Forecast, ForecastTask, Holder, Shelves
from cbm_daemon.post.status import PostStatus, combined_range_loss
from cbm_daemon.sentences import Sentence, say

BATCH = 5000
_MOST_IMPORTED = 100_000
IMPORT_UNDER_WAY = "import under way"
"""In the store's memory: when an import that has more to write last wrote."""
_IMPORT_SECONDS = 60.0  # after which that import counts as broken off


class Post:
    """Only one may work on a database at a time."""

    def __init__(self, equipment: Equipment, store: Store, clock: Callable[[], float]) -> None:
        self.equipment, self.store, self.clock = equipment, store, clock
        self.status = PostStatus()
        self.patterns = Patterns(equipment)
        self.shelves = Shelves(equipment)
        self._monitors: dict[str, ArrayMonitor] = {}
        self._cursor = 0
        self._pairing: RetractionPairing
        self._orphans: dict[str, int] = {}
        self._parsed: dict[int, Event] = {}
        self._rejections = Rejections(store)
        self._ticks = Ticks(store)
        self._paces = Paces(store, equipment)
        self.gaps = Gaps(store, equipment)
        self.repeats = Repeats(equipment)
        """For `receive`, which keeps unchanged frames out of the log with it."""

    def expect(self, events: Mapping[int, Event]) -> int:
        """Events just logged, so that they need not be parsed again. Returns how many it holds."""
        if len(self._parsed) < 2 * BATCH:
            self._parsed.update(events)
        return len(self._parsed)

    def analysis(self, array: str) -> Analysis | None:
        """None if the array could not be assessed."""
        monitor = self._monitors.get(array)
        return monitor.tracker.now if monitor and monitor.tracker else None

    @property
    def has_events(self) -> bool:
        return self._cursor > 0

    def backlog(self) -> int:
        """The events in the log that are waiting to be decided on."""
        waiting = max(self.store.events.last_number() - self._cursor, 0)
        # Half of an old history would call for work that its other half has done.
        began = self.store.memory.get(IMPORT_UNDER_WAY) if waiting else None
        return 0 if began and abs(self.clock() - float(began)) < _IMPORT_SECONDS else waiting

    def step(self, limit: int = BATCH) -> News | None:
        """Decide on the next events, in one transaction. None if there was nothing to do."""
        waiting, gap = self.backlog() if self._monitors else 0, self.gaps.suspected
        if self._monitors and not waiting and not gap:
            self._log_passing_time()
            waiting = self.backlog()
            if not waiting and not self._rejections.have_changed(self.clock()):
                return None

        def decide() -> tuple[PostStatus, News]:
            if gap:
                self.gaps.open(gap)
                self.repeats.clear()  # so that even an unchanged frame is stored as a snapshot
            if not self._monitors:
                return self._load()
            return self._settle(self._decide(limit) if waiting else ())

        news = self._commit(decide)
        if gap:
            self.gaps.suspected = None
        return news

    def _commit(self, decide: Callable[[], tuple[PostStatus, News]]) -> News:
        try:
            with self.store.transaction():
                status, news = decide()
        except BaseException:
            self._monitors = {}  # they are ahead of the database now
            raise
        self.status = status  # other threads read it, so not before the commit
        return news

    def catch_up(self) -> PostStatus:
        while self.step() is not None:
            pass
        for task in self.patterns.due():
            self.show_pattern(self.patterns.compute(task))
        for part in self.shelves.due():
            if forecast_task := self.shelves.task(part):
                self.show_forecast(forecast_task, forecast_task.compute())
        return self.status

    def show_pattern(self, computed: Computed) -> News:
        """Put a pattern, which is computed after the verdict, into the status."""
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
        """The same for the forecast of a part type's stock, which decides nothing."""
        self.shelves.accept(task, forecast)
        if not self._monitors:
            return News()
        self.status, news = self._settle(())
        return news

    def _log_passing_time(self) -> None:
        now = self.clock()
        self.repeats.log_last_frames(self.store, now)
        for name, monitor in self._monitors.items():
            self._ticks.log_if_due(name, monitor.hours, now)

    def _load(self) -> tuple[PostStatus, News]:
        equipment, store = self.equipment, self.store
        self._cursor = int(store.memory.get("cursor") or 0)
        self._monitors = {
            name: ArrayMonitor(ArrayLog(store, equipment, name), self._cursor, self.clock)
            for name in equipment.arrays
        }
        self._pairing = RetractionPairing(equipment, store.retractions, self._cursor)
        self._orphans = store.events.counts(except_for=list(equipment.current_names))
        self.gaps.load()
        records = {name: monitor.record for name, monitor in self._monitors.items()}
        before = standings(records)
        settled = self._settle(self._monitors)
        record_upgrade(store, before, standings(records), self.clock())
        return settled

    def _decide(self, limit: int) -> Iterable[str]:
        """An import is decided on as a whole, unless that would hold the worker for too long."""
        touched: list[str] = []
        last_number = self._cursor + _MOST_IMPORTED
        while batch := self.store.events.after(self._cursor, limit):
            for stored in batch:
                touched += self._take(stored)
            if not is_from_file(batch[-1].source) or self._cursor >= last_number:
                break
        self.store.memory.set("cursor", str(self._cursor))
        return dict.fromkeys(touched)

    def _take(self, stored: Stored) -> list[str]:
        """Returns the arrays that it touches."""
        self._cursor, names = stored.number, self.equipment.current_names
        name = names.get(stored.array or "")
        event = self._parsed.pop(stored.number, None) or self._parse(name, stored)
        changed = self._pairing.take(stored, event)
        is_void = changed and any(other.number == stored.number for other in changed)
        if name and not is_void:
            self._monitors[name].add(stored, event)
        touched = [name] if name else []
        for other in changed:
            if (owner := names.get(other.array or "")) and other.number != stored.number:
                self._monitors[owner].retract_or_restore(other, stored.number)
                self._rejections.forget(owner)
                self.gaps.forget(owner)
                touched.append(owner)
        return touched

    def _parse(self, name: str | None, stored: Stored) -> Event:
        fields = json.loads(stored.body)
        if name is None:
            return Event(fields["type"], None, fields.get("hours"), fields)
        return parse_stored(self.equipment, name, fields)

    def _settle(self, touched: Iterable[str]) -> tuple[PostStatus, News]:
        """Settle those arrays and redraw the status. A shared shelf can change the others too."""
        decided = {name: self._monitors[name].settle() for name in touched}
        before, status = self.status, self._status(decided)
        news = News()
        for name, assessment in status.assessments.items():
            if name in decided:
                made = map(self.patterns.add_to, decided[name].assessments)
                news.assessments += map(status.annotated, made)
                news.recommendations += decided[name].recommendations
            elif assessment != before.assessments[name]:
                news.assessments.append(assessment)
        return status, news

    def _status(self, touched: Collection[str]) -> PostStatus:
        records = {name: monitor.record for name, monitor in self._monitors.items()}
        own = [
            self.patterns.add_to_newest(record.assessment, self.analysis(name))
            for name, record in records.items()
            if record.assessment
        ]
        latest = {name: r.recommendation for name, r in records.items() if r.recommendation}
        parts = {part for name in touched for part in self.equipment.parts_of(name)}
        holders: dict[str, list[Holder]] = defaultdict(list)
        for name, record in records.items():
            if (now := self.analysis(name)) and record.assessment:
                holder = Holder(
                    now, record.assessment, PostStatus({}, latest).open_recommendation(name)
                )
                for part in parts.intersection(now.state.parts):
                    holders[part].append(holder)
        for part in filter(parts.__contains__, self.equipment.parts):
            self.shelves.follow(part, holders[part])
        notices: dict[str, tuple[Sentence, ...]] = {
            name: found
            for name, monitor in self._monitors.items()
            if (found := (*monitor.notices(),))
        }
        for name, count in self._orphans.items():
            notices[name] = (say("orphans", array=name, count=count),)
        range_loss = combined_range_loss(self.equipment, own)
        shelves = self.shelves.shown()
        paces = {a["array"]: self._paces.of(a["array"], a["hours"], self.clock()) for a in own}
        status = PostStatus({}, latest, shelves, notices, range_loss, self._doubts(touched), paces)
        return status.with_assessments(own)

    def _doubts(self, touched: Collection[str]) -> dict[str, tuple[Sentence, ...]]:
        self._rejections.refresh(self.clock())
        for name in touched:
            self._rejections.follow(self._monitors[name].array_log.names, self._cursor)
        doubts = {
            name: (
                *monitor.doubts(),
                *self._rejections.doubts(name),
                *self.gaps.doubts(monitor.array_log.names, self._cursor if name in touched else 0),
            )
            for name, monitor in self._monitors.items()
        }
        return {name: found for name, found in doubts.items() if found}
