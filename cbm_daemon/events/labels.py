"""Turns the site's own labels, such as `A3`, into numbered positions.

The labels come from the array's `positions_file`. An event may use one wherever it gives a
position. The examples here assume that subarray 3 has the label `A3`.
"""

from typing import Any

from cbm_daemon.config import Array
from cbm_daemon.config.layout import Layout, label_key
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_position, as_text, is_position
from cbm_daemon.events.payloads import Document

_LISTS_OF_UNITS = {
    "snapshot": "failed",
    "replacement": "units",
    "settlement": "units",
    "measurement": "readings",
}
"""For each type of event, the field that holds its list of units."""
_ABOUT_ONE_UNIT = ("failure", "recovery", "replacement", "swap")


def position_of(array: Array, value: Any) -> list[int]:
    """Reads a position that is given by numbers, by a label or by both. `A3/7` becomes [3, 7]."""
    if not _has_label(array.layout, value):
        return as_position(value)
    node: list[int] = []
    for step in _steps(array.layout, value):
        if _has_label(array.layout, step) and not (node and is_position(step)):
            node = _node_with_label(array.layout, node, step)
        else:
            node += as_position(step)
    return node


def place_of(array: Array, value: Any) -> Document:
    """Returns the field `position`, and also `part` if a label shows which unit is meant.

    A label shows that if its node holds a single unit of exactly one part type.
    """
    position = position_of(array, value)
    if not _has_label(array.layout, value):
        return {"position": position}
    *outer, last = _steps(array.layout, value)
    if outer and is_position(last):  # A3/2 may be a channel or a supply
        return {"position": position}
    places = array.structure.places.items()
    parts = [part for part, p in places if (p.depth + 1, p.per_node) == (len(position), 1)]
    return {"position": position} | ({"part": parts[0]} if len(parts) == 1 else {})


def read_labels(array: Array, fields: Document) -> None:
    """Replaces every label in an event's fields with the numbers of its position.

    The log then holds only numbers, so relabelling the array does not change its history.
    """
    if not array.layout.labels:
        return
    kind = fields["type"]
    if "position" in fields and kind in _ABOUT_ONE_UNIT:
        fields.update(_with_numbers(array, fields, fields))
    elif "position" in fields and kind in ("snapshot", "measurement"):
        fields["position"] = position_of(array, fields["position"])
    if "with" in fields and kind == "swap":
        fields["with"] = position_of(array, fields["with"])
    if isinstance(listed := fields.get(name := _LISTS_OF_UNITS.get(kind, "")), list):
        fields[name] = [_listed_with_numbers(array, item, fields) for item in listed]


def _listed_with_numbers(array: Array, item: Any, event: Document) -> Any:
    if not isinstance(item, dict) or not _has_label(array.layout, item.get("position")):
        return item
    try:
        return _with_numbers(array, item, event)
    except EventError:
        # A snapshot's other entries must still count. `scopes` reports the bad entry later.
        if event["type"] == "snapshot":
            return item
        raise


def _with_numbers(array: Array, item: Document, event: Document) -> Document:
    """Returns `item` with a numbered position. A part type that the sender named is kept."""
    place = place_of(array, item["position"])
    if "part" in item or "part" in event or event["type"] == "measurement":
        place.pop("part", None)
    return item | place


def _has_label(layout: Layout, value: Any) -> bool:
    """Whether a position must be read as a label.

    A label may look like a number, such as `17`. It is read as a label only if the array has no
    top-level node of that number.
    """
    if not layout.labels or value is None:
        return False
    if isinstance(value, list):
        return any(isinstance(step, str) for step in value) and not is_position(value)
    if not is_position(value):
        return isinstance(value, str)
    is_outside = not 1 <= as_position(value)[0] <= layout.counts[0]
    return is_outside and label_key(as_text(value, "position")) in layout.nodes_by_label


def _steps(layout: Layout, value: Any) -> list[str]:
    """Splits a position into its label and the steps after it: `A3/7` becomes `A3` and `7`.

    A label may itself contain a slash, so the longest known label is taken.
    """
    if isinstance(value, list):
        return [as_text(step, "position") for step in value[:6]]
    pieces = as_text(value, "position").split("/")
    for length in range(len(pieces), 0, -1):
        if label_key(label := "/".join(pieces[:length])) in layout.nodes_by_label:
            return [label, *pieces[length:]]
    return pieces if is_position(pieces[0]) else ["/".join(pieces)]


def _node_with_label(layout: Layout, above: list[int], label: str) -> list[int]:
    """Returns the position of the only node that has this label within the node `above`."""
    found = layout.nodes_by_label.get(label_key(label), [])
    nodes = [list(node) for node in found if list(node[: len(above)]) == above]
    if len(nodes) > 1:
        raise EventError(
            f"the label {quote(label)} stands at {nodes[0]} and at {nodes[1]}; "
            "put the outer label or number before it, with a slash"
        )
    if not nodes:
        example = quote(next(iter(layout.labels.values())))
        raise EventError(
            f"position {quote(label)} is neither numbers nor a known label, such as {example}"
        )
    return nodes[0]
