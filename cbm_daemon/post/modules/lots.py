"""The lots of serial numbers. One array's record knows only what was said of that array."""

from cbm_daemon.post.lots.watch import lots_from
from cbm_daemon.post.post import Post
from cbm_daemon.post.spares.ledger import Line
from cbm_daemon.state.array_state import ArrayState


def states_of(post: Post) -> dict[str, ArrayState]:
    """Of the arrays that have been assessed, and of those whose modules are known as built."""
    return {
        name: now.state if now else ArrayState.new(post.equipment, name)
        for name, config in post.equipment.arrays.items()
        if (now := post.analysis(name)) or (config.layout.table and config.layout.table.built)
    }


def deliveries_of(post: Post, part: str) -> list[Line]:
    shelf = post.status.shelves.get(part)
    return shelf.ledger.deliveries if shelf else []


def known_lots(post: Post, part: str) -> dict[str, str]:
    return lots_from(states_of(post), part, deliveries_of(post, part))
