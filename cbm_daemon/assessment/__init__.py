"""From an array's state to estimates, an outlook, a verdict and a work list."""
