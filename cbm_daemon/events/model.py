"""Events as a sender should write them. The JSON Schema for integrators is made from this.

The parser takes more than this: names in any letter case, numbers written as text, and a label
in place of a position.
"""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from cbm_daemon.config import Hours

Index = Annotated[int, Field(ge=1)]
Position = Annotated[list[Index], Field(min_length=1, max_length=5)]
Run = Annotated[list[Index], Field(min_length=2, max_length=2)]
"""The first and the last of some neighbouring units, counted from 1 within their node."""


class Common(TypedDict, total=False):
    """`hours` is the meter's reading. Staff, who sign with `by`, and a calendar clock need none.

    The daemon itself writes `at_hours`, `arrived` and `counted_hours`.
    """

    id: str | int
    array: str
    hours: Hours
    time: str | float
    by: str
    note: str
    at_hours: Hours
    arrived: str
    counted_hours: Hours


class UnitPlace(TypedDict):
    """`position` counts from 1 down the levels. `part` may be left out where only one fits."""

    part: NotRequired[str]
    position: Position


class UnitEvent(Common, UnitPlace):
    """The unit has failed, or passes its test again. A failure may give the unit's `serial`."""

    type: Literal["failure", "recovery"]
    serial: NotRequired[str]


class NewUnit(UnitPlace):
    """`age_hours` is what it had already run when it was put in."""

    age_hours: NotRequired[Hours]
    serial: NotRequired[str]
    lot: NotRequired[str]


class Replacement(Common):
    """The unit at `position` is new, or those in `units`. With neither, every failed one is."""

    type: Literal["replacement"]
    part: NotRequired[str]
    position: NotRequired[Position]
    serial: NotRequired[str]
    age_hours: NotRequired[Hours]
    lot: NotRequired[str]
    units: NotRequired[list[NewUnit]]
    all: NotRequired[bool]


_With = TypedDict("_With", {"with": Position})


class Swap(Common, UnitPlace, _With):
    """The modules at `position` and `with` change places, each with its age and any fault."""

    type: Literal["swap"]


class Scope(TypedDict, total=False):
    """The whole array, or only the node at `position`, or `part`, or the units that it `covers`."""

    part: str
    position: Position
    covers: Run


class Heartbeat(Common):
    """The hour meter reads `hours`. `unchanged` is the id of a snapshot that still holds.

    `no_reading` names units for which the sender has no reading.
    """

    type: Literal["heartbeat"]
    unchanged: NotRequired[str]
    no_reading: NotRequired[Scope]
    mode: NotRequired[str]


class Snapshot(Common, Scope):
    """Every unit in its scope that is down now. It says nothing of those in `no_reading`."""

    type: Literal["snapshot"]
    failed: list[UnitPlace]
    no_reading: NotRequired[list[Run]]
    mode: NotRequired[str]


class Reading(TypedDict):
    position: Position
    value: float


class Measurement(Common):
    """One parameter: `value` at `position`, `readings` of some units, or `values` of all."""

    type: Literal["measurement"]
    parameter: str
    part: NotRequired[str]
    position: NotRequired[Position]
    value: NotRequired[float]
    readings: NotRequired[list[Reading]]
    values: NotRequired[list[float | None]]


class Retraction(Common):
    """The earlier event with this id is void."""

    type: Literal["retraction"]
    event: str | int


class Stock(Common):
    """So many spares of the part type are on the shelf."""

    type: Literal["stock"]
    part: NotRequired[str]
    count: Annotated[int, Field(ge=0)]


class Delivery(Common):
    """Spares have arrived on the post's shelf. It needs no `array` or `hours`.

    With `expected`, a date, they are only on order, until a later delivery brings them.
    `count` may be left out where `serials` names them all.
    """

    type: Literal["delivery"]
    part: NotRequired[str]
    count: NotRequired[Index]
    serials: NotRequired[list[str]]
    lot: NotRequired[str]
    repaired: NotRequired[bool]
    expected: NotRequired[str]


class Meter(Common):
    """The meter that shows `reading` stands for `hours`."""

    type: Literal["meter"]
    reading: Hours


class Settlement(Common):
    """Staff answer the doubt whose code is `doubt`, for all its units or only for `units`."""

    type: Literal["settlement"]
    doubt: str
    answer: str
    units: NotRequired[list[UnitPlace]]


class Window(Common):
    """A granted stop of the whole post, which needs no `array` or `hours`.

    `start` is ISO 8601, and is read in the post's time zone unless it names another. The window
    recurs if it has `every_days` or `every_months`.
    """

    type: Literal["window"]
    start: str
    work_hours: Annotated[float, Field(gt=0)]
    every_days: NotRequired[Index]
    every_months: NotRequired[Index]


class WindowChange(Common):
    """Changes the windows that the event whose id is `series` has granted.

    With `instead_of`, it changes only the window of that day, and otherwise all. They are either
    `cancelled`, or moved to `start` with so many `work_hours`. One date alone cannot recur.
    """

    type: Literal["window"]
    series: str | int
    instead_of: NotRequired[str]
    cancelled: NotRequired[bool]
    start: NotRequired[str]
    work_hours: NotRequired[Annotated[float, Field(gt=0)]]
    every_days: NotRequired[Index]
    every_months: NotRequired[Index]


EventJson = (
    UnitEvent
    | Replacement
    | Swap
    | Heartbeat
    | Snapshot
    | Measurement
    | Retraction
    | Stock
    | Delivery
    | Meter
    | Settlement
    | Window
    | WindowChange
)
