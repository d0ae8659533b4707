"""How often each model warning is raised in a cycle: python -m tests.benchmarks.false_alarms

A cycle runs until the array fails, the longest it can, and the warnings are consulted after every
event.
"""

import heapq
from collections import Counter
from dataclasses import replace
from itertools import count
from operator import itemgetter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.warnings.model import model_warnings
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.state.array_state import ArrayState
from tests.support import event, modules, settings_of, subarrays

CODES = ("rate_high", "rate_low", "rate_rising", "wear_out", "burst")
FOREVER = 1e9
WEEKLY = Scenario(heartbeat_hours=168)


def as_simulated(bskk):
    return bskk.run_until(FOREVER)


def with_surge(bskk):
    """Six units fail within half an hour, at hour 1000."""
    part, place = list(bskk.structure.places.items())[-1]
    positions = [place.position(i * place.units // 6) for i in range(6)]
    extra = [event("failure", 1000 + i / 10, *at, part=part) for i, at in enumerate(positions)]
    return heapq.merge(bskk.run_until(FOREVER), extra, key=itemgetter("hours"))


def raised(settings, scenario, stream=as_simulated, cycle=1):
    """The codes of the warnings raised at any time in that cycle."""
    bskk, state, numbers = Bskk(settings, "tx", scenario), ArrayState.new(settings, "tx"), count(1)

    def after(document):
        state.apply(Entry(document["hours"], next(numbers), parse_event(settings, document)))
        return Analysis(state)

    for _ in range(cycle - 1):
        failed = []
        for document in bskk.run_until(FOREVER):
            failed += [document] * (document["type"] == "failure")
            if after(document).margin < 0:
                break
        after(bskk.replace(failed))
    codes = set()
    for now in map(after, stream(bskk)):
        codes |= {warning.code for warning in model_warnings(now)}
        if now.margin < 0:
            break
    return codes


def shares(toml, cycles, stream=as_simulated, cycle=1, **truth):
    """For each code, the share of cycles in which it is raised."""
    settings, found = settings_of(toml), Counter()
    for seed in range(1, cycles + 1):
        found.update(raised(settings, replace(WEEKLY, seed=seed, **truth), stream, cycle))
    return {code: found[code] / cycles for code in CODES}


def sixteen(part=""):
    return subarrays(16, 16, (3, 4), part=part)


WEIBULL = 'law = "weibull"\nshape = {}'
CASES = [
    ("100/10", modules(), 2000, {}),
    ("100/10, tenth cycle", modules(), 1000, {"cycle": 10}),
    ("16 × 16", sixteen(), 500, {}),
    ("16 × 16, Weibull 2, third cycle", sixteen(WEIBULL.format(2)), 200, {"cycle": 3}),
    ("16 × 16, Weibull 0.5", sixteen(WEIBULL.format(0.5)), 500, {}),
    ("100 × 64", subarrays(), 200, {}),
    *(
        (f"{name}, {fault}", toml, cycles, keys)
        for name, toml, cycles in [
            ("100/10", modules(), 200),
            ("16 × 16", sixteen(), 100),
            ("100 × 64", subarrays(), 20),
        ]
        for fault, keys in {
            "a quarter of the MTTF": {"mttf_factor": 0.25},
            "four times the MTTF": {"mttf_factor": 4, "heartbeat_hours": 672},
            "truly Weibull 2": {"law": "weibull", "shape": 2, "heartbeat_hours": 672},
            "six failures in half an hour": {"stream": with_surge},
        }.items()
    ),
]

if __name__ == "__main__":
    for name, toml, cycles, keys in CASES:
        cells = (f"{share:.1%}" for share in shares(toml, cycles, **keys).values())
        print("|", " | ".join([name, str(cycles), *cells]), "|", flush=True)
