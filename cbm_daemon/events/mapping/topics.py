"""Matches MQTT topics against filters, in which a level may hold a `{name}`.

The filter `rls/{array}/diag` matches the topic `rls/A1/diag`, and gives the field `array` the value
`A1`.
"""

import re

from cbm_daemon.errors import quote

_NAMED_LEVEL = re.compile(r"([^{}+#]*)\{(\w+)\}([^{}+#]*)")
_WILDCARDS = {"+": "[^/]*", "#": ".*"}


def check_filter(topic: str) -> str:
    """Returns the filter, or raises ValueError if it breaks MQTT's rules for wildcards."""
    if not topic:
        raise ValueError("cannot be empty")
    levels = topic.split("/")
    wild = [level for level in levels if "+" in level or "#" in level]
    if not topic.isprintable() or "#" in levels[:-1] or set(wild) - {"+", "#"}:
        raise ValueError(f"{quote(topic)}: + must fill a level, and # the last one")
    return topic


def subscription_to(topic: str) -> str:
    """Returns the filter for the broker, with `+` in place of each level that holds a `{name}`."""
    return "/".join("+" if _NAMED_LEVEL.fullmatch(level) else level for level in topic.split("/"))


def topic_pattern(topic: str) -> re.Pattern[str]:
    """Compiles a filter into a regular expression, with a named group for each `{name}`."""
    levels, named = [], set()
    for level in topic.split("/"):
        if match := _NAMED_LEVEL.fullmatch(level):
            before, name, after = match.groups()
            label = f"?P<{name}>" if name.isidentifier() and name not in named else ""
            named.add(name)
            levels.append(f"{re.escape(before)}({label}[^/]*){re.escape(after)}")
        else:
            levels.append(_WILDCARDS.get(level, re.escape(level)))
    return re.compile("/".join(levels).replace("/.*", "(/.*)?"), re.DOTALL)
