"""Finds out who has sent a request, and whether they may read and write.

How a writer is identified depends on what the post has set up:

- If people have been added with `cbm user add`, they sign in, and a cookie names them.
- Otherwise, if `http.password` is set, they type a name and that shared password.
- With neither, they only type a name, and may write only on the daemon's own machine.

A program sends its token, or the shared password, in the Authorization header.
"""

import asyncio
import base64
import hmac
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import structlog
from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.passwords import digest, is_password
from cbm_adapters.settings import Settings, is_loopback, secret
from cbm_adapters.storage.users import User, Users, name_key
from cbm_adapters.web.failed_sign_ins import FailedSignIns
from cbm_adapters.web.guard import Denied, came_through_proxy
from cbm_daemon.errors import StorageError
from cbm_daemon.post.staff import Request, parse_request

log = structlog.get_logger()

Found = TypeVar("Found")

_WRONG = marked("The password is missing or wrong.")


class NotSignedIn(Denied):
    def __init__(self, text: str = marked("Sign in first.")) -> None:
        super().__init__(401, text)


@dataclass(frozen=True)
class Visitor:
    """Who is asking, and which fields a form must therefore show for their name."""

    user: User | None
    """The person who has signed in with this browser, if any."""
    sign_in_is_on: bool
    """People have been added as users, so forms ask for a sign-in and not for a typed name."""
    needs_password: bool
    """Forms ask for the post's shared password beside the typed name."""
    read_only: bool
    """The post has neither users nor a password, and the request may be from another machine."""


class Credentials:
    """Checks cookies, passwords and tokens against the file of users and `http.password`."""

    def __init__(self, settings: Settings) -> None:
        http = settings.http
        self.users = Users(settings.post.database)
        # Browsers share cookies between the ports of one host.
        self.cookie = f"signed-in-{http.address[1]}"
        self._password = secret(http.password, http.password_file)
        self._local = is_loopback(http.address[0])
        self._failed_sign_ins = FailedSignIns()
        self._one_at_a_time = asyncio.Lock()
        self._readers = ThreadPoolExecutor(8, "users")

    async def visitor(self, request: web.Request) -> Visitor:
        token = request.cookies.get(self.cookie, "")
        try:
            is_on = await self._look_up(self.users.has_people)
            user = await self._look_up(self.users.signed_in, token, time.time()) if token else None
        except StorageError:
            # A damaged file must neither hide the verdict nor let everyone write.
            is_on, user = True, None
        shared = self._password is not None
        is_local = self._local and not came_through_proxy(request)
        return Visitor(user, is_on, shared and not is_on, not (is_on or shared or is_local))

    async def warn_of_closed_page(self, sign_in_to_read: bool) -> None:
        """Logs a warning at startup if nobody could read the page, or nobody could write."""
        with suppress(StorageError):
            if await self._look_up(self.users.has_people):
                return
            if sign_in_to_read:
                log.warning("nobody can read the page: http.sign_in_to_read needs cbm user add")
            elif self._password is None and not self._local:
                log.warning("the page is read-only: beyond loopback, writing needs cbm user add")

    async def _look_up(self, read: Callable[..., Found], *arguments: object) -> Found:
        """Reads the file of users in a thread, so that a locked file holds up nothing else."""
        return await asyncio.get_running_loop().run_in_executor(self._readers, read, *arguments)

    async def check_reader(self, request: web.Request) -> None:
        """Raises Denied unless the request has a sign-in, a valid password or a token."""
        if request[VISITOR].user is None:
            await self._identify(request, *_from_header(request))

    async def writer(self, request: web.Request, typed: str = "") -> User | None:
        """Returns the user who signs a staff action, or raises Denied.

        None means that the action is allowed under the name that comes with it. `typed` is the
        password from a form; without it, the Authorization header is read.
        """
        visitor: Visitor = request[VISITOR]
        if visitor.user:
            return visitor.user
        name, given = ("", typed) if typed else _from_header(request)
        if visitor.sign_in_is_on or visitor.needs_password:
            return await self._identify(request, name, given)
        if (program := await self._look_up(self.users.program, given)) or not visitor.read_only:
            return program
        raise Denied(403, marked("The page is read-only until a user or http.password is set."))

    async def person(self, name: str, password: str) -> User:
        """Returns the person with this name and password, or raises Denied."""
        user = await self._look_up(self.users.person, name)
        # Failures are counted against the name and its present password. So the engineer can end
        # a lockout at once by setting a new password.
        target = (digest(name_key(name)), user.secret if user else None)
        # Each check takes 16 MB, and must see the failures of the checks before it.
        async with self._one_at_a_time:
            self._failed_sign_ins.check_not_locked(target)
            is_right = await asyncio.to_thread(is_password, password, target[1])
            if user and is_right:
                return user
            self._failed_sign_ins.add(target, password)
        # An unknown name is not logged, because it may be a password typed into the wrong field.
        log.warning("wrong password", user=user.name if user else None)
        raise NotSignedIn(marked("The name or the password is wrong."))

    async def _identify(self, request: web.Request, name: str, given: str) -> User | None:
        """Returns the user whose token or password is `given`, or raises Denied.

        Returns None for the shared password, which identifies nobody and goes with any name.
        """
        sign_in_is_on = request[VISITOR].sign_in_is_on
        if not given:
            raise NotSignedIn() if sign_in_is_on else Denied(401, _WRONG)
        if program := await self._look_up(self.users.program, given):
            return program
        if self._password is not None:
            self._failed_sign_ins.check_not_locked(request.remote)
            if hmac.compare_digest(digest(given), digest(self._password)):
                return None
            self._failed_sign_ins.add(request.remote, given)
        if not name or await self._look_up(self.users.person, name) is None:
            raise NotSignedIn(_WRONG) if sign_in_is_on else Denied(401, _WRONG)
        user = await self.person(name, given)
        # It was this person's own password, so it was no wrong guess at the shared one.
        self._failed_sign_ins.forget(request.remote, given)
        return user


CREDENTIALS = web.AppKey("credentials", Credentials)
VISITOR = "visitor"
"""The key under which each request carries its Visitor."""


def signed_request(fields: Any, user: User | None) -> Request:
    """Parses a staff action. If a user is known, their name replaces any `by` that was sent."""
    if user is None or not isinstance(fields, dict):
        return parse_request(fields)
    return parse_request(fields | {"by": user.name}).signed_in(user.role)


def challenge(request: web.Request) -> str:
    """The WWW-Authenticate header of a 401, which tells a client how to sign (RFC 9110, 15.5.2).

    A browser is not offered Basic, because it would cover our sign-in page with its own dialog.
    """
    is_browser = request.headers.get("User-Agent", "").startswith("Mozilla/")
    return 'Bearer realm="cbm"' if is_browser else 'Basic realm="cbm", charset="UTF-8"'


def _from_header(request: web.Request) -> tuple[str, str]:
    """Reads the name and the password or token from the Authorization header.

    Only the Basic scheme carries a name. With any other, the name is empty.
    """
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return "", value.strip()
    try:
        name, _, password = base64.b64decode(value).decode().partition(":")
    except ValueError:
        return "", ""
    return name, password
