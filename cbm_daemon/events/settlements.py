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
    # These doubts are about the hour meter and lost messages. Their answers change no unit.
    "meter_behind": ("noted",),
    "meter_jumped": ("noted",),
    "meter_held": ("noted",),
    "meter_fast": ("noted",),
    "clock_wrong": ("noted",),
    "rejected": ("noted",),
    "events_missed": ("noted",),
    # This is not a doubt. Staff use it to close an order whose remaining work can wait.
    "can_wait": ("close",),
}
"""For each doubt's code, the answers that staff may give.

The words on an answer's button are the sentence with the code `answer_<answer>`, such as
`answer_faulty`.
"""


def check_settlement(fields: Document) -> None:
    """Checks that the answer is allowed for the doubt, and writes both back in canonical form."""
    doubt = fields["doubt"] = as_choice(required(fields, "doubt"), "doubt", ANSWERS)
    fields["answer"] = as_choice(required(fields, "answer"), "answer", ANSWERS[doubt])
