"""Works out what the daemon would make of a message, without storing anything."""

from typing import Any, NamedTuple

from cbm_adapters.commissioning.hints import Rejection, hint_for, hint_for_topic
from cbm_adapters.settings import Settings
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import (
    Event,
    HeartbeatEvent,
    RetractionEvent,
    SnapshotEvent,
    StockEvent,
)
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.messages import LEFT_OUT, Translator, unpack
from cbm_daemon.events.parsing import parse_live
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import commissioned_seconds
from cbm_daemon.post.intake import Message


class Outcome(NamedTuple):
    """The result of reading one event of a message. Its fields are those of `cbm listen --json`."""

    event: Document | None = None
    reason: str | None = None
    """Why the event is rejected. Beside an accepted `event`, it says what is wrong with that."""
    hint: str | None = None
    mapping: str | None = None
    """The name of the mapping that read the message, if any did."""
    calendar_hours: float | None = None
    """The event's hours since commissioning, for an array with `clock = "calendar"`."""


def preview(settings: Settings, message: Message, time: float) -> list[Outcome]:
    """Returns an outcome for each event in a message that arrived at this Unix time."""
    if message.retained and not message.payload:
        return []
    try:
        mapping = settings.sources.mapping_for(message.topic)
    except EventError:
        reason = "the daemon does not subscribe to this topic"
        return [Outcome(None, reason, hint_for_topic(message.topic))]
    name = next((name for name, found in settings.mappings.items() if found is mapping), None)

    def rejected(reason: str, value: Any) -> Outcome:
        return Outcome(None, reason, hint_for(Rejection(reason, value, name, mapping)), name)

    try:
        values = unpack(message.payload, mapping)
    except EventError as error:
        return [rejected(str(error), None)]
    bare_list = len(values) > 1 and not any(isinstance(value, dict) for value in values)
    if bare_list and not (mapping and mapping.events):
        # This is probably a frame of flags. Reject it once, and not once for each flag.
        return [rejected("it is a list of values, not of events", values)]
    outcomes, translate = [], Translator(settings, mapping, message.topic)
    for value in values:
        try:
            if (fields := translate(value)) is LEFT_OUT:
                continue
            event = parse_live(settings, fields, time, states=bool(mapping and mapping.states))
            event.serialised()  # a NaN in an unknown field is caught only by this
        except EventError as error:
            outcomes.append(rejected(str(error), value))
            continue
        warning = _mapping_warning(message, mapping, value, event) or _event_warning(
            settings, event
        )
        found = rejected(warning, value) if warning else Outcome(mapping=name)
        hours = _calendar_hours(settings, event)
        outcomes.append(found._replace(event=event.as_json(), calendar_hours=hours))
    return outcomes


def _mapping_warning(
    message: Message, mapping: Mapping | None, value: Any, event: Event
) -> str | None:
    """Returns a warning if the mapping gave an event but may have misread the message."""
    if mapping is None:
        return None
    if isinstance(event, HeartbeatEvent) and event.unread is not None:
        key = "states.unknown" if mapping.meets_when(value, message.topic) else "when"
        return f"by {key}, this is no reading"
    is_text = mapping.states and mapping.states.format != "bytes"
    if is_text and b"\0" in message.payload and not isinstance(value, dict | list):
        return f"it holds a zero byte, which is left out, so it is read as {quote(value)}"
    if "time" in mapping.fields and event.time is None:
        return "it has no field at fields.time, so the arrival is taken"
    return None


def _event_warning(settings: Settings, event: Event) -> str | None:
    """Returns a warning about an event that is accepted, but of which something cannot be used."""
    if isinstance(event, SnapshotEvent) and event.bad_entry is not None:
        return f"failed lists {event.bad_entry}, which is not a place in the array"
    if event.array is None or isinstance(event, StockEvent | RetractionEvent):
        return None
    if settings.arrays[event.array].clock == "calendar":
        replaced = event.time is not None and event.arrived is not None
        return "time is not plausible, so the arrival is taken" if replaced else None
    meter_is_mapped = any("hours" in mapping.fields for mapping in settings.mappings.values())
    if event.reading is None and not event.by_staff and not meter_is_mapped:
        return "hours is missing, so the array's hours stand still unless heartbeats bring them"
    return None


def _calendar_hours(settings: Settings, event: Event) -> float | None:
    zone = settings.time_zone
    start = commissioned_seconds(settings.arrays[event.array], zone) if event.array else None
    time = event.seconds(zone)
    return None if start is None or time is None else round((time - start) / 3600, 2)
