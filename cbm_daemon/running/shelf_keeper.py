"""Forecasts the stock of spares on a separate thread, after the verdicts are out."""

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
_MOST_WAITS = 60  # After this many, the forecast is made although events keep coming.
_REST_FACTOR = 10  # The rest after a round of forecasts is this many times as long as the round.


async def keep_shelves(post: Post, worker: Worker, announce: Callable[[News], None]) -> None:
    """Compute each forecast that is out of date, for ever.

    It waits for a pause in the failures, because computing would slow their verdicts.
    """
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
                with suppress(StorageError):  # The main loop reports a failing database.
                    announce(await worker.call(partial(post.show_forecast, task, forecast)))
        await asyncio.sleep(_REST_FACTOR * (clock() - began))


async def _computed(task: ForecastTask) -> Forecast:
    """Compute a forecast on a thread, and tell the thread to give up if this task is cancelled.

    A forecast can take many seconds, and the process cannot end before the thread does.
    """
    unwanted = asyncio.Event()  # It is not thread-safe, but the thread only reads it.
    try:
        return await asyncio.to_thread(task.compute, unwanted)
    finally:
        unwanted.set()
