"""What the arrays of one radar must know of each other."""
