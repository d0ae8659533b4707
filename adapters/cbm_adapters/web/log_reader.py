"""A thread for slow work, such as replaying the log for a report or writing a spreadsheet.

On the daemon's worker, such work would delay the verdicts.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from aiohttp import web

from cbm_adapters.storage.connection import Connection, connect_read_only
from cbm_adapters.web.site import Site

_Result = TypeVar("_Result")
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_READER = ThreadPoolExecutor(1, "log reader")


async def in_reader_thread(work: Callable[[], _Result]) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(_READER, work)


async def read_log_in_thread(site: Site, read: Callable[[Connection], _Result]) -> _Result:
    """Calls `read` in the reader thread, with a read-only connection of its own."""

    def work() -> _Result:
        with closing(connect_read_only(site.settings.post.database)) as db:
            db.run("begin")  # one transaction, so events that arrive meanwhile change no figure
            return read(db)

    return await in_reader_thread(work)


def as_xlsx(body: bytes, name: str) -> web.Response:
    """Sends a spreadsheet as a download.

    `name` goes into a header unescaped, so it must contain no text that a user has typed.
    """
    headers = {"Content-Disposition": f'attachment; filename="{name}.xlsx"'}
    return web.Response(body=body, content_type=_XLSX, headers=headers)
