"""Finds a value in a site's message, by its name or by a JMESPath expression."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions
from jmespath.parser import ParsedResult

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object
from cbm_daemon.events.payloads import Document

_PLAIN_NAME = re.compile(r"[\w.]+")
_SURELY_JMESPATH = re.compile(r"\[[?*]|\|\||&&|==|`")


@dataclass(frozen=True)
class Path:
    """A name is tried first, so that a column called `Time [h]` needs no quoting."""

    name: str
    """In lower case."""
    expression: ParsedResult | None

    def find(self, value: Any, fields: Document) -> Any:
        """`value` is the message as it came, and `fields` the same with keys in lower case."""
        found = _by_name(fields, self.name)
        if found is not None or self.expression is None:
            return found
        try:
            return self.expression.search(value)
        except Exception as error:  # its functions let Python's own errors through
            if isinstance(error, JMESPathTypeError) and error.current_value is None:
                return None  # a function was given a field that this message lacks
            raise EventError(
                f"the path {quote(self.expression.expression)} does not fit the message: "
                f"{quote(str(error), 200)}"
            ) from None

    @property
    def names_read(self) -> set[str]:
        """The keys that the expression mentions, in lower case."""
        nodes = _nodes(self.expression.parsed) if self.expression else ()
        return {node["value"].lower() for node in nodes if node["type"] == "field"}


@cache
def path_of(text: str) -> Path:
    """Raises ValueError for a faulty expression that can hardly be meant as a name."""
    expression = None
    if not _PLAIN_NAME.fullmatch(text):
        try:
            expression = _compiled(text)
        except ValueError as error:
            if _SURELY_JMESPATH.search(text):
                raise ValueError(f"{quote(text)} is not valid JMESPath: {error}") from None
    return Path(text.lower(), expression)


def _compiled(text: str) -> ParsedResult:
    try:
        expression = jmespath.compile(text)
    except (JMESPathError, RecursionError) as error:
        raise ValueError(str(error).splitlines()[0].rstrip(":")) from None
    for node in _nodes(expression.parsed):
        if node["type"] == "function_expression" and node["value"] not in Functions.FUNCTION_TABLE:
            raise ValueError(f"there is no function {node['value']}")
    return expression


def _nodes(tree: Any) -> Iterator[Document]:
    if isinstance(tree, dict):
        yield tree
        for child in tree["children"]:
            yield from _nodes(child)


def _by_name(fields: Document, name: str) -> Any:
    if name in fields:
        return fields[name]
    first, *deeper = name.split(".")
    value = fields.get(first)
    for step in deeper:
        value = as_object(value, name).get(step) if isinstance(value, dict) else None
    return value
