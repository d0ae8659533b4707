"""The strategies on a second real history: python -m tests.benchmarks.gpu_servers fault_trace.json

The file is from github.com/stepfun-ai/InfiniteHBD-Trace: 348 days of the faults of 400 GPU servers,
many of them simultaneous. They are taken as one array, under three tolerances in turn. Name
strategies to run only those.
"""

import json
import sys
from pathlib import Path

from tests.benchmarks.real_history import report

SERVERS, TOLERANCES = 400, (40, 60, 80)


def read(path):
    """The failures as (hours, position), and the hour at which the record ends."""
    records, numbers, failures = json.loads(Path(path).read_text()), {}, []
    for record in records:
        if record["event_type"] == "fault_start":
            number = numbers.setdefault(record["node_id"], len(numbers) + 1)
            failures.append((24 * record["event_time"], (number,)))
    return failures, 24 * records[-1]["event_time"]


if __name__ == "__main__":
    failures, end_hours = read(sys.argv[1])
    for tolerate in TOLERANCES:
        print(f"Tolerating {tolerate}")
        level = (
            f'name = "server", count = {SERVERS}, tolerate = {tolerate}, parts = {{ module = 1 }}'
        )
        array = ("servers", f"levels = [{{ {level} }}]", failures)
        report([array], SERVERS * end_hours / len(failures), end_hours, sys.argv[2:])
