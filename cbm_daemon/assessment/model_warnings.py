"""Signs that the model does not describe this array."""

from collections.abc import Iterator

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.reliability.estimation import departures
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.sentences import Sentence, say


def model_warnings(now: Analysis) -> Iterator[Sentence]:
    lives = now.outlook.prospects.mean_lives
    for part, found in now.estimates.items():
        source, used = found.chosen
        if source == "likelihood" and found.quantile:
            yield say(
                "refuted", part=part, quantile_hours=found.quantile.value, used_hours=used.value
            )
        expected = departures.expected_failures(found.part.datasheet, found.sample)
        if departures.rate_departs(found.failures, expected):
            code = "rate_high" if found.failures > expected else "rate_low"
            yield say(code, part=part, failures=found.failures, expected=expected)
        if found.law.memoryless and departures.wears_out(found.sample.lives):
            yield say("wear_out", part=part)
        yield from _hot_spot(now, part, now.from_cycle_start(lives))
    yield from _burst(now, now.from_now(lives))


def _hot_spot(now: Analysis, part: str, survival: Survival) -> Iterator[Sentence]:
    failed, structure = now.state.cycle_failures(part), now.config.structure
    top, place = structure.levels[0], structure.places[part]
    if len(failed) < 3 or place.units == top.count:
        return
    units = np.fromiter(failed, dtype=np.int64, count=len(failed))
    counts = np.bincount(units // (place.units // top.count), minlength=top.count)
    # Older units, and nodes with more working units, are owed more failures.
    chances = -np.expm1(-survival.unit_hazards(part, now.state.cycle_hours)) + 1e-200
    owed = (chances * ~now.cycle_condition.down[part]).reshape(top.count, -1).sum(axis=1)
    if (node := departures.hot_spot(counts, owed / owed.sum())) is not None:
        failures = int(counts[node])
        yield say(
            "hot_spot",
            part=part,
            failures=failures,
            total=len(failed),
            level=top.name,
            node=node + 1,
        )


def _burst(now: Analysis, survival: Survival) -> Iterator[Sentence]:
    parts = now.state.parts
    hours = [f.key[0] for part in parts for f in now.state.cycle_failures(part).values() if f.timed]
    if len(hours) < 3:
        return
    rate = 0.0
    for part, life in survival.lives.items():
        hazards = survival.unit_hazards(part, 1.0)
        if not life.law.hazard_never_falls:  # a crowd may date from when the units were young
            at_start = now.from_cycle_start(survival.lives).unit_hazards(part, 1.0)
            hazards = np.maximum(hazards, at_start)
        rate += float(hazards.sum()) / life.duty
    if found := departures.burst(np.sort(hours), rate):
        yield say("burst", failures=found[0], hours=found[1])
