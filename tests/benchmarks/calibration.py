"""Daily calibration of 6400 channels: what it costs, and whether steady ones ever call a crew."""

from itertools import islice

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.benchmarks.cases import channels, running
from tests.benchmarks.computing import bare_gamma_life, milliseconds
from tests.benchmarks.unattended import megabytes
from tests.calibrations import weathered
from tests.rig import Listener
from tests.streams import failures_and_visits
from tests.support import event, settings_of

_GAIN = "[parts.channel.parameters.gain]\nnominal = 0\nlower_limit = -1\nupper_limit = 1\n"
_YEARS, _DAYS, _TOGETHER = 20, 120, 10


def calibration():
    yield from assessment_cost()
    yield from twenty_years()


def _reading(hours, values):
    return event("measurement", hours, parameter="gain", values=values.round(2).tolist())


def _calibrated(drifters):
    """The state of the `assessment` section, with readings on its last days."""
    equipment, events = settings_of(channels() + _GAIN), failures_and_visits(600, visit_at=600)
    first_hours = events[-1]["hours"] - 24 * _DAYS
    for day, values in enumerate(weathered(6400, _DAYS), start=1):
        values[: 37 * drifters : 37] -= day / _DAYS * np.linspace(0.5, 0.8, drifters)
        events.append(_reading(first_hours + 24 * day, values))
    state = ArrayState.new(equipment, "tx")
    for number, fields in enumerate(sorted(events, key=lambda e: e["hours"]), start=1):
        state.apply(Entry(fields["hours"], number, parse_event(equipment, fields)))
    return state


def assessment_cost():
    """Each makes the drift forecasts anew, as only the first after a calibration does."""
    for drifters in (0, 40):
        state = _calibrated(drifters)
        copies = iter([state.copy() for _ in range(30)])
        ours, bare = milliseconds(
            lambda copies=copies: assess(Analysis(next(copies))),
            lambda state=state: bare_gamma_life(state),
        )
        measured = f"{ours:.1f} ms; {ours / bare:.2f} × SciPy's {bare:.1f} ms"
        what = f"An assessment after a calibration, 100 × 64 with {drifters} drifting"
        yield what, measured, "", None


def twenty_years():
    toml = channels(array='strategies = [2, 4, "risk"]\nvisit_hours = 2160') + _GAIN
    days, listed = enumerate(weathered(6400, 365 * _YEARS), start=1), set()
    with (
        running(toml) as daemon,
        Listener(daemon.broker_port, topic="cbm/+/+/recommendation") as listener,
    ):
        while batch := [_reading(24.0 * day, values) for day, values in islice(days, _TOGETHER)]:
            listener.send(*batch)
            found = daemon.reaches(batch[-1]["hours"])
            listed |= {tuple(unit["position"]) for unit in found["drifting"]}
        peak, orders = megabytes(daemon, "VmHWM"), listener.heard("tx/recommendation")
    what = "Steady channels calibrated daily for 20 years, in weather"
    yield what, f"{len(orders)} orders; {len(listed)} of 6400 ever listed", "no order", not orders
    yield "Memory over those years", f"peak {peak:.0f} MB", "< 150 MB", peak < 150
