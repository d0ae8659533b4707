"""Translates a site's own messages into our events."""

from cbm_daemon.events.mapping.site_mapping import Mapping
from cbm_daemon.events.mapping.topics import check_filter, topic_pattern

__all__ = ["Mapping", "check_filter", "topic_pattern"]
