"""What the daemon needs from an MQTT client, and the names of the topics that it uses."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import NoReturn, Protocol

from cbm_daemon.errors import CbmError
from cbm_daemon.running.inbox import Inbox


class PublishRefused(CbmError):
    """The broker did not take a message. The connection is still good."""


class TooLarge(PublishRefused):
    """The message is over the broker's limit on size."""


class Link(Protocol):
    """One connection to the broker. Every method may raise LinkError."""

    @property
    def tells_refusals(self) -> bool:
        """Whether the broker reports a refused message. Under MQTT 3.1.1, it looks accepted."""

    @property
    def session_lost(self) -> bool:
        """Whether the broker had no session for us, and so kept no events while we were away."""

    async def subscribe(self, topics: Sequence[str]) -> None: ...

    async def unsubscribe(self, topics: Sequence[str]) -> None: ...

    async def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        """Publish a message, and return once the broker has it. May raise PublishRefused."""

    async def watch(self) -> NoReturn:
        """Wait until the connection is lost, and then raise LinkError."""


class Broker(Protocol):
    @property
    def client_id(self) -> str: ...

    def connect(self, inbox: Inbox, will_topic: str) -> AbstractAsyncContextManager[Link]: ...


@dataclass(frozen=True)
class Topics:
    subscriptions: tuple[str, ...]
    """The topic for events in the daemon's own format, followed by the topics of the mappings."""
    prefix: str

    @property
    def online(self) -> str:
        return f"{self.prefix}/online"

    @property
    def alive(self) -> str:
        return f"{self.prefix}/alive"

    @property
    def summary(self) -> str:
        return f"{self.prefix}/summary"

    def of(self, array: str, leaf: str) -> str:
        return f"{self.prefix}/{array}/{leaf}"
