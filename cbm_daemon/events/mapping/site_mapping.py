"""The `[mappings.NAME]` table, which renames a site's fields and values to ours."""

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
    """The rules that translate one form of a site's messages, or the rows of its journal.

    `docs/mapping.md` has an example, and explains each key.
    """

    topic: str | None = Field(None, min_length=1)
    """An MQTT filter. In `rls/{array}/diag`, the middle level becomes the field `array`."""
    events: PathText | None = None
    """The path to the list of events, if a message wraps that list in an object."""
    when: PathText | None = None
    """A JMESPath condition, such as a test of a quality flag. See `messages.translated`."""
    first_index: int = Field(1, ge=0, le=1)
    """The number from which the site counts its positions."""
    fields: dict[FieldName, PathText | list[PathText]] = {}
    """For each of our fields, the site's name or a JMESPath expression that finds the value.

    A position or a time may be gathered from a list of paths, such as `["block", "slot"]`.
    """
    values: dict[FieldName, dict[str, Scalar]] = {}
    """For each of our fields, a table from the site's values to ours, such as `{1 = "failure"}`."""
    defaults: dict[FieldName, Scalar] = {}
    """Values for the fields that the site's messages leave out."""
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
        """The filter to subscribe to, which has `+` for each level of `topic` with a `{name}`."""
        return self.topic and subscription_to(self.topic)

    @cached_property
    def their_names(self) -> list[str]:
        """The text of every path in `fields`, in lower case."""
        return [path.name for paths in self._paths.values() for path in paths]

    @property
    def plain_names(self) -> list[str]:
        """The entries of `their_names` that can only be names, and not JMESPath expressions."""
        paths = (path for paths in self._paths.values() for path in paths)
        return [path.name for path in paths if path.expression is None]

    @property
    def names_in_when(self) -> list[str]:
        return sorted(condition_of(self.when).names_read) if self.when else []

    def their_name(self, ours: str) -> str | list[str]:
        """Returns the site's name or names for one of our fields, in lower case."""
        source = self.fields.get(ours, ours)
        return source.lower() if isinstance(source, str) else [name.lower() for name in source]

    def covers(self, topic: str) -> bool:
        """Whether this mapping applies to the messages on an MQTT topic."""
        return self._pattern is not None and self._pattern.fullmatch(topic) is not None

    def meets_when(self, value: Any, topic: str) -> bool:
        """Whether a message meets the `when` condition, which may also test the topic's fields."""
        if self.when is None:
            return True
        named = self._topic_fields(topic)
        return condition_of(self.when).is_true(value | named if isinstance(value, dict) else value)

    def translate(self, value: Any, topic: str = "") -> Document:
        """Returns an event in our names and values, including each entry in its list of units.

        Fields that the mapping does not mention keep their names.
        """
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
        """Translates only the outer fields, so a long list in the message takes no extra time."""
        bare = not isinstance(value, dict) and (self.states or self._has_expressions)
        theirs = {} if bare else as_object(value, "an event")
        return {**self.defaults, **self._with_our_names(value, theirs | self._topic_fields(topic))}

    def counted_from_one(self, position: Any) -> Any:
        """Adds 1 to each number of a position if the site counts from 0. Labels are left alone."""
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
        """Translates one entry of a snapshot. An entry that cannot be translated is kept as it was
        sent.

        The snapshot's other failures then still count, and `scopes` reports the bad entry later.
        """
        try:
            return self._unit(item)
        except EventError:
            return {"sent": item}

    def _unit(self, item: Any) -> Document:
        """Translates one entry in a list of units, which is an object or a bare position."""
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
                if values[0] is None:  # else a slot's number would be taken for its block's
                    raise EventError(f"{paths[0].name} is missing")
                if isinstance(self.fields[name], str):
                    ours[name] = found[0]
                else:
                    ours[name] = date_and_time(found) if name in _TIMES else found
        return self._with_our_values(ours)

    def _is_consumed(self, name: str, item: Any) -> bool:
        """Whether one of the site's fields is left out of the event, because we store it in our own
        form.

        That is so for a renamed field, and for a list from which an expression has picked values.
        """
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
    """Rejects a list of flags, such as `[0, 0, 1, 0, 1]`, where a list of positions is expected.

    If the flags were read as positions, they could only ever name positions 0 and 1, and the real
    failures would be missed.
    """
    if any(items.count(bit) + items.count(str(bit)) > 1 for bit in (0, 1)):
        raise EventError(
            f"{name} must list positions, but {quote(items, 30)} looks like a state for each "
            'unit; give the mapping a states table with format = "flags" or "words"'
        )
