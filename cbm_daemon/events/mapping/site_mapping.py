"""One `[mappings.NAME]` table: renames a site's fields and values to ours."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, model_validator

from cbm_daemon.config import Section
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object, as_position, check_depth, is_position, spelling
from cbm_daemon.events.mapping.paths import Path, condition_of, path_of
from cbm_daemon.events.mapping.states import PathText, Scalar, States
from cbm_daemon.events.mapping.topics import check_filter, subscription_to, topic_pattern
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import date_and_time

_LISTS_OF_UNITS = {"snapshot": "failed", "replacement": "units", "measurement": "readings"}

_TIMES = ("time", "replaced_time")

FieldName = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]


class Mapping(Section):
    topic: str | None = Field(None, min_length=1)
    """A {name} in a level matches anything and becomes a field of that name."""
    events: PathText | None = None
    """Where a message that wraps its events in an object has the list."""
    when: PathText | None = None
    """A JMESPath condition. A message for which it is false is no reading."""
    first_index: int = Field(1, ge=0, le=1)
    fields: dict[FieldName, PathText | list[PathText]] = {}
    """Our name, and their name or a JMESPath expression. A list gathers a position or a time."""
    values: dict[FieldName, dict[str, Scalar]] = {}
    """By our field name: their value, and ours."""
    defaults: dict[FieldName, Scalar] = {}
    states: States | None = None

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if set(check_filter(self.subscription or "#")) & set("{}"):
            raise ValueError(
                f"{quote(self.topic)}: a level may hold one {{name}}, of letters, digits and _"
            )
        for name, source in self.fields.items():
            if isinstance(source, list) and name not in ("position", "with", *_TIMES):
                raise ValueError(f"fields.{name}: only a position or a time can gather several")
        if self.when is not None:
            condition_of(self.when)
        if self.states and self.states.format == "bytes" and (self.events or self.when):
            raise ValueError("raw bytes have no fields for events or when")
        return self

    @property
    def subscription(self) -> str | None:
        return self.topic and subscription_to(self.topic)

    @cached_property
    def their_names(self) -> list[str]:
        return [path.name for paths in self._paths.values() for path in paths]

    @property
    def plain_names(self) -> list[str]:
        """Those of `their_names` that cannot be expressions."""
        paths = (path for paths in self._paths.values() for path in paths)
        return [path.name for path in paths if path.expression is None]

    @property
    def names_in_when(self) -> list[str]:
        return sorted(condition_of(self.when).names_read) if self.when else []

    def their_name(self, ours: str) -> str | list[str]:
        """In lower case."""
        source = self.fields.get(ours, ours)
        return source.lower() if isinstance(source, str) else [name.lower() for name in source]

    def covers(self, topic: str) -> bool:
        return self._pattern is not None and self._pattern.fullmatch(topic) is not None

    def meets_when(self, value: Any, topic: str) -> bool:
        """Whether `when` holds."""
        if self.when is None:
            return True
        named = self._topic_fields(topic)
        return condition_of(self.when).is_true(value | named if isinstance(value, dict) else value)

    def translate(self, value: Any, topic: str = "") -> Document:
        """Fields that the mapping does not name keep their names."""
        if isinstance(value, dict | list):
            check_depth(value)
        event = self.renamed(value, topic)
        name = _LISTS_OF_UNITS.get(spelling(event.get("type")))
        if name and isinstance(event.get(name), list):
            _refuse_flags(event[name], name)
            read = self._failed_unit if name == "failed" else self._unit
            event[name] = [read(item) for item in event[name]]
        return event

    def renamed(self, value: Any, topic: str) -> Document:
        """Only the outer fields, so that it costs the same however long a list in them is."""
        bare = not isinstance(value, dict) and (self.states or self._has_expressions)
        theirs = {} if bare else as_object(value, "an event")
        return {**self.defaults, **self._with_our_names(value, theirs | self._topic_fields(topic))}

    def counted_from_one(self, position: Any) -> Any:
        """Their position, counted as ours are. Labels stay as they are."""
        if self.first_index == 1:
            return position
        if is_position(position):
            return [index + 1 for index in as_position(position)]
        if not isinstance(position, list):
            return position
        return [as_position(step)[0] + 1 if is_position(step) else step for step in position]

    def _topic_fields(self, topic: str) -> Document:
        match = self._pattern.fullmatch(topic) if topic and self._pattern else None
        return {name.lower(): text for name, text in match.groupdict().items()} if match else {}

    def _failed_unit(self, item: Any) -> Document:
        """One bad entry must not void a snapshot's other failures. It is reported later."""
        try:
            return self._unit(item)
        except EventError:
            return {"sent": item}

    def _unit(self, item: Any) -> Document:
        """A bare position will do for a listed unit."""
        if isinstance(item, dict):
            unit = self._with_our_names(item, as_object(item, "a unit"))
        else:
            unit = self._with_our_values({"position": item})
        return {"part": self.defaults["part"], **unit} if "part" in self.defaults else unit

    def _with_our_names(self, value: Any, theirs: Document) -> Document:
        ours = {name: item for name, item in theirs.items() if not self._is_consumed(name, item)}
        for name, paths in self._paths.items():
            values = [path.find(value, theirs) for path in paths]
            if found := [item for item in values if item is not None]:
                if values[0] is None:  # an inner number would pass for the outer one
                    raise EventError(f"{paths[0].name} is missing")
                if isinstance(self.fields[name], str):
                    ours[name] = found[0]
                else:
                    ours[name] = date_and_time(found) if name in _TIMES else found
        return self._with_our_values(ours)

    def _is_consumed(self, name: str, item: Any) -> bool:
        """A list that an expression has picked from is not stored a second time."""
        return name in self.their_names or (isinstance(item, list) and name in self._names_read)

    def _with_our_values(self, ours: Document) -> Document:
        for name, table in self._value_tables.items():
            if name in ours:
                ours[name] = table.get(spelling(ours[name]), ours[name])
        if "position" in ours:
            ours["position"] = self.counted_from_one(ours["position"])
        if "with" in ours and spelling(ours.get("type")) == "swap":
            ours["with"] = self.counted_from_one(ours["with"])
        return ours

    @cached_property
    def _paths(self) -> dict[str, list[Path]]:
        return {
            name: [path_of(text) for text in ([source] if isinstance(source, str) else source)]
            for name, source in self.fields.items()
        }

    @cached_property
    def _has_expressions(self) -> bool:
        return any(path.expression for paths in self._paths.values() for path in paths)

    @cached_property
    def _names_read(self) -> set[str]:
        paths = (path for paths in self._paths.values() for path in paths)
        return {name for path in paths for name in path.names_read}

    @cached_property
    def _value_tables(self) -> dict[str, dict[str, Scalar]]:
        tables = self.values.items()
        return {name: {spelling(k): v for k, v in table.items()} for name, table in tables}

    @cached_property
    def _pattern(self) -> re.Pattern[str] | None:
        return None if self.topic is None else topic_pattern(self.topic)


def _refuse_flags(items: list[Any], name: str) -> None:
    """Read as positions, a flag for each unit would say that only the first two are down."""
    if any(items.count(bit) + items.count(str(bit)) > 1 for bit in (0, 1)):
        raise EventError(
            f"{name} must list positions, but {quote(items, 30)} looks like a state for each "
            'unit; give the mapping a states table with format = "flags" or "words"'
        )
