"""One array's stretch of the log: its hours, its order, and the state that it amounts to."""
