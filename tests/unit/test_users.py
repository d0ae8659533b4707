"""The users, their passwords and their sign-ins, with no daemon."""

import json
import stat

import pytest

from cbm_adapters.passwords import hash_password, is_password
from cbm_adapters.storage.users import Users
from cbm_adapters.web.failed_sign_ins import FailedSignIns
from cbm_adapters.web.guard import Denied
from tests.accounts import PASSWORD, add_person, add_program, cbm_user
from tests.support import modules, run_cbm


def new_config(folder):
    folder.mkdir(exist_ok=True)
    (config := folder / "cbm.toml").write_text(modules())
    return config


def listed(config):
    lines = cbm_user(config, "list", "--json").stdout.splitlines()
    return [tuple(json.loads(line).values()) for line in lines]


def test_a_hash_is_salted_scrypt():
    # The second test vector of RFC 7914, section 12: its first 32 bytes.
    key = "fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162"
    assert is_password("password", f"scrypt$10$8$16${b'NaCl'.hex()}${key}")
    hashed = hash_password("мій пароль")
    assert hashed != hash_password("мій пароль")
    assert is_password("міи\N{COMBINING BREVE} пароль ", hashed)
    assert not is_password("Мій пароль", hashed)


def test_users_are_added_listed_changed_and_removed(tmp_path):
    config = new_config(tmp_path)
    assert "sign-in is off" in cbm_user(config, "list").stdout
    token = add_program(config, "prometheus")
    assert not Users(tmp_path / "cbm.db").has_people()
    assert "Sign-in is now on" in cbm_user(config, "add", "Коваль").stdout
    assert "already" in cbm_user(config, "add", "KOBAЛЬ", exit_code=1).stderr
    assert "at least 8" in cbm_user(config, "add", "B", typed="short", exit_code=1).stderr
    assert "not a name" in cbm_user(config, "add", " ", exit_code=1).stderr
    assert "'Коваль'?" in cbm_user(config, "remove", "Коваль1", exit_code=1).stderr
    cbm_user(config, "role", "коваль", "engineer")
    assert sorted(listed(config)) == [("prometheus", "read", True), ("Коваль", "engineer", False)]

    renewed = cbm_user(config, "password", "prometheus").stdout.strip()
    users = Users(tmp_path / "cbm.db")
    assert (users.program(token), users.program(renewed).name) == (None, "prometheus")
    assert stat.S_IMODE(users.path.stat().st_mode) == 0o600
    assert not any(text.encode() in users.path.read_bytes() for text in (PASSWORD, renewed))
    assert "sign-in is now off" in cbm_user(config, "remove", "Коваль").stdout


def test_a_sign_in_lasts_its_shift_and_no_clock_that_is_set_back_prolongs_it(tmp_path):
    add_person(new_config(tmp_path), "A")
    users = Users(tmp_path / "cbm.db")
    token = users.sign_in(users.person("A"), 100_000, 43_200)
    times = (90_000, 99_900, 143_199, 143_200)
    assert [bool(users.signed_in(token, time)) for time in times] == [False, True, True, False]


def test_the_wait_after_wrong_guesses_ends_by_itself():
    now = [0.0]
    guesses = FailedSignIns(lambda: now[0])
    for guess in "12345":
        guesses.check_not_locked("A")
        guesses.add("A", guess)
    guesses.check_not_locked("B")
    now[0] = 299
    with pytest.raises(Denied):
        guesses.check_not_locked("A")
    now[0] = 301
    guesses.check_not_locked("A")


def test_a_restore_keeps_the_present_users_and_gives_a_new_machine_those_of_the_backup(tmp_path):
    config, backup, export = new_config(tmp_path), tmp_path / "backup.db", tmp_path / "all.jsonl"
    assert run_cbm("stock", "module", 5, "-c", config).exit_code == 0
    token = add_program(config, "has left")
    add_person(config, "A")
    users = Users(tmp_path / "cbm.db")
    cookie = users.sign_in(users.person("A"), 0, 60)
    assert run_cbm("backup", backup, "-c", config).exit_code == 0
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600

    cbm_user(config, "remove", "has left")
    assert run_cbm("restore", backup, "-c", config).exit_code == 0
    assert listed(config) == [("A", "work", False)]
    assert run_cbm("export", export, "-c", config).exit_code == 0
    assert b"scrypt" not in export.read_bytes() + (tmp_path / "cbm.db").read_bytes()
    assert run_cbm("export", users.path, "--format", "jsonl", "-c", config).exit_code == 1

    assert run_cbm("restore", backup, "-c", new_config(tmp_path / "new")).exit_code == 0
    users = Users(tmp_path / "new" / "cbm.db")
    assert is_password(PASSWORD, users.person("A").secret)
    assert (users.program(token).name, users.signed_in(cookie, 1)) == ("has left", None)
