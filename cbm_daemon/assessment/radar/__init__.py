"""The limit on range that a transmit and a receive array share, in the decision on each."""
