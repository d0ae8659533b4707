"""One array's figures for a period, and the notes that qualify them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

from cbm_daemon.config import ServiceRates
from cbm_daemon.events.event import BEGINNING
from cbm_daemon.post.lots.findings import Findings
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reporting import visits
from cbm_daemon.reporting.covered_period import CoveredPeriod
from cbm_daemon.reporting.dating import END, Dating
from cbm_daemon.reporting.history import History, replay
from cbm_daemon.reporting.log_reading import LogReading
from cbm_daemon.reporting.lots import hot_spots_of, part_record
from cbm_daemon.reporting.model import ArrayRecord, Visit
from cbm_daemon.reporting.outages import between
from cbm_daemon.reporting.periods import Period, Span
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.periods import YEAR_HOURS

_LAST_NUMBER = 1 << 62
_NOTICEABLE_HOURS = 1.0  # Some meters show only whole hours.
_LEAST_CALENDAR_HOURS = 2160.0  # A shorter record says too little about a year's running.


@dataclass(frozen=True)
class ArrayReport:
    """Works out one array's part of a report. Each figure is computed when first asked for."""

    reading: LogReading
    period: Period
    recommendations: Sequence[Recommendation]
    """The latest revision of each of the array's orders, the oldest order first."""
    findings: Collection[Findings]

    @cached_property
    def dating(self) -> Dating:
        return Dating.of(self.reading.stamps)

    @cached_property
    def history(self) -> History:
        log = self.reading.log
        return replay(log.equipment, log.name, self.reading.entries(), self._span)

    @cached_property
    def record(self) -> ArrayRecord:
        config = self.history.state.config
        history, covered = self.history, self._covered
        first, last = covered.first_hours, covered.last_hours
        outages = list(covered.cut(history.outages))
        unsure = [stretch for stretch in covered.cut(history.unsure) if stretch.down_hours]
        working = covered.cut(between(sorted(history.outages + history.unsure)))
        up_hours, down_hours, unsure_hours = (
            sum((stretch.down_hours for stretch in some), 0.0)
            for some in (working, outages, unsure)
        )
        work_hours = sum((self._work_hours(visit) for visit in self._visits), 0.0)
        known = up_hours + down_hours > 0
        return ArrayRecord(
            from_hours=first if known or unsure else None,
            to_hours=last if known or unsure else None,
            operating_hours=last - first,
            up_hours=up_hours,
            down_hours=down_hours,
            unsure_hours=unsure_hours,
            availability=up_hours / (up_hours + down_hours) if known else None,
            work_hours=work_hours,
            utilisation=up_hours / (up_hours + down_hours + work_hours) if known else None,
            outages=outages,
            unsure=unsure,
            parts={
                name: part_record(history.state.parts[name].part, lives, config.confidence)
                for name, lives in self.history.lives.items()
            },
            visits=self._visits,
            hot_spots=hot_spots_of(self.reading.log.name, self.findings),
        )

    @property
    def next_year_hours(self) -> float:
        """The operating hours to expect in the next year, at the pace of the last year.

        With less than 90 days of dated events, the array is taken to run all the time.
        """
        keys, seconds = self.dating.keys, self.dating.seconds
        if not keys or seconds[-1] - seconds[0] < _LEAST_CALENDAR_HOURS * 3600:
            return YEAR_HOURS
        since = max(seconds[-1] - YEAR_HOURS * 3600, seconds[0])
        share = (keys[-1][0] - self.dating.key_at(since)[0]) * 3600 / (seconds[-1] - since)
        return YEAR_HOURS * min(share, 1.0)

    def notes(self) -> Iterator[Sentence]:
        """Yield what a reader must know to trust the figures, such as that events lack dates."""
        record, array = self.record, self.reading.log.name
        if self.period.in_days and self.reading.stamps and not self.dating.keys:
            yield say("report_no_dates", array=array)
            return
        if not any(self._span.holds(stamp.key) for stamp in self.reading.stamps):
            yield say("report_no_record", array=array)
        if self.period.in_days:
            yield from self._dating_notes()
        stood = sum(o.down_hours - (o.to_hours - o.from_hours) for o in record.outages)
        if stood >= _NOTICEABLE_HOURS:
            yield say("report_meter_stood", array=array, hours=stood)
        if unrecorded := sum(visit.unrecorded for visit in record.visits):
            yield say("report_unrecorded", array=array, count=unrecorded)
        yield from self._mttf_notes()
        if call := self._outstanding():
            yield say("report_outstanding", array=array, id=call.id, due_hours=call.due_hours)

    def _mttf_notes(self) -> Iterator[Sentence]:
        """Yield a note for each MTTF that is not simply the unit-hours divided by the failures."""
        for part, record in self.record.parts.items():
            if not (record.failures and (mttf_hours := record.mttf_hours.value)):
                continue
            quotient = record.unit_hours / record.failures
            if abs(quotient - mttf_hours) < _NOTICEABLE_HOURS:
                continue
            about = {"array": self.reading.log.name, "part": part, "hours": quotient}
            if self.history.state.parts[part].part.law != "exponential":
                yield say("report_mttf_by_law", **about)
            elif found := len(self.history.lives[part].between_inspections):
                yield say("report_mttf_by_snapshots", **about, count=found)

    def _dating_notes(self) -> Iterator[Sentence]:
        array, hours = self.reading.log.name, self.record.operating_hours
        if self.dating.undated:
            yield say("report_undated", array=array, count=self.dating.undated)
        start, end = self._covered.start_seconds, self._covered.end_seconds
        if start and end and hours > 1.05 * (calendar := (end - start) / 3600):
            yield say("report_dated_by_arrival", array=array, hours=hours, calendar_hours=calendar)

    @property
    def _zone(self) -> tzinfo:
        return self.reading.log.equipment.time_zone

    @cached_property
    def _span(self) -> Span:
        """The period as a stretch of this array's log."""
        period = self.period
        if not period.in_days:
            start = (period.from_hours, _LAST_NUMBER) if period.from_hours else BEGINNING
            return Span(start, (period.to_hours, _LAST_NUMBER) if period.to_hours else END)
        if not self.dating.keys:
            return Span(BEGINNING, BEGINNING)
        first, last = period.seconds(self._zone)
        return Span(self.dating.key_at(first or 0.0), self.dating.key_at(last or float("inf")))

    @cached_property
    def _covered(self) -> CoveredPeriod:
        span, history = self._span, self.history
        first = max(span.start[0], history.state.watched_from_hours)
        last = max(min(span.end[0], history.state.hours), first)
        return CoveredPeriod(
            span, first, last, *self.period.seconds(self._zone), history.state.key, self.dating
        )

    @cached_property
    def _calls(self) -> list[visits.Call]:
        return list(visits.calls_of(self.recommendations, self.history.state.config.lead_hours))

    @cached_property
    def _visits(self) -> list[Visit]:
        groups = visits.grouped(self.history.renewals, self.dating)
        found = visits.judged(groups, self._calls, self.history.outages, self.dating)
        judged = zip(groups, found, strict=True)
        return [visit for group, visit in judged if self._span.holds(group[0].key)]

    def _work_hours(self, visit: Visit) -> float:
        """Return how long the visit took by the configured norms, which is not a measured time."""
        state = self.history.state
        service = state.config.service
        service_rates = ServiceRates(
            service, {name: units.part for name, units in state.parts.items()}
        )
        repair_hours = service.repair_hours if visit.timeliness == "after_failure" else 0.0
        return (
            sum(service_rates.unit_hours(part) * n for part, n in visit.spares.items())
            + repair_hours
        )

    def _outstanding(self) -> visits.Call | None:
        """Return a call that was overdue at the period's end with no work done on it, if any."""
        first, last = self._covered.first_hours, self._covered.last_hours
        worked = [r.key[0] for r in self.history.renewals if r.key < self._span.end]
        for call in self._calls:
            closed = call.closed_hours
            overdue = call.due_hours < last and (closed is None or closed > last)
            if overdue and first < last and call.hours > max(worked, default=-1.0):
                return call
        return None
