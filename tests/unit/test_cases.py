"""Small files that real equipment and real people produce, each with its right result."""

import json
import re
import shutil
import tomllib
from functools import reduce

import pytest

from cbm_adapters.cli.posts import post_as_it_stands
from cbm_adapters.settings import load_settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.intake import Message, receive
from cbm_daemon.post.post import Post
from tests.support import ROOT, run_cbm

FOLDER = ROOT / "tests" / "cases"
CASES = tomllib.loads((FOLDER / "expected.toml").read_text())
LIVE = [name for name in CASES if name.endswith(".mqtt")]
STEPPED = [name for name, case in CASES.items() if "steps" in case]
IMPORTED = [name for name, case in CASES.items() if "command" in case and name not in STEPPED]
REPLAYED = [name for name in CASES if name not in LIVE + IMPORTED + STEPPED]


def step(value, key):
    if isinstance(value, list):
        return len(value) if key == "length" else value[int(key)]
    return value[key]


def check(name, found):
    asks = any(doubt["decisive"] for doubt in found.get("doubts", []))
    found = found | {"green": found.get("verdict") in ("operate", "plan") and not asks}
    for path, right in CASES[name]["holds"].items():
        value = reduce(step, path.split("."), found)
        if not isinstance(right, list):
            assert value == right, path
        elif isinstance(right[0], str):
            assert value in right, path
        else:
            assert right[0] <= value <= right[1], path


def config_of(name):
    return FOLDER / f"{CASES[name]['config']}.toml"


@pytest.mark.parametrize("name", REPLAYED)
def test_a_file_gives_the_right_assessment_or_is_refused_with_its_place(name):
    case = CASES[name]
    options = [*case.get("options", []), *["--strict"] * case.get("may_refuse", False)]
    result = run_cbm("replay", FOLDER / name, "-c", config_of(name), "--json", *options)
    if not result.exit_code:
        check(name, json.loads(result.stdout.splitlines()[0]))
        return
    assert case.get("may_refuse"), result.stderr
    assert re.search(f"{name}.*(row|line) |mappings\\.", result.stderr, re.DOTALL)


def payload(text, now):
    """<-5> is the time five hours ago, and hex: marks raw bytes."""
    if text.startswith("hex:"):
        return bytes.fromhex(text[4:])
    dated = re.sub(r"<([+-][\d.]+)>", lambda found: f"{now + 3600 * float(found[1]):.0f}", text)
    return dated.encode()


@pytest.mark.parametrize("name", LIVE)
def test_live_messages_give_the_right_assessment(name):
    settings, now = load_settings(config_of(name)), 1_800_000_000
    post = Post(settings, sqlite_store(connect_in_memory()), lambda: now)
    for line in (FOLDER / name).read_text().splitlines():
        topic, _, text = line.partition(" ")
        message, now = Message(topic, payload(text, now)), now + 0.01
        receive(post.store, settings, settings.sources, [[message]], now, post.repeats)
        post.catch_up()
    orders = [order for order in post.status.recommendations.values() if order["state"] == "open"]
    check(name, post.status.assessments["tx"] | {"post": {"recommendations": orders}})


@pytest.mark.parametrize("name", IMPORTED)
def test_an_imported_history_gives_the_right_figures(name, tmp_path):
    config = shutil.copyfile(config_of(name), tmp_path / "cbm.toml")
    assert run_cbm("import", FOLDER / name, "-c", config).exit_code == 0
    if CASES[name]["command"] == "report":
        check(name, json.loads(run_cbm("report", "-c", config, "--json").stdout))
    else:
        check(name, {"post": post_as_it_stands(load_settings(config)).status.summary()})


@pytest.mark.parametrize("name", STEPPED)
def test_commands_in_a_row_give_the_right_figures(name, tmp_path):
    case = CASES[name]
    config = shutil.copyfile(config_of(name), tmp_path / "cbm.toml")

    def run(line):
        words = [FOLDER / word if (FOLDER / word).is_file() else word for word in line.split()]
        return run_cbm(*words, "-c", config)

    for number, line in enumerate(case["steps"], 1):
        result = run(line)
        assert not result.exit_code or number == case.get("may_refuse_step"), result.stderr
    check(name, json.loads(run(f"{case.get('command', 'status')} --json").stdout.splitlines()[0]))
