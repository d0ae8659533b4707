"""From events to which units are down, how old they are, and what the hour meter reads."""
