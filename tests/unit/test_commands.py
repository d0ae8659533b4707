import json
import re

import pytest

from cbm_adapters.cli.main import cbm
from cbm_adapters.settings import load_settings
from tests.support import EXAMPLES, modules, run_cbm, subarrays


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(modules())
    return tmp_path


@pytest.mark.parametrize("name", cbm.list_commands(None))
def test_every_command_explains_itself(name):
    assert f"Usage: cbm {name}" in run_cbm(name, "--help").stdout


def test_init_writes_what_check_describes_and_overwrites_nothing(folder):
    assert "--force" in run_cbm("init").stderr
    assert run_cbm("init", "new.toml").exit_code == 0
    words = run_cbm("check", "-c", "new.toml").stdout
    assert "The array survives 624 dark channels of 6400." in words  # 1 − 0.95² of them
    assert "power_supply: 200 units at [subarray, unit]" in words
    assert not list(folder.glob("*.db"))


def test_the_keys_that_init_comments_out_are_real(folder):
    run_cbm("init", "--force")
    path = folder / "cbm.toml"
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert load_settings(path).parts["channel"].units_per_module == 4


@pytest.mark.parametrize(
    "toml, message",
    [
        (modules(array="gama = 0.9"), "arrays.tx: unknown key 'gama'; did you mean 'gamma'?"),
        (modules(array="gamma = 1.5"), "arrays.tx.gamma: input should be less than 1, not 1.5"),
        (modules(array="strategies = [5]"), "arrays.tx.strategies[1]"),
        (modules(array="max_dark_channels = 3"), "not both kinds"),
        (modules(tolerate=100), "arrays.tx.levels[1]: tolerate (100) must be less than count"),
        (modules(part='law = "wiebull"'), "parts.module.law"),
        (modules().replace("50000", "nan"), "parts.module.mttf_hours"),
        (modules().replace("{ module", "{ modul"), "did you mean 'module'?"),
        (modules(name='"a/b"'), "no / + or #"),
        (subarrays(10**6, 10**6), "exceeds 5000000 units"),
        (modules() + "[mqtt]\nport = 70000", "mqtt.port"),
        (modules() + '[mqtt]\nca_file = "none.crt"', "mqtt.ca_file"),
        (modules() + '[mqtt]\nevents_topic = "a/#/b"', "mqtt.events_topic"),
        (modules() + '[http]\nlisten = "9743"', "http.listen"),
        (modules() + '[notify]\nurls = ["nonsense"]', "notify.urls[1]"),
        ("[parts.module\n", "line 1"),
        ("", "parts: is missing"),
    ],
)
def test_a_bad_configuration_names_its_key(folder, toml, message):
    (folder / "cbm.toml").write_text(toml)
    result = run_cbm("check")
    assert result.exit_code == 1
    assert message in result.stderr


def test_a_password_is_never_repeated_in_a_message(folder):
    (folder / "cbm.toml").write_text(modules() + '[http]\npassword = "hunter2"')
    result = run_cbm("check")
    assert "http.password" in result.stderr
    assert "hunter2" not in result.stderr


def test_status_without_a_database_makes_nothing_up(folder):
    assert "there is no database" in run_cbm("status").stderr
    assert [path.name for path in folder.iterdir()] == ["cbm.toml"]


def test_the_staff_can_do_it_all_without_the_daemon():
    def succeeds(*arguments):
        result = run_cbm(*arguments)
        assert result.exit_code == 0, result.output
        return result.stdout

    succeeds("import", EXAMPLES / "example-7.1.jsonl")
    status = succeeds("status")
    assert status.splitlines()[1].startswith("The array has failed. Replace 12 units now,")
    assert "Work order tx-1, opened at hour 3397: replace 12" in status
    assert "If you cannot replace all 12, replace the first 7" in status
    succeeds("stock", "module", 20)
    succeeds("shelve", "tx-1", "--hours", 4)
    succeeds("note", "tx-1", "[red]\x1b[2J", "--by", "Night shift")
    wrong = json.loads(succeeds("replace", "tx-1", "-u", "module:17=SN-1", "-u", "62", "--json"))
    assert "replace 10" in succeeds("status")
    succeeds("retract", wrong["event"])
    assert "replace 12" in succeeds("status")
    succeeds("replace", "tx-1", "--all", "--hours", 6000)
    succeeds("meter", "--reading", 0, "--hours", 6010)

    found = json.loads(succeeds("status", "--json"))
    assert (found["verdict"], found["hours"], found["parts"]["module"]["stock"]) == (
        "operate",
        6010,
        8,
    )
    assert r"[red]\x1b[2J" in succeeds("history", "actions")
    assert "already closed" in run_cbm("acknowledge", "tx-1").stderr


def test_a_simulation_is_seeded_and_its_crew_keeps_the_array_working(folder):
    def simulated(*options):
        return run_cbm("simulate", "--hours", 9000, *options).stdout

    run_cbm("simulate", "--hours", 9000, "-o", "events.jsonl")
    assert (
        (folder / "events.jsonl").read_text() == simulated() != simulated("--seed", 2, "--no-crew")
    )
    each = run_cbm("replay", "events.jsonl", "--each", "--json").stdout.splitlines()
    verdicts = [json.loads(line)["verdict"] for line in each]
    assert "replace" in verdicts
    assert "failed" not in verdicts
