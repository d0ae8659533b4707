"""What the staff are told about an array's hours."""

from collections.abc import Iterator

from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.readings import Clock

_NOTICES = ("meter_behind", "meter_jumped", "meter_held")


def meter_notices(meter: HourMeter, clock: Clock, array: str) -> list[Sentence]:
    """The doubts that `cbm meter` settles, and readings behind even where they do no harm."""
    found = [doubt for doubt in meter_doubts(meter, clock, array) if doubt.code in _NOTICES]
    if meter.behind and not found and not clock.is_calendar:
        return [_behind(meter, meter.behind.last_hours, array)]
    return found


def meter_doubts(meter: HourMeter, clock: Clock, array: str) -> Iterator[Sentence]:
    jump, behind, restart = meter.jump, meter.behind, meter.restart
    if not (meter.started or jump or restart):
        yield say("no_data" if meter.waiting_since is None else "no_hours", array=array)
    elif clock.is_calendar:
        if meter.bad_time or (jump and jump.doubted) or (behind and behind.is_doubt(meter.mark)):
            yield say("clock_wrong", array=array)
    elif jump and jump.doubted:
        reading = jump.hours - jump.before.offset_hours
        code = "meter_held" if jump.held else "meter_jumped"
        yield say(code, array=array, reading=reading, hours=jump.before.hours)
    elif restart and not restart.by_staff:
        reading = restart.reading_hours
        yield say("meter_held", array=array, reading=reading, hours=restart.before.hours)
    elif behind and behind.is_doubt(meter.mark):
        yield _behind(meter, behind.last_hours, array)
    elif meter.hours < meter.mark.fast_until_hours:
        yield say("meter_fast", array=array)


def _behind(meter: HourMeter, hours: float, array: str) -> Sentence:
    reading = hours - meter.mark.offset_hours
    return say("meter_behind", array=array, reading=reading, hours=meter.hours)
