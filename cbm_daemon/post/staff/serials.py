"""Follows a serial number through all of the post's arrays."""

from collections.abc import Iterator, Mapping

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.post import Post
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.ways import Leg, given_lots, way_of


def states_of(post: Post) -> dict[str, ArrayState]:
    """Of the arrays that have had an event, and of those whose modules are known as built."""
    return {
        name: now.state if now else ArrayState.new(post.equipment, name)
        for name, config in post.equipment.arrays.items()
        if (now := post.analysis(name)) or (config.layout.table and config.layout.table.built)
    }


def stays_of(post: Post, serial: str) -> list[Document]:
    """Oldest first. The hours of fitting, failure and removal are by the meter of the `array`."""
    states = states_of(post)
    return [stay for part in post.equipment.parts for stay in _stays(states, part, serial)]


def _stays(states: Mapping[str, ArrayState], part: str, serial: str) -> Iterator[Document]:
    for leg in way_of(states, part, serial, given_lots(states, part)):
        yield _shown(states[leg.array], leg)


def _shown(state: ArrayState, leg: Leg) -> Document:
    stay = leg.stay
    return {
        "array": leg.array,
        "serial": stay.serial,
        "part": stay.part,
        "position": state.position(stay.part, stay.unit),
        "installed_hours": stay.key[0] if stay.fitted else state.config.commissioned_hours,
        "age_hours": stay.age_hours,
        "failed_hours": stay.failed.key[0] if stay.failed else None,
        "removed_hours": stay.removed.key[0] if stay.removed else None,
        "lot": stay.lot,
    }
