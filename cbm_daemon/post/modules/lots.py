"""Finds the lot of each serial number, from the deliveries and from all arrays' records."""

from cbm_daemon.post.lots.watch import lots_from
from cbm_daemon.post.post import Post
from cbm_daemon.post.spares.ledger import Line
from cbm_daemon.state.array_state import ArrayState


def states_of(post: Post) -> dict[str, ArrayState]:
    """Return the state of each array that knows anything about its modules.

    An array that has not been assessed yet gets a new state if its `positions_file` says which
    modules it was built with. Otherwise it is left out.
    """
    return {
        name: now.state if now else ArrayState.new(post.equipment, name)
        for name, config in post.equipment.arrays.items()
        if (now := post.analysis(name)) or (config.layout.table and config.layout.table.built)
    }


def deliveries_of(post: Post, part: str) -> list[Line]:
    shelf = post.status.shelves.get(part)
    return shelf.ledger.deliveries if shelf else []


def known_lots(post: Post, part: str) -> dict[str, str]:
    """Return the lot of each module of the part type whose lot is on record, by `serial_key`."""
    return lots_from(states_of(post), part, deliveries_of(post, part))
