"""From the readings in the log to the hours at which each event counts."""
