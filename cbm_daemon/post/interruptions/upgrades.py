"""Records what a new release concludes differently from the events that the old release had.

At its first start, the post compares each array's stored assessment with a new one. A changed
verdict, count, order or stock becomes a note in the history, so that no figure changes unexplained.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import NamedTuple

from typing_extensions import TypedDict

from cbm_daemon import __version__
from cbm_daemon.config import Equipment
from cbm_daemon.post.array_record import ArrayRecord
from cbm_daemon.post.interruptions.former_stock import former_stock
from cbm_daemon.post.ports import Store
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import can_wait
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState

_MEMORY = "release"
_WITHOUT_LEDGER = ("0.1.", "0.2.", "0.3.")
_NO_ORDER = "–"


class ArraySummary(TypedDict):
    """The figures of one array that an upgrade compares. It is stored with the upgrade's action."""

    verdict: str | None
    down: int
    failures: int
    order: str | None
    """The id of the open order."""
    order_units: int
    due_hours: float | None
    """The hour by which the open order is due. None if no order is open, or its work can wait."""
    stock: dict[str, int | None]
    """The stock of each of the array's part types."""


class Upgrade(NamedTuple):
    """By array, what the database held, and what this release makes of the same events."""

    before: dict[str, ArraySummary]
    after: dict[str, ArraySummary]


def summaries(records: Mapping[str, ArrayRecord]) -> dict[str, ArraySummary]:
    """Sums up each array that has been assessed. The stock is None until `with_stocks` adds it."""
    found = {}
    for name, record in records.items():
        if assessment := record.assessment:
            latest, parts = record.recommendation, assessment["parts"].values()
            order = latest if latest and latest["state"] == "open" else None
            found[name] = ArraySummary(
                verdict=assessment["verdict"],
                down=sum(part["failed"] for part in parts),
                failures=sum(part["failures"] for part in parts),
                order=order["id"] if order else None,
                order_units=len(order["replace"]) if order else 0,
                due_hours=order["due_hours"] if order and not can_wait(order) else None,
                stock=dict.fromkeys(assessment["parts"]),
            )
    return found


def with_stocks(
    store: Store,
    equipment: Equipment,
    states: Sequence[ArrayState],
    status: PostStatus,
    before: Mapping[str, ArraySummary],
    after: Mapping[str, ArraySummary],
) -> Upgrade:
    """Adds the stock to both sets of summaries, by the old rule if a release had no ledger."""
    now = {part: shelf.stock for part, shelf in status.shelves.items()}
    former, release = dict(now), store.memory.get(_MEMORY)
    if release is None or release.startswith(_WITHOUT_LEDGER):
        last_number = int(store.memory.get("cursor") or 0)
        for part in now:
            users = [state for state in states if part in state.parts]
            former[part] = former_stock(store.events, equipment, part, users, last_number)

    def stocked(summary: ArraySummary, stocks: Mapping[str, int | None]) -> ArraySummary:
        return {**summary, "stock": {part: stocks.get(part) for part in summary["stock"]}}

    return Upgrade(
        {array: stocked(summary, former) for array, summary in before.items()},
        {array: stocked(summary, now) for array, summary in after.items()},
    )


def record_upgrade(store: Store, upgrade: Upgrade, time: float) -> None:
    """Stores one action for each array, once for each release.

    If anything has changed, the action carries a note, which stays open until staff close it.
    """
    if store.memory.get(_MEMORY) == __version__:
        return
    store.memory.set(_MEMORY, __version__)
    before, after = upgrade
    for array, then in before.items():
        action = {"time": time, "by": f"cbm {__version__}", "action": "upgrade", "note": ""}
        action |= {"array": array, "recommendation": None, "before": then, "after": after[array]}
        if listed := [asdict(change) for change in _changes(then, after[array])]:
            sentence = say("upgraded", array=array, release=__version__, listed=listed)
            action |= {"note": sentence.text(), "sentence": sentence.to_json()}
        store.decisions.save_action(action)


def order_text(summary: ArraySummary) -> str:
    return f"{summary['order']} ({summary['order_units']})" if summary["order"] else _NO_ORDER


def due_text(summary: ArraySummary) -> str:
    return _NO_ORDER if (hours := summary["due_hours"]) is None else f"{hours:.0f}"


def stock_changes(before: ArraySummary, after: ArraySummary) -> Iterator[Sentence]:
    for part, stock in after["stock"].items():
        if (former := before["stock"].get(part, stock)) != stock:
            old, new = (_NO_ORDER if count is None else count for count in (former, stock))
            yield say("upgrade_stock", part=part, before=old, after=new)


def _changes(before: ArraySummary, after: ArraySummary) -> Iterator[Sentence]:
    if before["verdict"] != after["verdict"]:
        yield say("upgrade_verdict_was", what=f"upgrade_{before['verdict'] or 'unknown'}")
        yield say("upgrade_verdict_is", what=f"upgrade_{after['verdict'] or 'unknown'}")
    figures = {
        "upgrade_down": (before["down"], after["down"]),
        "upgrade_failures": (before["failures"], after["failures"]),
        "upgrade_order": (order_text(before), order_text(after)),
        "upgrade_due": (due_text(before), due_text(after)),
    }
    for code, (old, new) in figures.items():
        if old != new:
            yield say(code, before=old, after=new)
    yield from stock_changes(before, after)
