"""From the lives of its parts to the survival of an array."""
