"""Computes the arrays' patterns on a thread of their own, once their verdicts have gone out."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cbm_daemon.errors import StorageError
from cbm_daemon.post.array_record import News
from cbm_daemon.post.post import Post
from cbm_daemon.running.worker import Worker

_PAUSE_SECONDS = 0.05  # in which the verdict that made a pattern due is published


async def keep_patterns(post: Post, worker: Worker, announce: Callable[[News], None]) -> None:
    """Runs for ever. However fast units fail, only each array's newest state is computed."""
    if not any(array.aperture for array in post.equipment.arrays.values()):
        await asyncio.Event().wait()
    while True:
        was_due = {task.array for task in post.patterns.due()}
        await asyncio.sleep(_PAUSE_SECONDS)
        for task in post.patterns.due():
            if task.array in was_due:
                computed = await asyncio.to_thread(post.patterns.compute, task)
                with suppress(StorageError):  # the daemon reports that itself
                    announce(await worker.call(partial(post.show_pattern, computed)))
