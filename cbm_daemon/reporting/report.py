"""The report of a whole post: its arrays' figures, the spares used and next year's order."""

from collections.abc import Iterator, Mapping, Sequence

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


def _spares(
    part: str, holders: Sequence[tuple[ArrayReport, Analysis]], stock: int | None
) -> Spares:
    used, down, demands = 0, 0, []
    for array, now in holders:
        units, estimates = now.state.parts[part], now.estimates[part]
        used += sum(visit.spares.get(part, 0) for visit in array.record.visits)
        down += len({unit // units.part.units_per_module for unit in units.open_failures})
        ages = now.condition.age_hours[part] * ~units.down
        hours = array.next_year_hours * estimates.duty
        demands.append(orders.demand(estimates.posterior, ages, hours))
    confidence = max(now.config.spares_confidence for _, now in holders)
    return Spares(
        used=used,
        stock=stock,
        down_now=down,
        expected_next_year=sum(demand.mean for demand in demands),
        confidence=confidence,
        order=max(orders.enough(demands, confidence) + down - (stock or 0), 0),
    )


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
