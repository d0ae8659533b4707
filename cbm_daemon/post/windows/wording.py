"""The sentences about windows and stops that `instruction.py` puts into an instruction."""

from collections.abc import Iterator, Sequence

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.high_risk import rounded_up
from cbm_daemon.assessment.work.stops import split_into_stops
from cbm_daemon.config import Equipment
from cbm_daemon.post.windows.outlook import WindowOutlook, day_of
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.sentences import Sentence, say


def in_window(equipment: Equipment, windows: WindowOutlook) -> Sentence:
    """Returns the words that stand for a deadline, such as "in the window of 14 March"."""
    if windows.next is None or windows.next.start <= windows.time:
        return say("in_present_window")
    return say("in_window", day=day_of(equipment, windows.next))


def risk_until_window(windows: WindowOutlook, array: str) -> Iterator[Sentence]:
    """Yields the chance that the array fails before the window, if its due work waits for it."""
    if windows.next and windows.next.start > windows.time and array in windows.risks:
        yield say("risk_until_window", risk=rounded_up(max(windows.risks[array], 1e-9)))


def why_it_cannot_wait(
    equipment: Equipment, windows: WindowOutlook, array: str
) -> Iterator[Sentence]:
    """Yields a sentence saying that the risk until the next window is too high, if it is.

    Nothing is yielded where the work has another reason not to wait, such as an array that has
    failed already.
    """
    risk = windows.risks.get(array, 0.0)
    if windows.next and equipment.arrays[array].max_risk < risk < 1:
        yield say("window_too_late", day=day_of(equipment, windows.next), risk=rounded_up(risk))


def stops_of(
    equipment: Equipment, array: str, units: Sequence[ListedUnit]
) -> list[list[ListedUnit]]:
    """Splits the units into stops that each fit within the post's `max_stop_hours`."""
    return split_into_stops(equipment.service_rates(array), units, equipment.max_stop_hours)


def about_the_split(
    equipment: Equipment, order: Recommendation, stops: Sequence[Sequence[ListedUnit]]
) -> Iterator[Sentence]:
    """Yields how many stops the work takes, and how long the array lasts after the first stop.

    Nothing is yielded for a single stop. `stops` come from the staff's plan, whereas the order's
    `first_stop` was computed for the whole list. So the second sentence is left out if the plan
    begins with other units.
    """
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
