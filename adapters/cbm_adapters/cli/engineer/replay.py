"""`cbm replay`, which runs files of events through a new post in memory."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import click

from cbm_adapters.cli.assessment_text import print_post
from cbm_adapters.cli.engineer.steps import print_steps
from cbm_adapters.cli.file_options import FileOptions, event_file_options
from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import scratch_post
from cbm_adapters.files import importing
from cbm_adapters.files.events.event_file import Bad, Good
from cbm_adapters.files.log_clock import LogClock
from cbm_adapters.files.spans import Spans
from cbm_adapters.settings import Settings
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.errors import CbmError, printable
from cbm_daemon.events.event import Event, RetractionEvent
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.post.history.rejections import array_named, note_rejections
from cbm_daemon.post.post import Post


@click.command()
@config_option
@event_file_options
@click.option("--each", is_flag=True, help="Show the assessment after every event.")
@click.option("--strict", is_flag=True, help="Stop with an error at the first bad event.")
@json_option
def replay(
    settings: Settings, each: bool, strict: bool, as_json: bool, **file_options: Any
) -> None:
    """Assess a file of events, with no broker or database.

    FILE may be CSV, xlsx or JSON Lines, and - means standard input. The command prints the verdict
    after the last event. Like the daemon, it reports a bad event and goes on.
    """
    if not each:
        post = replayed(settings, FileOptions(**file_options), strict=strict)
        print_post(post, settings.arrays, as_json=as_json)
        return
    clock = LogClock(settings.time_zone)
    post = scratch_post(settings, empty=True, clock=clock)
    with FileOptions(**file_options).files(settings) as files:
        steps = _steps(post, clock, _valid(post, chain(*files), strict=strict))
        if as_json:
            for _, assessment in steps:
                print_json(assessment)
        else:
            print_steps(settings, steps)


def replayed(settings: Settings, file_options: FileOptions, *, strict: bool = False) -> Post:
    """Returns a post in memory that has taken the events of these files, and no others."""
    clock = LogClock(settings.time_zone)
    post = scratch_post(settings, empty=True, clock=clock)
    with file_options.files(settings) as files:
        for batch in importing.batches(_valid(post, chain(*files), strict=strict)):
            for day in clock.days(batch):
                _apply(post, day)
    post.catch_up()
    return post


def _valid(post: Post, items: Iterable[Good | Bad], *, strict: bool) -> Iterator[Good]:
    """Yields the good events and reports the bad. With `strict`, a bad event is an error."""
    tally, spans = importing.Tally(), Spans(post.equipment)
    for item in spans.following(items):
        tally.count(item)
        if isinstance(item, Good):
            yield item
        elif strict:
            raise CbmError(str(item))
        else:
            click.echo(printable(str(item)), err=True)
            _note_bad(post, item)
    for warning in spans.warnings():
        print_line(warning, "yellow", err=True)
    if tally.bad and not tally.valid:
        raise CbmError("no event is valid, so there is nothing to assess")
    if not tally.valid:
        print_line(
            "Warning: there are no events, so every array counts as new.", "yellow", err=True
        )
    if tally.bad:
        total = tally.bad + tally.valid
        print_line(f"Warning: left out as bad: {tally.bad} of {total} events.", "yellow", err=True)


def _note_bad(post: Post, item: Bad) -> None:
    """Raises the doubt that a rejected message raises in the daemon: an event may be missing.

    No later row can make up for a bad one, so `last_number` keeps the doubt open to the end.
    """
    with post.store.transaction():
        counts = {array_named(post.equipment, item.content): 1}
        note_rejections(post.store, counts, post.clock(), last_number=sys.maxsize)


def _apply(post: Post, events: Iterable[Good]) -> None:
    with post.store.transaction():
        numbered = {
            number: item.event
            for item in events
            if (
                number := importing.append(
                    post.store, post.equipment, item, importing.source_of(item.file), 0.0
                )
            )
        }
    post.expect(numbered)
    post.catch_up()


def _steps(
    post: Post, clock: LogClock, events: Iterable[Good]
) -> Iterator[tuple[Event, Assessment]]:
    """Applies the events one at a time, and yields each with its array's new assessment."""
    array = next(iter(post.equipment.arrays))
    for item in events:
        clock.note(item)
        _apply(post, [item])
        # A retraction of an event that has yet to come has no array, so show the previous one.
        array = _array_of(post, item.event) or array
        yield item.event, post.status.assessments[array]


def _array_of(post: Post, event: Event) -> str | None:
    """Returns the event's array. A retraction that names none has that of the event it cancels."""
    array, before = event.array, post.store.events.last_number() + 1
    while array is None and isinstance(event, RetractionEvent):
        if (target := post.store.retractions.find(event.event_id, None, before)) is None:
            return None
        stored = post.store.events.get(target)
        array, before = stored.array, target
        event = parse_stored(post.equipment, None, stored.body)
    return post.equipment.current_names.get(array or "")
