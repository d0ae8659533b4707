"""What the dark channels do to the antenna's pattern."""

ENGLISH: dict[str, str] = {}
