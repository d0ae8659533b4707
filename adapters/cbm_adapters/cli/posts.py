"""How a command reaches the post's database, whether or not the daemon is running."""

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
    """The post as it stands, in memory, so that nothing done to it is kept.

    Without a database it is the post on its first day.
    """
    store = sqlite_store(connect_in_memory(None if empty else settings.post.database))
    post = Post(settings, store, clock)
    post.catch_up()
    return post


def post_as_it_stands(settings: Settings) -> Post:
    if not settings.post.database.exists():
        # A wrong path must not pass for an array in perfect order.
        note = f"There is no database at {settings.post.database} yet, so every unit counts as new."
        print_line(note, "yellow", err=True)
    return scratch_post(settings)


def require_database(settings: Settings) -> None:
    if not (path := settings.post.database).exists():
        raise CbmError(f"there is no database at {path} yet: cbm run or cbm import makes it")


def analysis_of(post: Post, array: str) -> Analysis:
    if (now := post.analysis(array)) is None:
        raise CbmError(f"{array}: {post.status.assessments[array]['reason']}")
    return now


@contextmanager
def writing(settings: Settings) -> Iterator[Store]:
    """A running daemon decides on what is written within a second. Otherwise it is done here."""
    path = settings.post.database
    with deciding(path) as alone, closing(connect(path)) as db:
        post = Post(settings, sqlite_store(db), time.time)
        if alone:
            post.catch_up()
        yield post.store
        if alone:
            post.catch_up()
