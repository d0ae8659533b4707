"""The report of a whole post: its arrays' figures, the spares used and next year's order."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment
from cbm_daemon.post.history.array_log import ArrayLog
from cbm_daemon.post.ports import Store
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reporting import orders
from cbm_daemon.reporting.array_report import ArrayReport
from cbm_daemon.reporting.log_reading import LogReading
from cbm_daemon.reporting.model import Report, Spares
from cbm_daemon.reporting.periods import Period
from cbm_daemon.sentences import SentenceJson, say
from cbm_daemon.state.units import Units

_MARKED_RISE = 1.25
_Holder = tuple[ArrayReport, Analysis]
"""An array that uses a part type, and the analysis of its present state."""


def make_report(
    equipment: Equipment,
    store: Store,
    status: PostStatus,
    recommendations: Mapping[str, Sequence[Recommendation]],
    period: Period,
) -> Report:
    """Of the arrays in `recommendations`, which has each one's in the order of opening."""
    decided = int(store.memory.get("cursor") or 0)
    arrays = {
        name: ArrayReport(LogReading(ArrayLog(store, equipment, name), decided), period, own)
        for name, own in recommendations.items()
    }
    analyses = {name: Analysis(found.history.state) for name, found in arrays.items()}
    spares = {}
    for part in dict.fromkeys(part for now in analyses.values() for part in now.state.parts):
        holders = [(arrays[name], now) for name, now in analyses.items() if part in now.state.parts]
        shelf = status.shelves.get(part)
        spares[part] = _spares(part, holders, shelf.stock if shelf else None)
    return Report(
        arrays={name: found.record for name, found in arrays.items()},
        spares=spares,
        next_year_hours={name: found.next_year_hours for name, found in arrays.items()},
        notes=list(_notes(arrays, status, spares)),
    )


def _spares(part: str, holders: Sequence[_Holder], stock: int | None) -> Spares:
    used = sum(v.spares.get(part, 0) for array, _ in holders for v in array.record.visits)
    down = sum(_modules_down(now.state.parts[part]) for _, now in holders)
    confidence = max(now.config.spares_confidence for _, now in holders)
    long_run = [_demand(part, holder, 1.0) for holder in holders]
    recent = [_demand(part, holder, _rise(part, holder[1])) for holder in holders]
    order, order_at_recent_rate = (
        max(orders.enough(demands, confidence) + down - (stock or 0), 0)
        for demands in (long_run, recent)
    )
    expected = sum(demand.mean for demand in long_run)
    return Spares(used, stock, down, expected, confidence, order, order_at_recent_rate)


def _modules_down(units: Units) -> int:
    return len({units.module(unit).start for unit in units.open_failures})


def _rise(part: str, now: Analysis) -> float:
    """The recent rate over the long-run one, if it is markedly higher."""
    ratio = now.recent[part].rate_ratio if now.estimates[part].part.estimate else 1.0
    return ratio if ratio >= _MARKED_RISE else 1.0


def _demand(part: str, holder: _Holder, rate_ratio: float) -> orders.Demand:
    array, now = holder
    units, estimates = now.state.parts[part], now.estimates[part]
    ages = np.where(units.down, 0.0, now.condition.age_hours[part])[units.fitted]
    mean, variance = orders.demand(
        estimates.posterior, ages, array.next_year_hours * estimates.duty
    )
    return orders.Demand(mean * rate_ratio, variance * rate_ratio**2)


def _notes(
    arrays: Mapping[str, ArrayReport], status: PostStatus, spares: Mapping[str, Spares]
) -> Iterator[SentenceJson]:
    for name, found in arrays.items():
        yield from (note.to_json() for note in found.notes())
        if name in status.assessments and (doubts := status.assessments[name]["doubts"]):
            yield say("report_doubts", array=name).to_json()
            yield from doubts
    for part, needed in spares.items():
        if needed.stock is None:
            yield say("report_stock_unknown", part=part).to_json()
        if needed.order_at_recent_rate > needed.order:
            yield say("report_rate_risen", part=part, count=needed.order_at_recent_rate).to_json()
