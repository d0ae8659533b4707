"""The strategies against a datasheet that may be wrong: python -m tests.benchmarks.strategies

Name contenders (1 2 3 4 risk) to run only those.
"""

import itertools
import sys

from cbm_daemon.simulation.backtest import Backtest, ratio, score
from cbm_daemon.simulation.scenario import Scenario
from tests.support import modules, settings_of, subarrays

ARRAYS = {
    "100/10": lambda **keys: modules(100, 10, **keys),
    "256/25": lambda **keys: modules(256, 25, **keys),
    "100 × 64": subarrays,
}
LAWS = {"exponential": "", "Weibull": 'law = "weibull"\nshape = 2'}
# For each true MTTF over the datasheet's: years, and runs.
SIZES = {0.25: (20, 6), 1: (20, 9), 4: (40, 6)}
# The same for the large array, whose cycles hardly differ.
LARGE_SIZES = {0.25: (10, 1), 1: (20, 1), 4: (40, 1)}


def backtest_of(array, law, factor, years, **truth):
    settings = settings_of(ARRAYS[array](part=LAWS[law], array="lead_hours = 168"))
    return Backtest(settings, "tx", Scenario(mttf_factor=factor, **truth), years)


def runs_of(backtest, contender, runs):
    return [list(backtest.run(contender, number)) for number in range(runs)]


def scored(backtest, runs):
    return score(runs, backtest.years, backtest.equipment.arrays["tx"].service)


def visit_ratio(ours, reference):
    """From the hours that each takes for the same number of visits, as counts are too coarse."""
    pairs = [list(zip(*runs, strict=False)) for runs in zip(ours, reference, strict=True)]
    lasts = [visits[-1] for visits in pairs if visits]
    return ratio([told.hours for _, told in lasts], [own.hours for own, _ in lasts])


def published_cell(backtest, strategy, runs):
    found = scored(backtest, runs_of(backtest, strategy, runs))
    return f"{found.expected_late_share.value or 0:.1%} ({found.visits_per_year.value:.2f})"


def risk_cells(backtest, runs):
    ours, reference = (runs_of(backtest, name, runs) for name in ("risk", "reference"))
    own = scored(backtest, ours)
    late, more = own.expected_late_share, visit_ratio(ours, reference)
    return [
        f"{late.value:.2%} ({own.visits_per_year.value:.2f})",
        f"{own.late_visits} of {own.visits}",
        f"{more.value - 1:+.1%}"
        + (f" ± {100 * (more.upper - more.value):.1f}" if more.upper else ""),
    ]


def row(array, law, factor, names):
    cells = [array, law, str(factor)]
    for name in names:
        years, runs = (LARGE_SIZES if "×" in array else SIZES)[factor]
        backtest = backtest_of(array, law, factor, years)
        if name == "risk":
            cells += risk_cells(backtest, runs)
        else:
            cells.append(published_cell(backtest, name, max(runs // 3, 1)))
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    for case in itertools.product(ARRAYS, LAWS, SIZES):
        print(row(*case, sys.argv[1:] or ["1", "2", "3", "4", "risk"]), flush=True)
