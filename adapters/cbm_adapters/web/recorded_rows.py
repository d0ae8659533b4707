"""The rows of a recorded replacement, through all of its corrections."""

from cbm_adapters.storage.archive import Archive
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff.rows import rows_of


def recorded_rows(archive: Archive, number: int) -> list[Document]:
    """Each version of each row once, with the last `entry` that holds it.

    A row whose entry is retracted no longer counts. It stands above the row that corrected it.
    """
    versions: dict[object, dict[object, Document]] = {}
    for entry in archive.corrections(number):
        for row in rows_of(entry["event"]):
            place = (row["part"], *row["position"])
            content = tuple(str(row.get(name)) for name in ("serial", "age_hours", "lot"))
            versions.setdefault(place, {})[content] = row | {"entry": entry}
    return [row for of_place in versions.values() for row in of_place.values()]
