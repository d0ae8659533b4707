"""Publishes the post's status as retained MQTT messages, and reports those that are refused.

Assessments are queued in memory, because only the newest matters after an outage. An order's
revisions wait in the database's outbox, so that none is lost.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.errors import StorageError
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.post.array_record import News
from cbm_daemon.post.post import Post
from cbm_daemon.running.health import Health
from cbm_daemon.running.link import Link, PublishRefused, TooLarge, Topics
from cbm_daemon.running.worker import Worker
from cbm_daemon.sentences import say

ALIVE_SECONDS = 15
_QUEUED_STATUSES = 40
_UNIT_LISTS = ("replace", "drifting")
_ESSENTIALS = ("array", "hours", "verdict", "verdicts", "doubts", "id", "revision", "state")

_Content = Mapping[str, Any] | bool | None
"""The content of a message. None clears the topic's retained message."""


def summary(post: Post, health: Health) -> Document:
    """Return the whole post as one message, with every reason not to trust its verdicts."""
    status = post.status
    doubts = {array: found["doubts"] for array, found in status.assessments.items()}
    window = status.calendar.next_window(health.clocks.wall())
    return status.summary() | {
        "window": window and window.to_json(post.equipment.time_zone),
        "doubts": {array: found for array, found in doubts.items() if found},
        "silent": list(health.silent_minutes(post.equipment.arrays)),
        "link_faults": [fault.to_json() for fault in health.link_faults().values()],
        "storage_error": health.storage_error,
    }


class Publisher:
    def __init__(self, topics: Topics, post: Post, worker: Worker, health: Health) -> None:
        self._topics, self._post, self._worker, self._health = topics, post, worker, health
        self._statuses: dict[str, deque[Assessment]] = {}
        self._outbox_waits = True
        self._summary: Document | None = None
        self._alive_at = 0.0
        self._refused: set[str] = set()
        self._shortened: set[str] = set()

    def announce(self, news: News) -> None:
        """Queue new assessments while the broker is connected, and note that orders are waiting."""
        if self._health.broker_error is None:
            for assessment in news.assessments:
                queue = self._statuses.setdefault(
                    assessment["array"], deque(maxlen=_QUEUED_STATUSES)
                )
                queue.append(assessment)
        self._outbox_waits |= bool(news.recommendations)

    async def publish_all(self, link: Link) -> None:
        """Publish every retained topic, because the broker may have lost or refused any of them."""
        status, self._summary, self._statuses = self._post.status, None, {}
        self.announce(News(list(status.assessments.values())))
        sent = await self._publish_outbox(link)
        for array in status.recommendations.keys() - sent:
            topic = self._topics.of(array, "recommendation")
            await self._publish(link, topic, status.recommendations[array])
        await self._publish_changes(link)
        await self._publish_alive(link)
        await self.publish_online(link, True)

    async def publish_news(self, link: Link) -> None:
        """Publish what has changed. Every `ALIVE_SECONDS`, publish `alive` and retry refused
        topics.
        """
        await self._publish_changes(link)
        if self._health.clocks.steady() - self._alive_at >= ALIVE_SECONDS:
            await (self.publish_all(link) if self._refused else self._publish_alive(link))

    async def publish_online(self, link: Link, online: bool) -> None:
        await self._publish(link, self._topics.online, online)

    async def _publish_changes(self, link: Link) -> None:
        statuses, self._statuses = self._statuses, {}
        for array, queue in statuses.items():
            for assessment in queue:
                await self._publish(link, self._topics.of(array, "status"), assessment)
        if self._outbox_waits:
            await self._publish_outbox(link)
        if (now := summary(self._post, self._health)) != self._summary:
            await self._publish(link, self._topics.summary, now)
            self._summary = now

    async def _publish_alive(self, link: Link) -> None:
        """Publish the present time, so that a subscriber can tell when the daemon has stopped.

        The last will on `online` is not enough, as a broker that dies with the daemon sends none.
        """
        clocks = self._health.clocks
        self._alive_at = clocks.steady()
        time = datetime.fromtimestamp(clocks.wall(), UTC).isoformat(timespec="seconds")
        await self._publish(link, self._topics.alive, {"time": time, "seconds": ALIVE_SECONDS})

    async def _publish_outbox(self, link: Link) -> set[str]:
        """Publish the waiting revisions of orders, and return the names of their arrays.

        A revision that the broker refuses stays in the outbox.
        """
        outbox, arrays = self._post.store.outbox, set()
        self._outbox_waits = False
        try:
            while waiting := await self._worker.call(partial(outbox.waiting, "mqtt", 20)):
                done = []
                for number, content in waiting:
                    array = content["array"]
                    arrays.add(array)
                    topic = self._topics.of(array, "recommendation")
                    gone = array not in self._post.equipment.arrays
                    order = content if "id" in content else None
                    if gone or await self._publish(link, topic, order):
                        done.append(number)
                await self._worker.call(partial(outbox.remove, done))
                if len(done) < len(waiting):
                    break
        except StorageError:
            self._outbox_waits = True
        return arrays

    async def _publish(self, link: Link, topic: str, content: _Content) -> bool:
        """Publish one message, shortened if necessary, and tell whether the broker took it."""
        taken, shortened, reason = False, False, ""
        for form in _ever_shorter(content):
            try:
                await link.publish(topic, "" if form is None else dumps(form))
                taken = True
                break
            except TooLarge as error:
                shortened, reason = True, str(error)
            except PublishRefused as error:
                reason = str(error)
                break
        self._note("publish_refused", self._refused, topic, not taken, reason)
        self._note("too_large", self._shortened, topic, shortened, reason)
        return taken

    def _note(self, code: str, topics: set[str], topic: str, faulty: bool, reason: str) -> None:
        """Add the topic to the `topics` that have this fault, or remove it if it is not `faulty`.

        One fault in `Health` stands for all of those topics, and names the first of them.
        """
        if faulty:
            if not topics:
                self._health.set_fault(code, "", say(code, topic=topic, error=reason))
            topics.add(topic)
        else:
            topics.discard(topic)
            if not topics:
                self._health.clear_fault(code, "")


def _ever_shorter(content: _Content) -> Iterator[Any]:
    """Yield the message whole, then without its lists of units, and then only its essentials.

    A shortened verdict is better than an old verdict that stays retained at the broker.
    """
    yield content
    if isinstance(content, Mapping):
        emptied: Document = {key: [] for key in _UNIT_LISTS if key in content}
        yield {**content, **emptied, "truncated": True}
        yield {key: content[key] for key in _ESSENTIALS if key in content} | {"truncated": True}
