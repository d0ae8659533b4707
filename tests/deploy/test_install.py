"""install.sh with a stand-in for the program. test_upgrade.py has the real one."""

import shutil

import pytest
import yaml

from tests.deploy.machine import DEPLOY, Machine


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    machine.pack()
    return machine


def test_a_first_install_then_an_upgrade_to_another_python(machine):
    result = machine.install()
    assert result.returncode == 0, result.stderr
    config, venv = machine.root / "etc/cbm/cbm.toml", machine.root / "opt/cbm/venv"
    assert f'\ndatabase = "{machine.root}/var/lib/cbm/cbm.db"\n' in config.read_text()
    assert "-d -m 750 -o cbm -g cbm /var/lib/cbm" in machine.calls("install")
    unit = (machine.root / "etc/systemd/system/cbm.service").read_text()
    assert "ExecStart=/opt/cbm/venv/bin/cbm " in unit and "User=cbm" in unit

    config.write_text("edited")
    for link in (venv / "bin").glob("python*"):
        link.unlink()
        link.symlink_to(shutil.which("false"))  # an interpreter that cannot run the new bundle
    result = machine.install()
    assert result.returncode == 0, result.stderr
    assert machine.run(machine.root / "usr/local/bin/cbm", "--version").stdout == "cbm 9\n"
    assert config.read_text() == "edited"
    [user] = machine.calls("useradd")
    assert user.startswith("--system") and user.endswith(" cbm")
    assert machine.calls("systemctl") == ["daemon-reload", "is-active cbm", "daemon-reload"]

    previous = venv.resolve()
    assert machine.install().returncode == 0
    assert set(venv.parent.glob("venv-*")) == {previous, venv.resolve()}


def test_there_is_a_way_back_to_the_layout_and_the_unit_of_the_earlier_releases(machine):
    old, unit = (
        machine.root / "opt/cbm/venv/bin/cbm",
        machine.root / "etc/systemd/system/cbm.service",
    )
    for file in (old, unit):
        file.parent.mkdir(parents=True)
        file.write_text("old")
    assert "no upgrade to go back from" in machine.install("--back").stderr
    assert machine.install().returncode == 0
    assert "old" not in (old.read_text(), unit.read_text())
    assert machine.install("--back").returncode == 0
    assert old.read_text() == unit.read_text() == "old"


def test_an_upgrade_that_fails_leaves_the_old_program_and_the_service_alone(machine):
    (old := machine.root / "opt/cbm/venv/bin/cbm").parent.mkdir(parents=True)
    old.write_text("the old program")
    machine.pack("raise ImportError")
    assert machine.install().returncode != 0
    assert old.read_text() == "the old program"
    assert not machine.calls("systemctl")
    assert not list(machine.root.glob("opt/cbm/venv-*"))


def test_it_changes_nothing_without_root_or_with_an_old_sqlite(machine, tmp_path):
    assert "run this as root" in machine.install(UID_IS="1000").stderr
    (tmp_path / "sqlite3.py").write_text("sqlite_version_info = (3, 31, 1)")
    assert "SQLite 3.33 or later" in machine.install(PYTHONPATH=str(tmp_path)).stderr
    assert list(machine.root.iterdir()) == [machine.root / "run"]


def test_compose_gives_mosquitto_its_own_copy_of_the_passwords(machine):
    service = yaml.safe_load((DEPLOY / "compose/compose.yml").read_text())["services"]["mosquitto"]
    (machine.root / "shipped").mkdir()
    for mounted in (volume.split(":")[1] for volume in service["volumes"]):
        if mounted.startswith("/shipped/"):
            (machine.root / mounted[1:]).write_text("secret")
    *shell, script = service["command"]
    assert machine.run(*shell, script.replace(" /", f" {machine.root}/")).returncode == 0
    assert "-o 1883 -g 1883 -m 600" in machine.calls("install")[-1]
    assert machine.calls("mosquitto") == ["-c /mosquitto/config/mosquitto.conf"]
    for line in (DEPLOY / "mosquitto/mosquitto.conf").read_text().splitlines():
        if line.startswith(("password_file ", "acl_file ")):
            assert (machine.root / line.split()[1][1:]).read_text() == "secret"


def test_an_upgrade_keeps_a_unit_file_that_the_site_has_edited(machine):
    unit = machine.root / "etc/systemd/system/cbm.service"
    machine.install()
    with (machine.bundle / "deploy/systemd/cbm.service").open("a") as newer:
        newer.write("# a later release\n")
    assert "edited" not in machine.install().stdout

    unit.write_text(edited := f"{unit.read_text()}Nice=5\n")
    said = machine.install().stdout
    [copy] = unit.parent.glob("cbm.service.edited-*")
    assert copy.read_text() == edited and "Nice" not in unit.read_text()
    assert str(copy) in said and "systemctl edit" in said


def test_a_python_that_the_service_could_not_see_is_refused(machine):
    (python := machine.root / "home/olena/bin/python3").parent.mkdir(parents=True)
    python.write_text(f"#!/bin/sh\necho {python}")  # it is only asked where it lies
    python.chmod(0o755)
    assert "ProtectHome" in machine.install(PYTHON=str(python)).stderr
    assert not (machine.root / "opt").exists()
