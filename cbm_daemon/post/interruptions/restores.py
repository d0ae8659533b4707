"""Prepares a restored backup for use, although the post has gone on since the backup was made.

Subscribers may have seen orders and revisions that the backup lacks. Their numbers must not be used
again, and the broker must not go on retaining an order that the backup does not know.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from cbm_daemon.config import Equipment
from cbm_daemon.post.array_record import ArrayRecord, load_records, save_record
from cbm_daemon.post.ports import Store

BEHIND = "restored behind"
"""A key in the store's memory. It is set if the broker may have delivered events that this database
lacks.
"""
# If nobody knows what was issued after the backup, the numbers skip ahead by this much, and by one
# more for each day of the backup's age.
_SKIPPED_ORDERS, _SKIPPED_REVISIONS = 100, 1000


@dataclass(frozen=True)
class Replaced:
    """What is known from the database that the backup replaces."""

    records: Mapping[str, ArrayRecord]
    revisions: Mapping[str, int]
    """By array, the last revision that this database has of the backup's latest order."""
    continues: bool
    """Whether it is a later state of the backup's own database, and so knows all that was issued.
    """
    has_more: bool
    """Whether events may have arrived that the backup lacks."""


UNKNOWN = Replaced({}, {}, continues=False, has_more=True)
"""Stands for a replaced database that is missing or cannot be read."""


def read_replaced(replaced: Store, backup: Store, equipment: Equipment) -> Replaced:
    records, revisions = load_records(replaced, equipment), {}
    for name, record in load_records(backup, equipment).items():
        if record.recommendation:
            later = replaced.decisions.recommendation(record.recommendation["id"])
            revisions[name] = later["revision"] if later else 0
    last = backup.events.last_number()
    ours, theirs = (
        [(stored.body, stored.received) for stored in store.events.after(last - 1, 1)]
        for store in (backup, replaced)
    )
    continues = not last or ours == theirs
    behind = replaced.events.last_number() > last or bool(replaced.memory.get(BEHIND))
    return Replaced(records, revisions, continues, has_more=behind or not continues)


def prepare(backup: Store, replaced: Replaced, equipment: Equipment, time: float) -> None:
    """Moves the backup's numbers past all that may have been issued, and queues its messages."""
    newest = backup.events.after(backup.events.last_number() - 1, 1)
    days = int(abs(time - newest[0].received) / 86_400) if newest else 0
    with backup.transaction():
        if replaced.has_more:
            backup.memory.set(BEHIND, "yes")
        for name, record in load_records(backup, equipment).items():
            later = replaced.records.get(name, ArrayRecord())
            record.issued_number = max(record.last_order_number, later.last_order_number)
            revision = replaced.revisions.get(name, 0)
            if not replaced.continues:
                record.issued_number += _SKIPPED_ORDERS + days
            if (order := record.recommendation) is None:
                if record.issued_number:
                    backup.outbox.put("mqtt", {"array": name})  # This clears the retained order.
            else:
                if not replaced.continues and order["state"] == "open":
                    revision = max(revision, order["revision"]) + _SKIPPED_REVISIONS + days
                if revision > order["revision"]:
                    record.recommendation = {**order, "revision": revision + 1}
                    backup.decisions.save_recommendation(record.recommendation, time)
                    backup.outbox.put("mqtt", record.recommendation)
            save_record(backup, name, record)
