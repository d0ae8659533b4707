"""Translates a site's own messages into our events."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, model_validator

from cbm_daemon.config import Section
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object, as_position, check_depth
from cbm_daemon.events.payloads import Document

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LISTS_OF_UNITS = {"snapshot": "failed", "replacement": "units", "measurement": "readings"}

Scalar = str | int | float
FieldName = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]


class Mapping(Section):
    topic: str | None = Field(None, min_length=1)
    """A level written as {name} matches anything and becomes a field of that name."""
    first_index: int = Field(1, ge=0, le=1)
    fields: dict[FieldName, FieldName | list[FieldName]] = {}
    """Our name, and theirs. A dot goes into a nested object; a list gathers a position."""
    values: dict[FieldName, dict[str, Scalar]] = {}
    """By our field name: their value, and ours."""
    defaults: dict[FieldName, Scalar] = {}

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if set(check_filter(self.subscription or "#")) & set("{}"):
            raise ValueError(f"{quote(self.topic)}: a {{name}} holds only letters, digits and _")
        for name, source in self.fields.items():
            if isinstance(source, list) and name != "position":
                raise ValueError(f"fields.{name}: only position can gather several fields")
        return self

    @property
    def subscription(self) -> str | None:
        return self.topic and _PLACEHOLDER.sub("+", self.topic)

    @cached_property
    def their_names(self) -> list[str]:
        return [path for source in self.fields.values() for path in _paths(source)]

    def covers(self, topic: str) -> bool:
        return self._pattern is not None and self._pattern.fullmatch(topic) is not None

    def translate(self, value: Any, topic: str = "") -> Document:
        """Fields that the mapping does not name keep their names."""
        theirs = as_object(value, "an event")
        check_depth(theirs)
        if topic and self._pattern and (match := self._pattern.fullmatch(topic)):
            theirs |= {name.lower(): text for name, text in match.groupdict().items()}
        event: Document = {**self.defaults, **self._renamed(theirs)}
        name = _LISTS_OF_UNITS.get(_spelling(event.get("type")))
        if name and isinstance(event.get(name), list):
            event[name] = [self._unit(item) for item in event[name]]
        return event

    def _unit(self, item: Any) -> Document:
        """A bare position will do for a listed unit."""
        if isinstance(item, dict):
            unit = self._renamed(as_object(item, "a unit"))
        else:
            unit = self._converted({"position": item})
        return {"part": self.defaults["part"], **unit} if "part" in self.defaults else unit

    def _renamed(self, theirs: Document) -> Document:
        ours = {name: value for name, value in theirs.items() if name not in self.their_names}
        for name, source in self.fields.items():
            values = [_lookup(theirs, path) for path in _paths(source)]
            if found := [value for value in values if value is not None]:
                if values[0] is None:  # an inner number would pass for the outer one
                    raise EventError(f"{source[0]} is missing")
                ours[name] = found[0] if isinstance(source, str) else found
        return self._converted(ours)

    def _converted(self, ours: Document) -> Document:
        for name, table in self._tables.items():
            if name in ours:
                ours[name] = table.get(_spelling(ours[name]), ours[name])
        if "position" in ours and self.first_index == 0:
            try:
                ours["position"] = [index + 1 for index in as_position(ours["position"])]
            except EventError as error:
                raise EventError(f"{error} (counted from 0)") from None
        return ours

    @cached_property
    def _tables(self) -> dict[str, dict[str, Scalar]]:
        tables = self.values.items()
        return {name: {_spelling(k): v for k, v in table.items()} for name, table in tables}

    @cached_property
    def _pattern(self) -> re.Pattern[str] | None:
        return None if self.topic is None else topic_pattern(self.topic)


def check_filter(topic: str) -> str:
    levels = topic.split("/")
    wild = [level for level in levels if "+" in level or "#" in level]
    if not topic.isprintable() or "#" in levels[:-1] or set(wild) - {"+", "#"}:
        raise ValueError(f"{quote(topic)}: + and {{name}} must fill a level, and # the last one")
    return topic


def topic_pattern(topic: str) -> re.Pattern[str]:
    levels, named = [], set()
    for level in topic.split("/"):
        match = _PLACEHOLDER.fullmatch(level)
        if match and match[1].isidentifier() and match[1] not in named:
            named.add(match[1])
            levels.append(f"(?P<{match[1]}>[^/]*)")
        else:
            levels.append(
                "[^/]*" if match else {"+": "[^/]*", "#": ".*"}.get(level, re.escape(level))
            )
    return re.compile("/".join(levels).replace("/.*", "(/.*)?"), re.DOTALL)


def _paths(source: str | list[str]) -> list[str]:
    return [source] if isinstance(source, str) else source


def _spelling(value: Any) -> str:
    """The same in any letter case and spacing, and for 1.0 as for 1."""
    text = " ".join(str(value).casefold().split())
    return text.removesuffix(".0") if isinstance(value, float) else text


def _lookup(fields: Document, path: str) -> Any:
    if path in fields:
        return fields[path]
    value: Any = fields
    for name in path.split("."):
        value = as_object(value, path).get(name) if isinstance(value, dict) else None
    return value
