"""The strategies on a real failure history: python -m tests.benchmarks.titan gc_full.csv

The file is `data/gc_full.csv` of github.com/olcf/TitanGPULife (Ostrouchov et al., SC20, 2020): the
GPUs of the Titan supercomputer. Each of its 8 rows is taken as an array that tolerates 40 units
down; with `--cages`, as three cages that each tolerate 14. Name strategies to run only those.
"""

import argparse
import csv
import re
from datetime import datetime
from pathlib import Path

from tests.benchmarks.real_history import report

START = datetime(2014, 1, 21, 10, 28, 50)
END_HOURS = 48_442
ROWS, COLUMNS, CAGES, SLOTS, NODES = 8, 25, 3, 8, 4
MTTF_HOURS = 170_000  # the mean over the machine's whole life


def read(path):
    """For each row, its positions and its failures as (hours, position)."""
    positions, failures, seen = [set() for _ in range(ROWS)], [[] for _ in range(ROWS)], set()
    with Path(path).open(newline="") as lines:
        for line in csv.DictReader(lines):
            column, row, cage, slot, node = map(int, re.findall(r"\d+", line["location"]))
            position = (cage + 1, (column * SLOTS + slot) * NODES + node + 1)
            positions[row].add(position)
            if line["event"] and (line["SN"], line["location"]) not in seen:
                seen.add((line["SN"], line["location"]))
                hours = (datetime.fromisoformat(line["remove"]) - START).total_seconds() / 3600
                failures[row].append((hours, position))
    return positions, failures


def arrays(path, *, cages):
    """For each row: its keys in the configuration, and its failures."""
    per_cage = COLUMNS * SLOTS * NODES
    for row, (positions, failures) in enumerate(zip(*read(path), strict=True)):
        if cages:
            every = ([cage + 1, gpu + 1] for cage in range(CAGES) for gpu in range(per_cage))
            keys = f"""
not_fitted = {[position for position in every if tuple(position) not in positions]}
levels = [
    {{ name = "cage", count = {CAGES}, tolerate = 0 }},
    {{ name = "gpu", count = {per_cage}, tolerate = 14, parts = {{ module = 1 }} }},
]"""
            yield f"row{row}", keys, failures
        else:
            number = {position: (n,) for n, position in enumerate(sorted(positions), start=1)}
            level = f'name = "gpu", count = {len(number)}, tolerate = 40, parts = {{ module = 1 }}'
            numbered = [(hours, number[position]) for hours, position in failures]
            yield f"row{row}", f"levels = [{{ {level} }}]", numbered


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("strategies", nargs="*")
    parser.add_argument("--cages", action="store_true")
    given = parser.parse_args()
    report(list(arrays(given.path, cages=given.cages)), MTTF_HOURS, END_HOURS, given.strategies)
