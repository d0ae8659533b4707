import ast
import subprocess
import sys

from tests.support import ROOT

# The core may compute and log, but has no sockets, files or clocks.
FOR_THE_CORE = {
    *("cbm_daemon", "numpy", "scipy", "pydantic", "structlog"),
    *("array", "asyncio", "bisect", "collections", "concurrent", "contextlib", "copy"),
    *("dataclasses", "datetime", "difflib", "functools", "hashlib", "heapq", "io", "itertools"),
    *("json", "math", "operator", "re", "statistics", "typing", "zipfile"),
}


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


def test_the_daemon_leaves_the_large_libraries_unloaded():
    code = "import sys, cbm_adapters.cli.run; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    large = {"matplotlib", "openpyxl", "apprise", "scipy.stats", "scipy.optimize"}
    assert not large & set(loaded.stdout.split())
