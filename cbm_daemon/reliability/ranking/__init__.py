"""Which replacements remove the most risk."""
