"""Reads a period's report from a database, and gives it as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import Connection, marks
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reporting.model import Report
from cbm_daemon.reporting.periods import Period
from cbm_daemon.reporting.report import make_report


def read_report(
    db: Connection, settings: Settings, status: PostStatus, arrays: Sequence[str], period: Period
) -> Report:
    recommendations = {
        name: _recommendations(db, [name, *settings.arrays[name].former_names]) for name in arrays
    }
    return make_report(settings, sqlite_store(db), status, recommendations, period)


def report_json(settings: Settings, period: Period, report: Report) -> Document:
    ends = {
        "first_day": period.first_day and period.first_day.isoformat(),
        "last_day": period.last_day and period.last_day.isoformat(),
        "from_hours": period.from_hours,
        "to_hours": period.to_hours,
        "time_zone": str(settings.time_zone),
    }
    return {"post": settings.post.name, "period": ends, **asdict(report)}


def _recommendations(db: Connection, names: Sequence[str]) -> list[Recommendation]:
    """Reads the work orders stored under an array's names, oldest first.

    Their lists of units are emptied, because they are long and the report does not need them.
    """
    sql = (
        "select json_set(body, '$.replace', json('[]')) from recommendations "
        f"where array in ({marks(names)}) order by opened_hours, rowid"
    )
    return [json.loads(body) for (body,) in db.rows(sql, names)]
