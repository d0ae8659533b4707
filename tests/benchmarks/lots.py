"""False and true warnings of bad lots and hot places: python -m tests.benchmarks.lots

The findings are read after every failure. docs/evidence/estimates.md has the results.
"""

import math
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from cbm_adapters.settings import load_settings
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.post.lots.watch import LotWatch
from cbm_daemon.state.array_state import ArrayState
from tests.lot_worlds import YEAR, World
from tests.states import entries_of

WEARING = World(mttf=100_000, shape=3, years=6)
EQUAL = {
    "Constant rate": (World(years=5), 40),
    "Constant rate, lots fill whole panels": (World(years=5, built="by panel"), 30),
    "Constant rate, one lot fills the array": (World(years=5, built="one lot"), 40),
    "Wear-out (Weibull 3)": (WEARING, 40),
    "Early deaths (Weibull 0.5)": (World(mttf=1e6, shape=0.5, years=5), 30),
    "Every rate triples in the third year": (World(years=4, step=(2 * YEAR, 3.0)), 30),
}
UNEQUAL = {
    "A lot in a quarter of the positions": (World(lot_mttfs={"B": 0.25}, years=2), "B"),
    "The same, in whole panels": (
        World(lot_mttfs={"B": 0.25}, built="by panel", years=2),
        "B",
    ),
    "The same, mixed, under wear-out": (replace(WEARING, lot_mttfs={"B": 0.25}, years=2), "B"),
    "A lot that fills the array": (World(lot_mttfs={"A": 0.25}, built="one lot", years=1), "A"),
    "One delivery of about 20 spares": (World(lot_mttfs={"S2": 0.25}, years=5), "S2"),
    "One panel": (World(panel_mttfs={7: 0.25}), (7,)),
    "One panel, with a good lot of its own": (
        World(panel_mttfs={7: 0.25}, lot_of_panel={7: "G"}),
        (7,),
    ),
}


def settings_for(world):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "positions.csv").write_text(world.positions_file())
        (path := Path(folder) / "cbm.toml").write_text(world.toml())
        return load_settings(path)


def warned(world, settings, seed):
    """After each failure: the hours, and the lots and the positions that are blamed then."""
    state, watch = ArrayState.new(settings, "tx"), LotWatch(settings, "channel")
    events = world.events(world.lives(seed))
    for event, entry in zip(events, entries_of(settings, events), strict=True):
        state.apply(entry)
        if event["type"] == "failure":
            found = watch.follow({"tx": state}, [])
            yield state.hours, {*found.bad_lots, *(spot.position for spot in found.hot_spots)}


def years_with_a_warning(world, runs):
    """Every year in which a warning stands counts, not only the year in which it began."""
    settings = settings_for(world)
    return sum(
        len({hours // YEAR for hours, blamed in warned(world, settings, seed) if blamed})
        for seed in range(runs)
    )


def until_found(world, culprit, runs):
    """For each run, the hours until the culprit is named, and whether another ever was."""
    settings = settings_for(world)
    for seed in range(runs):
        history = list(warned(world, settings, seed))
        first = next((hours for hours, blamed in history if culprit in blamed), math.inf)
        yield first, any(blamed - {culprit} for _, blamed in history)


def cost(years):
    """The time that a failure and a heartbeat add, over that of a full assessment."""
    world = World(panels=100, mttf=100_000, years=years)
    settings = settings_for(world)
    state, watch = ArrayState.new(settings, "tx"), LotWatch(settings, "channel")
    events = world.events(world.lives(1))
    entries, ratios = entries_of(settings, events), {"failure": [], "heartbeat": []}
    for entry in entries[:-41]:
        state.apply(entry)
    watch.follow({"tx": state}, [])
    for entry in entries[-41:-1]:
        state.apply(entry)
        assessing = _seconds(lambda: assess(Analysis(state)))
        for found in ratios.values():
            found.append(_seconds(lambda: watch.follow({"tx": state}, [])) / assessing)
    return {kind: round(median(found), 2) for kind, found in ratios.items()}


def _seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


if __name__ == "__main__":
    sections = sys.argv[1:] or ("equal", "unequal", "cost")
    for name, (world, runs) in EQUAL.items() if "equal" in sections else ():
        print(f"| {name} | {runs * world.years:.0f} | {years_with_a_warning(world, runs)} |")
    for name, (world, culprit) in UNEQUAL.items() if "unequal" in sections else ():
        hours, others = zip(*until_found(world, culprit, 20), strict=True)
        found = f"{sum(map(math.isfinite, hours))} in {world.years:.0f} years"
        print(f"| {name} | {median(hours) / YEAR * 12:.1f} months | {found} | {sum(others)} |")
    for years in (3, 20) if "cost" in sections else ():
        print(f"| {years} years | {cost(years)} |")
