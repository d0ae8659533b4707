"""The ledger of one part type: the latest count, plus the deliveries, less the uses after it.

For example, 10 are counted on 5 January. The crew fits one on 20 January and one on 2 March, and 5
arrive in April, so the stock is 10 − 1 − 1 + 5 = 13. A repair of last December changes nothing,
whenever it is entered, because that spare had left the shelf before the count.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from cbm_daemon.events.payloads import Document

Kind = Literal["count", "delivery", "return", "order", "use"]


@dataclass(frozen=True)
class Line:
    """One entry of the ledger. A `return` is a delivery of repaired modules."""

    kind: Kind
    count: int
    number: int
    """The number of the event in the log that recorded this line."""
    event: str
    """The id by which that event can be retracted."""
    time: float | None
    """The Unix time of the entry, or None for an imported entry that has no date."""
    by: str | None = None
    array: str | None = None
    hours: float | None = None
    """For a use, the reading of the meter of the `array` in which the spares were fitted."""
    serials: tuple[str, ...] = ()
    lot: str | None = None
    repaired: bool = False
    expected: date | None = None
    """For an order of spares, the day by which it should arrive."""
    balance: int | None = None
    """The stock after this line. None for a line that takes no part in the stock."""

    @property
    def change(self) -> int:
        return -self.count if self.kind == "use" else self.count

    def to_json(self) -> Document:
        expected = self.expected and self.expected.isoformat()
        return vars(self) | {"serials": list(self.serials), "expected": expected}


@dataclass(frozen=True)
class Ledger:
    """One part type's stock, with the lines from which the stock follows."""

    lines: Sequence[Line] = ()
    """The latest count and all that came after it, oldest first.

    A shelf that was never counted is taken to have been empty before its first delivery.
    """
    earlier: Sequence[Line] = ()
    """The counts and the deliveries before that count, oldest first."""
    on_order: Sequence[Line] = ()
    """The orders that have not fully arrived, each with the `count` that is still to come."""
    serials: Mapping[str, str | None] = field(default_factory=dict)
    """The serial numbers that were delivered and have not been fitted since, with their lots."""
    unnamed: Mapping[str, int] = field(default_factory=dict)
    """By lot, how many spares were delivered without serial numbers and are not known to be used.
    """

    @property
    def stock(self) -> int | None:
        """The number of spares on the shelf, or None before the first count or delivery.

        It is 0 if more spares were used than the ledger knew of.
        """
        return max(self.lines[-1].balance or 0, 0) if self.lines else None

    @property
    def is_counted(self) -> bool:
        return bool(self.lines) and self.lines[0].kind == "count"

    @property
    def deliveries(self) -> list[Line]:
        """All deliveries that have arrived, including returns from repair, oldest first."""
        return [
            line for line in (*self.earlier, *self.lines) if line.kind in ("delivery", "return")
        ]

    def expected_between(self, first_day: date, last_day: date) -> int:
        """Return how many spares on order should arrive between these days, both included."""
        dated = ((line.expected or date.max, line.count) for line in self.on_order)
        return sum(count for day, count in dated if first_day <= day <= last_day)

    def serials_of_lot(self, lot: str) -> list[str]:
        return [serial for serial, own in self.serials.items() if own == lot]

    def count_of_lot(self, lot: str) -> int:
        """Return the greatest number of spares of this lot that can be on the shelf.

        The number is exact if every replacement has named its spare's serial number or lot.
        """
        return min(len(self.serials_of_lot(lot)) + self.unnamed.get(lot, 0), self.stock or 0)

    @property
    def lots(self) -> dict[str, int]:
        """`count_of_lot` for each lot that may be on the shelf."""
        names = Counter(filter(None, self.serials.values())) + Counter(self.unnamed)
        return {lot: count for lot in sorted(names) if (count := self.count_of_lot(lot))}

    def to_json(self) -> Document:
        tables = {"lines": self.lines, "earlier": self.earlier, "orders": self.on_order}
        found = {name: [line.to_json() for line in lines] for name, lines in tables.items()}
        return {"stock": self.stock, **found, "lots": self.lots, "serials": list(self.serials)}


def with_balances(lines: Sequence[Line]) -> list[Line]:
    found, balance = [], 0
    for line in lines:
        balance += line.change
        found.append(replace(line, balance=balance))
    return found


def still_on_order(lines: Sequence[Line]) -> list[Line]:
    """Return the orders among these lines that are not yet filled, each with its remaining count.

    The lines must be in order of their dates. A delivery fills the orders that were placed before
    it: first those for its own lot, and then the others, because a maker may send another lot.
    Among equals, the order that is expected soonest comes first. Repaired modules fill only an
    order for repaired modules, and new modules only the other orders.
    """
    waiting: list[Line] = []
    for line in lines:
        if line.kind == "order":
            waiting.append(line)
        elif line.kind in ("delivery", "return"):
            waiting = _filled(waiting, line)
    return sorted(waiting, key=lambda order: order.expected or date.max)


def _filled(orders: Sequence[Line], delivery: Line) -> list[Line]:
    """Return what is left of the orders after this delivery."""
    found, left = [], delivery.count
    for order in sorted(orders, key=lambda order: (order.lot != delivery.lot, order.expected)):
        taken = min(order.count, left) if order.repaired == delivery.repaired else 0
        left -= taken
        if taken < order.count:
            found.append(replace(order, count=order.count - taken))
    return found
