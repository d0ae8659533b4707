"""For the pages that replay the log. On the daemon's worker they would hold up the verdicts."""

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


async def aside(work: Callable[[], _Result]) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(_READER, work)


async def read_aside(site: Site, read: Callable[[Connection], _Result]) -> _Result:
    def work() -> _Result:
        with closing(connect_read_only(site.settings.post.database)) as db:
            db.run("begin")  # so that the events that arrive meanwhile are in none of its figures
            return read(db)

    return await aside(work)


def as_xlsx(body: bytes, name: str) -> web.Response:
    """`name` goes into a header, so it must hold no text of a user's."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.xlsx"'}
    return web.Response(body=body, content_type=_XLSX, headers=headers)
