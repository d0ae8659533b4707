"""Thins old heartbeats and calibrations, and only where they are dense. All else is kept."""

from collections.abc import Iterator, Sequence

from cbm_adapters.storage.connection import Connection, marks
from cbm_daemon.post.history.array_log import THINNED_PERIOD_HOURS

# A period with no more than this is left whole.
_DENSE_HEARTBEATS = 10_000
_DENSE_MEASUREMENT_BYTES = 500_000


def thin(db: Connection, names: Sequence[str], start_hours: float, end_hours: float) -> None:
    scope = f"from events where array in ({marks(names)}) and hours >= ? and hours < ?"
    periods = db.rows(
        f"select cast(hours / ? as integer) as period, sum(type = 'heartbeat'), "
        f"total(length(body)) filter (where type = 'measurement') {scope} group by period",
        (THINNED_PERIOD_HOURS, *names, start_hours, end_hours),
    )
    # The newest event stays, or its number would be given out again.
    newest = db.value("select max(number) from events")
    for period, heartbeats, measurement_bytes in list(periods):
        span = (*names, period * THINNED_PERIOD_HOURS, (period + 1) * THINNED_PERIOD_HOURS)
        spare: list[int] = []
        if heartbeats > _DENSE_HEARTBEATS:
            spare += _spare_heartbeats(db, scope, span)
        if measurement_bytes > _DENSE_MEASUREMENT_BYTES:
            spare += _spare_measurements(db, scope, span)
        for number in spare:
            db.run("delete from events where number = ? and number != ?", (number, newest))


def _spare_heartbeats(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """All but each day's first and those that change the mode."""
    last_day, last_mode = None, None
    sql = f"select number, hours, json_extract(body, '$.mode') {scope} and type = 'heartbeat'"
    for number, hours, mode in db.rows(f"{sql} and not void order by hours, number", span):
        if hours // 24 == last_day and mode in (None, last_mode):
            yield number
        last_day, last_mode = hours // 24, mode or last_mode


def _spare_measurements(db: Connection, scope: str, span: Sequence[object]) -> Iterator[int]:
    """All but the first day of each parameter's readings."""
    first: dict[str, float] = {}
    sql = f"select number, hours, json_extract(body, '$.part', '$.parameter') {scope}"
    sql += " and type = 'measurement' and not void order by hours, number"
    for number, hours, parameter in db.rows(sql, span):
        if hours >= first.setdefault(parameter, hours) + 23:
            yield number
