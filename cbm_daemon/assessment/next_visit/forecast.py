"""Forecasts the next visit: the earliest possible call, and the units that the crew will find."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment, EstimateJson, NextVisit
from cbm_daemon.assessment.next_visit.calls import Call, possible_calls
from cbm_daemon.assessment.next_visit.expectation import Expectation
from cbm_daemon.method.next_visit import Wait, units_with_bounds
from cbm_daemon.reliability.values import Floats, floats


def next_visit(now: Analysis, found: Assessment) -> NextVisit:
    """Return the hour of the next call, and the number of units of each part type at the visit.

    `found` is the rest of the assessment. If work is already due, the call is now.
    """
    if found["decided_by"] == ["sidelobes"]:
        return _to_restore_the_pattern(found)
    expected, is_due = Expectation(now, found), found["verdict"] in WORK
    calls = [Call(Wait(0.0, 0.0, 0.0))] if is_due else possible_calls(expected, found)
    units = {}
    for part in now.state.parts:
        listed, unlisted_by_size = _modules(expected, found, part)
        if is_due:
            listed = sum(item["part"] == part for item in found["replace"])
        units[part] = _minimum_of(
            _units(expected, part, call, listed, unlisted_by_size) for call in calls
        )
    hours = _minimum_of([now.state.hours + hours for hours in call.wait] for call in calls)
    return {"hours": hours, "units": units}


def _to_restore_the_pattern(found: Assessment) -> NextVisit:
    """Return the visit for a call by the sidelobes alone, which needs only the required units."""
    counts = Counter(item["part"] for item in found["replace"] if item.get("required"))
    units = {part: _exactly(counts[part]) for part in found["parts"]}
    return {"hours": _exactly(found["hours"]), "units": units}


def _exactly(value: float) -> EstimateJson:
    return {"value": value, "lower": value, "upper": value}


def _minimum_of(estimates: Iterable[Iterable[float]]) -> EstimateJson:
    """Return the least value, the least lower bound and the least upper bound of the estimates."""
    value, lower, upper = map(min, zip(*estimates, strict=True))
    return {"value": value, "lower": lower, "upper": upper}


def _modules(expected: Expectation, found: Assessment, part: str) -> tuple[int, Floats]:
    """Return the number of modules that are lost or drifting, and the sizes of the other modules.

    Entry k of the sizes is the number of modules that have k working units. A unit that is replaced
    singly counts as a module of one.
    """
    now, place = expected.now, expected.structure.places[part]
    wanted, size = now.lost[part].copy(), now.state.parts[part].part.units_per_module
    wanted[[place.unit(u["position"]) for u in found["drifting"] if u["part"] == part]] = True
    listed = wanted.reshape(-1, size).any(axis=1)
    sizes = expected.working[part].reshape(-1, size).sum(axis=1)
    return int(np.count_nonzero(listed)), floats(np.bincount(sizes[~listed], minlength=1))


def _units(
    expected: Expectation, part: str, call: Call, listed: int, unlisted_by_size: Floats
) -> tuple[float, int, int]:
    """Return how many modules of a part type will be listed when the crew arrives, with bounds."""
    config = expected.now.config
    hours = call.wait.hours + config.lead_hours
    failures = float(expected.failures[part].at(hours))
    # The failures vary as a Poisson count, except for the failures that the rule waits for.
    sure = call.sure_failures * (failures / float(expected.all_failures.at(hours))) ** 2
    spread = expected.spreads[part] ** 2
    if call.follows_failures:
        # The units then depend only on how this part type's rate compares with the others'.
        shares = {other: (other == part) - weight for other, weight in expected.weights.items()}
        spread = sum((share * expected.spreads[other]) ** 2 for other, share in shares.items())
    variance = max(failures - sure, 0.0) + failures**2 * (call.scatter**2 + spread)

    chance = min(failures / max(int(np.count_nonzero(expected.working[part])), 1), 1.0)
    further = float(unlisted_by_size @ (1 - (1 - chance) ** np.arange(unlisted_by_size.size)))
    return units_with_bounds(
        listed, further, variance * (further / failures) ** 2, config.confidence
    )
