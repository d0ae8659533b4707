"""The answers that staff can give to each doubt, in a `settlement` event."""

from cbm_daemon.events.fields import as_choice, required
from cbm_daemon.events.payloads import Document

ANSWERS: dict[str, tuple[str, ...]] = {
    "unconfirmed_recovery": ("replaced", "faulty", "working"),
    "unrecorded_work": ("replaced", "working"),
    "intermittent": ("faulty", "working"),
    "still_reported": ("replaced", "faulty", "failed_again"),
    "blanket_failure": ("faulty", "off", "working"),
    "not_reported_back": ("faulty", "working"),
    "reported_off": ("faulty", "working"),
    "no_reading": ("noted",),
    "nodes_silent": ("noted",),
    "snapshots_stopped": ("noted",),
    "bad_position": ("noted",),
    "unknown_mode": ("noted",),
    "late_start": ("noted",),
    # These are about the hours and the intake, and leave the units as they are.
    "meter_behind": ("noted",),
    "meter_jumped": ("noted",),
    "meter_held": ("noted",),
    "meter_fast": ("noted",),
    "clock_wrong": ("noted",),
    "rejected": ("noted",),
    "events_missed": ("noted",),
    # No doubt, but the reason of a recommendation that staff may close.
    "can_wait": ("close",),
}
"""By the doubt's code. The sentence for an answer has the code `answer_` and the answer."""


def check_settlement(fields: Document) -> None:
    """Writes the doubt and the answer back in canonical form."""
    doubt = fields["doubt"] = as_choice(required(fields, "doubt"), "doubt", ANSWERS)
    fields["answer"] = as_choice(required(fields, "answer"), "answer", ANSWERS[doubt])
