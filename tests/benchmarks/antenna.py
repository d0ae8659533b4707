"""What the pattern costs: two daemons take the same failures by turns, one with an aperture."""

import numpy as np

from tests.apertures import TAYLOR, square
from tests.benchmarks.cases import publish, running
from tests.benchmarks.serving import waits_for_status
from tests.benchmarks.unattended import megabytes
from tests.rig import until
from tests.support import event

_DOWN, _ROUNDS, _IN_A_ROUND = 200, 8, 30


def pattern():
    # A dead central subarray keeps the limit exceeded, so every pattern is also searched.
    toml = square(aperture=TAYLOR + "max_peak_sidelobe_db = -32", tolerate=(20, 14))
    units = np.random.default_rng(1).permutation(6400)[: _DOWN + _ROUNDS * _IN_A_ROUND].tolist()
    events = [event("failure", 1, 45, part="subarray_module")] + [
        event("failure", 16 * n, unit // 64 + 1, unit % 64 + 1, part="channel")
        for n, unit in enumerate(units, start=1)
    ]
    with running(toml.split("[arrays.tx.aperture]")[0]) as plain, running(toml) as shaped:
        waits = {plain: [], shaped: []}
        for daemon in waits:
            publish(daemon.broker_port, events[:_DOWN])
            daemon.reaches(events[_DOWN - 1]["hours"])
        for first in range(_DOWN, len(events), _IN_A_ROUND):
            for daemon, found in waits.items():
                found += waits_for_status(daemon, events[first : first + _IN_A_ROUND])
            until(lambda: shaped.assessment()["pattern"]["state"] == "current")
        sizes = [megabytes(daemon, "VmHWM") for daemon in waits]
    without, with_it = (np.percentile(found, [50, 99]) for found in waits.values())
    measured = (
        f"median {with_it[0]:.0f} ms, {with_it[0] / without[0]:.2f} × that without; "
        f"p99 {with_it[1]:.0f} ms against {without[1]:.0f}"
    )
    yield "From a failure to its status, with an aperture", measured, "", None
    measured = f"peak {sizes[1]:.0f} MB, against {sizes[0]:.0f} MB without"
    yield "Memory with an aperture of 6400 channels", measured, "< 150 MB", sizes[1] < 150
