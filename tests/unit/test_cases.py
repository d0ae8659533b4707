"""Small files that real equipment and real people produce, each with its right result."""

import json
import tomllib
from functools import reduce

import pytest

from tests.support import ROOT, run_cbm

FOLDER = ROOT / "tests" / "cases"
CASES = tomllib.loads((FOLDER / "expected.toml").read_text())


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_the_right_assessment_or_is_refused_with_its_place(name):
    case = CASES[name]
    options = [*case.get("options", []), *["--strict"] * case.get("may_refuse", False)]
    config = FOLDER / f"{case['config']}.toml"
    result = run_cbm("replay", FOLDER / name, "-c", config, "--json", *options)
    if result.exit_code:
        assert case.get("may_refuse"), result.stderr
        assert name in result.stderr
        assert "row " in result.stderr or "line " in result.stderr
        return
    assessment = json.loads(result.stdout.splitlines()[0])
    for path, right in case["holds"].items():
        found = reduce(lambda value, key: value[key], path.split("."), assessment)
        if isinstance(right, list):
            assert right[0] <= found <= right[1], path
        else:
            assert found == right, path
