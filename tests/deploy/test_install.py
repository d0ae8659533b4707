"""install.sh in a scratch root. Stand-ins take the place of all that could reach the system."""

import platform
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml

from tests.support import ROOT

DEPLOY = ROOT / "deploy"
STARTER = ROOT / "adapters" / "cbm_adapters" / "examples" / "starter.toml"
STAND_INS = {
    "id": 'if [ "$1" = -u ]; then echo "${UID_IS:-0}"; else grep -q ^useradd "$CALLS"; fi',
    "useradd": "",
    "systemctl": "",
    "mosquitto": "",
    # The real one, but with no owners to give, and nowhere but in the scratch root.
    "install": f"""
        for last; do :; done
        case $last in "$DESTDIR"/*) ;; *) exit 9 ;; esac
        exec {shutil.which("install")} $(echo "$*" | sed -E 's/-[og] [a-z0-9]+//g')""",
}
PROGRAM = f"""
import shutil, sys
shutil.copy({str(STARTER)!r}, sys.argv[2]) if sys.argv[1] == "init" else print("cbm 9")
"""
PIP = """
import pathlib, sys
command = pathlib.Path(sys.prefix, "bin", "cbm")
command.write_text("#!" + sys.executable + "\\n" + {program!r})
command.chmod(0o755)
"""


class Machine:
    def __init__(self, folder):
        self.root, self.bundle, self.log = folder / "root", folder / "bundle", folder / "calls"
        (self.root / "run" / "systemd" / "system").mkdir(parents=True)
        (commands := folder / "commands").mkdir()
        for name, body in STAND_INS.items():
            (commands / name).write_text(f'#!/bin/sh\necho "{name} $*" >> "$CALLS"\n{body}\n')
            (commands / name).chmod(0o755)
        self.environment = {
            "PATH": f"{commands}:/usr/bin:/bin",
            "DESTDIR": str(self.root),
            "CALLS": str(self.log),
            "PYTHON": sys.executable,
        }

    def pack(self, program=PROGRAM):
        """With stand-ins for pip and the program. check_bundle.sh installs the real ones."""
        shutil.copytree(DEPLOY / "systemd", self.bundle / "deploy" / "systemd", dirs_exist_ok=True)
        shutil.copy(DEPLOY / "bundle" / "install.sh", self.bundle)
        for name in ("docs", "wheels"):
            (self.bundle / name).mkdir(exist_ok=True)
        (self.bundle / "README.md").touch()
        with zipfile.ZipFile(self.bundle / "wheels" / "pip-9.whl", "w") as wheel:
            wheel.writestr("pip/__main__.py", PIP.format(program=program))
        here = f"{sys.version_info.major}.{sys.version_info.minor} {platform.machine()}"
        (self.bundle / "PLATFORM").write_text(f"{here}\n")
        subprocess.run("sha256sum PLATFORM > SHA256SUMS", shell=True, cwd=self.bundle, check=True)

    def run(self, *command, **environment):
        environment = self.environment | environment
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    def install(self, **environment):
        return self.run("sh", self.bundle / "install.sh", **environment)

    def calls(self, name):
        lines = self.log.read_text().replace(str(self.root), "").splitlines()
        return [line.removeprefix(f"{name} ") for line in lines if line.startswith(f"{name} ")]


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    machine.pack()
    return machine


def test_a_first_install_then_an_upgrade_to_another_python(machine):
    result = machine.install()
    assert result.returncode == 0, result.stderr
    config, venv = machine.root / "etc/cbm/cbm.toml", machine.root / "opt/cbm/venv"
    assert '\ndatabase = "/var/lib/cbm/cbm.db"\n' in config.read_text()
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
    assert machine.calls("systemctl") == ["daemon-reload", "try-restart cbm"] * 2
    assert list(venv.parent.glob("venv*")) == [venv]


def test_an_upgrade_that_fails_leaves_the_old_program_and_the_service_alone(machine):
    (old := machine.root / "opt/cbm/venv/bin/cbm").parent.mkdir(parents=True)
    old.write_text("the old program")
    machine.pack("raise ImportError")
    assert machine.install().returncode != 0
    assert old.read_text() == "the old program"
    assert not machine.calls("systemctl")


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
