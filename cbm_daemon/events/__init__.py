"""Turns the bytes of a message into valid, typed events.

This package checks that an event is well formed and that its units exist in the configuration. It
remembers nothing between messages. What an event means for an array is decided later, in
`cbm_daemon.state`.

The main types are in `event.py`: `Event`, with a subclass for each type of event, and `Entry`,
which is an event at its place in an array's history. `model.py` describes the same events as JSON,
and serves only to make the published JSON Schema.

The message `{"type": "Failure", "position": "12/7", "hours": "3397"}` takes this path:

1. `payloads.decode` turns the bytes into a list of JSON values. If the site has a message
   format of its own, `mapping` does this instead, and translates each value into our fields.
2. `parsing.parse_live` adds the time of arrival where that is needed, and calls `parse_event`.
3. `parse_event` checks what all events share. `locating` finds the array, `labels` turns the
   site's labels into numbers, and `fields` and `times` read single values.
4. `details.typed_event` reads the fields of the event's own type, and returns a `FailureEvent`.
   The larger types have their own modules: `scopes` (snapshots), `readings` (measurements),
   `replacements` (also swaps), `settlements`, `shelf` and `windows`.

Each step writes the fields that it has read back into the JSON object in *canonical form*, which is
one fixed spelling: here `"failure"`, `[12, 7]` and `3397.0`, with the array and the part type
filled in. That object is what the log stores, so a message that is delivered twice is recognised by
its content. `parsing.parse_stored` reads it back.

A step that finds a fault raises `EventError`, whose text is kept with the rejected message.
"""
