"""Computes the arrays' patterns on a thread of their own, once their verdicts have gone out."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cbm_daemon.errors import StorageError
from cbm_daemon.post.array_record import News
from cbm_daemon.post.post import Post
from cbm_daemon.running.worker import Worker

_PAUSE_SECONDS = 0.1  # in which the verdict that made a pattern due is published
_MOST_PAUSES = 50  # for which a run of failures may put a pattern off


async def keep_patterns(post: Post, worker: Worker, announce: Callable[[News], None]) -> None:
    """Runs for ever. It waits for a lull, as computing slows the verdicts of further failures."""
    if not any(array.aperture for array in post.equipment.arrays.values()):
        await asyncio.Event().wait()
    pauses: Counter[str] = Counter()
    while True:
        was_due = post.patterns.due()
        await asyncio.sleep(_PAUSE_SECONDS)
        for task in post.patterns.due():
            pauses[task.array] += 1
            if task in was_due or pauses[task.array] >= _MOST_PAUSES:
                del pauses[task.array]
                computed = await asyncio.to_thread(post.patterns.compute, task)
                with suppress(StorageError):  # the daemon reports that itself
                    announce(await worker.call(partial(post.show_pattern, computed)))
