import ast
import subprocess
import sys
from collections import Counter

from tests.support import ROOT

# The core may compute and log, but has no sockets, files or clocks.
FOR_THE_CORE = {
    *("cbm_daemon", "numpy", "scipy", "pydantic", "structlog"),
    *("abc", "array", "asyncio", "bisect", "collections", "concurrent", "contextlib", "copy"),
    *("dataclasses", "datetime", "difflib", "functools", "hashlib", "heapq", "io", "itertools"),
    *("json", "math", "operator", "re", "statistics", "types", "typing", "weakref", "zipfile"),
    *("attrs", "base64", "dateutil", "fnmatch", "jmespath", "pydantic_core", "typing_extensions"),
    "string",
}
# In the order that an event takes.
LAYERS = [
    ["errors"],
    ["reliability"],
    ["method"],
    ["config"],
    ["events"],
    ["sentences"],
    ["state"],
    ["assessment"],
    ["recommendations"],
    ["engine"],
    ["post"],
    ["planning", "simulation"],
    ["reporting"],
    ["running", "daemon"],
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or "."


def test_the_core_imports_no_adapter_and_nothing_that_reaches_outside():
    paths = list((ROOT / "cbm_daemon").rglob("*.py"))
    found = {
        (p.name, name)
        for p in paths
        for name in imported(p)
        if name.split(".")[0] not in FOR_THE_CORE
    }
    assert paths
    assert not found


def layer(module):
    """The place in LAYERS of a module of the core, given by its dotted name."""
    name = module.split(".")[1]
    return next(i for i, names in enumerate(LAYERS) if name in names)


def test_each_folder_of_the_core_imports_only_those_before_it():
    upward = set()
    for path in (ROOT / "cbm_daemon").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        ours = [name for name in imported(path) if name.startswith("cbm_daemon.")]
        upward |= {(module, name) for name in ours if layer(name) > layer(module)}
    assert not upward


def test_no_folder_of_the_core_has_more_than_about_a_dozen_modules():
    modules = (path for path in (ROOT / "cbm_daemon").rglob("*.py") if path.stem != "__init__")
    assert max(Counter(path.parent for path in modules).values()) <= 14


def test_the_daemon_leaves_the_large_libraries_unloaded():
    code = "import sys, cbm_adapters.cli.installer.run; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    large = {"matplotlib", "openpyxl", "apprise", "scipy.stats", "scipy.optimize"}
    assert not large & set(loaded.stdout.split())


def test_each_step_of_reading_a_file_imports_only_those_before_it():
    steps = ["bytes", "grid", "records", "events", "equipment", "writing"]
    for index, step in enumerate(steps):
        paths = list((ROOT / "adapters" / "cbm_adapters" / "files" / step).glob("*.py"))
        names = (name for path in paths for name in imported(path))
        used = {name.split(".")[2] for name in names if name.startswith("cbm_adapters.files.")}
        assert paths and used <= set(steps[: index + 1]), step
