"""Builds a position from a table that has a column for each level.

The filled columns also show the part type and the array. For example, a row with `subarray` and
`channel` names a part on the level of channels, and a row with only `subarray` names a part on the
level above.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cbm_adapters.files.events.columns import NUMBERED, Layouts, layouts, position_columns
from cbm_daemon.config import Equipment
from cbm_daemon.config.layout import label_key
from cbm_daemon.errors import EventError
from cbm_daemon.events.fields import as_choice, spelling
from cbm_daemon.events.labels import position_of
from cbm_daemon.events.locating import array_of, candidate_arrays, fits, only
from cbm_daemon.events.payloads import Document


class _Layout(NamedTuple):
    """A part type in an array, with the columns that its position fills."""

    array: str
    part: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Positions:
    """Knows the position columns and the labels of all the post's arrays."""

    equipment: Equipment
    _candidate_cache: dict[str, list[_Layout]] = field(default_factory=dict, init=False)

    @cached_property
    def layouts(self) -> Layouts:
        return layouts(self.equipment)

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*position_columns(self.layouts), *NUMBERED]))

    def is_label(self, text: str) -> bool:
        return label_key(text) in self._labels

    def gathered(self, fields: Document, steps: dict[str, int | str]) -> Document:
        """Return the `position` that the row's level columns give, with any `array` and `part`.

        `steps` holds the number or label in each filled column, and `fields` the event's other
        fields. Raise EventError if the columns fit no part type, or several.
        """
        if "position" in fields:
            if steps.keys() != {"unit"} or not self.is_label(str(fields["position"])):
                raise EventError(f"give either position or {', '.join(steps)}, not both")
            return self._of_a_labelled_node(fields, int(steps["unit"]))
        indices = {name: step for name, step in steps.items() if isinstance(step, int)}
        if len(indices) < len(steps):
            position = self._numbers(fields, [*steps.values()])
            if len(position) != len(steps):
                return {"position": [*steps.values()]}
            indices = dict(zip(steps, position, strict=True))
            array = array_of(self.equipment, fields | {"position": [*steps.values()]})
            fields = {"array": array} | fields
        return self._of_indices(fields, indices)

    def _of_a_labelled_node(self, fields: Document, unit: int) -> Document:
        """Return the fields for a row that gives a node's label and a `unit` number.

        The number picks one of the node's several units. It may also be 1 for a part type that has
        a single unit in the node.
        """
        node, candidates = self._numbers(fields, fields["position"]), self._candidates(fields)
        parts = [layout.part for layout in candidates if layout.columns[len(node) :] == ("unit",)]
        if not parts and unit == 1:
            return {}
        position = {"position": [fields["position"], unit]}
        return position | ({"part": only([*dict.fromkeys(parts)], "part")} if parts else {})

    def _numbers(self, fields: Document, position: object) -> list[int]:
        array = array_of(self.equipment, fields | {"position": position})
        return position_of(self.equipment.arrays[array], position)

    @cached_property
    def _labels(self) -> set[str]:
        arrays = self.equipment.arrays.values()
        return {key for array in arrays for key in array.layout.nodes_by_label}

    def _of_indices(self, fields: Document, indices: dict[str, int]) -> Document:
        """Return the fields for a row whose filled level columns all hold numbers."""
        if indices.keys() == set(numbered := NUMBERED[: len(indices)]):
            return {"position": [indices[name] for name in numbered]}
        is_snapshot = spelling(fields.get("type")) == "snapshot"
        candidates, of_a_node = self._candidates(fields), "values" in fields or is_snapshot
        matching = _matching(candidates, indices, node=of_a_node)
        if not matching and indices.get("unit") == 1:  # the part may have one unit per node
            indices = {name: index for name, index in indices.items() if name != "unit"}
            matching = _matching(candidates, indices, node=False)
        if not matching:
            wanted = dict.fromkeys(
                f"{layout.part} needs {' and '.join(layout.columns)}" for layout in candidates
            )
            raise EventError(
                f"the row fills {' and '.join(indices) or 'unit'}, but {'; '.join([*wanted][:5])}"
            )
        positions = {
            layout: [indices[name] for name in layout.columns[: len(indices)]]
            for layout in matching
        }
        if len(matching) > 1 and not of_a_node:
            matching = [
                layout for layout in matching if self._fits(layout, positions[layout])
            ] or matching[:1]
        array = only([*dict.fromkeys(layout.array for layout in matching)], "array")
        found = {"array": fields.get("array", array), "position": positions[matching[0]]}
        if is_snapshot:
            return found  # a snapshot covers every part type under the node, unless it names one
        return found | {"part": only([layout.part for layout in matching], "part")}

    def _candidates(self, fields: Document) -> list[_Layout]:
        key = repr([fields.get(name) for name in ("array", "part", "type", "parameter")])
        if key not in self._candidate_cache:
            if len(self._candidate_cache) > 10_000:
                self._candidate_cache.clear()
            self._candidate_cache[key] = self._find_candidates(fields)
        return self._candidate_cache[key]

    def _find_candidates(self, fields: Document) -> list[_Layout]:
        """Return the layouts that the row's array, part and measured parameter allow."""
        arrays = candidate_arrays(self.equipment, fields)
        candidates = [
            _Layout(a, part, names) for a in arrays for part, names in self.layouts[a].items()
        ]
        if "part" in fields:
            part = as_choice(
                fields["part"], "part", dict.fromkeys(layout.part for layout in candidates)
            )
            return [layout for layout in candidates if layout.part == part]
        if str(fields.get("type")).lower() != "measurement":
            return candidates
        parameter, parts = str(fields.get("parameter")).casefold(), self.equipment.parts
        return [
            layout
            for layout in candidates
            if parameter in map(str.casefold, parts[layout.part].parameters)
        ] or candidates

    def _fits(self, layout: _Layout, position: list[int]) -> bool:
        return fits(self.equipment.arrays[layout.array].structure.places[layout.part], position)


def _matching(candidates: list[_Layout], indices: dict[str, int], *, node: bool) -> list[_Layout]:
    """Return the layouts whose columns are exactly the filled columns.

    With `node`, the row names a whole node, so it need fill only a layout's first columns.
    """
    length = len(indices) if node else None
    return [layout for layout in candidates if indices.keys() == set(layout.columns[:length])]
