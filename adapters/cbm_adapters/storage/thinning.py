"""Deletes old heartbeats where they are dense, so that the database stays small.

A heartbeat a minute makes half a million rows a year. Only heartbeats whose loss leaves the array's
state the same may go. All other events are kept, measurements too, because a drift forecast rests
on every reading of a unit.

A *repeat* is a heartbeat that stands for a snapshot which said nothing new.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from cbm_adapters.storage.connection import Connection, marks
from cbm_daemon.post.array_monitor import THINNED_PERIOD_HOURS
from cbm_daemon.post.history.repeats import CONFIRMING_HOURS

# A period with no more heartbeats or repeats than this is left whole.
_DENSE_HEARTBEATS = 10_000
_DENSE_REPEATS = 200

_IS_REPEAT = """instr(body, '"unchanged":')"""
_HAS_NO_READING = """instr(body, '"no_reading":')"""


def thin(db: Connection, names: Sequence[str], start_hours: float, end_hours: float) -> bool:
    """Thins one array's events between these hours. Returns whether any event was deleted."""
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
        needless: set[int] = set()
        if heartbeats > _DENSE_HEARTBEATS:
            needless.update(_needless_heartbeats(db, scope, span))
        if repeats > _DENSE_REPEATS:
            needless.update(_needless_repeats(db, scope, span))
        if needless:
            needless.difference_update([newest], _around_resets(db, scope, span))
        for number in sorted(needless):
            db.run("delete from events where number = ?", (number,))
        deleted += len(needless)
    return deleted > 0


def _needless_heartbeats(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """Yields the heartbeats that can go.

    Each day's first heartbeat stays, as do those that may change the mode or that report on units.
    """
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


def _needless_repeats(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """Yields the repeats that can go.

    Each day's first repeat of a snapshot stays. So do the last repeat before anything changes, and
    those just after the change, which may confirm it.
    """
    sql = f"select number, hours, type != 'heartbeat' or {_HAS_NO_READING}, "
    sql += "json_extract(body, '$.mode'), "
    sql += f"json_extract(body, '$.unchanged') {scope} and type != 'measurement' and not void"
    days: dict[str, float] = {}
    latest: dict[str, int] = {}  # these can go, unless one proves to be the last before a change
    change_hours, last_mode = None, None
    for number, hours, is_change, mode, snapshot in db.rows(f"{sql} order by hours, number", span):
        if change_hours is None or is_change or mode not in (None, last_mode):
            change_hours, last_mode, days, latest = hours, mode or last_mode, {}, {}
        elif snapshot is not None:
            if snapshot in latest:
                yield latest.pop(snapshot)
            if days.get(snapshot) == hours // 24 and hours > change_hours + CONFIRMING_HOURS:
                latest[snapshot] = number
            days[snapshot] = hours // 24


def _around_resets(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """Yields the events on both sides of each fall in the meter's reading.

    They must stay, because the hours after a reset are worked out from them.
    """
    sql = f"select number, json_extract(body, '$.hours') as reading {scope}"
    sql += " and reading is not null and not void order by hours, number"
    for (before, higher), (after, lower) in pairwise(db.rows(sql, span)):
        if lower < higher:
            yield from (before, after)
