"""Who a request comes from: a person who has signed in, a program with a token, or a stranger."""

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
from cbm_adapters.web.guard import Denied, came_through_proxy
from cbm_adapters.web.guesses import Guesses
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
    """What a page must know to ask for the right signature."""

    user: User | None
    sign_in_is_on: bool
    needs_password: bool
    """The post's shared one, with a typed name."""
    read_only: bool
    """The request comes from another machine, and the post has neither users nor a password."""


class Credentials:
    def __init__(self, settings: Settings) -> None:
        http = settings.http
        self.users = Users(settings.post.database)
        # Browsers share cookies between the ports of one host.
        self.cookie = f"signed-in-{http.address[1]}"
        self._password = secret(http.password, http.password_file)
        self._local = is_loopback(http.address[0])
        self._guesses = Guesses()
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
        """At the start, says in the log if nobody could read the page, or nobody could write."""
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
        if request[VISITOR].user is None:
            await self._identify(request, *_from_header(request))

    async def writer(self, request: web.Request, typed: str = "") -> User | None:
        """None for someone who may write under a typed name. `typed` is a form's password."""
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
        user = await self._look_up(self.users.person, name)
        # A new password ends the wait, so the engineer can let someone in at once.
        target = (digest(name_key(name)), user.secret if user else None)
        async with self._one_at_a_time:  # each takes 16 MB, and must see the count of those before
            self._guesses.allow(target)
            is_right = await asyncio.to_thread(is_password, password, target[1])
            if user and is_right:
                return user
            self._guesses.count(target, password)
        # What was typed for an unknown name may be a password.
        log.warning("wrong password", user=user.name if user else None)
        raise NotSignedIn(marked("The name or the password is wrong."))

    async def _identify(self, request: web.Request, name: str, given: str) -> User | None:
        """None for the shared password, which goes with any name."""
        sign_in_is_on = request[VISITOR].sign_in_is_on
        if not given:
            raise NotSignedIn() if sign_in_is_on else Denied(401, _WRONG)
        if program := await self._look_up(self.users.program, given):
            return program
        if self._password is not None:
            self._guesses.allow(request.remote)
            if hmac.compare_digest(digest(given), digest(self._password)):
                return None
            self._guesses.count(request.remote, given)
        if not name or await self._look_up(self.users.person, name) is None:
            raise NotSignedIn(_WRONG) if sign_in_is_on else Denied(401, _WRONG)
        user = await self.person(name, given)
        self._guesses.forget(request.remote, given)
        return user


CREDENTIALS = web.AppKey("credentials", Credentials)
VISITOR = "visitor"
"""The key under which each request carries its Visitor."""


def signed_request(fields: Any, user: User | None) -> Request:
    """`by` is whoever has signed in, whatever name was sent."""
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
    """The name, if there is one, and the password or token."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return "", value.strip()
    try:
        name, _, password = base64.b64decode(value).decode().partition(":")
    except ValueError:
        return "", ""
    return name, password
