"""What the staff do: each action is checked, signed and stored."""

from cbm_daemon.post.staff.actions import MAX_SHELF_HOURS, act
from cbm_daemon.post.staff.charge import Attention, attention
from cbm_daemon.post.staff.checks import Question, check
from cbm_daemon.post.staff.consequences import foresee
from cbm_daemon.post.staff.requests import Request, parse_request

__all__ = [
    "MAX_SHELF_HOURS",
    "Attention",
    "Question",
    "Request",
    "act",
    "attention",
    "check",
    "foresee",
    "parse_request",
]
