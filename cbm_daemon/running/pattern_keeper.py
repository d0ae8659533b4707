"""Computes the arrays' radiation patterns on a separate thread, after their verdicts are out."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cbm_daemon.errors import StorageError
from cbm_daemon.post.array_record import News
from cbm_daemon.post.post import Post
from cbm_daemon.running.worker import Worker

_PAUSE_SECONDS = 0.1  # This leaves time to publish the verdict first.
_MOST_PAUSES = 50  # After this many, the pattern is computed although failures keep coming.


async def keep_patterns(post: Post, worker: Worker, announce: Callable[[News], None]) -> None:
    """Compute each pattern that is out of date, for ever.

    It waits for a pause in the failures, because computing would slow their verdicts.
    """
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
                with suppress(StorageError):  # The main loop reports a failing database.
                    announce(await worker.call(partial(post.show_pattern, computed)))
