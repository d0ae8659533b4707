"""Opens the post's database for a command, whether or not the daemon is running."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from cbm_adapters.cli.output import print_line
from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import connect, connect_in_memory
from cbm_adapters.storage.lock import deciding
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.errors import CbmError
from cbm_daemon.post.ports import Store
from cbm_daemon.post.post import Post


def scratch_post(
    settings: Settings, *, empty: bool = False, clock: Callable[[], float] = time.time
) -> Post:
    """Returns an up-to-date copy of the post in memory. Nothing done to the copy is kept.

    With `empty`, or if there is no database yet, the copy has no events, so every unit is new.
    """
    store = sqlite_store(connect_in_memory(None if empty else settings.post.database))
    post = Post(settings, store, clock)
    post.catch_up()
    return post


def post_as_it_stands(settings: Settings) -> Post:
    """Returns a `scratch_post`, and warns the user if there is no database to copy."""
    if not settings.post.database.exists():
        # A wrong path must not pass for an array in perfect order.
        note = f"There is no database at {settings.post.database} yet, so every unit counts as new."
        print_line(note, "yellow", err=True)
    return scratch_post(settings)


def require_database(settings: Settings) -> None:
    if not (path := settings.post.database).exists():
        raise CbmError(f"there is no database at {path} yet: cbm run or cbm import makes it")


def analysis_of(post: Post, array: str) -> Analysis:
    """Returns the array's analysis, or raises an error that says why it could not be assessed."""
    if (now := post.analysis(array)) is None:
        raise CbmError(f"{array}: {post.status.assessments[array]['reason']}")
    return now


@contextmanager
def store_for_writing(settings: Settings) -> Iterator[Store]:
    """Opens the real database, so that the command can store events and staff actions.

    Only one process may make decisions, such as opening a work order. If the daemon is running, it
    holds that lock, and assesses what the command stored within a second. Otherwise the command
    takes the lock, and brings the assessments up to date before and after it writes.
    """
    path = settings.post.database
    with deciding(path) as holds_lock, closing(connect(path)) as db:
        post = Post(settings, sqlite_store(db), time.time)
        if holds_lock:
            post.catch_up()
        yield post.store
        if holds_lock:
            post.catch_up()
