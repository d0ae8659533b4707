"""Words the doubts about an array's hours that are shown to the staff."""

from collections.abc import Iterator

from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.hours.hour_meter import HourMeter, Mark
from cbm_daemon.state.hours.readings import Clock
from cbm_daemon.state.periods import MONTH_HOURS, PAUSE_HOURS, YEAR_HOURS

_NOTICES = ("meter_behind", "meter_jumped", "meter_held")


class Note(Sentence):
    """A doubt on which no action depends. It is a note for the engineer, and raises no alert."""


def meter_notices(meter: HourMeter, clock: Clock, array: str) -> list[Sentence]:
    """Lists the doubts that `cbm meter` can settle, or else a note on harmless low readings."""
    found = [doubt for doubt in meter_doubts(meter, clock, array) if doubt.code in _NOTICES]
    if (run := meter.behind) and not found and not clock.is_calendar:
        return [_reading("meter_behind", array, run.before, run.last_hours, decisive=False)]
    return found


def meter_doubts(meter: HourMeter, clock: Clock, array: str) -> Iterator[Sentence]:
    """Yields the gravest doubt about the array's hours, if there is any.

    On a calendar clock there is no meter to doubt, so every such doubt becomes `clock_wrong`.
    """
    if not (meter.started or meter.wild):
        yield say("no_data" if meter.waiting_since is None else "no_hours", array=array)
    elif not clock.is_calendar:
        yield from [*_doubts(meter, array)][:1]
    elif any(not isinstance(doubt, Note) for doubt in _doubts(meter, array)):
        yield say("clock_wrong", array=array)
    elif meter.wild or meter.is_dated_ahead:
        yield Note("clock_wrong", {"array": array})


def _doubts(meter: HourMeter, array: str) -> Iterator[Sentence]:
    """Yields every doubt about the meter, the gravest first."""
    run, leap, wild = meter.behind, meter.leap, meter.wild
    # Late events often show one of the three signs of a reset meter, so a doubt needs two.
    if run and run.runs_forwards and run.is_long + run.hides_failure + run.is_far_behind > 1:
        yield _reading("meter_behind", array, run.before, run.last_hours)
    is_recent = leap and not leap.is_vouched and meter.hours < leap.hours + MONTH_HOURS
    if leap and is_recent and leap.step_hours > YEAR_HOURS:
        yield _reading("meter_jumped", array, leap.before, leap.hours)
    if meter.mark.is_fast:
        yield say("meter_fast", array=array)
    if wild:
        is_lasting = wild.is_long or not meter.started
        yield _reading("meter_held", array, wild.before, wild.last_hours, decisive=is_lasting)
    for restart in meter.restarts[-1:]:
        if not restart.is_noted and meter.hours < restart.hours + PAUSE_HOURS:
            hours = restart.reading_hours + restart.before.offset_hours
            yield _reading("meter_held", array, restart.before, hours, decisive=False)


def _reading(
    code: str, array: str, before: Mark, hours: float, *, decisive: bool = True
) -> Sentence:
    values = {"array": array, "reading": hours - before.offset_hours, "hours": before.hours}
    return (Sentence if decisive else Note)(code, values)
