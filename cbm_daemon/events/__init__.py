"""From the bytes of a message to a valid event."""
