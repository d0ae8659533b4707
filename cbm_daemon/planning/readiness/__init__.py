"""Answers a commander's question: can the radar stay on watch for so many days with no work?"""

from cbm_daemon.planning.readiness.answer import (
    MAX_DAYS,
    USUAL_DAYS,
    Readiness,
    readiness,
    rounded_down,
)

__all__ = ["MAX_DAYS", "USUAL_DAYS", "Readiness", "readiness", "rounded_down"]
