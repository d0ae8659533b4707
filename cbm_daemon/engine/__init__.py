"""From the log of one array to its state and its order."""
