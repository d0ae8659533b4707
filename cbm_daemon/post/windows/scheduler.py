"""Puts the orders of all arrays into the post's next window, or takes them out.

The arrays share a window's hours and the shelf, so the post calls the scheduler in this order:

1. `look_ahead` finds the next window.
2. `note`, once for each array, works out whether the order can wait for that window, and which
   units the array would like replaced in it. That list is the array's *need*.
3. `place`, once for each array, returns the units that got a place. They are the array's *share*.
4. `outlook` sums up the result for the status.

`recommendations/windows.py` has the rules for one order.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import NamedTuple

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment, ListedUnit
from cbm_daemon.assessment.work.short_list import hours_to_cover
from cbm_daemon.assessment.work.waiting import risk_until
from cbm_daemon.assessment.work.whole_list import work_list
from cbm_daemon.assessment.work.window_fill import Need, fill_window
from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog
from cbm_daemon.events.windows import Calendar
from cbm_daemon.post.spares.ledger import Ledger
from cbm_daemon.post.windows.keeping_up import KeepingUp
from cbm_daemon.post.windows.outlook import WindowOutlook, day_of
from cbm_daemon.post.windows.timing import UpcomingWindow, upcoming
from cbm_daemon.recommendations import windows as rules
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.transitions import analysis_for
from cbm_daemon.sentences import Sentence, say


class PostFacts(NamedTuple):
    """Functions through which the scheduler reads the post's present time, state and stock."""

    time: Callable[[], float]
    calendar: Callable[[], Calendar]
    analyses: Callable[[], list[Analysis]]
    ledger: Callable[[str], Ledger]
    pace: Callable[[Analysis], Pace | None]
    log: EventLog


class AssessedArray(NamedTuple):
    """What the scheduler is told about one array, after the engine has assessed it."""

    now: Analysis
    at_last_news: Analysis
    """The analysis after the last event that did more than let time pass."""
    assessment: Assessment
    order: Progress | None
    """The array's latest order in the engine's form. It is closed if it has an `outcome`."""
    published: Recommendation | None
    """The last revision that was published of the array's order."""


class _NeedBasis(NamedTuple):
    """The inputs of an array's need. While they stay the same, the list is not ranked again."""

    at_last_news: Analysis
    is_due: bool
    following_start: float | None

    def is_like(self, other: "_NeedBasis | None") -> bool:
        """Whether the inputs are the same. The analyses are compared by identity."""
        return other is not None and self[0] is other[0] and self[1:] == other[1:]


@dataclass(frozen=True)
class _NotedArray:
    """What `Scheduler.note` has worked out for one array."""

    now: Analysis
    engine_order: Progress | None
    """The order as the engine had it, before the rules of the windows were applied."""
    order: Progress | None
    """The order after those rules, but before the window's hours are divided."""
    coming: rules.NextWindow | None
    need: Need | None = None
    """What the array would use the next window for, or None if it has no part in that window."""
    need_basis: _NeedBasis | None = None
    risk: float | None = None
    """The chance that the array fails before the window, or None if no work is due."""
    reserved: Counter[str] = field(default_factory=Counter)
    """The spares, by part type, that are set aside for work that cannot wait for the window."""


class Scheduler:
    """Divides the next window among the arrays.

    The scheduler stores nothing in the database. It returns changed orders, and the arrays'
    monitors save them.
    """

    def __init__(self, equipment: Equipment, post: PostFacts) -> None:
        self._equipment, self._post = equipment, post
        self._time = post.time()
        self._upcoming: UpcomingWindow | None = None
        self._noted: dict[str, _NotedArray] = {}
        self._shares: dict[str, list[ListedUnit]] | None = None
        self._keeping_up = KeepingUp()
        self._valid_period: tuple[float, float] | None = None
        """The Unix times between which the orders need no placing again, unless an event comes."""

    def concerns(self, order: Progress | None) -> bool:
        """Whether the scheduler has anything to decide about this order.

        It has if the post has windows, or if an open order is still tied to a window that has been
        removed. Any other order is left to the engine alone.
        """
        is_placed = order is not None and (order.window is not None or order.phase == "planned")
        return bool(self._post.calendar()) or (is_placed and not (order and order.outcome))

    def is_outdated(self, time: float) -> bool:
        """Whether the orders must be placed again at this time, although no event has come."""
        return (
            self._valid_period is not None
            and not self._valid_period[0] <= time < self._valid_period[1]
        )

    def look_ahead(self) -> None:
        """Finds the next window. Call it before `note` and `place`."""
        post, self._time, self._shares = self._post, self._post.time(), None
        calendar, arrays = post.calendar(), post.analyses()
        self._upcoming = upcoming(self._equipment, calendar, self._time, arrays, post.log)

    def note(self, array: AssessedArray) -> None:
        """Works out whether the array's order waits for the window, and the array's need."""
        now, order, name = array.now, array.order, array.now.state.name
        pace, before = self._post.pace(now), self._noted.get(name)
        coming = self._upcoming.seen_from(now, pace, self._time) if self._upcoming else None
        if before and before.now is now and (before.order, before.coming) == (order, coming):
            self._noted[name] = replace(before, engine_order=order)
            return
        self._keeping_up.follow(now, pace)
        if order and not order.outcome:
            order = rules.in_or_out_of_window(order, now, coming, self._time)
        need, basis = self._need(array._replace(order=order), coming, before)
        if order and need and array.published and array.published["number"] == order.number:
            order = rules.ended_if_done(order, now, array.published, need.units)
        risk, reserved = None, Counter[str]()
        if order and order.is_due and coming:
            risk = risk_until(analysis_for(order, now), coming.ahead_hours)
        if order and order.is_due and order.window is None:
            reserved.update(unit["part"] for unit in array.assessment["replace"])
        self._noted[name] = _NotedArray(
            now, array.order, order, coming, need, basis, risk, reserved
        )
        self._shares = None

    def place(self, name: str, *, may_open: bool) -> tuple[Progress | None, rules.Share | None]:
        """Returns the array's order as it should now be, and its share if it is in the window.

        With `may_open`, an array that has no open order gets a planned order once the window is
        near. Due work that gets no place in the window needs a stop of its own.
        """
        noted = self._noted[name]
        now, order, need, coming = noted.now, noted.order, noted.need, noted.coming
        if need is None or coming is None:
            return order, None
        units = self._divided_window().get(name, [])
        if order is None or order.outcome:
            if not (may_open and units and coming.is_near):
                return order, None
            order = rules.planned(order, now, coming.window.start)
        elif not units and order.is_due:
            return rules.brought_forward(noted.engine_order or order, now), None
        elif not units:
            return rules.without_a_place(order, now), None
        start_hours, left_out = now.state.hours + coming.ahead_hours, len(need.units) - len(units)
        return order, rules.Share(coming.window.start, start_hours, units, left_out)

    def forget(self, name: str) -> None:
        """Leaves an array out of the window, as when it could not be assessed."""
        if self._noted.pop(name, None):
            self._shares = None

    def outlook(self) -> WindowOutlook:
        """Returns the next window, its risks and its warnings. Call it after every `place`."""
        calendar, coming, time = self._post.calendar(), self._upcoming, self._time
        if not calendar:
            self._valid_period = None
            return WindowOutlook()
        self._valid_period = (time, coming.next_review_time(time)) if coming else None
        risks = {name: noted.risk for name, noted in self._noted.items() if noted.risk is not None}
        warnings = (
            *self._lacking_hours(),
            *self._lacking_spares(),
            *self._keeping_up.warnings(calendar, time),
        )
        return WindowOutlook(coming.window if coming else None, time, risks, warnings)

    def _need(
        self, array: AssessedArray, coming: rules.NextWindow | None, before: _NotedArray | None
    ) -> tuple[Need | None, _NeedBasis | None]:
        """Returns the array's need and its inputs, or two Nones if the array has no need.

        An array has a need if its open order is planned or in a window. Without an open order, it
        has a need once the window is near.
        """
        order, now = array.order, array.now
        if order is None or order.outcome:
            is_wanted = coming is not None and coming.is_near
        else:
            is_wanted = order.window is not None or order.phase == "planned"
        if not is_wanted:
            return None, None
        is_due = order is not None and order.is_due
        following = self._upcoming.following_start if self._upcoming else None
        basis = _NeedBasis(array.at_last_news, is_due, following)
        if before and before.need and basis.is_like(before.need_basis):
            return before.need, basis
        analysis = analysis_for(order, now) if order and not order.outcome else now.certain
        called = array.assessment["replace"] if is_due and analysis is now else []
        if is_due and not called:
            called = work_list(analysis, ())
        cover_hours = coming.cover_hours if coming else hours_to_cover(now.config)
        return Need.of(analysis, cover_hours, called), basis

    def _divided_window(self) -> Mapping[str, list[ListedUnit]]:
        """Returns each array's units for the window. The result is kept until a need changes."""
        if self._shares is None:
            hours = self._upcoming.hours_left if self._upcoming else 0.0
            self._shares = fill_window(self._needs(), hours, self._free_stock())
        return self._shares

    def _needs(self) -> dict[str, Need]:
        """Returns the needs that compete for the window, by array."""
        return {
            name: noted.need
            for name in self._equipment.arrays
            if (noted := self._noted.get(name)) and noted.need and noted.coming
            if noted.coming.is_near or (noted.order and not noted.order.outcome)
        }

    def _free_stock(self) -> dict[str, int]:
        """Returns the spares that the window may use, by part type.

        Spares for work that cannot wait are set aside first. A part type whose stock has never been
        counted is left out, which `filled` takes to mean that there is no limit.
        """
        parts = {unit["part"] for need in self._needs().values() for unit in need.units}
        reserved = sum((noted.reserved for noted in self._noted.values()), Counter[str]())
        return {
            part: max(stock - reserved[part], 0)
            for part in sorted(parts)
            if (stock := self._post.ledger(part).stock) is not None
        }

    def _lacking_hours(self) -> Iterator[Sentence]:
        """Yields a warning if the short lists of the due orders do not fit into the window."""
        least_hours = sum(need.least_hours for need in self._needs().values())
        if (coming := self._upcoming) and least_hours > coming.hours_left + 1e-9:
            yield say(
                "window_lacks_hours",
                day=day_of(self._equipment, coming.window),
                work_hours=math.ceil(round(10 * least_hours, 6)) / 10,
                granted_hours=round(coming.hours_left, 2),
            )

    def _lacking_spares(self) -> Iterator[Sentence]:
        """Yields a warning for each part type whose stock and deliveries will not suffice."""
        if self._upcoming is None or not (stock := self._free_stock()):
            return
        if_spares_sufficed = fill_window(self._needs(), self._upcoming.hours_left, {})
        needed = Counter(unit["part"] for units in if_spares_sufficed.values() for unit in units)
        day = day_of(self._equipment, self._upcoming.window)
        today = datetime.fromtimestamp(self._post.time(), self._equipment.time_zone).date()
        for part, count in stock.items():
            on_order = self._post.ledger(part).expected_between(today, date.fromisoformat(day))
            if needed[part] > count + on_order:
                values = {"part": part, "needed": needed[part], "stock": count}
                yield say("window_lacks_spares", day=day, **values)
