"""Forecasts the stock on a thread of its own, once the verdicts have gone out."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cbm_daemon.errors import StorageError
from cbm_daemon.post.array_record import News
from cbm_daemon.post.post import Post
from cbm_daemon.post.spares import Forecast, ForecastTask
from cbm_daemon.running.worker import Worker

_LULL_SECONDS = 0.5
_MOST_WAITS = 60  # for a lull, after which a forecast is made all the same
_REST = 10  # times as long as a forecast took, before the next


async def keep_shelves(post: Post, worker: Worker, announce: Callable[[News], None]) -> None:
    """Runs for ever. It waits for a lull, as computing slows the verdicts of further failures."""
    clock, waits = asyncio.get_running_loop().time, 0
    while True:
        was_due = post.shelves.due()
        await asyncio.sleep(_LULL_SECONDS)
        due = post.shelves.due()
        waits = waits + 1 if due else 0
        if due != was_due and waits < _MOST_WAITS:
            continue
        began, waits = clock(), 0
        for part in due:
            if task := await worker.call(partial(post.shelves.task, part)):
                forecast = await _computed(task)
                with suppress(StorageError):  # the daemon reports that itself
                    announce(await worker.call(partial(post.show_forecast, task, forecast)))
        await asyncio.sleep(_REST * (clock() - began))


async def _computed(task: ForecastTask) -> Forecast:
    """A forecast can take many seconds, and the process cannot end before its thread does."""
    unwanted = asyncio.Event()  # the thread only reads it
    try:
        return await asyncio.to_thread(task.compute, unwanted)
    finally:
        unwanted.set()
