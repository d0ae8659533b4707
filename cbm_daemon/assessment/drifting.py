"""Lists the units that drift or are beyond a limit, and words the warnings about readings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import DriftFields, ListedUnit
from cbm_daemon.assessment.work.whole_list import listed_unit
from cbm_daemon.reliability.drift import Track
from cbm_daemon.sentences import Sentence, say

_FEWEST_READINGS = 3
_NOISE_SHARE = 0.01  # Noise alone may put this share of the units beyond a limit.


def drifting_units(now: Analysis, within_hours: float) -> list[ListedUnit]:
    """List the units that are beyond a limit, or are forecast to cross one within `within_hours`.

    The list also has the units that may cross within the notice hours, because the verdict counts
    those. Units beyond a limit come first, and then the soonest to cross. A unit has one entry for
    each such parameter. Units that are down are left out.
    """
    state, found = now.state, list[ListedUnit]()
    threatened = now.may_cross(now.notice_hours)
    for part, units in state.parts.items():
        ages, duty = now.condition.age_hours[part], state.clock.duty(part, state.hours)
        for parameter, crossings in units.calibration.crossings(now.config.confidence).items():
            soon = crossings.age_hours - ages <= within_hours * duty
            soon |= threatened.get(part, False) & crossings.drifting
            for unit in np.flatnonzero(soon & ~units.down).tolist():
                item = listed_unit(now.config, part, unit, units.part.units_per_module)
                found.append({**item, **unit_drift(now, part, unit, parameter)})
    return sorted(found, key=lambda i: (not i["beyond_limit"], i["residual_life_hours"]["value"]))


def unit_drift(now: Analysis, part: str, unit: int, parameter: str) -> DriftFields:
    """Return one unit's latest reading of a parameter, and the operating hours until its limit."""
    calibration = now.state.parts[part].calibration
    crossings = calibration.crossings(now.config.confidence)[parameter]
    latest = calibration.tracks[parameter].latest
    age, duty = now.condition.age_hours[part][unit], now.state.clock.duty(part, now.state.hours)

    def left(age_hours: float) -> float | None:
        return max(float(age_hours - age) / duty, 0.0) if math.isfinite(age_hours) else None

    bounded = crossings.has_interval[unit]
    return {
        "drifting": bool(crossings.drifting[unit]),
        "parameter": parameter,
        "value": float(latest.value[unit]),
        "readings": int(latest.readings[unit]),
        "limit": float(crossings.limit[unit]),
        "beyond_limit": bool(crossings.beyond[unit]),
        "residual_life_hours": {
            "value": left(crossings.age_hours[unit]),
            "lower": left(crossings.lower_age_hours[unit]) if bounded else None,
            "upper": left(crossings.upper_age_hours[unit]) if bounded else None,
        },
    }


def readings_age_hours(now: Analysis, listed: Sequence[ListedUnit]) -> float | None:
    """Return the age of the readings on which a work list's required working units were listed.

    A working unit is listed only because of its readings, so the crew should know how old those
    are. The oldest reading counts. The result is None if no required unit is listed for its
    readings.
    """
    found = []
    for item in listed:
        part = item["part"]
        units = now.state.parts[part]
        if not (units.calibration.tracks and item.get("required", True)):
            continue
        module = list(units.module(now.config.structure.places[part].unit(item["position"])))
        deciding = [
            track.latest
            for name, track in units.calibration.tracks.items()
            if name == item.get("parameter")
            or (item.get("restores_pattern") and units.part.parameters[name].quantity)
        ]
        for latest in () if units.down[module].any() else deciding:
            since_hours = now.condition.age_hours[part][module] - latest.age_hours[module]
            found += since_hours[latest.readings[module] > 0].tolist()
    return round(max(found), 3) if found else None


def drift_sentence(found: DriftFields) -> Sentence:
    """Return the sentence that gives one unit's reading and its forecast.

    A record that an earlier release stored may lack `beyond_limit` and `readings`.
    """
    reading = {"parameter": found["parameter"], "value": found["value"]}
    hours = found["residual_life_hours"]["value"]
    if found.get("beyond_limit"):
        return say("drift_beyond", **reading, limit=found["limit"])
    if hours is None or not found["drifting"]:
        too_few = found.get("readings", _FEWEST_READINGS) < _FEWEST_READINGS
        return say("drift_too_few" if too_few else "drift_reading", **reading)
    if hours < 1:
        return say("drift_due", **reading, limit=found["limit"])
    return say("drift_ahead", **reading, limit=found["limit"], hours=hours)


def drift_warnings(now: Analysis, drifting: Sequence[ListedUnit]) -> Iterator[Sentence]:
    """Yield the warnings about drifting units, advisory limits and the common level.

    The *common level* is the part of a parameter's readings that all units share.
    """
    if ahead := {
        (item["part"], *item["position"]) for item in drifting if not item["beyond_limit"]
    }:
        yield say("drifting", count=len(ahead))
    for part, name, track in _tracks(now):
        units, about = now.state.parts[part], _common_level_values(part, name, track)
        advisory, latest = units.part.parameters[name].advisory, track.latest
        if advisory and (count := np.count_nonzero(latest.confirmed[~units.down])):
            yield say("advisory_beyond", **about, count=int(count))
        if track.common.has_jumped_out(track.drift):
            yield from [say("common_level", **about)] * advisory
        elif jumped_count := _count_beyond_by_common_jump(track):
            yield say("reference_step", **about, count=jumped_count)
        if track.common.is_ageing(track.drift):
            yield say("common_ageing", **about)


def common_level_doubts(now: Analysis) -> Iterator[Sentence]:
    """Yield a doubt for each parameter whose common level has jumped beyond a limit.

    Either the measurement is wrong or the whole array is, and replacing units would mend neither.
    An advisory parameter gets a warning instead, from `drift_warnings`.
    """
    for part, name, track in _tracks(now):
        counts = not now.state.parts[part].part.parameters[name].advisory
        if counts and track.common.has_jumped_out(track.drift):
            yield say("common_level", **_common_level_values(part, name, track))


def _tracks(now: Analysis) -> Iterator[tuple[str, str, Track]]:
    for part, units in now.state.parts.items():
        for name in sorted(units.calibration.tracks):
            yield part, name, units.calibration.tracks[name]


def _common_level_values(part: str, name: str, track: Track) -> dict[str, object]:
    level = track.drift.nominal + track.drift.departure(track.common.level)
    return {"part": part, "parameter": name, "value": round(level, 9)}


def _count_beyond_by_common_jump(track: Track) -> int:
    """Count the units that read beyond a limit only because the common level has jumped.

    The result is 0 if they are so few that noise would explain them.
    """
    if not track.common.reference:
        return 0
    latest, (low, high) = track.latest, track.drift.limits
    read = latest.readings > 0
    deviations = track.drift.deviation(latest.value[read])
    count = np.count_nonzero(((deviations < low) | (deviations > high)) & (latest.side[read] == 0))
    return int(count) if count > _NOISE_SHARE * deviations.size else 0
