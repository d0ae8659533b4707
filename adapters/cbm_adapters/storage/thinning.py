"""Thins old heartbeats where they are dense. All other events are kept.

The state must not depend on what is deleted here. A drift forecast rests on every reading that a
unit has had, so measurements stay.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from cbm_adapters.storage.connection import Connection, marks
from cbm_daemon.post.array_monitor import THINNED_PERIOD_HOURS
from cbm_daemon.post.history.repeats import CONFIRMING_HOURS

# A period with no more than this is left whole.
_DENSE_HEARTBEATS = 10_000
_DENSE_REPEATS = 200

_IS_REPEAT = """instr(body, '"unchanged":')"""
_HAS_NO_READING = """instr(body, '"no_reading":')"""


def thin(db: Connection, names: Sequence[str], start_hours: float, end_hours: float) -> bool:
    """Returns whether any event was deleted."""
    scope = f"from events where array in ({marks(names)}) and hours >= ? and hours < ?"
    periods = db.rows(
        f"select cast(hours / ? as integer) as period, sum(type = 'heartbeat'), "
        f"total(type = 'heartbeat' and {_IS_REPEAT}) {scope} group by period",
        (THINNED_PERIOD_HOURS, *names, start_hours, end_hours),
    )
    # The newest event stays, or its number would be given out again.
    newest, deleted = db.value("select max(number) from events"), 0
    for period, heartbeats, repeats in list(periods):
        span = (*names, period * THINNED_PERIOD_HOURS, (period + 1) * THINNED_PERIOD_HOURS)
        spare: set[int] = set()
        if heartbeats > _DENSE_HEARTBEATS:
            spare.update(_spare_heartbeats(db, scope, span))
        if repeats > _DENSE_REPEATS:
            spare.update(_spare_repeats(db, scope, span))
        if spare:
            spare.difference_update([newest], _around_resets(db, scope, span))
        for number in sorted(spare):
            db.run("delete from events where number = ?", (number,))
        deleted += len(spare)
    return deleted > 0


def _spare_heartbeats(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """All but each day's first, those that may change the mode, and those that tell of units."""
    last_day, last_mode = None, None
    sql = "select number, hours, json_extract(body, '$.mode'), type != 'heartbeat', "
    sql += f"{_IS_REPEAT} or {_HAS_NO_READING} {scope} and not void order by hours, number"
    for number, hours, mode, is_other, tells_of_units in db.rows(sql, span):
        if is_other:  # it may show another mode, which the next heartbeat confirms or ends
            last_mode = None
            continue
        if hours // 24 == last_day and mode in (None, last_mode) and not tells_of_units:
            yield number
        last_day, last_mode = hours // 24, mode or last_mode


def _spare_repeats(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """Of each unchanged snapshot: all but each day's first and those on either side of news."""
    sql = f"select number, hours, type != 'heartbeat' or {_HAS_NO_READING}, "
    sql += "json_extract(body, '$.mode'), "
    sql += f"json_extract(body, '$.unchanged') {scope} and type != 'measurement' and not void"
    days: dict[str, float] = {}
    latest: dict[str, int] = {}  # spare, unless it proves to be the last look before news
    news_hours, last_mode = None, None
    for number, hours, is_news, mode, snapshot in db.rows(f"{sql} order by hours, number", span):
        if news_hours is None or is_news or mode not in (None, last_mode):
            news_hours, last_mode, days, latest = hours, mode or last_mode, {}, {}
        elif snapshot is not None:
            if snapshot in latest:
                yield latest.pop(snapshot)
            if days.get(snapshot) == hours // 24 and hours > news_hours + CONFIRMING_HOURS:
                latest[snapshot] = number
            days[snapshot] = hours // 24


def _around_resets(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """Where the readings fall, the hours are worked out from the two on either side."""
    sql = f"select number, json_extract(body, '$.hours') as reading {scope}"
    sql += " and reading is not null and not void order by hours, number"
    for (before, higher), (after, lower) in pairwise(db.rows(sql, span)):
        if lower < higher:
            yield from (before, after)
