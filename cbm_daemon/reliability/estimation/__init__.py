"""From the lives of a part type to its MTTF and shape."""
