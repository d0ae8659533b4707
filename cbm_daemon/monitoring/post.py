"""The post's arrays, catching up with the log. Whoever wrote the events, this decides on them."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from cbm_daemon.config import Equipment
from cbm_daemon.monitoring.board import Board, combined_range_loss
from cbm_daemon.monitoring.events import Event, event_ids
from cbm_daemon.monitoring.history import History
from cbm_daemon.monitoring.keeper import Keeper, News
from cbm_daemon.monitoring.parsing import parse_stored
from cbm_daemon.monitoring.ports import Store, Stored
from cbm_daemon.monitoring.sentences import Sentence, say
from cbm_daemon.monitoring.situation import Situation
from cbm_daemon.monitoring.spares import Holder, shelf

BATCH = 5000


class Post:
    """Only one may work on a database at a time."""

    def __init__(self, equipment: Equipment, store: Store, clock: Callable[[], float]) -> None:
        self.equipment, self.store, self.clock = equipment, store, clock
        self.board = Board()
        self._keepers: dict[str, Keeper] = {}
        self._cursor = 0
        self._waiting: dict[str, list[Stored]] = {}
        """Retractions, by the id of the event that has yet to arrive."""
        self._orphans: dict[str, int] = {}
        self._parsed: dict[int, Event] = {}

    def expect(self, events: Mapping[int, Event]) -> None:
        """Events just logged, by number, so that they need not be parsed again."""
        if len(self._parsed) < 4 * BATCH:
            self._parsed.update(events)

    def situation(self, array: str) -> Situation | None:
        """None if the array could not be assessed."""
        keeper = self._keepers.get(array)
        return keeper.tracker.now if keeper and keeper.tracker else None

    def backlog(self) -> int:
        """The events in the log that are not decided on yet."""
        return max(self.store.events.last_number() - self._cursor, 0)

    def step(self, limit: int = BATCH) -> News | None:
        """Decide on the next events, in one transaction. None if there was nothing to do."""
        if self._keepers and not self.backlog():
            return None
        try:
            with self.store.transaction():
                return self._publish(self._decide(limit) if self._keepers else self._load())
        except BaseException:
            self._keepers = {}  # they are ahead of the database now
            raise

    def catch_up(self) -> Board:
        while self.step() is not None:
            pass
        return self.board

    def _load(self) -> Iterable[str]:
        equipment, store = self.equipment, self.store
        self._cursor = int(store.memory.get("cursor") or 0)
        self._keepers = {
            name: Keeper(History(store, equipment, name), self._cursor, self.clock)
            for name in equipment.arrays
        }
        self._waiting = {}
        for stored in store.retractions.waiting(self._cursor):
            self._waiting.setdefault(json.loads(stored.body)["event"], []).append(stored)
        self._orphans = store.events.counts(except_for=list(equipment.current_names))
        return self._keepers

    def _decide(self, limit: int) -> Iterable[str]:
        touched: dict[str, None] = {}
        for stored in self.store.events.after(self._cursor, limit):
            self._cursor = stored.number
            name = self.equipment.current_names.get(stored.array or "")
            event = self._parsed.pop(stored.number, None) or self._parse(name, stored)
            changed = (
                self._link(stored, event) if self._waiting or event.type == "retraction" else []
            )
            if name:
                void = any(other.number == stored.number for other in changed)
                self._keepers[name].add(stored.number, event, void=void)
                touched[name] = None
            for other in changed:
                owner = self.equipment.current_names.get(other.array or "")
                if owner and other.number != stored.number:
                    self._keepers[owner].revise((other.hours or 0.0, other.number), stored.number)
                    touched[owner] = None
        self.store.memory.set("cursor", str(self._cursor))
        return touched

    def _parse(self, name: str | None, stored: Stored) -> Event:
        fields = json.loads(stored.body)
        if name is None:
            return Event(fields["type"], None, fields.get("hours"), fields)
        return parse_stored(self.equipment, name, fields)

    def _link(self, stored: Stored, event: Event) -> list[Stored]:
        """Pair retractions with their events, whichever came first."""
        retractions, changed = self.store.retractions, []
        for identifier in self._waiting.keys() & event_ids(stored.body):
            for retraction in self._waiting.pop(identifier):
                if retraction.array in (None, stored.array):
                    changed += retractions.link(retraction.number, stored.number)
                else:
                    self._waiting.setdefault(identifier, []).append(retraction)
        if event.type == "retraction":
            names = self._keepers[event.array].history.names if event.array else None
            target = retractions.find(event.fields["event"], names, stored.number)
            if target is None:
                self._waiting.setdefault(event.fields["event"], []).append(stored)
            else:
                changed += retractions.link(stored.number, target)
        return changed

    def _publish(self, touched: Iterable[str]) -> News:
        """Settle those arrays and redraw the board. A shared shelf can change the others too."""
        decided = {name: self._keepers[name].settle() for name in touched}
        before, board = self.board, self._board(decided)
        news = News()
        for name, assessment in board.assessments.items():
            if name in decided:
                news.assessments += map(board.annotated, decided[name].assessments)
                news.recommendations += decided[name].recommendations
            elif assessment != before.assessments[name]:
                news.assessments.append(assessment)
        self.board = board
        return news

    def _board(self, touched: Iterable[str]) -> Board:
        records = {name: keeper.record for name, keeper in self._keepers.items()}
        own = [record.assessment for record in records.values() if record.assessment]
        latest = {name: r.recommendation for name, r in records.items() if r.recommendation}
        parts = {part for name in touched for part in self.equipment.parts_of(name)}
        holders: dict[str, list[Holder]] = defaultdict(list)
        for name, record in records.items():
            if (now := self.situation(name)) and record.assessment:
                holder = Holder(now, record.assessment, Board({}, latest).open_recommendation(name))
                for part in parts.intersection(now.state.parts):
                    holders[part].append(holder)
        changed = [(name, part) for name, part in self.equipment.parts.items() if name in parts]
        shelves = {name: shelf(name, part, holders[name]) for name, part in changed}
        notices: dict[str, tuple[Sentence, ...]] = {
            name: found for name, keeper in self._keepers.items() if (found := (*keeper.notices(),))
        }
        for name, count in self._orphans.items():
            notices[name] = (say("orphans", array=name, count=count),)
        range_loss = combined_range_loss(self.equipment, own)
        board = Board({}, latest, {**self.board.shelves, **shelves}, notices, range_loss)
        return board.with_assessments(own)
