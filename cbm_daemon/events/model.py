"""Describes each type of event as a sender should write it in JSON.

`cbm schema event` makes the published JSON Schema from these classes, so integrators read their
docstrings. The parser does not use them, and accepts more: names in any letter case, numbers
written as text, and a label in place of a position.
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
    """The fields that every type of event may have.

    `hours` is the reading of the hour meter. It may be left out if staff sign the event with `by`,
    or if the array has a calendar clock. The daemon itself writes `at_hours`, `arrived` and
    `counted_hours`.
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
    """Names one unit. `position` counts from 1 down the levels: [12, 7] is channel 7 of subarray
    12.

    `part` is the part type, and may be left out where only one fits the position.
    """

    part: NotRequired[str]
    position: Position


class UnitEvent(Common, UnitPlace):
    """A unit has failed, or passes its test again. A failure may give the unit's `serial`."""

    type: Literal["failure", "recovery"]
    serial: NotRequired[str]


class NewUnit(UnitPlace):
    """One replaced unit. `age_hours` is how long a used spare had run before it was fitted."""

    age_hours: NotRequired[Hours]
    serial: NotRequired[str]
    lot: NotRequired[str]


class Replacement(Common):
    """The crew has replaced the unit at `position`, or the units in `units`.

    With neither field, the crew has replaced every failed unit, or every failed unit of `part`.
    """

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
    """The modules at `position` and `with` change places. Each keeps its age and any fault."""

    type: Literal["swap"]


class Scope(TypedDict, total=False):
    """Names a set of units. With no field, the set is the whole array.

    `position` narrows it to one node, and `part` to one part type. `covers` needs `part`, and
    narrows the set to a first and a last unit, counted from 1 within the node.
    """

    part: str
    position: Position
    covers: Run


class Heartbeat(Common):
    """Gives the hour meter's reading, and shows that BSKK is alive.

    `mode` is the operating mode, which applies until another is named. `no_reading` names units
    that the sender cannot read. `unchanged` is the id of an earlier snapshot that is still true.
    """

    type: Literal["heartbeat"]
    unchanged: NotRequired[str]
    no_reading: NotRequired[Scope]
    mode: NotRequired[str]


class Snapshot(Common, Scope):
    """Lists in `failed` every unit that is down now.

    `position`, `part` and `covers` limit the snapshot to some units. `no_reading` lists the first
    and the last unit of each run that could not be read, and about which the snapshot says nothing.
    """

    type: Literal["snapshot"]
    failed: list[UnitPlace]
    no_reading: NotRequired[list[Run]]
    mode: NotRequired[str]


class Reading(TypedDict):
    position: Position
    value: float


class Measurement(Common):
    """Gives measured values of one parameter, in one of three forms.

    `value` is for the unit at `position`. `readings` lists some units. `values` has an entry for
    every unit of the array, or of the node at `position`, with null where there is no reading.
    """

    type: Literal["measurement"]
    parameter: str
    part: NotRequired[str]
    position: NotRequired[Position]
    value: NotRequired[float]
    readings: NotRequired[list[Reading]]
    values: NotRequired[list[float | None]]


class Retraction(Common):
    """Cancels the event whose id is `event`. The history keeps both events."""

    type: Literal["retraction"]
    event: str | int


class Stock(Common):
    """`count` is the number of all spares of the part type that are on the post's shelf."""

    type: Literal["stock"]
    part: NotRequired[str]
    count: Annotated[int, Field(ge=0)]


class Delivery(Common):
    """Spares have arrived on the post's shelf. The event needs no `array` or `hours`.

    If `expected` gives a date, the spares are only on order until a later delivery brings them.
    `count` may be left out if `serials` names every spare.
    """

    type: Literal["delivery"]
    part: NotRequired[str]
    count: NotRequired[Index]
    serials: NotRequired[list[str]]
    lot: NotRequired[str]
    repaired: NotRequired[bool]
    expected: NotRequired[str]


class Meter(Common):
    """Corrects the hour meter: when it shows `reading`, the array has really run for `hours`."""

    type: Literal["meter"]
    reading: Hours


class Settlement(Common):
    """Staff answer the doubt whose code is `doubt`, for all its units or only for `units`."""

    type: Literal["settlement"]
    doubt: str
    answer: str
    units: NotRequired[list[UnitPlace]]


class Window(Common):
    """Grants a window: a stop of the whole post for work. The event needs no `array` or `hours`.

    `start` is in ISO 8601, and is read in the post's time zone unless it names another. The window
    recurs if it has `every_days` or `every_months`.
    """

    type: Literal["window"]
    start: str
    work_hours: Annotated[float, Field(gt=0)]
    every_days: NotRequired[Index]
    every_months: NotRequired[Index]


class WindowChange(Common):
    """Changes the windows that were granted by the event whose id is `series`.

    With `instead_of`, only the window of that day changes. Without it, the whole series changes.
    The windows are either `cancelled`, or moved to `start` with a length of `work_hours`. A change
    of one day cannot have `every_days` or `every_months`.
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
