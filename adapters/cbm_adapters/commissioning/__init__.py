"""Helps an installer to write the mapping that turns a site's messages or journal into events.

Nothing here stores anything, and the running daemon uses none of it. There are two paths.

`cbm listen` passes each message from the broker to `preview` (`preview.py`). That reads the message
as the daemon would, and returns an `Outcome` for each event in it. If an event would be rejected,
`hints.py` names the configuration key that is likely to fix it.

`cbm import --dry-run` proposes a mapping for a table. `columns.py` finds the header and samples
each `Column`. Then `proposal.py` makes a `Proposal` of which column holds which field, from the
columns' values and from the usual words for their titles (`vocabulary.py`).

Both commands print events with `wording.py`.
"""
