"""make bench, or only some sections: make bench ARGS="assessment burst" """

import gc
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the cbm command does
os.environ["PATH"] += f"{os.pathsep}/usr/sbin"

from tests.benchmarks import (
    antenna,
    calibration,
    computing,
    frames,
    serving,
    unattended,
    windows,
    worst_days,
)

SECTIONS = {
    "worst-days": worst_days.worst_days,
    "assessment": computing.assessment,
    "windows": windows.windows,
    "peer": computing.peer,
    "fit": computing.weibull_fit,
    "burst": serving.burst,
    "latency": serving.latency,
    "pattern": antenna.pattern,
    "frames": frames.frame_cost,
    "frames-stored": frames.frame_storage,
    "history": unattended.history,
    "memory": unattended.memory,
    "calibration": calibration.calibration,
}

gc.set_threshold(20_000)  # as the cbm command does
print("| What | Measured | Target | |\n|---|---|---|---|")
for name in sys.argv[1:] or SECTIONS:
    for what, measured, target, met in SECTIONS[name]():
        verdict = {True: "met", False: "**missed**", None: ""}[None if met is None else bool(met)]
        print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
