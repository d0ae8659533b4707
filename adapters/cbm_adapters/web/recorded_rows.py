"""The rows of a recorded replacement, through all of its corrections."""

from cbm_adapters.storage.archive import Archive
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff.rows import rows_of


def recorded_rows(archive: Archive, number: int) -> list[Document]:
    """Lists every version of each unit's row in the recorded replacement `number`.

    Staff correct a replacement by retracting it and storing an amended copy, so most rows repeat
    from copy to copy. Each distinct row is listed once, and its `entry` is the last copy that has
    it. If that entry is retracted, the row no longer counts, and it comes before the row that
    corrected it.
    """
    versions: dict[object, dict[object, Document]] = {}
    for entry in archive.corrections(number):
        for row in rows_of(entry["event"]):
            place = (row["part"], *row["position"])
            content = tuple(str(row.get(name)) for name in ("serial", "age_hours", "lot"))
            versions.setdefault(place, {})[content] = row | {"entry": entry}
    return [row for of_place in versions.values() for row in of_place.values()]
