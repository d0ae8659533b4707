"""Service intervals, spares and requirements, for planning the year."""
