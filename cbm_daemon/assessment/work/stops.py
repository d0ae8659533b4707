"""Splits a work list that is longer than the longest stop that the post allows."""

from collections.abc import Sequence

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import ServiceRates

_ROUNDING_HOURS = 1e-9


def split_into_stops(
    service_rates: ServiceRates, listed: Sequence[ListedUnit], max_stop_hours: float | None
) -> list[list[ListedUnit]]:
    """Divide the list into stops of at most `max_stop_hours` each.

    The list keeps its sequence, so the first stop has the most useful units. A unit that takes
    longer than the limit by itself gets a stop of its own.
    """
    if max_stop_hours is None:
        return [list(listed)] if listed else []
    stops: list[list[ListedUnit]] = []
    hours_left = 0.0
    for unit in listed:
        hours = service_rates.unit_hours(unit["part"])
        if not stops or hours > hours_left + _ROUNDING_HOURS:
            stops.append([])
            hours_left = max_stop_hours
        stops[-1].append(unit)
        hours_left -= hours
    return stops
