"""`cbm backup` and `cbm restore`."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import click

from cbm_adapters.cli.options import NewFile, config_option, json_option
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import require_database
from cbm_adapters.settings import Settings
from cbm_adapters.storage import backups
from cbm_daemon.errors import CbmError, quote

_MOUNT_PLACES = ("/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*")


@click.command()
@click.argument("target", type=NewFile(or_folder=True), default=".")
@config_option
@json_option
def backup(settings: Settings, target: Path, as_json: bool) -> None:
    """Copy the database to a backup file.

    TARGET is a new file, or a folder in which the backup is named by the post and the time. The
    default is the current folder. It is safe to do this while the daemon runs.
    """
    require_database(settings)
    if target.is_dir():
        target /= f"cbm-{settings.post.name}-{_stamp()}.db"
    elif _is_missing_mount(target):
        raise CbmError(f"there is no folder {target}. If it is on a memory stick, mount that")
    if target.exists():
        raise CbmError(f"{target} exists already; choose another name")
    backups.back_up(settings.post.database, target, settings.post.name)
    same_disk = target.stat().st_dev == settings.post.database.stat().st_dev
    if as_json:
        print_json({"backup": str(target), "bytes": target.stat().st_size, "same_disk": same_disk})
    else:
        print_line(f"Wrote {target}.")
        if same_disk:
            print_line("This file is on the database's own disk. Keep a copy on another.", err=True)


@click.command()
@click.argument("source", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@config_option
@click.option(
    "--yes", is_flag=True, help="Restore it without asking, even if the backup is of another post."
)
@json_option
def restore(settings: Settings, source: Path, yes: bool, as_json: bool) -> None:
    """Replace the database with a backup.

    Stop the daemon first. SOURCE is a file that cbm backup wrote. The present database is kept in
    the same folder, under another name.
    """
    database, owner = settings.post.database, backups.post_name_in(source)
    if owner not in (None, settings.post.name) and not yes:
        _confirm_other_post(source, str(owner), settings.post.name)
    aside = backups.restore(source, database, f"replaced-{_stamp()}", settings)
    if as_json:
        print_json({"database": str(database), "previous": aside and str(aside)})
    else:
        print_line(f"Restored {database}." + (f" The previous one is {aside}." if aside else ""))


def _is_missing_mount(target: Path) -> bool:
    """Returns whether a path such as /media/usb means a memory stick that is not mounted."""
    place = target.absolute()
    is_mount_place = any(map(place.match, _MOUNT_PLACES)) and not place.parent.is_mount()
    return is_mount_place and not place.suffix and not place.exists()


def _confirm_other_post(source: Path, owner: str, ours: str) -> None:
    fact = f"{source} is a backup of the post {quote(owner)}, but this post is {quote(ours)}."
    with suppress(click.Abort):  # nobody is there to answer
        if click.confirm(f"{fact} Restore it here?", err=True):
            return
    raise CbmError("nothing has been restored. To restore another post's backup, add --yes")


def _stamp() -> str:
    return datetime.now().strftime("%Y%m%d-%H%M%S")
