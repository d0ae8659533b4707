"""Switches the post to a newly installed release, or back to the one before. install.sh runs it.

Each release is a virtual environment `venv-*` in the installation's folder (`prefix`), and the link
`venv` points to the one in use. An upgrade takes these steps:

1. The new release checks the configuration and previews the upgrade of the database.
2. The daemon is stopped, the database is backed up, and a `WayBack` is saved.
3. The link and the systemd unit are switched.
4. If the daemon was running, the new one is started and must prove healthy.

If a step after the first fails, `go_back` restores the earlier release, and `database_back.py` its
database. `install.sh --back` does the same later, on request.

This script uses only the standard library, because going back must not depend on the new release.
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
"""How long the new daemon must stay healthy without a break."""
# These problems lie in the broker's access rules, and an earlier release may not have noticed them.
# They are no reason to go back.
_NOT_ITS_FAULT = {"topic_denied", "topic_unproven"}
_NEW_UNIT = Path(__file__).parent / "deploy" / "systemd" / "cbm.service"


class Failure(Exception):
    """Ends the installer with a one-line message and no traceback."""


@dataclass
class WayBack:
    """All that is needed to undo an upgrade.

    It is saved as way-back.json before the switch, so that it survives a power cut.
    """

    program: str
    """The name of the earlier release's `venv-*` folder."""
    systemd: bool
    database: str | None
    backup: str | None = None
    unit: str | None = None
    unit_text: str = ""
    """The earlier content of the systemd unit file `unit`."""

    def save(self, prefix: Path) -> None:
        draft = prefix / "way-back.partial"
        draft.write_text(json.dumps(asdict(self), indent=1))
        put_in_place(draft, prefix / "way-back.json")

    @classmethod
    def load(cls, prefix: Path) -> "WayBack | None":
        path = prefix / "way-back.json"
        return cls(**json.loads(path.read_text())) if path.exists() else None


def install(prefix: Path, new: Path, config: Path | None, unit: Path | None, systemd: bool) -> None:
    """Puts the environment `new` into use, and goes back if the upgrade fails.

    Afterwards only two environments are kept: the new one and the one that it replaced.
    """
    if not (prefix / "venv").exists():
        switch(prefix, new.name, unit, _NEW_UNIT.read_text(), systemd)
        return
    cbm, running, began = new / "bin" / "cbm", systemd and is_running(), time.monotonic()
    database, health_url = preview(cbm, config) if config else (None, "")
    # At startup the daemon reads the history as the preview did, so allow it twice that time.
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
    """Has the new release check the configuration and print what the upgrade would change.

    Returns the database's path, or None if there is no database yet, and the address of /healthz.
    """
    found = json.loads(run(cbm, "check", "--json", "-c", config, output=subprocess.PIPE))
    host, _, port = found["listen"].rpartition(":")
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    if exists := Path(found["database"]).exists():
        run(cbm, "upgrade-preview", "-c", config)
    return found["database"] if exists else None, f"http://{host}:{port}/healthz"


def present_program(prefix: Path) -> str:
    """Returns the name of the environment in use.

    Release 0.1.0 was installed in a real folder `venv`. That folder is first renamed, and a link
    put in its place.
    """
    if not (link := prefix / "venv").is_symlink():
        link.rename(moved := prefix / f"venv-{stamp()}")
        link.symlink_to(moved.name)
    return link.resolve().name


def switch(prefix: Path, program: str, unit: Path | None, unit_text: str, systemd: bool) -> None:
    """Points the link `venv` at `program` in one atomic step, and writes the systemd unit."""
    (draft := prefix / "venv.partial").unlink(missing_ok=True)
    draft.symlink_to(program)
    draft.replace(prefix / "venv")
    if unit:
        keep_if_edited(unit, prefix, unit_text)
        unit.write_text(unit_text)
    if systemd:
        run("systemctl", "daemon-reload")


def keep_if_edited(unit: Path, prefix: Path, coming_text: str) -> None:
    """Keeps a copy of the systemd unit file if someone has edited it, before it is overwritten."""
    shipped = (_NEW_UNIT, prefix / "deploy" / "systemd" / "cbm.service")
    known_texts = {coming_text, *(file.read_text() for file in shipped if file.exists())}
    if unit.exists() and unit.read_text() not in known_texts:
        shutil.copy(unit, copy := f"{unit}.edited-{stamp()}")
        print(
            f"{unit} had been edited, and is now replaced. The edited file is kept as {copy}. "
            "Make those changes again with `systemctl edit cbm`, which an upgrade leaves alone."
        )


def await_health(url: str, excused: set[str], patience_seconds: float) -> None:
    """Waits until /healthz has shown no problems, other than the `excused`, for TRIAL_SECONDS.

    Raises Failure if it shows a problem after `patience_seconds` have passed.
    """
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
    """Returns the codes of the problems that /healthz reports, or "no_answer"."""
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
    """Restores the earlier release and its database. If it is interrupted, it can be run again."""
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
    """Flushes `draft` to the disk and renames it, so that `target` is never half written."""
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
