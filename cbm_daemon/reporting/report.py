"""The report of a whole post: its arrays' figures, the spares used and next year's order."""

from collections.abc import Iterator, Mapping, Sequence

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.post.paces import recent_pace
from cbm_daemon.post.ports import Store
from cbm_daemon.post.spares import Consumer
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reporting import spares_order
from cbm_daemon.reporting.array_report import ArrayReport
from cbm_daemon.reporting.history import History
from cbm_daemon.reporting.log_reading import LogReading
from cbm_daemon.reporting.lots import lots_of_period
from cbm_daemon.reporting.model import LotRecord, Report, Spares
from cbm_daemon.reporting.periods import Period
from cbm_daemon.sentences import SentenceJson, say


def make_report(
    equipment: Equipment,
    store: Store,
    status: PostStatus,
    recommendations: Mapping[str, Sequence[Recommendation]],
    period: Period,
) -> Report:
    """Build the report of the period for the arrays that are named in `recommendations`.

    That mapping gives the latest revision of each of an array's orders, the oldest order first.
    """
    decided = int(store.memory.get("cursor") or 0)
    findings, arrays = status.findings.values(), {}
    for name, own in recommendations.items():
        reading = LogReading(ArrayLog(store.events, equipment, name), decided)
        arrays[name] = ArrayReport(reading, period, own, findings)
    users = {name: _user(found, status) for name, found in arrays.items()}
    spares = {}
    for part in dict.fromkeys(part for name in arrays for part in equipment.parts_of(name)):
        ours = [user for name, user in users.items() if part in equipment.parts_of(name)]
        used = sum(v.spares.get(part, 0) for found in arrays.values() for v in found.record.visits)
        spares[part] = spares_order.spares(part, ours, status.shelves[part], used)
    zone = equipment.time_zone
    return Report(
        arrays={name: found.record for name, found in arrays.items()},
        lots=dict(_lots(equipment, status, [found.history for found in arrays.values()])),
        spares=spares,
        next_year_hours={name: user.year_hours for name, user in users.items()},
        instructions=[spares_order.instruction(*item, zone).to_json() for item in spares.items()],
        notes=list(_notes(arrays, status, spares)),
    )


def _lots(
    equipment: Equipment, status: PostStatus, histories: Sequence[History]
) -> Iterator[tuple[str, dict[str, LotRecord]]]:
    for part, findings in status.findings.items():
        if findings.verdicts and (records := lots_of_period(equipment, findings, histories)):
            yield part, records


def _user(array: ArrayReport, status: PostStatus) -> spares_order.User:
    log, state = array.reading.log, array.history.state
    assessment, recommendation = status.assessments[log.name], status.open_recommendation(log.name)
    consumer = Consumer(Analysis(state), assessment, recommendation).detached()
    pace = recent_pace(log, state.hours)
    return spares_order.User(consumer, array.next_year_hours, pace)


def _notes(
    arrays: Mapping[str, ArrayReport], status: PostStatus, spares: Mapping[str, Spares]
) -> Iterator[SentenceJson]:
    for name, found in arrays.items():
        yield from (note.to_json() for note in found.notes())
        if doubts := status.assessments[name]["doubts"]:
            yield say("report_doubts", array=name).to_json()
            yield from doubts
    for part, needed in spares.items():
        if needed.stock is None:
            yield say("report_stock_unknown", part=part).to_json()
