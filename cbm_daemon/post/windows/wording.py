"""What an instruction says about the next window, and about the stops outside the windows."""

from collections.abc import Iterator, Sequence

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.high_risk import rounded_up
from cbm_daemon.assessment.work.stops import split_into_stops
from cbm_daemon.config import Equipment
from cbm_daemon.post.windows.outlook import WindowOutlook, day_of
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.sentences import Sentence, say


def in_window(equipment: Equipment, windows: WindowOutlook) -> Sentence:
    """Takes the place of a deadline, as in "Replace these 7 units in the window of 14 March"."""
    if windows.next is None or windows.next.start <= windows.time:
        return say("in_present_window")
    return say("in_window", day=day_of(equipment, windows.next))


def risk_until_window(windows: WindowOutlook, array: str) -> Iterator[Sentence]:
    if windows.next and windows.next.start > windows.time and array in windows.risks:
        yield say("risk_until_window", risk=rounded_up(max(windows.risks[array], 1e-9)))


def why_it_cannot_wait(
    equipment: Equipment, windows: WindowOutlook, array: str
) -> Iterator[Sentence]:
    """Nothing is said where the risk is not the reason, as when the array has failed already."""
    risk = windows.risks.get(array, 0.0)
    if windows.next and equipment.arrays[array].max_risk < risk < 1:
        yield say("window_too_late", day=day_of(equipment, windows.next), risk=rounded_up(risk))


def stops_of(
    equipment: Equipment, array: str, units: Sequence[ListedUnit]
) -> list[list[ListedUnit]]:
    return split_into_stops(equipment.service_rates(array), units, equipment.max_stop_hours)


def about_the_split(
    equipment: Equipment, order: Recommendation, stops: Sequence[Sequence[ListedUnit]]
) -> Iterator[Sentence]:
    """`stops` are those of the plan in force, which may begin otherwise than the whole list."""
    if len(stops) < 2:
        return
    count = len(stops[0])
    limit_hours = equipment.max_stop_hours
    yield say("split_into_stops", max_stop_hours=limit_hours, stops=len(stops), count=count)
    first = order.get("first_stop")
    if first and first["lasts_hours"] is not None and list(stops[0]) == order["replace"][:count]:
        if first["lasts_hours"] < 1:
            yield say("first_stop_is_not_enough")
        else:
            yield say("first_stop_buys", hours=float(f"{first['lasts_hours']:.2g}"))
