"""The units that drift or are beyond a limit, and what is said of the readings as a whole."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import DriftFields, ListedUnit
from cbm_daemon.assessment.work.whole_list import listed_unit
from cbm_daemon.reliability.drift import Track
from cbm_daemon.sentences import Sentence, say

_FEWEST_READINGS = 3
_NOISE_SHARE = 0.01  # of the units; noise alone puts a few beyond a limit


def drifting_units(now: Analysis, within_hours: float) -> list[ListedUnit]:
    """Those beyond a limit or forecast to cross one within so many hours, soonest first."""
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
    """One unit's forecast for one parameter, in hours of the meter."""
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
    """The operating hours since the last reading of a working unit that a work list requires.

    Such a unit is listed for its readings alone. Of several, the one read longest ago counts.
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
    """Records of an earlier release have no `beyond_limit` or `readings`."""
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
    """Either the measurement is wrong or the whole array is, and no replacement would mend it."""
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
    """How many read beyond a limit only because of the common level's jumps; 0 if they are few."""
    if not track.common.reference:
        return 0
    latest, (low, high) = track.latest, track.drift.limits
    read = latest.readings > 0
    deviations = track.drift.deviation(latest.value[read])
    count = np.count_nonzero(((deviations < low) | (deviations > high)) & (latest.side[read] == 0))
    return int(count) if count > _NOISE_SHARE * deviations.size else 0
