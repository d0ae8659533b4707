"""Translates a site's own messages into our events."""

import re
from functools import cached_property
from typing import Any, Self

from pydantic import Field, model_validator

from cbm_daemon.config import Section
from cbm_daemon.errors import EventError, quote
from cbm_daemon.monitoring.fields import as_object, as_position, check_depth
from cbm_daemon.monitoring.payloads import Document

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LISTS_OF_UNITS = ("failed", "units", "readings")

Scalar = str | int | float


class Mapping(Section):
    topic: str | None = Field(None, min_length=1)
    """A level written as {name} matches anything and becomes a field of that name."""
    first_index: int = Field(1, ge=0, le=1)
    fields: dict[str, str | list[str]] = {}
    """Our name, and theirs. A dot goes into a nested object; a list gathers a position."""
    values: dict[str, dict[str, Scalar]] = {}
    """By our field name: their value, and ours."""
    defaults: dict[str, Scalar] = {}

    @model_validator(mode="after")
    def _topic_is_a_filter(self) -> Self:
        check_filter(self.subscription or "#")
        return self

    @property
    def subscription(self) -> str | None:
        return self.topic and _PLACEHOLDER.sub("+", self.topic)

    def covers(self, topic: str) -> bool:
        return self._pattern is not None and self._pattern.fullmatch(topic) is not None

    def translate(self, value: Any, topic: str = "") -> Document:
        """Fields that the mapping does not name keep their names."""
        theirs = as_object(value, "an event")
        check_depth(theirs)
        if self._pattern and (match := self._pattern.fullmatch(topic)):
            theirs |= {name.lower(): text for name, text in match.groupdict().items()}
        event: Document = {**self.defaults, **self._renamed(theirs)}
        for name in _LISTS_OF_UNITS:
            if isinstance(event.get(name), list):
                event[name] = [self._renamed(as_object(item, "a unit")) for item in event[name]]
        return event

    def _renamed(self, theirs: Document) -> Document:
        ours = dict(theirs)
        for source in self.fields.values():
            for path in [source] if isinstance(source, str) else source:
                ours.pop(path.lower(), None)
        for name, source in self.fields.items():
            paths = [source] if isinstance(source, str) else source
            if found := [v for path in paths if (v := _lookup(theirs, path)) is not None]:
                ours[name] = found[0] if isinstance(source, str) else found
        for name, table in self._tables.items():
            if isinstance(ours.get(name), Scalar):
                ours[name] = table.get(str(ours[name]).strip().casefold(), ours[name])
        if "position" in ours and self.first_index == 0:
            try:
                ours["position"] = [index + 1 for index in as_position(ours["position"])]
            except EventError as error:
                raise EventError(f"{error} (counted from 0)") from None
        return ours

    @cached_property
    def _tables(self) -> dict[str, dict[str, Scalar]]:
        tables = self.values.items()
        return {name: {k.casefold(): v for k, v in table.items()} for name, table in tables}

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
    return re.compile("/".join(levels).replace("/.*", "(/.*)?"))


def _lookup(fields: Document, path: str) -> Any:
    if path.lower() in fields:
        return fields[path.lower()]
    value: Any = fields
    for name in path.lower().split("."):
        value = as_object(value, path).get(name) if isinstance(value, dict) else None
    return value
