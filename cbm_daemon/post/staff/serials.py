"""Follows a serial number through all of the post's arrays."""

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post


def stays_of(post: Post, serial: str) -> list[Document]:
    """Each has the `array` and the fields of a Stay. The earliest in the unit's life is first."""
    stays = [
        {"array": name, **stay._asdict()}
        for name in post.equipment.arrays
        if (now := post.analysis(name))
        for stay in now.state.stays(serial)
    ]
    return sorted(stays, key=lambda stay: (stay["removed_hours"] is None, stay["age_hours"]))
