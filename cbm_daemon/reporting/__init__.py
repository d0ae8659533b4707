"""What happened in a period, as the log tells it, and what to order for the next year."""
