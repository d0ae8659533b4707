"""Finds in the source the English of every reason for rejection, as templates."""

import ast
import re

from tests.support import ROOT

FILES = ROOT / "adapters" / "cbm_adapters" / "files"
# These build reasons from pieces, so all of their prose counts. Elsewhere only EventError's does.
BUILDERS = {
    *(ROOT / "cbm_daemon" / "events").rglob("*.py"),
    *(path for path in (FILES / "events").glob("*.py") if path.stem != "event_table"),
    *(FILES / "records" / f"{name}.py" for name in ("json_values", "numbers", "row", "body")),
    *(FILES / "records" / f"{name}.py" for name in ("slash_dates", "hand_marks")),
}
# Errors about a whole file or the configuration are only ever printed by a command.
NOT_REASONS = {"CbmError", "ConfigError", "compile", "TemporaryDirectory", "strptime", "strftime"}
ROW_FAULTS_ARE_VALUE_ERRORS = {"numbers.py", "row.py", "slash_dates.py"}
PROSE = re.compile(r"[A-Za-z]{2,}[,:;]? | [A-Za-z]{2,}")


def template(node):
    if isinstance(node, ast.Constant):
        return node.value.replace("{", "{{").replace("}", "}}")
    gaps = iter(range(len(node.values)))
    pieces = (
        template(p) if isinstance(p, ast.Constant) else f"{{{next(gaps)}}}" for p in node.values
    )
    return "".join(pieces)


def prose(node, path, counts):
    """The templates under `node`. `counts` is whether its text can end up in a reason."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        other_error = name == "ValueError" and path.name not in ROW_FAULTS_ARE_VALUE_ERRORS
        if name in NOT_REASONS or other_error:
            return
        counts = counts or name == "EventError"
    if isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str):
        if counts and PROSE.search(text := template(node)):
            yield text
        children = [child.value for child in children if isinstance(child, ast.FormattedValue)]
    for child in children:
        yield from prose(child, path, counts)


def reason_templates():
    """Each template, with a file that has it."""
    paths = [*(ROOT / "cbm_daemon").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    found = {}
    for path in sorted(paths):
        text = path.read_text("utf-8")
        if path in BUILDERS or "EventError" in text:
            found |= dict.fromkeys(prose(ast.parse(text), path, path in BUILDERS), path.name)
    # A word that joins a list, such as " or ", stands between two gaps.
    return {re.sub(r"^( \w+ )$", r"{0}\1{1}", text): name for text, name in found.items()}
