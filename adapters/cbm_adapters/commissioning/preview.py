"""What the daemon would make of a message. Nothing is stored."""

from typing import Any, NamedTuple

from cbm_adapters.commissioning.hints import Rejection, hint_for, hint_for_topic
from cbm_adapters.settings import Settings
from cbm_daemon.errors import EventError
from cbm_daemon.events.messages import translated, unpack
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.intake import Message


class Outcome(NamedTuple):
    event: Document | None = None
    reason: str | None = None
    """Why there is no event, or why a part of it cannot be used."""
    hint: str | None = None
    mapping: str | None = None


def preview(settings: Settings, message: Message, time: float) -> list[Outcome]:
    """One outcome for each event in the message."""
    if message.retained and not message.payload:
        return []
    try:
        mapping = settings.sources.mapping_for(message.topic)
    except EventError:
        reason = "the daemon does not subscribe to this topic"
        return [Outcome(None, reason, hint_for_topic(message.topic))]
    name = next((name for name, found in settings.mappings.items() if found is mapping), None)

    def outcome(event: Document | None, reason: str | None, value: Any) -> Outcome:
        hint = reason and hint_for(Rejection(reason, value, name, mapping))
        return Outcome(event, reason, hint, name)

    try:
        values = unpack(message.payload, mapping)
    except EventError as error:
        return [outcome(None, str(error), None)]
    if len(values) > 1 and not any(isinstance(value, dict) for value in values) and not mapping:
        return [outcome(None, "it is a list of values, not of events", values)]
    outcomes = []
    for value in values:
        try:
            event = parse_event(settings, translated(settings, mapping, value, message.topic))
            event.serialised()  # NaN in an unknown field shows only here
            outcomes.append(outcome(event.fields, event.misfit, value))
        except EventError as error:
            outcomes.append(outcome(None, str(error), value))
    return outcomes
