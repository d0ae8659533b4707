"""Which units a report can speak of."""

import math

from cbm_daemon.events.locating import is_node_of
from cbm_daemon.events.payloads import Document
from cbm_daemon.state.facts import Facts


def scope_of(facts: Facts, snapshot: Document) -> dict[str, range]:
    """By part type, the units of the snapshot's node and part type, or else of the array."""
    node, scope = snapshot.get("position", []), {}
    for part, place in facts.config.structure.places.items():
        if snapshot.get("part", part) == part and is_node_of(place, node, "part" in snapshot):
            inner = place.shape[len(node) :]
            first = place.unit([*node, *[1] * len(inner)])
            scope[part] = range(first, first + math.prod(inner))
    return scope


def is_off(facts: Facts, part: str, report: Document) -> bool:
    """By the report's own mode if it names one, as the heartbeat may come after it."""
    mode = report.get("mode")
    if mode and isinstance(mode, str):
        return not facts.parts[part].part.wears_in(mode)
    return part in facts.clock.resting
