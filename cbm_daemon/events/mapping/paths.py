"""Finds a value in a site's message, by its name or by a JMESPath expression."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions
from jmespath.parser import ParsedResult

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object
from cbm_daemon.events.mapping.expressions import evaluate, is_true, nodes_of
from cbm_daemon.events.payloads import Document

_PLAIN_NAME = re.compile(r"[\w.]+")
_BARE_NUMBER = re.compile(r"[=<>]\s*-?[0-9]")
_SURELY_JMESPATH = re.compile(r"\[[?*]|\|\||&&|==|`")


@dataclass(frozen=True)
class Path:
    """Says where a value is in a site's message: under a name such as `dev.slot`, or by JMESPath.

    The text is tried as a name first, so that a column called `Time [h]` needs no quoting.
    """

    name: str
    """The text of the path, in lower case."""
    expression: ParsedResult | None
    """The same text compiled as JMESPath, or None if it can only be a name."""

    def find(self, value: Any, fields: Document) -> Any:
        """Returns the value at this path, or None if the message has none.

        `value` is the message as it came, and `fields` is the same message with its keys in lower
        case.
        """
        found = _by_name(fields, self.name)
        if found is not None or self.expression is None:
            return found
        return self._evaluated(evaluate, value)

    def is_true(self, value: Any) -> bool:
        """Evaluates a path from `condition_of` on a message."""
        return bool(self._evaluated(is_true, value))

    def is_null_in(self, value: Any) -> bool:
        """Whether the message has this field with null in it, as opposed to lacking the field."""
        for step in self.name.split("."):
            fields = {k.lower(): v for k, v in value.items()} if isinstance(value, dict) else {}
            if step not in fields:
                return False
            value = fields[step]
        return value is None

    def _evaluated(self, how: Callable[[Any, Any], Any], value: Any) -> Any:
        assert self.expression is not None
        try:
            return how(self.expression.parsed, value)
        except Exception as error:  # JMESPath's functions let Python's own errors through
            if isinstance(error, JMESPathTypeError) and error.current_value is None:
                return None  # a function was given a field that this message lacks
            cause = str(error) if isinstance(error, EventError) else quote(str(error), 200)
            raise EventError(
                f"the path {quote(self.expression.expression)} does not fit the message: {cause}"
            ) from None

    @property
    def names_read(self) -> set[str]:
        """The keys that the expression mentions, in lower case."""
        nodes = nodes_of(self.expression.parsed) if self.expression else ()
        return {node["value"].lower() for node in nodes if node["type"] == "field"}


@cache
def path_of(text: str) -> Path:
    """Compiles a path. Text that is not valid JMESPath is taken to be a name.

    If such text is clearly meant as JMESPath, because it holds `==` or `[?` for example, ValueError
    is raised instead.
    """
    expression = None
    if not _PLAIN_NAME.fullmatch(text):
        try:
            expression = _compiled(text)
        except ValueError as error:
            if _SURELY_JMESPATH.search(text):
                raise ValueError(f"{quote(text)} is not valid JMESPath: {error}") from None
    return Path(text.lower(), expression)


@cache
def condition_of(text: str) -> Path:
    """Compiles a `when` condition. Raises ValueError if it is not valid JMESPath."""
    try:
        return Path(text.lower(), _compiled(text))
    except ValueError as error:
        raise ValueError(f"{quote(text)} is not valid JMESPath: {error}") from None


def _compiled(text: str) -> ParsedResult:
    try:
        expression = jmespath.compile(text)
    except (JMESPathError, RecursionError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        if _BARE_NUMBER.search(text):
            raise ValueError(f"{cause}; put a number in backticks, as in code == `1`") from None
        raise ValueError(cause) from None
    for node in nodes_of(expression.parsed):
        if node["type"] == "function_expression" and node["value"] not in Functions.FUNCTION_TABLE:
            raise ValueError(f"there is no function {node['value']}")
    return expression


def _by_name(fields: Document, name: str) -> Any:
    if name in fields:
        return fields[name]
    first, *deeper = name.split(".")
    value = fields.get(first)
    for step in deeper:
        value = as_object(value, name).get(step) if isinstance(value, dict) else None
    return value
