"""Evaluates JMESPath expressions more leniently than the standard does.

Under the standard, a condition with a small slip is simply never true, and then no unit is ever
reported down. So this interpreter differs in four ways:

- Names and values match in any letter case, and `'1'`, 1 and true are equal.
- 0 is false in a condition.
- `state == "FAIL"` compares with the text FAIL. The standard would look for a field named FAIL.
- An expression that plainly names the wrong field raises EventError.

A `tree` or a `node` here is the `jmespath` library's parsed form of an expression.
"""

from collections.abc import Iterator
from typing import Any

from jmespath.visitor import TreeInterpreter

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import flag_spelling
from cbm_daemon.events.payloads import Document

_ABSENT = object()
_TEXT_TESTS = ("contains", "starts_with", "ends_with")


def evaluate(tree: Any, value: Any) -> Any:
    return _Interpreter().visit(tree, value)


def is_true(tree: Any, value: Any) -> bool:
    return _Interpreter().is_true(tree, value)


def nodes_of(tree: Any) -> Iterator[Document]:
    """Yields every node of a parsed expression, each before its children."""
    if isinstance(tree, dict):
        yield tree
        for child in tree["children"]:
            yield from nodes_of(child)


class _Interpreter(TreeInterpreter):
    def is_true(self, node: Any, value: Any) -> bool:
        match node["type"]:
            case "and_expression":
                return all(self.is_true(child, value) for child in node["children"])
            case "or_expression":
                return any(self.is_true(child, value) for child in node["children"])
        found = self.visit(node, value)
        return bool(found) and (isinstance(found, list | dict) or flag_spelling(found) != "0")

    def visit_not_expression(self, node: Any, value: Any) -> bool:
        return not self.is_true(node["children"][0], value)

    def visit_field(self, node: Any, value: Any) -> Any:
        found = _field(value, node["value"])
        return None if found is _ABSENT else found

    def visit_comparator(self, node: Any, value: Any) -> Any:
        left, right = node["children"]
        if node["value"] in ("eq", "ne"):
            return self._are_equal(left, right, value) == (node["value"] == "eq")
        operands = [left, right if left["type"] == "literal" else _field_or_text(right, value)]
        return super().visit_comparator(node | {"children": operands}, value)

    def _are_equal(self, left: Any, right: Any, value: Any) -> bool:
        """A name in a comparison may be a field, or text in the wrong quotation marks."""
        first, second = self.visit(left, value), self.visit(right, value)
        if right["type"] != "field" or left["type"] == "literal":
            return _same(first, second)
        if _same(first, right["value"]) or (
            left["type"] == "field" and _same(second, left["value"])
        ):
            return True
        return _field_or_text(right, value) is right and _same(first, second)

    def visit_function_expression(self, node: Any, value: Any) -> Any:
        """Makes `contains`, `starts_with` and `ends_with` ignore letter case."""
        if node["value"] not in _TEXT_TESTS or len(node["children"]) != 2:
            return super().visit_function_expression(node, value)
        whole, piece = node["children"]
        if whole["type"] == "multi_select_list":
            whole = whole | {"children": [_field_or_text(n, value) for n in whole["children"]]}
        elif whole["type"] != "literal":
            piece = _field_or_text(piece, value)
        found = [self.visit(whole, value), self.visit(piece, value)]
        if isinstance(found[0], list) and node["value"] == "contains":
            return any(_same(item, found[1]) for item in found[0])
        arguments = [_literal(item.casefold() if isinstance(item, str) else item) for item in found]
        return super().visit_function_expression(node | {"children": arguments}, value)

    def visit_filter_projection(self, node: Any, value: Any) -> Any:
        source, wanted, condition = node["children"]
        if not isinstance(entries := self.visit(source, value), list):
            return None
        _check_condition(condition, entries)
        return self._picked(wanted, [e for e in entries if self.is_true(condition, e)], entries)

    def visit_projection(self, node: Any, value: Any) -> Any:
        source, wanted = node["children"]
        entries = self.visit(source, value)
        return self._picked(wanted, entries, entries) if isinstance(entries, list) else None

    def _picked(self, wanted: Any, chosen: list[Any], entries: list[Any]) -> list[Any]:
        """Evaluates `wanted` for each chosen entry, like the `slot` in `units[?failed].slot`.

        If entries were chosen but no entry has that field, its name must be wrong. An empty result
        would then hide the failures, so EventError is raised instead.
        """
        found = [item for entry in chosen if (item := self.visit(wanted, entry)) is not None]
        first = next((node for node in nodes_of(wanted) if node["type"] == "field"), None)
        if chosen and not found and first and all(_is_absent(first, entry) for entry in entries):
            raise EventError(f"no entry has the field {quote(first['value'])}")
        return found


def _check_condition(condition: Document, entries: list[Any]) -> None:
    """Raises EventError if a filter such as `[?state == 'FAIL']` plainly tests the wrong field.

    It is no error that all entries lack `state`, because a sender may leave the field out for
    working units. It is an error if `FAIL` then appears in another field, such as `status`.
    """
    for node in nodes_of(condition):
        if node["type"] != "comparator" or node["value"] != "eq":
            continue
        left, right = node["children"]
        word = right["value"] if right["type"] in ("field", "literal") else None
        if not isinstance(word, str) or not flag_spelling(word)[:1].isalpha():
            continue
        if all(_is_absent(left, entry) for entry in entries):
            objects = (entry for entry in entries if isinstance(entry, dict))
            for name, item in (pair for entry in objects for pair in entry.items()):
                if _same(item, word):
                    raise EventError(
                        f"no entry has the field {quote(left['value'])}, "
                        f"but {quote(word)} stands in {quote(name)}"
                    )


def _field(value: Any, name: str) -> Any:
    """Looks up a field in any letter case. The result is `_ABSENT` if there is no such field."""
    if not isinstance(value, dict):
        return _ABSENT
    if name in value:
        return value[name]
    wanted = name.lower()
    return next((item for key, item in value.items() if key.lower() == wanted), _ABSENT)


def _is_absent(node: Document, value: Any) -> bool:
    return node["type"] == "field" and _field(value, node["value"]) is _ABSENT


def _field_or_text(node: Document, value: Any) -> Document:
    """Turns a name into literal text, unless `value` has a field of exactly that name."""
    if node["type"] != "field" or node["value"] == "null":
        return node
    return node if isinstance(value, dict) and node["value"] in value else _literal(node["value"])


def _literal(value: Any) -> Document:
    return {"type": "literal", "value": value, "children": []}


def _same(left: Any, right: Any) -> bool:
    if any(item is None or isinstance(item, list | dict) for item in (left, right)):
        return bool(left == right)
    return flag_spelling(left) == flag_spelling(right)
