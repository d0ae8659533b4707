"""Translates a site's own messages into our events.

A real BSKK rarely sends our JSON. An installer describes its messages in a `[mappings.NAME]` table,
which becomes a `Mapping`. If the messages give the states of units, as flags or bits, the mapping
also has a `States` table. In this package "their" names and values are the site's, and "our" names
and values are those of our events.

A message takes this path:

1. `Mapping.covers` says whether the mapping applies to the message's MQTT topic (`topics`).
2. `messages.unpack` splits the payload into one value for each event.
3. `messages.translated` has the `Mapping` rename the value's fields and convert their values.
   `paths` finds each field, with `expressions` if the path is written in JMESPath.
4. With a `States` table, `state_events` turns one unit's state into a failure or a recovery,
   and a *frame* of many states into a snapshot (`frames`). Without one, `every_unit` checks
   that a replacement names its units.

The result is plain JSON in our own form, which `events.parsing` validates like any other message.
"""

from cbm_daemon.events.mapping.site_mapping import Mapping
from cbm_daemon.events.mapping.topics import check_filter, topic_pattern

__all__ = ["Mapping", "check_filter", "topic_pattern"]
