"""How often the shift is warned in the demo's tidy year: python -m tests.benchmarks.warning_share

The demo's crew does each order after its lead time. The page is looked at every other day.
"""

import sys
from collections import Counter

from cbm_adapters.settings import load_settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.post import Post
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.tidy_site import TidySite
from tests.support import ROOT, send

LOOKS = range(48, 8761, 48)


def year(seed):
    """The assessment at each look."""
    settings = load_settings(ROOT / "adapters/cbm_adapters/examples/demo.toml")
    site = TidySite(Bskk(settings, "tx", Scenario(seed=seed, calibration_hours=336)))
    store = sqlite_store(connect_in_memory())
    post = Post(settings, store, lambda: 1.8e9 + 3600 * site.bskk.hours)
    post.catch_up()
    for hours in LOOKS:
        send(post, *site.run_until(hours))
        post.catch_up()
        for task in post.patterns.due():
            post.show_pattern(post.patterns.compute(task))
        site.follow(post.status.open_recommendation("tx"))
        yield post.status.assessments["tx"]


if __name__ == "__main__":
    print("| Seed | A warning or a question | Work is due | By code |\n|---|---|---|---|")
    for seed in map(int, sys.argv[1:] or "123"):
        warned, due, codes = 0, 0, Counter()
        for found in year(seed):
            shown = {warning["code"] for warning in found["warnings"] if not warning.get("note")}
            shown |= {doubt["code"] for doubt in found["doubts"] if doubt["decisive"]}
            warned += bool(shown)
            due += bool(found["replace"])
            codes.update(shown)
        each = ", ".join(f"{code} {count / len(LOOKS):.0%}" for code, count in codes.most_common())
        print(f"| {seed} | {warned / len(LOOKS):.0%} | {due / len(LOOKS):.0%} | {each} |")
