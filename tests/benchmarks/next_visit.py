"""The forecast of the next visit against the visits of a simulated closed loop."""

from tests.support import modules, subarrays
from tests.visits import scores

RISK = 'strategies = ["risk"]\nlead_hours = 168'
WEIBULL = 'law = "weibull"\nshape = 2'
DARK = subarrays(12, 16, array="strategies = [4]\nmax_dark_channels = 40")
# Each has the configuration, the part type to score, the lives of an array, and the cycles in each.
CASES = {
    "100, tolerating 10; `[2, 4]`; the first cycle": (modules(), "module", 200, 1),
    "The same, over 10 cycles": (modules(), "module", 30, 10),
    "The same, Weibull of shape 2": (modules(part=WEIBULL), "module", 30, 10),
    "The same, exponential; `risk`, 168 h": (modules(array=RISK), "module", 25, 10),
    "12 × 16, tolerating 4 and 3; `[2, 4]`": (subarrays(12, 16, (4, 3)), "channel", 25, 4),
    "The same; `risk`, 168 h": (subarrays(12, 16, (4, 3), array=RISK), "channel", 20, 4),
    "12 × 16, 40 dark; `[4]`": (DARK.replace("tolerate", "# tolerate"), "channel", 25, 4),
}

if __name__ == "__main__":
    for name, (toml, part, worlds, cycles) in CASES.items():
        found = scores(toml, worlds=worlds, cycles=cycles, every=5 if part == "module" else 12)
        cells = (f"{score.ratio:.2f} | {score.held:.0%}" for score in (found["hours"], found[part]))
        print(f"| {name} | {found['hours'].count} | {' | '.join(cells)} |", flush=True)
