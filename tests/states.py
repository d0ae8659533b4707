"""Builds an array's state straight from events, and reads it."""

from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.support import event, settings_of


def entries_of(equipment, events):
    numbered = enumerate(events, start=1)
    return [Entry(one["hours"], number, parse_event(equipment, one)) for number, one in numbered]


def state_after(toml, *events):
    equipment = settings_of(toml)
    state = ArrayState.new(equipment, "tx")
    for entry in entries_of(equipment, events):
        state.apply(entry)
    return state


def snapshot(hours, *positions, **fields):
    return event("snapshot", hours, failed=[{"position": at} for at in positions], **fields)


def down(state, part="module"):
    """The units' numbers, counted from 1."""
    return sorted(unit + 1 for unit in state.parts[part].open_failures)


def failures(state, part="module"):
    return state.parts[part].lives(state.worn_hours(part)).failures


def doubts(state):
    return [doubt.code for doubt in state.doubts()]
