"""Builds an array's state straight from events, and reads it."""

from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.serials import stays_of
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


def hours(moment):
    return moment and moment.key[0]


def stays(state, serial):
    """The position, the hours when fitted, the age, and the hours when failed and removed."""
    return [
        ([s.unit + 1], hours(s.fitted), s.age_hours, hours(s.failed), hours(s.removed))
        for s in stays_of(state, "module", serial)
    ]


def doubts(state):
    return [doubt.code for doubt in state.doubts()]
