"""A scratch root for install.sh. Stand-ins take the place of all that could reach the system."""

import platform
import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT

DEPLOY = ROOT / "deploy"
STARTER = ROOT / "adapters" / "cbm_adapters" / "examples" / "starter.toml"
STAND_INS = {
    "id": 'if [ "$1" = -u ]; then echo "${UID_IS:-0}"; else grep -q ^useradd "$CALLS"; fi',
    "useradd": "",
    "sync": "",
    "systemctl": '[ -z "${SYSTEMCTL:-}" ] || exec sh "$SYSTEMCTL" "$@"',
    "mosquitto": "",
    # The real one, but with no owners to give, and nowhere but in the scratch root.
    "install": f"""
        for last; do :; done
        case $last in "$DESTDIR"/*) ;; *) exit 9 ;; esac
        exec {shutil.which("install")} $(echo "$*" | sed -E 's/-[og] [a-z0-9]+//g')""",
}
PROGRAM = f"""
import shutil, sys
if sys.argv[1] == "init":
    shutil.copy({str(STARTER)!r}, sys.argv[2])
print('{{"listen": "", "database": "none"}}' if sys.argv[1] == "check" else "cbm 9")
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
        for name in (
            "install.sh",
            "switch.py",
            "database_back.py",
            "replacing.py",
            "carry_over.sql",
        ):
            shutil.copy(DEPLOY / "bundle" / name, self.bundle)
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
        return subprocess.run(command, env=environment, input="", capture_output=True, text=True)

    def install(self, *arguments, **environment):
        return self.run("sh", self.bundle / "install.sh", *arguments, **environment)

    def calls(self, name):
        lines = self.log.read_text().replace(str(self.root), "").splitlines()
        return [line.removeprefix(f"{name} ") for line in lines if line.startswith(f"{name} ")]
