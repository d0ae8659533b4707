"""The report of a period: read from the database, and laid out as tables."""
