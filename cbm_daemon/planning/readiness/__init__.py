"""Answers a commander's question: can the radar stay on watch for so many days with no work?

`answer.readiness` turns the days into each array's operating hours, and makes a `watch.Watch`,
which gives the chance of lasting that long from the array's present state. If the chance is below
the target, `least_work` looks for the fewest replacements that would meet it. The result is a
`Readiness`, which `cbm readiness` and the page both show.
"""

from cbm_daemon.planning.readiness.answer import (
    MAX_DAYS,
    USUAL_DAYS,
    Readiness,
    readiness,
    rounded_down,
)

__all__ = ["MAX_DAYS", "USUAL_DAYS", "Readiness", "readiness", "rounded_down"]
