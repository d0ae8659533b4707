"""Warns when the array's failures do not fit the model on which its figures rest."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.warnings.rates import rate_warnings
from cbm_daemon.reliability.estimation import departures
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.sentences import Sentence, say


def model_warnings(now: Analysis) -> Iterator[Sentence]:
    """Yield the warnings about a refuted estimate, each part type's rate, and a burst."""
    for part, found in now.estimates.items():
        source, used = found.chosen
        if source == "likelihood" and found.quantile:
            yield say(
                "refuted", part=part, quantile_hours=found.quantile.value, used_hours=used.value
            )
        yield from rate_warnings(now.recent[part])
    yield from _burst(now)


def _burst(now: Analysis) -> Iterator[Sentence]:
    """Yield a warning if some hour of the last week had more failures than chance explains."""
    since_hours, hours, in_cycle = now.state.hours - WEEK_HOURS, [], 0
    for part in now.state.parts:
        failures = now.state.cycle_failures(part).values()
        latest = takewhile(lambda failure: failure.key[0] > since_hours, reversed(failures))
        hours += [failure.key[0] for failure in latest if failure.timed]
        in_cycle += len(failures)
    if len(hours) < 3:
        return
    ordered = np.sort(hours)
    if (ordered[2:] - ordered[:-2]).min() >= departures.BURST_HOURS:
        return
    rate = 0.0
    for part, life in now.outlook.prospects.mean_lives.items():
        per_hour = now.outlook.long_run_failures(part, 1.0) * max(now.recent[part].rate_ratio, 1)
        # Under a falling hazard, the failures may date from when the rate was still higher.
        if not life.law.hazard_never_falls:
            at_start = now.from_cycle_start({part: life}).expected_failures(part, 1.0)
            per_hour = max(per_hour, float(at_start))
        rate += per_hour / life.duty
    if found := departures.burst(ordered, rate, in_cycle - len(hours)):
        yield say("burst", failures=found[0], hours=found[1])
