"""For install.sh: checks a new program, backs up, switches to it, and goes back if it is not well.

It needs only the standard library, because the way back must not depend on the new program.
"""

import argparse
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
from dataclasses import asdict, dataclass
from pathlib import Path

from database_back import DaemonRunning, put_database_back

TRIAL_SECONDS = float(os.environ.get("CBM_TRIAL_SECONDS", "20"))
"""For so long on end the new daemon must be healthy."""
# These are faults of the broker's ACL, which an earlier release may have overlooked.
_NOT_ITS_FAULT = {"topic_denied", "topic_unproven"}
_NEW_UNIT = Path(__file__).parent / "deploy" / "systemd" / "cbm.service"


class Failure(Exception):
    """Shown as one message."""


@dataclass
class WayBack:
    """It is saved before the switch, so that it outlasts a power cut."""

    program: str
    systemd: bool
    database: str | None
    backup: str | None = None
    unit: str | None = None
    unit_text: str = ""

    def save(self, prefix: Path) -> None:
        draft = prefix / "way-back.partial"
        draft.write_text(json.dumps(asdict(self), indent=1))
        put_in_place(draft, prefix / "way-back.json")

    @classmethod
    def load(cls, prefix: Path) -> "WayBack | None":
        path = prefix / "way-back.json"
        return cls(**json.loads(path.read_text())) if path.exists() else None


def install(prefix: Path, new: Path, config: Path | None, unit: Path | None, systemd: bool) -> None:
    if not (prefix / "venv").exists():
        switch(prefix, new.name, unit, _NEW_UNIT.read_text(), systemd)
        return
    cbm, running, began = new / "bin" / "cbm", systemd and is_running(), time.monotonic()
    database, health_url = preview(cbm, config) if config else (None, "")
    # The daemon reads the history much as the preview did.
    patience_seconds = 4 * TRIAL_SECONDS + 2 * (time.monotonic() - began)
    if database and sys.stdin.isatty() and input("Switch? [y/N] ").lower() not in ("y", "yes"):
        raise Failure("nothing has been changed")
    excused = _NOT_ITS_FAULT | (problems(health_url) if running else set())
    earlier, way = WayBack.load(prefix), WayBack(present_program(prefix), systemd, database)
    if unit and unit.exists():
        way.unit, way.unit_text = str(unit), unit.read_text()
    try:
        if running:
            run("systemctl", "stop", "cbm")
        if database:
            backup = f"{database}.before-upgrade-{stamp()}"
            run(cbm, "backup", backup, "--json", "-c", config, output=subprocess.DEVNULL)
            print(f"Wrote {backup}.")
            way.backup = backup
        run("sync")  # the link must not reach the disk before the program and the backup do
        way.save(prefix)
        switch(prefix, new.name, unit, _NEW_UNIT.read_text(), systemd)
        if running:
            run("systemctl", "start", "--no-block", "cbm")
            await_health(health_url, excused - {"starting", "no_answer"}, patience_seconds)
    except BaseException:
        go_back(prefix, way, running)
        if earlier:
            earlier.save(prefix)
        raise
    for program in prefix.glob("venv-*"):
        if program.name not in (new.name, way.program):
            shutil.rmtree(program)


def preview(cbm: Path, config: Path) -> tuple[str | None, str]:
    """Returns the database, if there is one yet, and the address of /healthz."""
    found = json.loads(run(cbm, "check", "--json", "-c", config, output=subprocess.PIPE))
    host, _, port = found["listen"].rpartition(":")
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    if exists := Path(found["database"]).exists():
        run(cbm, "upgrade-preview", "-c", config)
    return found["database"] if exists else None, f"http://{host}:{port}/healthz"


def present_program(prefix: Path) -> str:
    """Release 0.1.0 has its environment in the link's place, and works through the link too."""
    if not (link := prefix / "venv").is_symlink():
        link.rename(moved := prefix / f"venv-{stamp()}")
        link.symlink_to(moved.name)
    return link.resolve().name


def switch(prefix: Path, program: str, unit: Path | None, unit_text: str, systemd: bool) -> None:
    (draft := prefix / "venv.partial").unlink(missing_ok=True)
    draft.symlink_to(program)
    draft.replace(prefix / "venv")
    if unit:
        keep_if_edited(unit, prefix, unit_text)
        unit.write_text(unit_text)
    if systemd:
        run("systemctl", "daemon-reload")


def keep_if_edited(unit: Path, prefix: Path, coming_text: str) -> None:
    """Keeps a copy of a unit file that is not as we shipped it."""
    shipped = (_NEW_UNIT, prefix / "deploy" / "systemd" / "cbm.service")
    known_texts = {coming_text, *(file.read_text() for file in shipped if file.exists())}
    if unit.exists() and unit.read_text() not in known_texts:
        shutil.copy(unit, copy := f"{unit}.edited-{stamp()}")
        print(
            f"{unit} had been edited, and is now replaced. The edited file is kept as {copy}. "
            "Make those changes again with `systemctl edit cbm`, which an upgrade leaves alone."
        )


def await_health(url: str, excused: set[str], patience_seconds: float) -> None:
    print("Waiting for the new daemon to prove healthy.")
    began = unwell_at = time.monotonic()
    while time.monotonic() - unwell_at < TRIAL_SECONDS:
        if found := problems(url) - excused:
            unwell_at = time.monotonic()
            if unwell_at - began > patience_seconds:
                codes = ", ".join(sorted(found))
                raise Failure(f"the new daemon was not healthy ({codes}); see journalctl -u cbm")
        time.sleep(TRIAL_SECONDS / 40)


def problems(url: str) -> set[str]:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        try:
            answer = direct.open(url, timeout=10)
        except urllib.error.HTTPError as unhealthy:
            answer = unhealthy
        with answer:
            return {problem["code"] for problem in json.load(answer)["problems"]}
    except (OSError, ValueError):
        return {"no_answer"}


def go_back(prefix: Path, way: WayBack, running: bool) -> None:
    """It may be broken off at any point, and run again."""
    if running:
        run("systemctl", "stop", "cbm")
    try:
        if way.database and way.backup:
            print(put_database_back(Path(way.database), Path(way.backup), stamp()))
        unit = Path(way.unit) if way.unit else None
        switch(prefix, way.program, unit, way.unit_text, way.systemd)
        (prefix / "way-back.json").unlink(missing_ok=True)
    finally:
        if running:
            run("systemctl", "start", "--no-block", "cbm")
    print("The earlier program is back.")


def put_in_place(draft: Path, target: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(target)


def is_running() -> bool:
    asked = subprocess.run(["systemctl", "is-active", "cbm"], capture_output=True, text=True)
    return asked.stdout.strip() in ("active", "activating", "reloading")


def run(*command: object, output: int | None = None) -> bytes:
    sys.stdout.flush()
    result = subprocess.run(words := [str(word) for word in command], stdout=output)
    if result.returncode:
        raise Failure(f"this failed: {' '.join(words)}")
    return result.stdout


def stamp() -> str:
    return time.strftime("%Y%m%d-%H%M%S")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("prefix", "--new", "--config", "--unit"):
        parser.add_argument(name, type=Path)
    for name in ("--systemd", "--back"):
        parser.add_argument(name, action="store_true")
    given = parser.parse_args()
    for number in (signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        if not given.back:
            install(given.prefix, given.new, given.config, given.unit, given.systemd)
        elif way := WayBack.load(given.prefix):
            go_back(given.prefix, way, way.systemd and is_running())
        else:
            raise Failure(f"{given.prefix} has had no upgrade to go back from")
    except (Failure, DaemonRunning, OSError, sqlite3.Error) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Error: interrupted")


if __name__ == "__main__":
    main()
